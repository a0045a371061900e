"""The fuzzy map of Oriolo, Ulivi and Vendittelli: evidence that cells are empty or occupied.

Evidence accumulates by Dombi's union, under which (p / (1 - p))^lambda simply adds up. The map
stores these sums.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...envs.maps.grid import Grid, nearest_cell
from ...utils import lanes
from ...utils.jit import Record, kernel, record_type
from ...utils.lanes import WIDTH, Lanes, greater, lane, lesser, load, store, where
from ...utils.pointers import prefetch_item, stack_array

MAX_CELLS = 400_000
MAX_PATH_CELLS = 2048
UNSEEN = 0.35
"""The risk M of a cell about which nothing is known."""
COST_LEVELS = 255

_EMPTY_WEIGHT, _OCCUPIED_WEIGHT = 0.03, 0.5
_DOMBI_LAMBDA = 0.8
_TABLE_STEPS = 8192
_EVIDENCE = np.arange(_TABLE_STEPS // 2 + 2) / _TABLE_STEPS
_DOMBI_TERMS = ((_EVIDENCE / (1 - _EVIDENCE)) ** _DOMBI_LAMBDA).astype(np.float32)
# The belief gc, by centimetres of distance. It is constant beyond the table.
_TRUST = np.minimum(1, 1.2 * np.exp(-(np.arange(800) + 0.5) / 100) + 0.1).astype(np.float32)
_MAX_INFLATION_CELLS = 16
_STEPS = np.arange(float(WIDTH))
_LIST_ROW = 136
_LIST_ROOM = 3 * _LIST_ROW

NAVIGATOR = record_type(
    **dict.fromkeys(("x", "y", "heading", "cos", "sin", "goal_x", "goal_y"), np.float64),
    # The cells whose evidence has changed since the costmap was brought up to date.
    **dict.fromkeys(("left", "right", "bottom", "top"), np.int64),
    **dict.fromkeys(("path_goal", "path_length", "progress", "age", "rest"), np.int64),
)
"""What one robot knows of its pose on the map, and of its progress along its path."""


@dataclass(frozen=True)
class GridOptions:
    """The heading of a `grid` block. Lengths are in metres."""

    cells: tuple[int, int] | None = None
    side: float = 0.1
    radius: float = 0.25
    clearance: float = 0.2
    cone: float = 20.0
    depth: float = 0.15
    reach: float = 2.0
    lookahead: float = 0.5
    every: float = 5


class GridConfig(NamedTuple):
    """The options that kernels use at each cycle."""

    half_cone: float
    depth: float
    reach: float
    lookahead: float
    every: int

    @classmethod
    def of(cls, options: GridOptions) -> "GridConfig":
        """Return them in radians and whole cycles."""
        half_cone = math.radians(options.cone) / 2
        return cls(half_cone, options.depth, options.reach, options.lookahead, int(options.every))


class _Beam(NamedTuple):
    cos: float
    sin: float
    reading: float
    echo: float  # 1 or 0


def lay_grid(options: GridOptions, bounds: tuple[float, ...]) -> Grid:
    """Lay cells from the lower left of `bounds`. They grow if there would be too many."""
    x0, y0, x1, y1 = map(float, bounds)
    side = options.side
    while True:
        sizes = [max(math.ceil(length / side - 1e-6), 1) for length in (x1 - x0, y1 - y0)]
        columns, rows = options.cells or sizes
        if columns * rows <= MAX_CELLS:
            return Grid(x0, y0, side, columns, rows)
        side *= 1.05


class Maps(NamedTuple):
    """Each robot's map and path. Cells are numbered row after row, from the lower left."""

    navigator: np.ndarray
    empty: np.ndarray
    occupied: np.ndarray
    costmap: np.ndarray
    """The risk M, inflated by the robot's radius, in `COST_LEVELS` steps."""
    path: np.ndarray
    path_costs: np.ndarray
    """The costmap's level at each cell of the path when it was planned."""

    @classmethod
    def blank(cls, count: int, cells: int) -> "Maps":
        """Return the maps of `count` robots that have seen nothing."""
        path_cells = min(cells, MAX_PATH_CELLS)
        return cls(
            np.zeros(count, NAVIGATOR),
            np.zeros((count, cells), np.float32),
            np.zeros((count, cells), np.float32),
            np.full((count, cells), int(UNSEEN * COST_LEVELS), np.uint8),
            np.zeros((count, path_cells), np.int32),
            np.zeros((count, path_cells), np.uint8),
        )


