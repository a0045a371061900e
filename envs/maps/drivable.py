"""Where a robot of any footprint can surely drive.

It can turn wherever the circle round it fits. From one such place to another it can also drive
straight through any gap that is as wide as itself.
"""

import math
from typing import NamedTuple

import numpy as np

from ...utils.jit import Record, allocating_kernel, kernel
from ...utils.union_find import join, root, separate
from ..sim.walls import is_clear
from .grid import Grid, centre_of, on_grid
from .layout import Layout
from .placement import regions_for
from .regions import largest_region

_DIRECTIONS = 96
_LONGEST_PASSAGE = 200  # cells


class Drivable(NamedTuple):
    """The cells of a layout where a robot's centre can be."""

    grid: Grid
    labels: np.ndarray  # of the cells where it can turn: equal where it can drive between, or 0
    cells: np.ndarray  # bool: those, and the passages that join them
    largest: np.ndarray  # flat indices of the largest part that has one label


def drivable(layout: Layout, radius: float, half_width: float) -> Drivable:
    """Return where a robot can go, working it out once.

    It lies within `radius` of its centre, and within `half_width` to either side.
    """
    key = (Drivable, radius, half_width)
    if key not in layout.derived:
        regions = regions_for(layout, radius)
        labels, largest, cells = regions.labels, regions.largest, regions.labels > 0
        if (count := int(labels.max())) > 1:
            numbers = labels.astype(np.int32)
            merged = _join(layout.walls.index, regions.grid, numbers, count, half_width, cells)
            labels = merged.astype(labels.dtype)[labels]
            largest = largest_region(layout, regions.grid, labels)
        layout.derived[key] = Drivable(regions.grid, labels, cells, largest)
    return layout.derived[key]


@allocating_kernel
def _join(
    indexes: np.ndarray,
    grid: Grid,
    labels: np.ndarray,
    count: int,
    half_width: float,
    cells: np.ndarray,
) -> np.ndarray:
    """Mark straight passages between regions in `cells`. Return the new label for each old one."""
    groups = np.empty(count + 1, np.int64)
    separate(groups)
    for row in range(1, grid.rows - 1):
        for column in range(1, grid.columns - 1):
            neighbours = (
                labels[row - 1, column],
                labels[row + 1, column],
                labels[row, column - 1],
                labels[row, column + 1],
            )
            if labels[row, column] and min(neighbours) == 0:
                _look_round(indexes[0], grid, labels, row, column, half_width, groups, cells)
    for label in range(count + 1):
        groups[label] = root(groups, label)
    return groups


@kernel
def _look_round(
    index: Record,
    grid: Grid,
    labels: np.ndarray,
    row: int,
    column: int,
    half_width: float,
    groups: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Find the passages that begin at a cell on the edge of a region."""
    x, y = centre_of(grid, row, column)
    for direction in range(_DIRECTIONS):
        angle = 2 * math.pi * direction / _DIRECTIONS
        across, up = math.cos(angle), math.sin(angle)
        for steps in range(1, _LONGEST_PASSAGE):
            r, c = row + round(steps * up), column + round(steps * across)
            if not on_grid(grid, r, c) or labels[r, c] == labels[row, column]:
                break
            far_x, far_y = centre_of(grid, r, c)
            if labels[r, c]:
                is_new = root(groups, labels[r, c]) != root(groups, labels[row, column])
                # Another way between the same two regions may well be a short cut.
                is_wanted = is_new or (steps < 12 and not cells[(r + row) // 2, (c + column) // 2])
                if is_wanted and is_clear(index, x, y, far_x, far_y, half_width):
                    join(groups, labels[r, c], labels[row, column])
                    mark_line(cells, row, column, r, c)
                break
            # The cells only stand near the line, so this must not ask for the full width.
            if not is_clear(index, far_x, far_y, far_x, far_y, half_width - 0.71 * grid.cell):
                break


@kernel
def mark_line(cells: np.ndarray, row: int, column: int, last_row: int, last_column: int) -> None:
    """Mark cells that each share a side with the next."""
    rows, columns = last_row - row, last_column - column
    r = c = 0
    while r != rows or c != columns:
        if (2 * abs(r) + 1) * abs(columns) < (2 * abs(c) + 1) * abs(rows):
            r += 1 if rows > 0 else -1
        else:
            c += 1 if columns > 0 else -1
        cells[row + r, column + c] = True
