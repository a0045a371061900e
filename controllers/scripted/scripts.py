"""The scripts. Each turns a `View` into a speed and a turn to the left, as shares of the limits.

Lengths are in robot radii. None keeps more than a timer.
"""

import math
from typing import NamedTuple

import numpy as np

from ...utils.geometry import clip
from ...utils.jit import Record, kernel, record_type
from ...utils.noise import uniform

TIMER = record_type(noise="u8", steps="i8", left="f8", turn="f8")
_DIRECTIONS = 41


class View(NamedTuple):
    """What the main range sensor shows, in the robot's frame."""

    xs: np.ndarray  # float32. A beam with no echo ends far away.
    ys: np.ndarray
    half_width: float
    goal_bearing: float
    goal_distance: float  # infinity if the task has no goal
    is_blocked: bool  # by a bumper or a microswitch


class Numbers(NamedTuple):
    """See `ScriptSettings`."""

    speed: float
    turn: float
    seconds: float
    distance: float
    sight: float
    width: float
    gain: float
    daring: float
    caution: float


@kernel
def _free_way(view: View, angle: float, half_width: float) -> float:
    """Return how far the rim can go in a direction, along a corridor of this width."""
    cos, sin, free = np.float32(math.cos(angle)), np.float32(math.sin(angle)), np.float32(1e6)
    for k in range(len(view.xs)):
        ahead, aside = view.xs[k] * cos + view.ys[k] * sin, view.ys[k] * cos - view.xs[k] * sin
        is_in_lane = (ahead > 0) & (abs(aside) < np.float32(half_width))
        free = ahead if is_in_lane & (ahead < free) else free
    return float(free) - 1


@kernel
def shuttle(numbers: Numbers, timer: Record) -> tuple[float, float]:
    """Drive back and forth, blind."""
    return numbers.speed * (1 - 2 * (int(timer.steps / (10 * numbers.seconds)) % 2)), numbers.turn


@kernel
def bounce(view: View, numbers: Numbers, timer: Record) -> tuple[float, float]:
    """Drive straight on, or for the goal. At an obstacle, back off and turn away for a while."""
    is_blocked = _free_way(view, 0.0, numbers.width * view.half_width) < numbers.distance
    if timer.left <= 0 and (is_blocked or view.is_blocked):
        timer.left = uniform(timer, 0.1, 1.0) * 10 * numbers.seconds
        to_left, to_right = _free_way(view, 0.8, 1.0), _free_way(view, -0.8, 1.0)
        timer.turn = math.copysign(1.0, to_left - to_right + uniform(timer, -0.01, 0.01))
    if timer.left > 0:
        timer.left -= 1
        return -numbers.caution / 3, timer.turn
    return numbers.speed, numbers.turn + numbers.gain * view.goal_bearing / 2


@kernel
def wall(view: View, numbers: Numbers) -> tuple[float, float]:
    """Follow the wall on the right, and curve that way to find one."""
    gap = math.inf
    for k in range(len(view.xs)):
        if view.ys[k] < 0 and view.xs[k] > -0.3:
            gap = min(gap, math.sqrt(view.xs[k] ** 2 + view.ys[k] ** 2) - 1)
    if (
        view.is_blocked
        or _free_way(view, 0.0, numbers.width * view.half_width) < numbers.distance / 2
    ):
        return 0.0, 1.0
    return numbers.speed, clip(numbers.gain * (numbers.distance - gap), -numbers.daring / 4, 1.0)


@kernel
def corridor(view: View, numbers: Numbers) -> tuple[float, float]:
    """Steer for the longest free corridor, and prefer those that lead towards the goal."""
    half_width, best, choice = numbers.width * view.half_width, -math.inf, 0.0
    for k in range(_DIRECTIONS):
        angle = math.pi * (k / (_DIRECTIONS - 1) - 0.5)
        free = min(_free_way(view, angle, half_width), numbers.sight, view.goal_distance)
        worth = free * (math.cos(angle - view.goal_bearing) + numbers.daring)
        if worth > best:
            best, choice = worth, angle
    room = clip(_free_way(view, 0.0, half_width) / numbers.distance, 0.0, 1.0)
    return numbers.speed * room * max(1 - numbers.caution * choice**2, 0.0), numbers.gain * choice