class Inflation(NamedTuple):
    """The weights by which a cell's risk reaches its neighbours, and scratch space."""

    weights: np.ndarray
    risk: np.ndarray
    highest: np.ndarray

    @classmethod
    def for_grid(cls, options: GridOptions, grid: Grid) -> "Inflation":
        """Risk counts fully within 0.75 robot radii, and fades to nothing over the clearance."""
        core = 0.75 * options.radius + grid.cell / 4
        extent = min(int((core + options.clearance) / grid.cell), _MAX_INFLATION_CELLS)
        offsets = np.arange(-extent, extent + 1) * grid.cell
        beyond = np.hypot(*np.meshgrid(offsets, offsets)) - core
        weights = np.clip(1 - beyond / max(options.clearance, 1e-9), 0, 1) * COST_LEVELS
        padded = (grid.rows + 2 * extent) * (grid.columns + 2 * extent)
        return cls(weights.astype(np.uint8), np.zeros(padded, np.uint8), np.zeros(padded, np.uint8))


@kernel
def _risk(empty: np.float32, occupied: np.float32) -> np.float32:
    """Return M = (1 - E) O^2 from a cell's two sums."""
    one = np.float32(1)
    # The power 1 / lambda is 1.25.
    empty_odds = empty * np.sqrt(np.sqrt(empty))
    occupied_odds = occupied * np.sqrt(np.sqrt(occupied))
    certainty = occupied_odds / (one + occupied_odds)
    return certainty * certainty / (one + empty_odds) if empty + occupied else np.float32(UNSEEN)


@kernel
def fill_risks(empty: np.ndarray, occupied: np.ndarray, risks: np.ndarray) -> None:
    """Write M for a run of cells, in `COST_LEVELS` steps."""
    for cell in range(len(empty)):
        risks[cell] = np.int32(_risk(empty[cell], occupied[cell]) * np.float32(COST_LEVELS))


@kernel
def _mark_changed(navigator: Record, left: int, right: int, bottom: int, top: int) -> None:
    if navigator.right:
        left, right = min(left, navigator.left), max(right, navigator.right)
        bottom, top = min(bottom, navigator.bottom), max(top, navigator.top)
    navigator.left, navigator.right, navigator.bottom, navigator.top = left, right, bottom, top


@kernel
def add_obstacle(grid: Grid, maps: Maps, robot: int, x: float, y: float) -> None:
    """Add the strongest evidence that one reading can give to the cell at a point."""
    if 0 <= (x - grid.x0) / grid.cell < grid.columns and 0 <= (y - grid.y0) / grid.cell < grid.rows:
        cell = nearest_cell(grid, x, y)
        row, column = divmod(cell, grid.columns)
        maps.occupied[robot, cell] += _DOMBI_TERMS[int(_OCCUPIED_WEIGHT * _TABLE_STEPS)]
        _mark_changed(maps.navigator[robot], column, column + 1, row, row + 1)


@kernel
def forget(maps: Maps, robot: int) -> None:
    """Make every cell unseen again, and drop the path."""
    navigator = maps.navigator[robot]
    maps.empty[robot, :] = maps.occupied[robot, :] = 0
    maps.costmap[robot, :] = int(UNSEEN * COST_LEVELS)
    navigator.path_length = navigator.progress = navigator.rest = 0


