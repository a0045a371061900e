import importlib
import pkgutil

import ethogym
from ethogym.utils import jit

LAYERS = ("envs", "controllers", "deploy")


def test_no_method_for_kernels_hides_a_field_of_another_named_tuple():
    """Numba finds such a method by its name alone, on every named tuple."""
    for layer in LAYERS:
        package = importlib.import_module(f"ethogym.{layer}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    ours = [it for it in tuple.__subclasses__() if it.__module__.startswith(ethogym.__name__)]
    fields = {field for it in ours for field in getattr(it, "_fields", ())}
    assert {"axle", "repulsion"} <= fields
    assert "set_forces" in jit._method_names
    assert not fields & jit._method_names
