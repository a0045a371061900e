"""Cones from mounts on a robot, against every wall of a small plan, eight walls at a time.

The distances are those of `rays.wall_echo`, bit for bit. Up to some hundred walls this is faster
than a walk through the grid, whose branches cannot be predicted.
"""

import math

import numpy as np

from ...utils import lanes
from ...utils.jit import Record, kernel
from ...utils.lanes import WIDTH, Lanes, greater, lesser, load, where
from ...utils.pointers import prefetch_bytes, record_at
from .rays import Beams, Cone, are_cones
from .walls import SEGMENT

MOST_WALLS = 248
_SEGMENT_BYTES = SEGMENT.itemsize
_ROW = MOST_WALLS + WIDTH
ROOM = 4 * _ROW
"""The floats that `gather_fronts` needs: a row each for ax, ay, bx and by."""


@kernel
def suits_cones(index: Record, beams: Beams) -> bool:
    """Tell whether the cones are long, and the walls few and without a post. Posts come last."""
    if index.n_segments > MOST_WALLS or beams.max_range < index.cell_size or not are_cones(beams):
        return False
    return record_at(index.segments, index.n_segments - 1, SEGMENT).radius == 0


@kernel
def gather_fronts(
    index: Record, robot: Record, radius: float, reach: float, fronts: np.ndarray
) -> int:
    """List the walls that may be within `reach` of a mount, and face it. Return how many.

    No mount is farther than `radius` from the robot's centre.
    """
    count, far = 0, radius + reach
    prefetch_bytes(index.segments, index.n_segments * _SEGMENT_BYTES)
    for number in range(index.n_segments):
        wall = record_at(index.segments, number, SEGMENT)
        fronts[count], fronts[_ROW + count] = wall.ax, wall.ay
        fronts[2 * _ROW + count], fronts[3 * _ROW + count] = wall.bx, wall.by
        ax, ay, bx, by = wall.ax - robot.x, wall.ay - robot.y, wall.bx - robot.x, wall.by - robot.y
        may_face = ax * by - ay * bx > -radius * (abs(bx - ax) + abs(by - ay))
        gap_x, gap_y = max(min(ax, bx), -max(ax, bx), 0.0), max(min(ay, by), -max(ay, by), 0.0)
        count += may_face & (gap_x * gap_x + gap_y * gap_y <= far * far)
    for row in range(4):
        for k in range(WIDTH):
            fronts[row * _ROW + count + k] = 0.0  # A wall of no length faces nowhere.
    return count


@kernel
def _squared_echoes(ax: Lanes, ay: Lanes, bx: Lanes, by: Lanes, cone: Cone) -> Lanes:
    """`rays.squared_echo` with no branch, for ends that count from the apex."""
    a_right, b_right = cone.right_x * ay - cone.right_y * ax, cone.right_x * by - cone.right_y * bx
    a_left, b_left = ax * cone.left_y - ay * cone.left_x, bx * cone.left_y - by * cone.left_x
    at_right, at_left = a_right / (a_right - b_right), a_left / (a_left - b_left)
    first = greater(where(a_left < 0.0, at_left, 0.0), where(a_right < 0.0, at_right, 0.0))
    last = lesser(where(b_left < 0.0, at_left, 1.0), where(b_right < 0.0, at_right, 1.0))
    along_x, along_y = bx - ax, by - ay
    foot = (0.0 - (ax * along_x + ay * along_y)) / (along_x * along_x + along_y * along_y)
    share = lesser(greater(foot, first), last)
    x, y = ax + share * along_x, ay + share * along_y
    inside = lesser(greater(a_right, b_right), greater(a_left, b_left)) >= 0.0
    return where(inside & (ax * by - ay * bx > 0.0) & (first <= last), x * x + y * y, math.inf)


@kernel
def nearest_front(fronts: np.ndarray, count: int, cone: Cone) -> float:
    """Return the distance to the nearest of those walls in a cone that is no ray, or infinity."""
    least = load(fronts, count) + math.inf  # These are zeros, of the right precision.
    for k in range(0, count, WIDTH):
        ax, ay = load(fronts, k) - cone.x, load(fronts, _ROW + k) - cone.y
        bx, by = load(fronts, 2 * _ROW + k) - cone.x, load(fronts, 3 * _ROW + k) - cone.y
        least = lesser(_squared_echoes(ax, ay, bx, by, cone), least)
    nearest = math.inf
    for k in range(WIDTH):
        nearest = min(nearest, lanes.lane(least, k))
    return math.sqrt(nearest)
