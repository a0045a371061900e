"""The geometry of every occupancy grid, costmap and distance field."""

import math
from typing import NamedTuple

import numpy as np

from ...utils.jit import Record, inlined_kernel, kernel
from .layout import Bounds

UNKNOWN, OCCUPIED, FREE = range(3)
"""The values of an occupancy grid's cells."""


GRID_FIELDS = {"x0": "f8", "y0": "f8", "cell": "f8", "columns": "i8", "rows": "i8"}
"""Those of a `Grid`, for a record that holds one."""


class Grid(NamedTuple):
    """Square cells. Arrays over a grid are indexed [row, column], with row 0 at the bottom."""

    x0: float
    y0: float
    cell: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, bounds: Bounds, cell: float, margin: float = 0.0) -> "Grid":
        """Return the smallest grid that is centred on the bounds and covers them and a margin."""
        x0, y0, x1, y1 = bounds
        columns = math.ceil((x1 - x0 + 2 * margin) / cell - 1e-9)
        rows = math.ceil((y1 - y0 + 2 * margin) / cell - 1e-9)
        return cls((x0 + x1 - columns * cell) / 2, (y0 + y1 - rows * cell) / 2, cell, columns, rows)

    @property
    def bounds(self) -> Bounds:
        """The outer edges of the grid."""
        x1, y1 = self.x0 + self.columns * self.cell, self.y0 + self.rows * self.cell
        return self.x0, self.y0, x1, y1

    def centres(self, flat_cells: np.ndarray) -> np.ndarray:
        """Return the (x, y) of cells given by their flat index."""
        rows, columns = np.divmod(flat_cells, self.columns, dtype=np.int64)
        return (np.stack([columns, rows], axis=-1) + 0.5) * self.cell + (self.x0, self.y0)


@inlined_kernel
def grid_in(record: Record) -> Grid:
    """Return the grid in a record that has GRID_FIELDS."""
    return Grid(record.x0, record.y0, record.cell, record.columns, record.rows)


@kernel
def cell_at(grid: Grid, x: float, y: float) -> tuple[int, int]:
    """Return the row and column under a point, which may lie off the grid."""
    return math.floor((y - grid.y0) / grid.cell), math.floor((x - grid.x0) / grid.cell)


@kernel
def centre_of(grid: Grid, row: int, column: int) -> tuple[float, float]:
    """Return a cell's x and y."""
    return grid.x0 + (column + 0.5) * grid.cell, grid.y0 + (row + 0.5) * grid.cell


@kernel
def on_grid(grid: Grid, row: int, column: int) -> bool:
    """Tell whether a cell exists."""
    return 0 <= row < grid.rows and 0 <= column < grid.columns


@kernel
def nearest_cell(grid: Grid, x: float, y: float) -> int:
    """Return the flat index of the cell under a point, or of the nearest one."""
    column = int(min(max((x - grid.x0) / grid.cell, 0), grid.columns - 1))
    row = int(min(max((y - grid.y0) / grid.cell, 0), grid.rows - 1))
    return row * grid.columns + column
