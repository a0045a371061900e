"""The grids of Sturtevant's Moving AI benchmarks."""

import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import read_text
from .pictures import MAX_PIXELS, check_pixels

_PASSABLE, _BLOCKED = ".GS", "@OTW"
_FOREIGN = re.compile(f"[^{_PASSABLE}{_BLOCKED}]")
_HEADER = re.compile(r"\s*((?:(?:type|height|width)[ \t]+\S+\s+){3})map[ \t]*\n", re.IGNORECASE)


def read_moving_ai(path: Path) -> np.ndarray:
    """Return where a grid can be crossed, with row 0 on top."""
    text = read_text(path, 2 * MAX_PIXELS)
    header = _HEADER.match(text)
    words = header[1].lower().split() if header else []
    sizes = dict(zip(words[::2], words[1::2], strict=True))
    if not header or not all(
        re.fullmatch(r"[1-9]\d{0,8}", sizes.get(key, "")) for key in ("width", "height")
    ):
        raise InputError(
            f"{path} does not begin as a Moving AI map does: with the lines `type octile`, "
            "`height N`, `width N` and `map`."
        )
    width, height = int(sizes["width"]), int(sizes["height"])
    check_pixels(path, width, height)
    rows = text[header.end() :].upper().split()
    if len(rows) != height:
        raise InputError(f"{path} has {len(rows)} rows, but its height is {height}. Is it whole?")
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise InputError(
                f"{path}: row {number} has {len(row)} cells, but the width is {width}."
            )
        if foreign := _FOREIGN.search(row):
            raise InputError(
                f"{path}: row {number} has the cell {foreign[0]!r}. "
                f"Floor is one of {_PASSABLE}, and a wall one of {_BLOCKED}."
            )
    cells = np.frombuffer("".join(rows).encode(), np.uint8).reshape(height, width)
    return np.isin(cells, list(_PASSABLE.encode()))
