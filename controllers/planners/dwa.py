"""The dynamic window approach of Fox, Burgard and Thrun (1997), along a global plan.

It tries arcs at the speeds and turn rates that the robot can reach in one step, drops those on
which it could not stop in time, and takes the best of the rest.
"""

import dataclasses
import math
from typing import Any, Literal, NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import clip, dot, length
from ...utils.jit import Record, kernel
from ...utils.settings import setting
from ..navigation.config import PlannerSettings
from ..navigation.goals import is_stuck
from ..navigation.guide import Step
from ..navigation.memory import LONGEST_HORIZON, SHOWN_MOTIONS, SHOWN_POINTS, Memory, row_of
from ..navigation.motion import advance, command, top_twist, toward
from ..navigation.obstacles import COMFORT_RADII, Obstacles, gap_at, gather, margin_at
from ..navigation.route import cost_to_go
from .agent import Planner
from .tuned import with_tuned_defaults

# The settings of the challenge's move_base.
_BARN: dict[str, Any] = {
    "max_speed": 0.5,
    "max_turn_rate": 1.57,
    "speeds": 6,
    "turn_rates": 20,
    "horizon": 2.0,
}
_INADMISSIBLE = 1e6


@dataclasses.dataclass(frozen=True)
class DwaSettings(PlannerSettings):
    """The arguments of `dwa`."""

    preset: Literal["tuned", "barn"] = setting("tuned", "barn: the limits of BARN's default stack.")
    speeds: int = setting(7, "Speeds that it tries in the window.", 2, 100)
    turn_rates: int = setting(21, "Turn rates that it tries in the window.", 2, 200)
    horizon: float | None = setting(None, "How long an arc lasts, in s.", 0.1, 4)
    reach: float = setting(4.0, "Without a horizon, an arc's length at top speed, in radii.", 1, 12)
    heading_weight: float = setting(0.6, "The cost of facing away from the plan.", 0, 100)
    clearance_weight: float = setting(0.6, "The cost of passing close to an obstacle.", 0, 100)
    speed_weight: float = setting(0.2, "The cost of standing still.", 0, 100)


class Window(NamedTuple):
    """The settings, as the kernel takes them."""

    speeds: int
    turn_rates: int
    steps: int
    heading_weight: float
    clearance_weight: float
    speed_weight: float


@kernel
def _arc_cost(
    config: Record,
    memory: Memory,
    obstacles: Obstacles,
    window: Window,
    limits: tuple[float, float],
    twist: complex,
    shown: int,
) -> float:
    """Return the paper's objective as a cost, with progress down the plan's field added.

    `limits` are the least gap at a standstill, and the share of the margin for speed that it keeps.
    """
    pilot = memory.pilot
    place, facing, last = pilot.next_place, pilot.next_facing, pilot.next_twist
    braking = abs(twist.real) / config.speed_step + abs(twist.imag) / config.turn_step
    to_stop = 1 + math.ceil(braking / 2 + 0.5)
    comfort, margin = COMFORT_RADII * config.radius, margin_at(config, twist)
    allowed = limits[0] + limits[1] * (margin - config.margin)
    total, narrowest, worst, is_over = 0.0, comfort, 0.0, False
    value, down = cost_to_go(config, memory, place)
    for step in range(max(window.steps, to_stop)):
        if not is_over or step < to_stop:
            further, turned = advance(place, facing, last, twist)
            gap = gap_at(config, obstacles, further - pilot.next_place, turned)
            worst = max(worst, allowed - gap) if step < to_stop else worst
            is_over |= gap < allowed
            if gap >= allowed or step < to_stop:
                place, facing, last, narrowest = further, turned, twist, min(narrowest, gap)
            if not is_over:
                value, down = cost_to_go(config, memory, place)
                if length(place - pilot.target) < pilot.tolerance:
                    value, down, is_over = 0.0, facing, True
        if step < window.steps:
            total += value / config.radius + window.heading_weight * (1 - dot(facing, down))
            pilot.shown[shown, 1 + step * (SHOWN_POINTS - 1) // window.steps] = place
    pilot.shown[shown, 0] = pilot.next_place
    if worst > 0:
        return _INADMISSIBLE * (1 + worst / config.radius)
    crowding = window.clearance_weight * (1 - narrowest / comfort) ** 2
    idling = window.speed_weight * (1 - abs(twist.real) / config.top_speed)
    return total / window.steps + crowding * abs(twist.real) / config.top_speed + idling


@kernel
def _choose(config: Record, memory: Memory, obstacles: Obstacles, window: Window) -> complex:
    pilot, now = memory.pilot, memory.pilot.next_twist
    top = top_twist(config, pilot)
    # A robot that is already too close may still move away, and one that is stuck may creep out.
    gap, least = gap_at(config, obstacles, 0j, pilot.next_facing), 0.0
    limits = (min(gap, config.margin), 1.0)
    if is_stuck(config, pilot):
        top, least = complex(0.15 * top.real, 0.25 * top.imag), -0.15 * top.real
        limits = (min(gap, 0.8 * config.margin), 0.0)
    slowest = clip(now.real - config.speed_step, least, top.real)
    fastest = clip(now.real + config.speed_step, least, top.real)
    rightmost = clip(now.imag - config.turn_step, -top.imag, top.imag)
    leftmost = clip(now.imag + config.turn_step, -top.imag, top.imag)
    best, count = toward(config, now, 0j), window.speeds * window.turn_rates
    lowest = _arc_cost(config, memory, obstacles, window, limits, best, 0)
    for k in range(count):
        i, j = divmod(k, window.turn_rates)
        speed = slowest + (fastest - slowest) * i / (window.speeds - 1)
        turn_rate = rightmost + (leftmost - rightmost) * j / (window.turn_rates - 1)
        twist, shown = (
            toward(config, now, complex(speed, turn_rate)),
            1 + k * 5 % (SHOWN_MOTIONS - 1),
        )
        cost = _arc_cost(config, memory, obstacles, window, limits, twist, shown)
        if cost < lowest:
            lowest, best = cost, twist
            for point in range(SHOWN_POINTS):
                pilot.shown[0, point] = pilot.shown[shown, point]
    return best


@kernel
def _drive(configs: np.ndarray, obstacles: Obstacles, window: Window, step: Step) -> None:
    config, (memories, actions, rows) = configs[0], step
    for row in rows:
        memory = row_of(memories, row)
        gather(config, memory, obstacles)
        command(config, memory.pilot, _choose(config, memory, obstacles, window), actions[row])


class Dwa(Planner):
    """A global plan, followed by the dynamic window approach. It takes people to stand still."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        settings = with_tuned_defaults("dwa", DwaSettings, spec, arguments)
        if settings.preset == "barn":
            unset = {name: value for name, value in _BARN.items() if name not in arguments}
            settings = dataclasses.replace(settings, **unset)
        super().__init__(spec, seed, settings, _drive)
        top_speed = self.guide.configs["top_speed"][0]
        seconds = settings.horizon or settings.reach * spec.robot.radius / top_speed
        steps = min(max(round(seconds / STEP_SECONDS), SHOWN_POINTS - 1), LONGEST_HORIZON)
        weights = (settings.heading_weight, settings.clearance_weight, settings.speed_weight)
        self.guide.constants = (Window(settings.speeds, settings.turn_rates, steps, *weights),)
