"""The dynamic window approach of Fox, Burgard and Thrun (1997), along a global plan.

It tries arcs at the speeds and turn rates that the robot can reach in one step, drops those on
which it could not stop in time, and takes the best of the rest.
"""

import dataclasses
import math
from typing import Any, Literal, NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.robots.drive import Drive, Twist
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import clip, dot, length
from ...utils.jit import Record, kernel, record_type
from ...utils.settings import setting
from ..navigation.config import PlannerSettings, as_record, config_of
from ..navigation.goals import is_stuck
from ..navigation.motion import STILL, advance, command, read_twist, top_twist, toward
from ..navigation.obstacles import COMFORT_RADII, Obstacles, gap_at, gather, margin_at
from ..navigation.panels import SHOWN, SHOWN_MOTIONS, SHOWN_POINTS
from ..navigation.route import cost_to_go
from ..navigation.stack import LocalController, Step
from ..navigation.state import NavState, row_of
from .agent import LONGEST_HORIZON, Planner
from .tuned import with_tuned_defaults

# The settings of the challenge's move_base.
_BARN = {"max_speed": 0.5, "max_turn_rate": 1.57, "speeds": 6, "turn_rates": 20, "horizon": 2.0}
_WINDOW = ("speeds", "turn_rates", "heading_weight", "clearance_weight", "speed_weight")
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


class Scene(NamedTuple):
    """What all the arcs of one step share."""

    obstacles: Obstacles
    least_gap: float  # at a standstill
    margin_share: float  # how much of the margin for speed it keeps


@kernel
def _arc_cost(
    config: Record, nav: NavState, window: Record, scene: Scene, twist: Twist, shown: np.ndarray
) -> float:
    """Return the paper's objective as a cost, with progress down the plan's field added."""
    start, forward = nav.motion.next_position, nav.motion.next_forward
    position, last = start, read_twist(nav.motion.next_twist)
    braking = abs(twist.speed) / config.speed_step + abs(twist.turn_rate) / config.turn_step
    to_stop = 1 + math.ceil(braking / 2 + 0.5)
    comfort, margin = COMFORT_RADII * config.radius, margin_at(config, twist)
    allowed = scene.least_gap + scene.margin_share * (margin - config.margin)
    total, narrowest, worst, is_over = 0.0, comfort, 0.0, False
    value, down = cost_to_go(config, nav, position)
    for step in range(max(window.steps, to_stop)):
        if not is_over or step < to_stop:
            further, turned = advance(position, forward, last, twist)
            gap = gap_at(config, scene.obstacles, further - start, turned)
            worst = max(worst, allowed - gap) if step < to_stop else worst
            is_over |= gap < allowed
            if gap >= allowed or step < to_stop:
                position, forward, last, narrowest = further, turned, twist, min(narrowest, gap)
            if not is_over:
                value, down = cost_to_go(config, nav, position)
                if length(position - nav.goal.target) < nav.goal.tolerance:
                    value, down, is_over = 0.0, forward, True
        if step < window.steps:
            total += value / config.radius + window.heading_weight * (1 - dot(forward, down))
            shown[1 + step * (SHOWN_POINTS - 1) // window.steps] = position
    shown[0] = start
    if worst > 0:
        return _INADMISSIBLE * (1 + worst / config.radius)
    crowding = window.clearance_weight * (1 - narrowest / comfort) ** 2
    idling = window.speed_weight * (1 - abs(twist.speed) / config.top_speed)
    return total / window.steps + crowding * abs(twist.speed) / config.top_speed + idling


@kernel
def _choose(
    config: Record, drive: Drive, nav: NavState, obstacles: Obstacles, window: Record, own: Record
) -> Twist:
    now, top = read_twist(nav.motion.next_twist), top_twist(config, drive, nav.motion)
    # A robot that is already too close may still move away, and one that is stuck may creep out.
    gap, least = gap_at(config, obstacles, 0j, nav.motion.next_forward), 0.0
    scene = Scene(obstacles, least_gap=min(gap, config.margin), margin_share=1.0)
    if is_stuck(config, nav.goal):
        top, least = Twist(0.15 * top.speed, 0.25 * top.turn_rate, 0.0), -0.15 * top.speed
        scene = Scene(obstacles, least_gap=min(gap, 0.8 * config.margin), margin_share=0.0)
    slowest = clip(now.speed - config.speed_step, least, top.speed)
    fastest = clip(now.speed + config.speed_step, least, top.speed)
    rightmost = clip(now.turn_rate - config.turn_step, -top.turn_rate, top.turn_rate)
    leftmost = clip(now.turn_rate + config.turn_step, -top.turn_rate, top.turn_rate)
    best = toward(config, drive, now, STILL)
    lowest = _arc_cost(config, nav, window, scene, best, own.shown[0])
    for k in range(window.speeds * window.turn_rates):
        i, j = divmod(k, window.turn_rates)
        speed = slowest + (fastest - slowest) * i / (window.speeds - 1)
        turn_rate = rightmost + (leftmost - rightmost) * j / (window.turn_rates - 1)
        twist = toward(config, drive, now, Twist(speed, turn_rate, 0.0))
        shown = own.shown[1 + k * 5 % (SHOWN_MOTIONS - 1)]
        cost = _arc_cost(config, nav, window, scene, twist, shown)
        if cost < lowest:
            lowest, best = cost, twist
            for point in range(SHOWN_POINTS):
                own.shown[0, point] = shown[point]
    return best


@kernel
def _control(
    configs: np.ndarray, drive: Drive, obstacles: Obstacles, windows: np.ndarray, step: Step
) -> None:
    config, (states, controllers, actions, rows) = configs[0], step
    for row in rows:
        nav = row_of(states, row)
        gather(config, nav, obstacles)
        twist = _choose(config, drive, nav, obstacles, windows[0], controllers[row])
        command(drive, nav.motion, twist, actions[row])


class Dwa(Planner):
    """A global plan, followed by the dynamic window approach. It takes people to stand still."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        settings = with_tuned_defaults("dwa", DwaSettings, spec, arguments)
        if settings.preset == "barn":
            unset: Any = {name: value for name, value in _BARN.items() if name not in arguments}
            settings = dataclasses.replace(settings, **unset)
        configs = config_of(spec, settings, predicts_people=False)
        seconds = settings.horizon or settings.reach * spec.robot.radius / configs["top_speed"][0]
        steps = min(max(round(seconds / STEP_SECONDS), SHOWN_POINTS - 1), LONGEST_HORIZON)
        window = as_record(steps=steps, **{name: getattr(settings, name) for name in _WINDOW})
        controller = LocalController(_control, record_type(shown=SHOWN), (window,))
        super().__init__(spec, seed, configs, controller)
