"""Fields of posts, grown by a cellular automaton, with a start before them and a goal beyond.

In an open field, a driver that just steers for the longest free corridor does nearly as well as a
planner. So hedges of posts make a maze of it, with dead ends, and more of them stand as the
difficulty rises.
"""

import math

import numpy as np

from ....utils.jit import Record, allocating_kernel, kernel, record_type
from ....utils.noise import uniform
from ....utils.union_find import join, root, separate
from ..drivable import Drivable, mark_line
from ..grid import Grid
from ..layout import Bounds, Layout
from ..shapes import box

# All lengths are in cells. A cell is as wide as a post, and half the robot's radius.
_PLOT, _ACROSS, _ALONG = 8, 4, 5  # The field is so many square plots, with hedges between them.
_COLUMNS, _ROWS = _PLOT * _ACROSS, 68
_FIELD = (15, 16 + _PLOT * _ALONG)  # its first row, and the row after its last
_START_ROW, _GOAL_ROW, _SIDE = 7, 62, 3
_BEFORE = _ACROSS * _ALONG  # The open floor before the field counts as one more plot.
_SMOOTHINGS = 2
# The robot can turn in a cell that is farther than this from every post's centre, as in `Regions`.
_REACH = math.hypot(2, 0.5) + 0.5
_NEAR = np.array([(r, c) for r in range(-2, 3) for c in range(-2, 3) if math.hypot(r, c) <= _REACH])
# Each border, as the row and column of a plot, and 1 if it is its near side or 0 if its left.
_BORDERS = np.array(
    [(r, c, near) for r in range(_ALONG) for c in range(_ACROSS) for near in (0, 1) if c or near]
)
_STREAM = record_type(noise="u8")
_NO_CELLS = np.zeros(0, np.int64)


def clutter_bounds(radius: float) -> Bounds:
    """Return the floor of the clutter for a robot that lies within `radius` of its centre."""
    return 0.0, 0.0, _COLUMNS * radius / 2, _ROWS * radius / 2


def random_clutter(radius: float, difficulty: float, rng: np.random.Generator) -> Layout:
    """Return a new field. Lanes through it are kept free, in which the robot can turn anywhere."""
    cell, bounds = radius / 2, clutter_bounds(radius)
    posts, roomy, start_x, heading, goal_x = _grow(
        rng.bit_generator.random_raw(1).view(_STREAM), difficulty, cell
    )
    starts = [(start_x, (_START_ROW + 0.5) * cell, heading)]
    goals = [(goal_x, (_GOAL_ROW + 0.5) * cell)]
    layout = Layout("clutter", [box(*bounds)], posts=posts, starts=starts, goals=goals)
    layout.derived[random_clutter] = Drivable(
        Grid(0.0, 0.0, cell, _COLUMNS, _ROWS), roomy, roomy, _NO_CELLS
    )
    return layout


@kernel
def _smooth(solid: np.ndarray, counts: np.ndarray) -> None:
    """A cell with five solid neighbours or more fills, and one with one or none empties."""
    for row in range(_FIELD[0], _FIELD[1]):
        for column in range(1, _COLUMNS + 1):
            count = -np.int64(solid[row, column])
            for r in range(row - 1, row + 2):
                count += solid[r, column - 1] + solid[r, column] + solid[r, column + 1]
            counts[row, column] = count
    for row in range(_FIELD[0], _FIELD[1]):
        for column in range(1, _COLUMNS + 1):
            count = counts[row, column]
            solid[row, column] = (count >= 5) | (count > 1) & solid[row, column]


@kernel
def _plant_hedge(stream: Record, solid: np.ndarray, row: int, column: int, near: int) -> None:
    """Add a ragged row of posts along a plot's near side, or along its left."""
    for step in range(_PLOT + 1):
        r = _FIELD[0] + row * _PLOT + step * (1 - near)
        c = min(column * _PLOT + step * near, _COLUMNS - 1)
        if uniform(stream, 0.0, 1.0) < 0.85 or step % 2 == 0:  # No robot fits a gap of one post.
            solid[r, 1 + c] = 1


