"""Reading the tables that users write: rows in Python, or a file from an editor or spreadsheet."""

import csv
import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from .errors import InputError, suggest
from .files import read_text
from .unused import warn_unused

MAX_TABLE_BYTES = 65_536

_REMARKS = ("", "note", "notes", "comment", "comments", "description")


class Row(NamedTuple):
    """A row's cells as text, and where it stands, for messages."""

    place: str
    cells: list[str]


def read_table(
    table: Any, name: str, header: Sequence[str], max_bytes: int = MAX_TABLE_BYTES
) -> list[Row]:
    """Return rows with the cells that `header` names, from a sequence of rows or a CSV file's path.

    A file needs the header, in any order. Blank rows, and titles above the header, are skipped.
    """
    if isinstance(table, str):
        return _read_file(table, header, max_bytes)
    try:
        rows = [
            Row(f"{name}, row {number}", [str(cell).strip() for cell in cells])
            for number, cells in enumerate(table, 1)
        ]
    except TypeError:
        raise InputError(f"{name} must be rows of ({', '.join(header)}), or a path.") from None
    for place, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{place} has {len(cells)} cells. Give {len(header)}: {', '.join(header)}."
            )
    return rows


def choice_of(cell: str, choices: Sequence[str], noun: str, place: str) -> int:
    """Return the index of the choice that a cell names, however it is spaced or capitalised."""
    keys = [_key(choice) for choice in choices]
    if _key(cell) not in keys:
        raise InputError(f"{place}: there is no {noun} {cell[:40]!r}. {suggest(cell, choices)}")
    return keys.index(_key(cell))


def _key(words: str) -> str:
    return re.sub(r"[\s_-]", "", words).lower()


def _read_file(path: str, header: Sequence[str], max_bytes: int) -> list[Row]:
    lines = read_text(path, max_bytes).split("\n")
    wanted = [_key(name) for name in header]
    nearest: tuple[int, str] = (0, f"{path} has no header")
    for number, line in enumerate(lines, 1):
        for delimiter in ",;\t":
            found = [_key(cell) for cell in _split(line, delimiter)]
            faults = [name for name in header if found.count(_key(name)) != 1]
            if not faults:
                body = [
                    Row(f"{path}, line {later}", _split(text, delimiter))
                    for later, text in enumerate(lines[number:], number + 1)
                ]
                columns = [found.index(name) for name in wanted]
                for cell in _split(line, delimiter):
                    if _key(cell) not in (*wanted, *_REMARKS):
                        warn_unused(f"{path}: the column {cell[:40]!r}", "on the table.")
                return [_picked(row, header, columns, len(found)) for row in body if row.cells]
            right = len(header) - len(faults)
            if right > nearest[0] and 2 * right >= len(header):
                fault = _header_fault(faults[0], _split(line, delimiter), wanted)
                nearest = (right, f"{path} has no header that fits: line {number} {fault}")
    raise InputError(f"{nearest[1]}. The table begins with the line: {','.join(header)}")


def _header_fault(name: str, cells: Sequence[str], wanted: Sequence[str]) -> str:
    if any(_key(cell) == _key(name) for cell in cells):
        return f"has the column {name!r} twice"
    strangers = {_key(cell): cell for cell in cells if _key(cell) not in wanted}
    near = get_close_matches(_key(name), strangers, n=1)
    return f"lacks the column {name!r}" + (f", but has {strangers[near[0]][:40]!r}" if near else "")


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _picked(row: Row, header: Sequence[str], columns: Sequence[int], width: int) -> Row:
    count = len(row.cells)
    if empty := [name for name, column in zip(header, columns, strict=True) if column >= count]:
        raise InputError(f"{row.place} has {count} cells. Fill in the column {empty[0]!r}.")
    if count > width:
        raise InputError(
            f"{row.place} has {count} cells, and the header {width}. Remove {row.cells[-1][:40]!r} "
            f"from column {count}, or put any number with a decimal comma in quotes."
        )
    return Row(row.place, [row.cells[column] for column in columns])
