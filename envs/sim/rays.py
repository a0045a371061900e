"""Exact distances along rays and inside cones, to walls and to discs."""

import math
from typing import NamedTuple

import numpy as np

from ...utils.jit import Record, kernel
from ...utils.pointers import record_at
from .chassis import in_frame
from .walls import SEGMENT, cells_within, entries_in

Point = tuple[np.float32, np.float32]


class Beams(NamedTuple):
    """The rays or cones of a range sensor, in the robot's frame (x ahead, y to the left)."""

    mount_x: np.ndarray
    mount_y: np.ndarray
    right_x: np.ndarray  # unit vectors of the edges
    right_y: np.ndarray
    left_x: np.ndarray
    left_y: np.ndarray
    centred: bool  # whether every mount is the robot's centre
    forward: bool  # whether no beam looks behind the axle
    offset: float  # m from the mount to where the reading starts, such as the rim
    min_range: float
    max_range: float
    error: float  # standard deviation, as a share of the distance


class Cone(NamedTuple):
    """An apex and the unit vectors of two edges, under 180 degrees apart. Equal edges: a ray."""

    x: float
    y: float
    right_x: float
    right_y: float
    left_x: float
    left_y: float


@kernel
def are_cones(beams: Beams) -> bool:
    """Tell whether the beams have any width."""
    return beams.right_x[0] != beams.left_x[0] or beams.right_y[0] != beams.left_y[0]


@kernel
def _is_ray(cone: Cone) -> bool:
    return cone.right_x == cone.left_x and cone.right_y == cone.left_y


@kernel
def squared_echo(segment: Record, cone: Cone) -> float:
    """Return the squared distance to the nearest part of a segment's front in the cone."""
    if segment.radius > 0:
        return disc_echo(cone, segment.ax, segment.ay, segment.radius) ** 2
    ax, ay = segment.ax - cone.x, segment.ay - cone.y
    bx, by = segment.bx - cone.x, segment.by - cone.y
    # Seen from the front, a segment runs anticlockwise, from a on the right to b on the left.
    facing = ax * by - ay * bx
    b_inside_right = cone.right_x * by - cone.right_y * bx
    a_inside_left = ax * cone.left_y - ay * cone.left_x
    a_inside_right = cone.right_x * ay - cone.right_y * ax
    b_inside_left = bx * cone.left_y - by * cone.left_x
    if _is_ray(cone):
        if (facing <= 0) | (b_inside_right < 0) | (a_inside_left < 0):
            return math.inf
        return (facing / (a_inside_left + b_inside_right)) ** 2
    outside_right = (a_inside_right < 0) & (b_inside_right < 0)
    outside_left = (a_inside_left < 0) & (b_inside_left < 0)
    if (facing <= 0) | outside_right | outside_left:
        return math.inf
    first, last = 0.0, 1.0
    if a_inside_right < 0:
        first = a_inside_right / (a_inside_right - b_inside_right)
    elif b_inside_right < 0:
        last = a_inside_right / (a_inside_right - b_inside_right)
    if a_inside_left < 0:
        first = max(first, a_inside_left / (a_inside_left - b_inside_left))
    elif b_inside_left < 0:
        last = min(last, a_inside_left / (a_inside_left - b_inside_left))
    if first > last:
        return math.inf
    along_x, along_y = bx - ax, by - ay
    foot = -(ax * along_x + ay * along_y) / (along_x * along_x + along_y * along_y)
    share = min(max(foot, first), last)
    return (ax + share * along_x) ** 2 + (ay + share * along_y) ** 2


@kernel
def wall_echo(index: Record, cone: Cone, limit: float) -> float:
    """Return the distance to the nearest wall in a cone, or `limit` if that is less.

    The search moves outwards one slab of cells at a time, so its cost follows the distance that
    it finds and not the size of the layout.
    """
    nearest = math.inf
    if index.columns * index.rows == 1:
        first, stop = entries_in(index, 0, 0, 0)
        for entry in range(first, stop):
            nearest = min(nearest, squared_echo(record_at(index.entries, entry, SEGMENT), cone))
        return min(math.sqrt(nearest), limit)
    # Edges longer by 1 / cos(half angle) make a slab's straight end cover the arc.
    stretch = math.sqrt(2 / (1 + cone.right_x * cone.left_x + cone.right_y * cone.left_y))
    low_x, high_x = min(cone.right_x, cone.left_x), max(cone.right_x, cone.left_x)
    low_y, high_y = min(cone.right_y, cone.left_y), max(cone.right_y, cone.left_y)
    seen_left, seen_bottom, seen_right, seen_top = 0, 0, -1, -1
    covered = 0.0
    while covered < limit and covered * covered < nearest:
        near = covered * stretch
        covered = min(covered + index.cell_size, limit)
        far = covered * stretch
        left, bottom, right, top = cells_within(
            index,
            cone.x + min(near * low_x, far * low_x),
            cone.y + min(near * low_y, far * low_y),
            cone.x + max(near * high_x, far * high_x),
            cone.y + max(near * high_y, far * high_y),
        )
        for row in range(bottom, top + 1):
            start, end = left, right
            if seen_bottom <= row <= seen_top:
                start = max(left, seen_right + 1) if left >= seen_left else left
                end = min(right, seen_left - 1) if right <= seen_right else right
            if start <= end:
                first, stop = entries_in(index, row, start, end)
                for entry in range(first, stop):
                    segment = record_at(index.entries, entry, SEGMENT)
                    nearest = min(nearest, squared_echo(segment, cone))
        seen_left, seen_bottom, seen_right, seen_top = left, bottom, right, top
    return min(math.sqrt(nearest), limit)


