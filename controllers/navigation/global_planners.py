"""Global planners, which find a path on the costmap. Floor that has not been seen is open."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from ...envs.maps.grid import Grid
from ...envs.maps.search import Search, find_path
from ...utils.jit import with_kernel_methods

_UNIT_COST, _ESTIMATE = 10, 11


class GlobalPlanner(Protocol):
    """A named tuple `with_kernel_methods`. Numba needs `create_plan` annotated just as here."""

    @classmethod
    def over(cls, grid: Grid, traversal_cost: np.ndarray) -> Self:
        """Return one thread's, for a costmap of this size, whose levels have these costs."""

    def create_plan(
        self, grid: Grid, costmap: np.ndarray, start: int, goal: int, path: np.ndarray
    ) -> tuple[int, int]:
        """Fill `path` with flat cells from `start` on. Return their count, and those searched."""


@with_kernel_methods
class AStar(NamedTuple):
    """Weighted A*, in eight directions."""

    search: Search

    @classmethod
    def over(cls, grid: Grid, traversal_cost: np.ndarray) -> Self:
        costs = np.round(_UNIT_COST * traversal_cost).astype(np.int64)
        return cls(Search.over(grid, costs, _ESTIMATE))

    def create_plan(
        self, grid: Grid, costmap: np.ndarray, start: int, goal: int, path: np.ndarray
    ) -> tuple[int, int]:
        return find_path(grid, costmap, start, goal, self.search, path)
