"""A log as a CSV file."""

import math
from pathlib import Path

import numpy as np

from ...utils.errors import InputError
from ...utils.tables import Row, read_table
from .log import Log

COLUMNS = ("time", "speed_command", "turn_rate_command", "x", "y", "heading")
MAX_BYTES = 40_000_000


def read_csv(path: Path) -> Log:
    """Return the log in a file. A row with an empty or NaN command gives only a pose."""
    rows = read_table(str(path), "The log", COLUMNS, MAX_BYTES)
    numbers = (_number(row, column) for row in rows for column in range(len(COLUMNS)))
    table = np.fromiter(numbers, float).reshape(-1, len(COLUMNS))
    return Log(path, table[:, :3], table[:, [0, 3, 4, 5]], counts_wheels=False)


def _number(row: Row, column: int) -> float:
    cell = row.cells[column]
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")) if cell else math.nan
    except ValueError:
        raise InputError(
            f"{row.place}: {COLUMNS[column]} must be a plain number, in seconds, metres and "
            f"radians, not {cell[:40]!r}."
        ) from None
