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


def _read_file(path: str, header: Sequence[str]) -> list[Row]:
    lines = read_text(path, MAX_TABLE_BYTES).split("\n")
    wanted = [_key(name) for name in header]
    for number, line in enumerate(lines, 1):
        for delimiter in ",;\t":
            found = [_key(cell) for cell in _split(line, delimiter)]
            if all(found.count(name) == 1 for name in wanted):
                body = [
                    Row(f"{path}, line {later}", _split(text, delimiter))
                    for later, text in enumerate(lines[number:], number + 1)
                ]
                columns = [found.index(name) for name in wanted]
                return [_picked(row, columns, len(found)) for row in body if row.cells]
    raise InputError(f"{path} has no header. Begin it with the line: {','.join(header)}")


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _picked(row: Row, columns: Sequence[int], width: int) -> Row:
    if not max(columns) < len(row.cells) <= width:
        raise InputError(
            f"{row.place} has {len(row.cells)} cells. Give {width}, as the header does."
        )
    return Row(row.place, [row.cells[column] for column in columns])
