"""How far a robot must drive to a point, from everywhere in a layout."""

import math

import numpy as np

from ...utils.heap import ITEM_BITS, drop_first, first_item, push_item
from ...utils.jit import Record, allocating_kernel, kernel
from ..sim.rays import in_sight
from .grid import Grid, cell_at, centre_of


@allocating_kernel
def fill_distances(
    index: Record,
    roomy: np.ndarray,
    grid: Grid,
    x: float,
    y: float,
    within: float,
    distances: np.ndarray,
) -> None:
    """Fill in the way from each roomy cell to (x, y), or infinity, by Sethian's fast marching.

    Unlike a search along cell edges it does not favour the axes, so a straight diagonal drive
    is about as long here as in the world. Cells `within` that distance go straight to the point,
    if none of the walls in `index` is between.
    """
    # A cell enters once as a seed, and at most once for each neighbour that settles.
    heap = np.empty(5 * roomy.size, np.int64)
    settled = np.empty(roomy.shape, np.bool_)
    size = 0
    for row in range(grid.rows):
        for column in range(grid.columns):
            cell_x, cell_y = centre_of(grid, row, column)
            squared = (cell_x - x) ** 2 + (cell_y - y) ** 2
            settled[row, column] = roomy[row, column] == 0
            distances[row, column] = math.inf
            is_near = roomy[row, column] and squared <= within * within
            if is_near and in_sight(index, cell_x, cell_y, x, y):
                distances[row, column] = math.sqrt(squared)
                size = push_item(heap, size, distances[row, column], row * grid.columns + column)
    march(distances, settled, roomy, np.full(256, grid.cell), heap, size, (-1, 0.0))


@kernel
def march(
    distances: np.ndarray,
    settled: np.ndarray,
    levels: np.ndarray,
    crossings: np.ndarray,
    heap: np.ndarray,
    size: int,
    until: tuple[int, float],
) -> float:
    """Spread out from the cells in the heap. Return the last distance that was settled.

    Crossing a cell costs `crossings[levels[cell]]`. Cells settled from the start are walls,
    and the border must be among them. `until` is a flat cell, and how far to go on beyond it.
    """
    columns, limit, reached = distances.shape[1], math.inf, 0.0
    while size and reached <= limit:
        cell = first_item(heap)
        row, column = divmod(cell, columns)
        size = drop_first(heap, size, ITEM_BITS)
        if settled[row, column]:
            continue
        settled[row, column], reached = True, distances[row, column]
        limit = reached + until[1] if cell == until[0] else limit
        for r, c in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            if not settled[r, c]:
                arrival = np.float32(_arrival(distances, r, c, crossings[levels[r, c]]))
                if arrival < distances[r, c]:
                    distances[r, c] = arrival
                    size = push_item(heap, size, distances[r, c], r * columns + c)
    return reached


@kernel
def _arrival(distances: np.ndarray, row: int, column: int, cell: float) -> float:
    """Solve the eikonal equation in a cell, from its nearer neighbour on each axis."""
    across = min(distances[row, column - 1], distances[row, column + 1])
    along = min(distances[row - 1, column], distances[row + 1, column])
    if abs(across - along) >= cell:
        return min(across, along) + cell
    return (across + along + math.sqrt(2 * cell * cell - (across - along) ** 2)) / 2


@kernel
def distance_from(distances: np.ndarray, grid: Grid, x: float, y: float) -> float:
    """Return the way from any place of a robot, by the best of the sixteen cells round it."""
    bottom, left = cell_at(grid, x - 1.5 * grid.cell, y - 1.5 * grid.cell)
    best = math.inf
    for row in range(max(bottom, 0), min(bottom + 4, grid.rows)):
        for column in range(max(left, 0), min(left + 4, grid.columns)):
            cell_x, cell_y = centre_of(grid, row, column)
            step = math.sqrt((cell_x - x) ** 2 + (cell_y - y) ** 2)
            best = min(best, distances[row, column] + step)
    return best