@kernel
def _cells_between(low: float, high: float, side: float, count: int) -> tuple[int, int]:
    """Return the range of cells whose middles lie between two distances from the grid's edge."""
    first = min(max(low * (1 / side) + 0.5, 0.0), count)
    return int(first), int(min(max(high * (1 / side) + 0.5, first), count))


@kernel
def add_beam(
    grid: Grid,
    config: GridConfig,
    maps: Maps,
    robot: int,
    x: float,
    y: float,
    direction: float,
    reading: float,
) -> None:
    """Add a reading: 0.03 gb gc gd for empty in its cone, 0.5 ga gc gd for occupied at its end.

    A reading at or beyond the grid's reach tells only that the cone is empty.
    """
    echo = reading < config.reach
    reading = min(max(reading, 0.0), config.reach)
    length = reading + config.depth if echo else reading - 2 * config.depth
    if length <= 0:
        return
    x, y = x - grid.x0, y - grid.y0
    cos, sin, spread = math.cos(direction), math.sin(direction), math.tan(config.half_cone)
    # The triangle round the cone has these two corners, seen from the sensor.
    ax, ay = length * (cos - spread * sin), length * (sin + spread * cos)
    bx, by = length * (cos + spread * sin), length * (sin - spread * cos)
    if ay > by:
        ax, ay, bx, by = bx, by, ax, ay
    bottom, top = _cells_between(y + min(ay, 0), y + max(by, 0), grid.cell, grid.rows)
    left, right = _cells_between(x + min(ax, bx, 0), x + max(ax, bx, 0), grid.cell, grid.columns)
    if left == right or bottom == top:
        return
    _mark_changed(maps.navigator[robot], left, right, bottom, top)
    empty, occupied = maps.empty[robot], maps.occupied[robot]
    # Listing the cells first leaves the arithmetic no branch, and gives memory time to answer.
    listed, count = stack_array(_LIST_ROOM), 0
    beam = _Beam(cos, sin, reading, 1.0 * echo)
    for lowest in range(bottom, top, WIDTH):
        dys = (load(_STEPS, 0) + lowest + 0.5) * grid.cell - y
        lows, highs = _cross_triangle(ax, ay, bx, by, dys)
        for k in range(min(WIDTH, top - lowest)):
            low, high = x + lane(lows, k), x + lane(highs, k)
            first, end = _cells_between(low, high, grid.cell, grid.columns)
            column, end, row_start = max(first, left), min(end, right), (lowest + k) * grid.columns
            while column < end:
                columns = load(_STEPS, 0) + column
                store(listed, count, (columns + 0.5) * grid.cell - x)
                store(listed, _LIST_ROW + count, columns * 0.0 + lane(dys, k))
                store(listed, 2 * _LIST_ROW + count, columns + row_start)
                for cell in (row_start + column, row_start + min(column + WIDTH, end) - 1):
                    prefetch_item(empty, cell)
                    prefetch_item(occupied if echo else empty, cell)
                count, column = count + min(WIDTH, end - column), column + WIDTH
                if count > _LIST_ROW - 2 * WIDTH:
                    _add_evidence(config, beam, listed, count, empty, occupied)
                    count = 0
    _add_evidence(config, beam, listed, count, empty, occupied)


@kernel
def _cross_triangle(ax: float, ay: float, bx: float, by: float, y: Lanes) -> tuple[Lanes, Lanes]:
    """Return where lines at heights `y` enter and leave the triangle of the origin, a and b."""
    low, high = y + math.inf, y - math.inf
    for x0, y0, x1, y1 in ((0.0, 0.0, ax, ay), (0.0, 0.0, bx, by), (ax, ay, bx, by)):
        if y0 != y1:
            x = where((y - y0) * (y - y1) <= 0.0, x0 + (y - y0) * (x1 - x0) / (y1 - y0), math.nan)
            low, high = lesser(x, low), greater(x, high)
    return low, high


