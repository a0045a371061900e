"""Reading the tables that users write: rows in Python, or a file from an editor or spreadsheet."""

import csv
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...envs.errors import InputError, suggest
from ...envs.files import read_text

MAX_TABLE_BYTES = 65_536


class Row(NamedTuple):
    """A row's cells as text, and where it stands, for messages."""

    place: str
    cells: list[str]


def read_table(table: Any, name: str, header: Sequence[str]) -> list[Row]:
    """Return rows with the cells that `header` names, from a sequence of rows or a CSV file's path.

    A file needs the header, in any order. Blank rows, and titles above the header, are skipped.
    """
    if isinstance(table, str):
        return _read_file(table, header)
    try:
        rows = [
            Row(f"{name}, row {number}", [str(cell).strip() for cell in cells])
            for number, cells in enumerate(table, 1)
        ]
    except TypeError:
        raise InputError(f"{name} must be rows of ({', '.join(header)}), or a path.") from None
    for row in rows:
        _require_width(row, header)
    return rows


def choice_of(cell: str, choices: Sequence[str], noun: str, place: str) -> int:
    """Return the index of the choice that a cell names, however it is spaced or capitalised."""
    keys = [_key(choice) for choice in choices]
    if _key(cell) not in keys:
        raise InputError(f"{place}: there is no {noun} {cell[:40]!r}. {suggest(cell, choices)}")
    return keys.index(_key(cell))


def _key(words: str) -> str:
    return re.sub(r"[\s_-]", "", words).lower()


def _read_file(path: str, header: Sequence[str]) -> list[Row]:
    lines = read_text(path, MAX_TABLE_BYTES).split("\n")
    wanted = [_key(name) for name in header]
    for number, line in enumerate(lines, 1):
        for delimiter in ",;\t":
            found = [_key(cell) for cell in _split(line, delimiter)]
            if all(found.count(name) == 1 for name in wanted):
                columns = [found.index(name) for name in wanted]
                rows = []
                for later, text in enumerate(lines[number:], number + 1):
                    row = Row(f"{path}, line {later}", _split(text, delimiter))
                    if any(row.cells):
                        _require_width(row, found)
                        rows.append(Row(row.place, [row.cells[column] for column in columns]))
                return rows
    raise InputError(f"{path} has no header. Begin it with the line: {','.join(header)}")


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _require_width(row: Row, header: Sequence[str]) -> None:
    if len(row.cells) != len(header):
        raise InputError(
            f"{row.place} has {len(row.cells)} cells. Give {len(header)}: {', '.join(header)}."
        )
