"""Rays and cones from a robot's centre among many short walls, eight walls and beams at a time.

Where most beams end within a metre, that is faster than walking each through a grid. The geometry
is that of `rays.fan_echoes`.
"""

import numpy as np

from ...utils import lanes
from ...utils.jit import Record, kernel
from ...utils.lanes import WIDTH, Lanes, greater, lane, lesser, load, load_from, store, where
from ...utils.pointers import record_at
from .rays import Beams, are_cones
from .scan import GROUP
from .walls import cells_within, entries_in

Pair = tuple[Lanes, Lanes]


@kernel
def _in_frame(robot: Record, xs: np.ndarray, ys: np.ndarray) -> Pair:
    dx, dy = load_from(xs, 0, robot.x), load_from(ys, 0, robot.y)
    return dx * robot.cos + dy * robot.sin, dy * robot.cos - dx * robot.sin


@kernel
def _one_of(pair: Pair, k: int) -> Pair:
    return lanes.spread(lane(pair[0], k)), lanes.spread(lane(pair[1], k))


@kernel
def _ray_nearness(a: Pair, b: Pair, scale: Lanes, x: Lanes, y: Lanes) -> Lanes:
    past_a, short_of_b = a[0] * y - a[1] * x, x * b[1] - y * b[0]
    return where(lesser(past_a, short_of_b) >= 0.0, (past_a + short_of_b) * scale, 0.0)


@kernel
def _sweep_rays(a: Pair, b: Pair, members: int, beams: Beams, nearness: np.ndarray) -> None:
    scales = 1.0 / (a[0] * b[1] - a[1] * b[0])
    while members:
        k = lanes.trailing_zeros(members)
        members &= members - 1
        one, other, scale = _one_of(a, k), _one_of(b, k), lanes.spread(lane(scales, k))
        for beam in range(0, len(nearness), WIDTH):
            x, y = load(beams.left_x, beam), load(beams.left_y, beam)
            hit = _ray_nearness(one, other, scale, x, y)
            store(nearness, beam, greater(hit, load(nearness, beam)))


@kernel
def _sweep_cones(a: Pair, b: Pair, members: int, beams: Beams, nearness: np.ndarray) -> None:
    along_x, along_y = b[0] - a[0], b[1] - a[1]
    share = (0.0 - a[0] * along_x - a[1] * along_y) / (along_x * along_x + along_y * along_y)
    share = lesser(greater(share, 0.0), 1.0)
    feet = a[0] + share * along_x, a[1] + share * along_y
    greatest = 1.0 / lanes.sqrt(feet[0] * feet[0] + feet[1] * feet[1])
    scales, least = 1.0 / (a[0] * b[1] - a[1] * b[0]), nearness[0]
    for beam in range(len(nearness)):
        least = min(least, nearness[beam])
    members &= lanes.true_lanes(greatest > least)  # The others are beyond every echo so far.
    while members:
        k = lanes.trailing_zeros(members)
        members &= members - 1
        one, other, scale = _one_of(a, k), _one_of(b, k), lanes.spread(lane(scales, k))
        x, y = _one_of(feet, k)
        for beam in range(0, len(nearness), WIDTH):
            right_x, right_y = load(beams.right_x, beam), load(beams.right_y, beam)
            left_x, left_y = load(beams.left_x, beam), load(beams.left_y, beam)
            on_edges = greater(
                _ray_nearness(one, other, scale, right_x, right_y),
                _ray_nearness(one, other, scale, left_x, left_y),
            )
            inside = (right_x * y >= right_y * x) & (x * left_y >= y * left_x)
            hit = where(inside, lane(greatest, k), on_edges)
            store(nearness, beam, greater(hit, load(nearness, beam)))


@kernel
def sweep_walls(tiles: Record, robot: Record, beams: Beams, distances: np.ndarray) -> None:
    """Write the distance to the nearest wall in each beam, wherever that is within range.

    The beams must come in eights, and the walls must have no post.
    """
    nearness, reach = distances, beams.offset + beams.max_range
    for beam in range(0, len(nearness), WIDTH):
        store(nearness, beam, lanes.spread(0.0))
    x, y = robot.x, robot.y
    left, bottom, right, top = cells_within(tiles, x - reach, y - reach, x + reach, y + reach)
    for row in range(bottom, top + 1):
        first, stop = entries_in(tiles, row, left, right)
        for number in range(first, stop):
            group = record_at(tiles.entries, number, GROUP)
            a, b = _in_frame(robot, group.ax, group.ay), _in_frame(robot, group.bx, group.by)
            members = group.members & lanes.true_lanes(a[0] * b[1] > a[1] * b[0])
            if beams.forward:
                members &= lanes.true_lanes(greater(a[0], b[0]) >= 0.0)
            if are_cones(beams):
                _sweep_cones(a, b, members, beams, nearness)
            else:
                _sweep_rays(a, b, members, beams, nearness)
    for beam in range(0, len(nearness), WIDTH):
        store(distances, beam, 1.0 / load(nearness, beam))