@kernel
def _add_evidence(
    config: GridConfig,
    beam: _Beam,
    listed: np.ndarray,
    count: int,
    empty: np.ndarray,
    occupied: np.ndarray,
) -> None:
    """Add a beam to the listed cells. The list's rows are x and y from the sensor, and the cell."""
    found = stack_array(_LIST_ROOM)
    for k in range(0, count, WIDTH):
        dx, dy = load(listed, k), load(listed, _LIST_ROW + k)
        distance = lanes.sqrt(dx * dx + dy * dy)
        along, across = dx * beam.cos + dy * beam.sin, dy * beam.cos - dx * beam.sin
        # Shafer's bound is the angle to 3e-4, for the cones of up to 60 degrees that we allow.
        off_axis = 3.0 * across / ((along + 2.0 * distance) * config.half_cone)
        off_arc = (distance - beam.reading) * (1 / config.depth)
        on_arc = greater(1.0 - off_arc * off_arc, 0.0) * beam.echo
        is_clear = distance < beam.reading - 2 * config.depth
        store(found, k, lesser(distance * 100.0, len(_TRUST) - 1))
        store(found, _LIST_ROW + k, greater(1.0 - off_axis * off_axis, 0.0))
        store(found, 2 * _LIST_ROW + k, where(is_clear, -_EMPTY_WEIGHT, _OCCUPIED_WEIGHT * on_arc))
    for k in range(count):
        belief = found[_LIST_ROW + k] * _TRUST[np.uint32(found[k])] * _TABLE_STEPS
        weight = found[2 * _LIST_ROW + k]
        sums = occupied if weight > 0 else empty
        term = _DOMBI_TERMS[np.uint32(abs(weight) * belief + 0.5)]
        sums[np.uint32(listed[2 * _LIST_ROW + k])] += term


@kernel
def refresh_costmap(grid: Grid, maps: Maps, robot: int, inflation: Inflation) -> None:
    """Update the costmap wherever new evidence can have changed it."""
    navigator = maps.navigator[robot]
    if navigator.right <= navigator.left or navigator.top <= navigator.bottom:
        return
    extent = len(inflation.weights) // 2
    left, right = max(navigator.left - extent, 0), min(navigator.right + extent, grid.columns)
    bottom, top = max(navigator.bottom - extent, 0), min(navigator.top + extent, grid.rows)
    navigator.right = 0

    # Copy out M with a margin, so that each weight is one pass over a flat array.
    width, height = right - left + 2 * extent, top - bottom + 2 * extent
    first, end = max(left - extent, 0), min(right + extent, grid.columns)
    inflation.risk[: width * height] = 0
    for row in range(max(bottom - extent, 0), min(top + extent, grid.rows)):
        cells = slice(row * grid.columns + first, row * grid.columns + end)
        risks = inflation.risk[(row - bottom + extent) * width + first - left + extent :]
        fill_risks(maps.empty[robot][cells], maps.occupied[robot][cells], risks)
    highest = inflation.highest[: (top - bottom) * width - 2 * extent]
    highest[:] = 0
    for row in range(len(inflation.weights)):
        for column in range(len(inflation.weights)):
            if inflation.weights[row, column]:
                shifted = inflation.risk[row * width + column :]
                _raise_to(highest, shifted, inflation.weights[row, column])
    for row in range(bottom, top):
        costmap = maps.costmap[robot][row * grid.columns + left :]
        source = highest[(row - bottom) * width :]
        for column in range(right - left):
            costmap[column] = source[column]


@kernel
def _raise_to(highest: np.ndarray, risks: np.ndarray, weight: int) -> None:
    for cell in range(len(highest)):
        # In bytes, this loop is ten times faster than in floats.
        highest[cell] = max(highest[cell], np.uint8(risks[cell] * (weight + 1) >> 8))
