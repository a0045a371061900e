"""The global plan: A* on the costmap, and round the robot a smooth field of the cost to go.

Floor that has not been seen counts as open. The field is a navigation function, as in Brock and
Khatib's global dynamic window approach (1999): it has no local minimum for a planner to stick in.
"""

import math
from typing import NamedTuple

import numpy as np

from ...envs.maps.distances import march
from ...envs.maps.grid import Grid
from ...envs.maps.search import Search, find_path
from ...utils.geometry import length, unit
from ...utils.heap import push_item
from ...utils.jit import Record, kernel
from .costmaps import slope
from .memory import FIELD_CELLS, MAP_CELLS, Memory
from .occupancy import cell_of, grid_of, repaint

_UNIT_COST, _ESTIMATE = 10, 11
_EXPANSIONS_A_STEP, _LONGEST_REST = 5000, 15
_NUDGE_CELLS = 4
_BEYOND_ROBOT_RADII = 5.0


class Scratch(NamedTuple):
    """One thread's room for planning."""

    search: Search
    crossings: np.ndarray  # the cost of crossing a cell at each level
    levels: np.ndarray
    settled: np.ndarray

    @classmethod
    def of(cls, config: np.ndarray) -> "Scratch":
        """Return room for the planner that has this CONFIG."""
        slowness, shape = config["slowness"][0], (FIELD_CELLS, FIELD_CELLS)
        costs = np.round(_UNIT_COST * slowness).astype(np.int64)
        search = Search.over(Grid(0.0, 0.0, 1.0, MAP_CELLS, MAP_CELLS), costs, _ESTIMATE)
        crossings = slowness * config["cell"][0]
        return cls(search, crossings, np.zeros(shape, np.uint8), np.zeros(shape, np.bool_))


@kernel
def _place_of(config: Record, pilot: Record, cell: int) -> complex:
    row, column = divmod(cell, MAP_CELLS)
    return pilot.corner + complex(column + 0.5, row + 0.5) * config.cell


@kernel
def _roomy_cell_near(config: Record, memory: Memory, place: complex) -> int:
    """From a cell beside a wall, A* would look everywhere else before it paid for the last step."""
    (middle_row, middle_column), lowest, best = cell_of(config, memory.pilot, place), math.inf, 0
    for row in range(middle_row - _NUDGE_CELLS, middle_row + _NUDGE_CELLS + 1):
        for column in range(middle_column - _NUDGE_CELLS, middle_column + _NUDGE_CELLS + 1):
            if 0 <= row < MAP_CELLS and 0 <= column < MAP_CELLS:
                away = math.sqrt((row - middle_row) ** 2 + (column - middle_column) ** 2)
                cost = config.slowness[memory.costmap[row, column]] + 5 * away
                if cost < lowest:
                    lowest, best = cost, row * MAP_CELLS + column
    return best


