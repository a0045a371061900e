"""The points round the robot, sorted so that the true footprint's gap to them is quick to find."""

from typing import NamedTuple

import numpy as np

from ...envs.robots.drive import Twist
from ...utils import lanes
from ...utils.geometry import length
from ...utils.jit import Record, kernel
from .occupancy import MAX_POINTS
from .state import NavState
from .tracking import is_moving

COMFORT_RADII = 0.7
"""Larger gaps are all the same."""
_BUCKETS = 24
_SPACING_RADII = 1 / 12


class Obstacles(NamedTuple):
    """Points as seen from the robot's `next_position`, row by row of square buckets."""

    found: np.ndarray  # complex, in no order
    xs: np.ndarray
    ys: np.ndarray
    stops: np.ndarray  # where each bucket ends, after a first 0

    @classmethod
    def for_beams(cls, n_beams: int) -> "Obstacles":
        """Return one thread's room."""
        most = MAX_POINTS + n_beams + lanes.WIDTH
        xs, ys = np.zeros((2, most), np.float32)
        return cls(np.zeros(most, complex), xs, ys, np.zeros(_BUCKETS**2 + 2, np.int64))


@kernel
def _bucket(config: Record, offset: complex) -> int:
    """Return -1 for a position in the outermost buckets or beyond."""
    scale = 1 / ((1 + COMFORT_RADII) * config.radius)
    row, column = int(offset.imag * scale + _BUCKETS / 2), int(offset.real * scale + _BUCKETS / 2)
    is_inside = min(row, column) > 0 and max(row, column) < _BUCKETS - 1
    return row * _BUCKETS + column if is_inside else -1


@kernel
def gather(config: Record, nav: NavState, obstacles: Obstacles) -> int:
    """Take the scan's echoes, but for those of people who walk, and what the map adds to them.

    Return how many points there are.
    """
    (found, xs, ys, stops), beams = obstacles, nav.beams
    origin, count, spacing = nav.motion.next_position, 0, _SPACING_RADII * config.radius
    for k in range(len(beams)):
        beam, offset = beams[k], beams[k].position - origin
        is_tracked = config.predicts_people and 0 < beam.track <= len(nav.tracks)
        is_walker = is_tracked and is_moving(nav.tracks[beam.track - 1])
        # A point may be left out only if the next one stands in for it.
        following = beams[min(k + 1, len(beams) - 1)]
        is_spare = count and length(following.position - origin - found[count - 1]) < spacing
        if beam.is_echo and not is_walker and not is_spare and _bucket(config, offset) >= 0:
            found[count], count = offset, count + 1
    for point in nav.points[: nav.map.n_points]:
        if point.is_hidden and _bucket(config, point.position - origin) >= 0:
            found[count], count = point.position - origin, count + 1
    for bucket in range(len(stops)):
        stops[bucket] = 0
    for k in range(count):
        stops[_bucket(config, found[k]) + 2] += 1
    for bucket in range(1, len(stops)):
        stops[bucket] += stops[bucket - 1]
    for k in range(count):
        bucket = _bucket(config, found[k]) + 1
        xs[stops[bucket]], ys[stops[bucket]] = found[k].real, found[k].imag
        stops[bucket] += 1
    for k in range(count, count + lanes.WIDTH):
        xs[k] = ys[k] = 1e9
    return count


@kernel
def gaps_to(config: Record, ahead: lanes.Lanes, leftward: lanes.Lanes) -> lanes.Lanes:
    """Return the footprint's gaps to points in its frame. Off a corner they are a little short."""
    gaps = lanes.sqrt(ahead * ahead + leftward * leftward) - config.radius
    for side in range(config.n_sides):
        beyond = ahead * config.sides[side, 0] + leftward * config.sides[side, 1]
        gaps = lanes.greater(gaps, beyond - config.sides[side, 2])
    return gaps


@kernel
def gap_at(config: Record, obstacles: Obstacles, offset: complex, forward: complex) -> float:
    """Return the gap round the footprint at a pose, up to COMFORT_RADII."""
    middle, least = _bucket(config, offset), lanes.spread(COMFORT_RADII * config.radius)
    for bucket in range(middle - _BUCKETS, middle + 2 * _BUCKETS * (middle >= 0), _BUCKETS):
        if bucket > 0:
            for k in range(obstacles.stops[bucket - 1], obstacles.stops[bucket + 2], lanes.WIDTH):
                dx = lanes.load(obstacles.xs, k) - offset.real
                dy = lanes.load(obstacles.ys, k) - offset.imag
                ahead = dx * forward.real + dy * forward.imag
                leftward = dy * forward.real - dx * forward.imag
                least = lanes.lesser(gaps_to(config, ahead, leftward), least)
    gap = lanes.lane(least, 0)
    for k in range(1, lanes.WIDTH):
        gap = min(gap, lanes.lane(least, k))
    return gap


@kernel
def margin_at(config: Record, twist: Twist) -> float:
    """Return the gap to keep. It allows for what the footprint sweeps between two steps."""
    swept = config.speed_margin * abs(twist.speed) + config.turn_margin * abs(twist.turn_rate)
    return min(config.margin + swept, 0.9 * COMFORT_RADII * config.radius)
