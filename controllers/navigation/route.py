"""The route: the global planner's path, and round the robot a smooth field of the cost to go.

The field is a navigation function, as in Brock and Khatib's global dynamic window approach (1999):
it has no local minimum for a controller to stick in.
"""

import math
from typing import NamedTuple

import numpy as np

from ...envs.maps.distances import march
from ...envs.maps.grid import Grid
from ...utils.geometry import length, unit
from ...utils.heap import push_item
from ...utils.jit import Record, kernel, record_type
from .costmaps import slope
from .global_planners import GlobalPlanner
from .motion import read_twist
from .occupancy import MAP_CELLS, cell_of, repaint
from .state import NavState

FIELD_CELLS, MAX_PATH = 96, 512
ROUTE = record_type(
    rest="i8",  # the steps until the next plan
    path_cells="i8",
    path=("i4", (MAX_PATH,)),
    field_corner="c16",
    field_ceiling="f8",
)
_EXPANSIONS_A_STEP, _LONGEST_REST = 5000, 15
_NUDGE_CELLS = 4
_BEYOND_ROBOT_RADII = 5.0


class Workspace(NamedTuple):
    """One thread's global planner, and its room for filling the field."""

    planner: GlobalPlanner
    crossings: np.ndarray  # the cost of crossing a cell at each level
    levels: np.ndarray
    settled: np.ndarray
    heap: np.ndarray

    @classmethod
    def of(cls, config: Record, kind: type[GlobalPlanner]) -> "Workspace":
        """Return room for the stack that has this config."""
        costs, levels = config["traversal_cost"], np.zeros((FIELD_CELLS, FIELD_CELLS), np.uint8)
        planner = kind.over(Grid(0.0, 0.0, 1.0, MAP_CELLS, MAP_CELLS), costs)
        heap = np.zeros(5 * levels.size, np.int64)
        return cls(planner, costs * config["cell"], levels, levels.astype(bool), heap)


@kernel
def _centre_of(config: Record, nav: NavState, cell: int) -> complex:
    row, column = divmod(cell, MAP_CELLS)
    return nav.map.corner + complex(column + 0.5, row + 0.5) * config.cell


@kernel
def _roomy_cell_near(config: Record, nav: NavState, position: complex) -> int:
    """From a cell beside a wall, A* would look everywhere else before it paid for the last step."""
    (middle_row, middle_column), lowest, best = cell_of(config, nav, position), math.inf, 0
    for row in range(middle_row - _NUDGE_CELLS, middle_row + _NUDGE_CELLS + 1):
        for column in range(middle_column - _NUDGE_CELLS, middle_column + _NUDGE_CELLS + 1):
            if 0 <= row < MAP_CELLS and 0 <= column < MAP_CELLS:
                away = math.sqrt((row - middle_row) ** 2 + (column - middle_column) ** 2)
                cost = config.traversal_cost[nav.costmap[row, column]] + 5 * away
                if cost < lowest:
                    lowest, best = cost, row * MAP_CELLS + column
    return best