@allocating_kernel
def _lay_maze(stream: Record, solid: np.ndarray, lane: np.ndarray, share: float) -> None:
    """Join the plots by lanes, as a random spanning tree, with one way out at the far end.

    A hedge stands on this `share` of the other borders.
    """
    groups, order = np.empty(_BEFORE + 1, np.int64), np.arange(len(_BORDERS))
    separate(groups)
    middles = np.empty((_BEFORE, 2), np.int64)
    for plot in range(_BEFORE):
        middles[plot, 0] = _FIELD[0] + plot // _ACROSS * _PLOT + int(uniform(stream, 3.0, 6.0))
        middles[plot, 1] = plot % _ACROSS * _PLOT + int(uniform(stream, 3.0, 6.0))
        middles[plot, 1] = min(middles[plot, 1], _COLUMNS - _SIDE - 1)
    for done in range(len(order)):
        chosen = int(uniform(stream, done, len(order)))
        border, order[chosen] = _BORDERS[order[chosen]], order[done]
        plot = border[0] * _ACROSS + border[1]
        other = plot - (_ACROSS if border[2] else 1)
        row, column = middles[plot, 0], middles[plot, 1]
        if root(groups, plot) != root(groups, _BEFORE if other < 0 else other):
            join(groups, plot, _BEFORE if other < 0 else other)
            if other < 0:
                mark_line(lane, row, column, _FIELD[0] - _SIDE, column)
            else:
                mark_line(lane, row, column, middles[other, 0], middles[other, 1])
            lane[row, column] = True
        elif uniform(stream, 0.0, 1.0) < share:
            _plant_hedge(stream, solid, border[0], border[1], border[2])
    way_out = int(uniform(stream, 0.0, _ACROSS))
    for column in range(_ACROSS):
        if column != way_out and uniform(stream, 0.0, 1.0) < share:
            _plant_hedge(stream, solid, _ALONG, column, 1)
    row, column = middles[_BEFORE - _ACROSS + way_out]
    mark_line(lane, row, column, _FIELD[1] + _SIDE, column)


@allocating_kernel
def _grow(
    streams: np.ndarray, difficulty: float, cell: float
) -> tuple[np.ndarray, np.ndarray, float, float, float]:
    """Return the posts, the cells with room, the start's x and heading, and the goal's x."""
    stream = streams[0]
    # These have a spare column on each side.
    solid = np.zeros((_ROWS, _COLUMNS + 2), np.uint8)
    counts = np.zeros((_ROWS, _COLUMNS + 2), np.uint8)
    for row in range(_FIELD[0], _FIELD[1]):
        for column in range(1, _COLUMNS + 1):
            solid[row, column] = uniform(stream, 0.0, 1.0) < 0.3 + 0.12 * difficulty
    for _ in range(_SMOOTHINGS):
        _smooth(solid, counts)

    lane, roomy = np.zeros((_ROWS, _COLUMNS), np.bool_), np.zeros((_ROWS, _COLUMNS), np.bool_)
    _lay_maze(stream, solid, lane, 1 - (1 - difficulty) ** 2)
    for row in range(2, _ROWS - 2):
        for column in range(2, _COLUMNS - 2):
            roomy[row, column] = True
            for k in range(len(_NEAR) if lane[row, column] else 0):
                solid[row + _NEAR[k, 0], 1 + column + _NEAR[k, 1]] = 0

    posts, count = np.empty(((_FIELD[1] - _FIELD[0]) * _COLUMNS, 3)), 0
    for row in range(_FIELD[0], _FIELD[1]):
        for column in range(_COLUMNS):
            if solid[row, 1 + column]:
                posts[count, 0], posts[count, 1] = (column + 0.5) * cell, (row + 0.5) * cell
                posts[count, 2], count = cell / 2, count + 1
                for k in range(len(_NEAR)):
                    near = min(max(column + _NEAR[k, 1], 0), _COLUMNS - 1)
                    roomy[row + _NEAR[k, 0], near] = False
    start_x = uniform(stream, 3 * _SIDE, _COLUMNS - 3 * _SIDE) * cell
    goal_x = uniform(stream, 2 * _SIDE, _COLUMNS - 2 * _SIDE) * cell
    return posts[:count], roomy, start_x, math.pi / 2 + uniform(stream, -0.5, 0.5), goal_x
