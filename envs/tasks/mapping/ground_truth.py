"""The true map of a layout, against which the swarm's is scored. No robot ever sees it."""

import math

import numpy as np

from ....utils.jit import Record, kernel, record_type
from ...maps.grid import FREE, OCCUPIED, Grid, cell_at, on_grid
from ...maps.layout import Layout
from ...maps.regions import Regions
from .mappers import ECHO_DEPTH

TRUE_FLOOR, TRUE_WALL, OTHER_FLOOR, OTHER_SOLID = range(4)
"""Coverage counts the first two: floor that the team can reach, and the walls that bound it."""

SCORE = record_type(
    targets="i8", walls="i8", floor_found="i8", walls_found="i8", marked="i8", marked_solid="i8"
)

# Odd, so that the middle of a map cell is the middle of a fine one.
_FINE_CELLS = 3
_SAMPLE_SPACING = 0.005
# A cell that a wall only nicks could be mapped either way, so it is not scored.
_SHORTEST_WALL = 0.02
_STAND_OFF = 0.025  # from a wall to the rim of a robot that maps it


def fine_regions(layout: Layout, grid: Grid, radius: float) -> Regions:
    """Return where a robot can go, on a finer grid that fits the map's."""
    k = _FINE_CELLS
    fine = Grid(grid.x0, grid.y0, grid.cell / k, grid.columns * k, grid.rows * k)
    return Regions.of(layout, fine, radius)


def true_map(layout: Layout, grid: Grid, starts: np.ndarray, radius: float) -> np.ndarray:
    """Return each cell's truth, for a team that starts at these poses."""
    regions = fine_regions(layout, grid, radius)
    labels = {regions.label_near(pose[:2], radius) for pose in starts} - {0}
    key = (true_map, grid, radius, frozenset(labels))
    if key not in layout.derived:
        reachable = np.isin(regions.labels, list(labels))
        wall_length = np.zeros((grid.rows, grid.columns))
        middle = slice(_FINE_CELLS // 2, None, _FINE_CELLS)
        solid = ~regions.floor[middle, middle]
        segments, stand_off = layout.walls.segments, radius + _STAND_OFF
        _trace_walls(segments, grid, regions.grid, stand_off, reachable, solid, wall_length)
        visited = reachable.reshape(grid.rows, _FINE_CELLS, grid.columns, -1).any(axis=(1, 3))
        truth = np.where(solid, OTHER_SOLID, np.where(visited, TRUE_FLOOR, OTHER_FLOOR))
        truth[wall_length >= _SHORTEST_WALL] = TRUE_WALL
        layout.derived[key] = truth.astype(np.uint8)
    return layout.derived[key]


@kernel
def _trace_walls(
    segments: np.ndarray,
    grid: Grid,
    fine: Grid,
    stand_off: float,
    reachable: np.ndarray,
    solid: np.ndarray,
    wall_length: np.ndarray,
) -> None:
    """Mark the cells that hold any wall, and measure the wall that a robot can come up to."""
    for segment in segments:
        dx, dy = segment.bx - segment.ax, segment.by - segment.ay
        length = math.sqrt(dx * dx + dy * dy) + 2 * math.pi * segment.radius
        samples = math.ceil(length / _SAMPLE_SPACING)
        for sample in range(samples):
            if segment.radius:  # A post.
                angle = 2 * math.pi * (sample + 0.5) / samples
                out_x, out_y = math.cos(angle), math.sin(angle)
                x, y = segment.ax + segment.radius * out_x, segment.ay + segment.radius * out_y
            else:
                out_x, out_y = -dy / length, dx / length
                x = segment.ax + dx * (sample + 0.5) / samples
                y = segment.ay + dy * (sample + 0.5) / samples
            row, column = cell_at(grid, x - 1e-6 * out_x, y - 1e-6 * out_y)
            if on_grid(grid, row, column):
                solid[row, column] = True
            row, column = cell_at(grid, x - ECHO_DEPTH * out_x, y - ECHO_DEPTH * out_y)
            stand = cell_at(fine, x + stand_off * out_x, y + stand_off * out_y)
            if on_grid(grid, row, column) and on_grid(fine, *stand) and reachable[stand]:
                wall_length[row, column] += length / samples


@kernel
def count_cell(score: Record, cell: Record, sign: int) -> None:
    """Add a cell to the running score, or with a `sign` of -1 take it out."""
    if cell.value == OCCUPIED:
        score.marked += sign
        score.marked_solid += sign * (cell.truth == TRUE_WALL or cell.truth == OTHER_SOLID)
        score.walls_found += sign * (cell.truth == TRUE_WALL)
    elif cell.value == FREE:
        score.floor_found += sign * (cell.truth == TRUE_FLOOR)
