"""Floor plans written in Python."""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np

from ....utils.errors import InputError
from ..layout import Layout


def floor_plan(**keys: Any) -> Layout:
    """Build a floor plan from the keys of Ethogym's YAML format. All lengths are in metres.

    Args:
        **keys: Either `size` or `outline`, and any of the others.

            - `size`: The floor's (width, height), from the origin.
            - `outline`: The floor's corners, as a list of (x, y).
            - `walls`: Each is (x0, y0, x1, y1), or a list of points for a wall with bends.
            - `wall_thickness`: The thickness of all walls. By default, 0.1.
            - `boxes`: Each is two opposite corners, (x0, y0, x1, y1).
            - `polygons`: Each is a list of corners (x, y).
            - `circles`: Each is (x, y, radius).
            - `starts`: Each is (x, y), or (x, y, heading) with the heading in radians.
            - `goals`: Each is (x, y).

    Returns:
        The plan, to use as a task's `layout`.

    Raises:
        InputError: If a key is unknown, a shape is flat or crosses itself, or a start or a goal
            is not on the floor.

    Example:
        ```python
        from ethogym import custom

        layout = custom.floor_plan(size=(2, 1), boxes=[(0.9, 0, 1.1, 0.6)])
        assert not layout.is_free(1.0, 0.3)
        ```
    """
    import yaml

    from .ethogym_yaml import yaml_layout
    from .yaml_reader import Value

    # JSON is YAML, so these plans pass through the same reader and checks as those in files.
    entries = (
        f"{json.dumps(key)}: {json.dumps(value, default=functools.partial(_plain, key))}"
        for key, value in keys.items()
    )
    text = f"{{{', '.join(entries)}}}"
    node: Any = yaml.compose(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return yaml_layout(Value(Path("floor_plan"), text, node, "The plan", has_lines=False))


def _plain(key: str, value: Any) -> Any:
    if not isinstance(value, np.ndarray | np.generic):
        raise InputError(f"floor_plan takes numbers, lists and arrays, but {key} has {value!r}.")
    return value.tolist()
