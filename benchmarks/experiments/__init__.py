"""The papers' experiments. Private.

`ethogym reproduce NAME` runs the module of that name. Its docstring is its help, the fields of its
class `ExperimentSettings` are its flags, and `run(settings, out)` does the work. Modules whose
names begin with an underscore are shared code.
"""