@kernel
def _search(config: Record, memory: Memory, search: Search, flat_costmap: np.ndarray) -> None:
    pilot = memory.pilot
    # Starting a little ahead keeps a moving robot from dithering between two equal ways.
    ahead = pilot.next_facing * min(0.3 * pilot.next_twist.real, config.radius)
    start = _roomy_cell_near(config, memory, pilot.next_place + ahead)
    goal = _roomy_cell_near(config, memory, pilot.target)
    grid = grid_of(config, pilot)
    pilot.path_cells, expansions = find_path(grid, flat_costmap, start, goal, search, pilot.path[:])
    pilot.rest = min(2 + expansions // _EXPANSIONS_A_STEP, _LONGEST_REST)


@kernel
def _line_cost(config: Record, memory: Memory, start: complex, end: complex) -> float:
    count, total = min(1 + int(length(end - start) / config.cell), 2 * MAP_CELLS), 0.0
    for k in range(count):
        place = start + (end - start) * ((k + 0.5) / count)
        total += config.slowness[memory.costmap[cell_of(config, memory.pilot, place)]]
    return total * length(end - start) / max(count, 1)


@kernel
def _outness(config: Record, pilot: Record, place: complex) -> float:
    """Return how far a place is from the field's middle, where 1 is just inside its edge."""
    offset = (place - pilot.field_corner) * (1 / config.cell) - FIELD_CELLS / 2 * (1 + 1j)
    return max(abs(offset.real), abs(offset.imag)) / (FIELD_CELLS / 2 - 3)


@kernel
def _way_out(config: Record, memory: Memory) -> complex:
    """Return where the path leaves the field, once it is pulled taut, or else the target.

    A* keeps to eight directions. In the open, that would aim the robot up to 22 degrees wrong.
    """
    pilot, first, nearest = memory.pilot, 0, math.inf
    for k in range(min(pilot.path_cells, FIELD_CELLS)):
        away = length(_place_of(config, pilot, pilot.path[k]) - pilot.next_place)
        if away < nearest:
            first, nearest = k, away
    here = pilot.next_place
    while first < pilot.path_cells - 1:
        last, best, by_path, stride, due = here, first + 1, 0.0, 1, first + 2
        for k in range(first + 1, pilot.path_cells):
            place = _place_of(config, pilot, pilot.path[k])
            level = memory.costmap[divmod(pilot.path[k], MAP_CELLS)]
            by_path, last = by_path + config.slowness[level] * length(place - last), place
            if k == due or k == pilot.path_cells - 1:
                best = k if _line_cost(config, memory, here, place) <= 1.001 * by_path else best
                due, stride = k + stride, stride + 1
        there = _place_of(config, pilot, pilot.path[best])
        if _outness(config, pilot, there) > 1:
            step = unit(there - here) * config.cell
            for _ in range(2 * FIELD_CELLS):
                here += step * (_outness(config, pilot, here + step) <= 1)
            pilot.way_beyond_field = length(there - here) + (pilot.path_cells - best) * config.cell
            return here
        here, first = there, best
    pilot.way_beyond_field = 0.0
    return pilot.target if _outness(config, pilot, pilot.target) <= 1 else here


@kernel
def _fill_field(config: Record, memory: Memory, scratch: Scratch) -> None:
    pilot, field, half = memory.pilot, memory.field, FIELD_CELLS // 2
    bottom, left = cell_of(config, pilot, pilot.next_place)
    bottom = min(max(bottom - half, 0), MAP_CELLS - FIELD_CELLS)
    left = min(max(left - half, 0), MAP_CELLS - FIELD_CELLS)
    pilot.field_corner = pilot.corner + complex(left, bottom) * config.cell
    end, size = (_way_out(config, memory) - pilot.field_corner) * (1 / config.cell), 0
    for row in range(FIELD_CELLS):
        for column in range(FIELD_CELLS):
            is_edge = min(row, column) == 0 or max(row, column) == FIELD_CELLS - 1
            scratch.levels[row, column] = memory.costmap[bottom + row, left + column]
            scratch.settled[row, column], field[row, column] = is_edge, math.inf
            squared = (column + 0.5 - end.real) ** 2 + (row + 0.5 - end.imag) ** 2
            if squared < 4 and not is_edge:
                field[row, column] = math.sqrt(squared) * config.cell
                cell = row * FIELD_CELLS + column
                size = push_item(scratch.search.heap, size, field[row, column], cell)
    until = half * FIELD_CELLS + half, _BEYOND_ROBOT_RADII * config.radius
    heap = scratch.search.heap
    reached = march(field, scratch.settled, scratch.levels, scratch.crossings, heap, size, until)
    pilot.field_ceiling = reached


@kernel
def plan_route(config: Record, memory: Memory, scratch: Scratch, flat_costmap: np.ndarray) -> None:
    """Search again when that is due, and keep the field round the robot."""
    pilot = memory.pilot
    pilot.rest -= 1
    if pilot.rest < 0 or pilot.rest % 3 == 2:
        repaint(config, memory)
        if pilot.rest < 0:
            _search(config, memory, scratch.search, flat_costmap)
        _fill_field(config, memory, scratch)


@kernel
def cost_to_go(config: Record, memory: Memory, place: complex) -> tuple[float, complex]:
    """Return the field's value at a place, in metres of open floor, and the way down it."""
    pilot = memory.pilot
    value, down = slope(memory.field, (place - pilot.field_corner) * (1 / config.cell), config.cell)
    if value < math.inf:
        return value, down
    return pilot.field_ceiling + length(pilot.next_place - place), unit(pilot.next_place - place)


@kernel
def downhill(config: Record, memory: Memory, place: complex, distance: float) -> complex:
    """Return where following the field for some distance leads."""
    for _ in range(math.ceil(distance / (0.5 * config.cell))):
        if length(memory.pilot.target - place) < config.cell:
            return memory.pilot.target
        place += 0.5 * config.cell * cost_to_go(config, memory, place)[1]
    return place
