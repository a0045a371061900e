"""Whether a batch of worlds fits in the free memory, before it is made."""

import numpy as np

from ...utils.limits import available_memory
from ..maps.layout import Layout

# What Pymunk takes for a Space, most of it in pools, and for each body.
_SPACE_BYTES, _BODY_BYTES = 330_000, 1_000
_SURELY_FREE_BYTES = 50e6


def shortage(n_worlds: int, world_array_bytes: int, n_bodies: int) -> str | None:
    """Return what the worlds need and what is free, in words, or None if they fit."""
    each = world_array_bytes + _SPACE_BYTES + _BODY_BYTES * n_bodies
    needed = n_worlds * each
    if needed <= _SURELY_FREE_BYTES or needed <= (free := available_memory()):
        return None
    amounts = f"about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free"
    return f"{amounts}: enough for {free // each:,}"


def array_bytes(owner: object, *left_out: object) -> int:
    """Return the size of the arrays that our objects hold, but for layouts, which worlds share."""
    seen, waiting, total = set(map(id, left_out)), [owner], 0
    while waiting:
        value = waiting.pop()
        if id(value) in seen or isinstance(value, Layout | type):
            continue
        seen.add(id(value))
        if isinstance(value, np.ndarray):
            total += value.nbytes * (value.base is None)
        elif isinstance(value, tuple | list | dict):
            waiting += value.values() if isinstance(value, dict) else value
        elif type(value).__module__.startswith("ethogym."):
            waiting.append(getattr(value, "__dict__", ()))
    return total
