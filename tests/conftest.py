import os

from hypothesis import settings

os.environ.setdefault("SDL_VIDEODRIVER", "dummy")

# No deadline: an example's first call may compile a kernel.
settings.register_profile("ethogym", derandomize=True, deadline=None, database=None)
settings.load_profile("ethogym")
