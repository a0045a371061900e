"""Searches over a grid, for planners. Neither allocates, so both can run inside a step.

`find_path` gives the cheapest way to a known goal. `expand` is the step of a breadth-first search
for the nearest cell of some kind, such as a frontier. `distances.py` gives the way from everywhere.
"""

from typing import NamedTuple

import numpy as np

from ...utils.heap import drop_first, push
from ...utils.jit import kernel, record_type
from .grid import OCCUPIED, Grid, on_grid

STRAIGHT, DIAGONAL = 5, 7
"""The lengths of the two kinds of move, as whole numbers in about the right ratio."""
BLOCKED = 2**31
"""The step cost of a cell that cannot be entered: more than any path may cost in all."""
SEARCH_NODE = record_type(row="i4", column="i4", steps="i4", parent="i4")
"""A cell in a breadth-first queue. `parent` is the place in the queue from which it was reached."""

# Rows and columns. The four straight moves come first.
_MOVES = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1)])
_CELL_BITS = 20
_UNREACHED, _CLOSED = 2**31 - 1, -1


class Search(NamedTuple):
    """The prices of an A* search, and scratch space for one at a time."""

    step_costs: np.ndarray  # of entering a cell at each level of a costmap, or BLOCKED
    estimate: int  # the step cost that is assumed for the rest of the way
    cost: np.ndarray
    came_by: np.ndarray
    heap: np.ndarray

    @classmethod
    def over(cls, grid: Grid, step_costs: np.ndarray, estimate: int) -> "Search":
        """Return a search. With no `estimate` above the lowest step cost, paths are the best."""
        cells = grid.rows * grid.columns
        if cells > 2**_CELL_BITS:
            raise ValueError(f"A search takes at most {2**_CELL_BITS:,} cells, not {cells:,}.")
        heap = np.zeros(len(_MOVES) * cells + 1, np.int64)
        return cls(step_costs, estimate, np.zeros(cells, np.int32), np.zeros(cells, np.uint8), heap)


@kernel
def find_path(
    grid: Grid, costmap: np.ndarray, start: int, goal: int, search: Search, path: np.ndarray
) -> tuple[int, int]:
    """Run A* in eight directions, and write as much of the path's beginning as fits in `path`.

    Cells are flat indices. A move may pass between two blocked corners, so inflate obstacles first.
    Return the number of cells written, which is 0 if there is no way, and the number expanded.
    """
    step_costs, estimate, cost, came_by, heap = search
    cost[:] = _UNREACHED
    goal_row, goal_column = divmod(goal, grid.columns)
    cost[start] = 0
    heap[0], size, expansions = start, 1, 0
    while size:
        cell = heap[0] & (2**_CELL_BITS - 1)
        size = drop_first(heap, size, 0)
        if cell == goal:
            return _trace(grid, start, goal, search, path), expansions
        if cost[cell] == _CLOSED:
            continue
        so_far, cost[cell] = cost[cell], _CLOSED
        expansions += 1
        from_row, from_column = divmod(cell, grid.columns)
        for move in range(len(_MOVES)):
            row, column = from_row + _MOVES[move, 0], from_column + _MOVES[move, 1]
            if 0 <= column < grid.columns and 0 <= row < grid.rows:
                neighbour = row * grid.columns + column
                step_cost = step_costs[costmap[neighbour]]
                total = so_far + step_cost * (STRAIGHT if move < 4 else DIAGONAL)
                if total < cost[neighbour]:
                    cost[neighbour], came_by[neighbour] = total, move
                    across, up = abs(column - goal_column), abs(row - goal_row)
                    to_go = STRAIGHT * abs(across - up) + DIAGONAL * min(across, up)
                    key = (total + estimate * to_go) << _CELL_BITS | neighbour
                    size = push(heap, size, key, 0)
    return 0, expansions


@kernel
def _trace(grid: Grid, start: int, goal: int, search: Search, path: np.ndarray) -> int:
    backwards, length = search.heap, 1
    backwards[0] = goal
    while backwards[length - 1] != start:
        move = search.came_by[backwards[length - 1]]
        backwards[length] = backwards[length - 1] - _MOVES[move, 0] * grid.columns - _MOVES[move, 1]
        length += 1
    for index in range(min(length, len(path))):
        path[index] = backwards[length - 1 - index]
    return min(length, len(path))


@kernel
def expand(grid: Grid, cells: np.ndarray, queue: np.ndarray, parent: int, end: int) -> int:
    """Queue the four neighbours of `queue[parent]` that are not occupied. Return the new end.

    `cells` (rows, columns) have a `value`, and a flag `queued` that the caller clears afterwards.
    A full queue takes no more, so its length bounds the cost of a search on any map.
    """
    origin = queue[parent]
    for move in range(4):
        row, column = origin.row + _MOVES[move, 0], origin.column + _MOVES[move, 1]
        if end < len(queue) and on_grid(grid, row, column):
            cell, node = cells[row, column], queue[end]
            if cell.value != OCCUPIED and not cell.queued:
                cell.queued = True
                node.row, node.column = row, column
                node.steps, node.parent = origin.steps + 1, parent
                end += 1
    return end