@kernel
def in_sight(index: Record, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Tell whether no wall lies between two points on the floor."""
    distance = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
    if distance == 0:
        return True
    dx, dy = (x1 - x0) / distance, (y1 - y0) / distance
    return wall_echo(index, Cone(x0, y0, dx, dy, dx, dy), distance) >= distance


@kernel
def disc_echo(cone: Cone, x: float, y: float, radius: float) -> float:
    """Return the distance to the nearest part of a disc in a cone, or infinity."""
    dx, dy = x - cone.x, y - cone.y
    inside_right = cone.right_x * dy - cone.right_y * dx
    inside_left = dx * cone.left_y - dy * cone.left_x
    if inside_right > 0 and inside_left > 0:
        return max(math.sqrt(dx * dx + dy * dy) - radius, 0.0)
    nearest = math.inf
    for along, across in (
        (cone.right_x * dx + cone.right_y * dy, inside_right),
        (cone.left_x * dx + cone.left_y * dy, inside_left),
    ):
        if along > 0 and abs(across) <= radius:
            nearest = min(nearest, max(along - math.sqrt(radius**2 - across**2), 0.0))
    return nearest


@kernel
def suits_fan(index: Record) -> bool:
    """Tell whether an index has one cell and no post. Posts come last."""
    if index.columns * index.rows > 1:
        return False
    return record_at(index.entries, entries_in(index, 0, 0, 0)[1] - 1, SEGMENT).radius == 0


@kernel
def fan_echoes(index: Record, robot: Record, beams: Beams, distances: np.ndarray) -> None:
    """Do the work of `wall_echo` for all beams from a robot's centre, if it `suits_fan`.

    The nearest part of a segment in a cone lies on an edge of the cone, or is the nearest of the
    whole segment. The loops over beams keep the greatest 1 / distance, with no branch and no
    division, so that they compile to vector instructions.
    """
    nearness, zero, one = distances, np.float32(0), np.float32(1)
    has_cones = are_cones(beams)
    for beam in range(len(nearness)):
        nearness[beam] = zero
    first, stop = entries_in(index, 0, 0, 0)
    for entry in range(first, stop):
        segment = record_at(index.entries, entry, SEGMENT)
        a, b = _in_frame(robot, segment.ax, segment.ay), _in_frame(robot, segment.bx, segment.by)
        facing = a[0] * b[1] - a[1] * b[0]
        if (facing <= 0) | (beams.forward & (a[0] < 0) & (b[0] < 0)):
            continue
        scale = one / facing
        if not has_cones:
            for beam in range(len(nearness)):
                hit = _ray_nearness(a, b, scale, beams.left_x[beam], beams.left_y[beam])
                nearness[beam] = _greater(hit, nearness[beam])
            continue
        along_x, along_y = b[0] - a[0], b[1] - a[1]
        share = -(a[0] * along_x + a[1] * along_y) / (along_x * along_x + along_y * along_y)
        share = min(max(share, zero), one)
        x, y = a[0] + share * along_x, a[1] + share * along_y
        greatest = one / np.sqrt(x * x + y * y)
        for beam in range(len(nearness)):
            right_x, right_y = beams.right_x[beam], beams.right_y[beam]
            left_x, left_y = beams.left_x[beam], beams.left_y[beam]
            on_edges = max(
                _ray_nearness(a, b, scale, right_x, right_y),
                _ray_nearness(a, b, scale, left_x, left_y),
            )
            inside = (right_x * y >= right_y * x) & (x * left_y >= y * left_x)
            nearness[beam] = _greater(greatest if inside else on_edges, nearness[beam])
    for beam in range(len(nearness)):
        distances[beam] = one / nearness[beam]


@kernel
def _greater(one: np.float32, other: np.float32) -> np.float32:
    """Neither is negative. Without `abs`, LLVM picks a masked store, which is slow on AMD."""
    return abs(max(one, other))


@kernel
def _ray_nearness(
    a: Point, b: Point, scale: np.float32, x: np.float32, y: np.float32
) -> np.float32:
    past_a, short_of_b, zero = a[0] * y - a[1] * x, x * b[1] - y * b[0], np.float32(0)
    return (past_a + short_of_b) * scale if (past_a >= zero) & (short_of_b >= zero) else zero


@kernel
def _in_frame(robot: Record, x: float, y: float) -> Point:
    ahead, leftward = in_frame(robot, x, y)
    return np.float32(ahead), np.float32(leftward)
