"""The grids of Sturtevant's Moving AI benchmarks."""

import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ....utils.errors import InputError, suggest
from ....utils.files import read_text
from .images import MAX_PIXELS, check_pixels

_PASSABLE, _BLOCKED = ".GS", "@OTW"
_UNKNOWN_CELL = re.compile(rf"[^{_PASSABLE}{_BLOCKED}{(_PASSABLE + _BLOCKED).lower()}\s]")
_SIZES = ("height", "width")
_HEADER_KEYS = ("type", *_SIZES, "map")
_NEXT_KEY = re.compile(r"(?<=\w)[ \t]+(?=(?:type|height|width|map)\b)", re.IGNORECASE)

_Line = tuple[str, str]  # its place, for messages, and its text


def read_moving_ai(path: Path) -> np.ndarray:
    """Return where a grid can be crossed, with row 0 on top."""
    text = read_text(path, 2 * MAX_PIXELS).rstrip("\x1a")
    lines = _lines(path, text)
    sizes, first_rows = _header(path, lines)
    (height, height_place), (width, _) = (sizes[key] for key in _SIZES)
    check_pixels(path, width, height)
    cells, count = bytearray(), 0
    for place, line in itertools.chain(first_rows, lines):
        # Some tools put a space between cells, and some between rows.
        row = "".join(line.split())
        rows = len(row) // width if {len(word) for word in line.split()} == {width} else 1
        if unknown := _UNKNOWN_CELL.search(line):
            raise InputError(
                f"{place}, column {unknown.start() + 1}: a grid cannot have the cell "
                f"{unknown[0]!r}. Floor is one of {_PASSABLE}, and a wall one of {_BLOCKED}."
            )
        if count + rows > height:
            raise InputError(f"{place}: this is row {height + 1}, but the height is {height}.")
        if len(row) != rows * width:
            raise InputError(
                f"{place}: row {count + 1} has {len(row)} cells, but the width is {width}."
            )
        cells += row.upper().encode()
        count += rows
    if count < height:
        raise InputError(
            f"{height_place}: the height is {height}, but the grid has {count} rows. Is it whole?"
        )
    return np.isin(np.frombuffer(cells, np.uint8), list(_PASSABLE.encode())).reshape(height, width)


def _lines(path: Path, text: str) -> Iterator[_Line]:
    """Yield the lines that are not blank. Header keys that share a line come one by one."""
    for number, line in enumerate(io.StringIO(text), 1):
        parts = (
            _NEXT_KEY.split(line) if line.lstrip()[:6].lower().startswith(_HEADER_KEYS) else [line]
        )
        yield from ((f"{path}, line {number}", part) for part in parts if part.strip())


def _header(path: Path, lines: Iterator[_Line]) -> tuple[dict[str, tuple[int, str]], list[_Line]]:
    """Return each size with its place, and the first row if no line `map` comes before it."""
    sizes: dict[str, tuple[int, str]] = {}
    first_rows, place = [], f"{path}, line 1"
    for place, line in lines:
        key, _, value = " ".join(re.sub("[:=]", " ", line[:200]).lower().split()).partition(" ")
        if key in sizes:
            raise InputError(f"{place}: {key} is given twice. Keep one.")
        if key in _SIZES:
            if not re.fullmatch("0*[1-9][0-9]{0,8}", value):
                raise InputError(f"{place}: {key} must be a whole number from 1, not {value!r}.")
            sizes[key] = int(value), place
        elif key == "map":
            break
        elif not _UNKNOWN_CELL.search(line):
            first_rows.append((place, line))
            break
        elif key != "type" and not key.startswith(("#", "//")):
            raise InputError(
                f"{place}: a Moving AI grid has no header line {key[:40]!r}. "
                f"{suggest(key, _HEADER_KEYS)}"
            )
    if missing := [f"`{key} N`" for key in _SIZES if key not in sizes]:
        raise InputError(f"{place}: a Moving AI grid needs {' and '.join(missing)} above its rows.")
    return sizes, first_rows