@kernel
def _replan(config: Record, nav: NavState, planner: GlobalPlanner, costmap: np.ndarray) -> None:
    motion, route, corner = nav.motion, nav.route, nav.map.corner
    grid = Grid(corner.real, corner.imag, config.cell, MAP_CELLS, MAP_CELLS)
    # Starting a little ahead keeps a moving robot from dithering between two equal paths.
    ahead = motion.next_forward * min(0.3 * read_twist(motion.next_twist).speed, config.radius)
    start = _roomy_cell_near(config, nav, motion.next_position + ahead)
    goal = _roomy_cell_near(config, nav, nav.goal.target)
    route.path_cells, expansions = planner.create_plan(grid, costmap, start, goal, route.path[:])
    route.rest = min(2 + expansions // _EXPANSIONS_A_STEP, _LONGEST_REST)


@kernel
def _line_cost(config: Record, nav: NavState, start: complex, end: complex) -> float:
    count, total = min(1 + int(length(end - start) / config.cell), 2 * MAP_CELLS), 0.0
    for k in range(count):
        position = start + (end - start) * ((k + 0.5) / count)
        total += config.traversal_cost[nav.costmap[cell_of(config, nav, position)]]
    return total * length(end - start) / max(count, 1)


@kernel
def _outness(config: Record, nav: NavState, position: complex) -> float:
    """Return how far a position is from the field's middle, where 1 is just inside its edge."""
    offset = (position - nav.route.field_corner) * (1 / config.cell) - FIELD_CELLS / 2 * (1 + 1j)
    return max(abs(offset.real), abs(offset.imag)) / (FIELD_CELLS / 2 - 3)


@kernel
def _field_exit(config: Record, nav: NavState) -> complex:
    """Return where the path leaves the field, once it is pulled taut, or else the target.

    A* keeps to eight directions. In the open, that would aim the robot up to 22 degrees wrong.
    """
    route, here, first, nearest = nav.route, nav.motion.next_position, 0, math.inf
    for k in range(min(route.path_cells, FIELD_CELLS)):
        away = length(_centre_of(config, nav, route.path[k]) - here)
        if away < nearest:
            first, nearest = k, away
    while first < route.path_cells - 1:
        last, best, by_path, stride, due = here, first + 1, 0.0, 1, first + 2
        for k in range(first + 1, route.path_cells):
            position = _centre_of(config, nav, route.path[k])
            level = nav.costmap[divmod(route.path[k], MAP_CELLS)]
            by_path += config.traversal_cost[level] * length(position - last)
            last = position
            if k == due or k == route.path_cells - 1:
                best = k if _line_cost(config, nav, here, position) <= 1.001 * by_path else best
                due, stride = k + stride, stride + 1
        there = _centre_of(config, nav, route.path[best])
        if _outness(config, nav, there) > 1:
            step = unit(there - here) * config.cell
            for _ in range(2 * FIELD_CELLS):
                here += step * (_outness(config, nav, here + step) <= 1)
            return here
        here, first = there, best
    return nav.goal.target if _outness(config, nav, nav.goal.target) <= 1 else here


@kernel
def _fill_field(config: Record, nav: NavState, workspace: Workspace) -> None:
    route, field, half = nav.route, nav.field, FIELD_CELLS // 2
    levels, settled, heap = workspace.levels, workspace.settled, workspace.heap
    bottom, left = cell_of(config, nav, nav.motion.next_position)
    bottom = min(max(bottom - half, 0), MAP_CELLS - FIELD_CELLS)
    left = min(max(left - half, 0), MAP_CELLS - FIELD_CELLS)
    route.field_corner = nav.map.corner + complex(left, bottom) * config.cell
    end, size = (_field_exit(config, nav) - nav.route.field_corner) * (1 / config.cell), 0
    for row in range(FIELD_CELLS):
        for column in range(FIELD_CELLS):
            is_edge = min(row, column) == 0 or max(row, column) == FIELD_CELLS - 1
            levels[row, column] = nav.costmap[bottom + row, left + column]
            settled[row, column], field[row, column] = is_edge, math.inf
            squared = (column + 0.5 - end.real) ** 2 + (row + 0.5 - end.imag) ** 2
            if squared < 4 and not is_edge:
                field[row, column] = math.sqrt(squared) * config.cell
                cell = row * FIELD_CELLS + column
                size = push_item(heap, size, field[row, column], cell)
    until = half * FIELD_CELLS + half, _BEYOND_ROBOT_RADII * config.radius
    route.field_ceiling = march(field, settled, levels, workspace.crossings, heap, size, until)


@kernel
def plan_route(
    config: Record, nav: NavState, workspace: Workspace, flat_costmap: np.ndarray, is_stale: bool
) -> None:
    """Plan again if the path is stale or old, and keep the field round the robot."""
    nav.route.rest = -1 if is_stale else nav.route.rest - 1
    if nav.route.rest < 0 or nav.route.rest % 3 == 2:
        repaint(config, nav)
        if nav.route.rest < 0:
            _replan(config, nav, workspace.planner, flat_costmap)
        _fill_field(config, nav, workspace)


@kernel
def cost_to_go(config: Record, nav: NavState, position: complex) -> tuple[float, complex]:
    """Return the field at a position, in metres of open floor, and the direction down it."""
    at = (position - nav.route.field_corner) * (1 / config.cell)
    value, down = slope(nav.field, at, config.cell)
    if value < math.inf:
        return value, down
    back = nav.motion.next_position - position
    return nav.route.field_ceiling + length(back), unit(back)


@kernel
def downhill(config: Record, nav: NavState, position: complex, distance: float) -> complex:
    """Return where following the field for some distance leads."""
    for _ in range(math.ceil(distance / (0.5 * config.cell))):
        if length(nav.goal.target - position) < config.cell:
            return nav.goal.target
        position += 0.5 * config.cell * cost_to_go(config, nav, position)[1]
    return position
