"""Model predictive path integral control (Williams et al., 2017), along a global plan.

It plays many noisy copies of its last plan of commands, and takes their mean, weighted by
exp(-cost / temperature). A few candidates that simply brake, or steer down the global plan, join
them, so that a good plan is found in one step.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.robots.drive import Drive, Twist
from ...envs.sim.chassis import STEP_SECONDS
from ...envs.sim.people import still_speed
from ...utils import lanes
from ...utils.geometry import bearing, dot, length
from ...utils.jit import Record, kernel, record_type
from ...utils.noise import normal, uniform
from ...utils.settings import setting
from ..navigation.config import PlannerSettings, as_record, config_of
from ..navigation.goals import is_stuck
from ..navigation.motion import (
    STILL,
    TWIST_SIZE,
    advance,
    command,
    limited,
    read_twist,
    top_twist,
    toward,
    write_twist,
)
from ..navigation.obstacles import COMFORT_RADII, Obstacles, gap_at, gaps_to, gather, margin_at
from ..navigation.panels import SHOWN, SHOWN_MOTIONS, SHOWN_POINTS
from ..navigation.route import cost_to_go
from ..navigation.stack import LocalController, Step
from ..navigation.state import NavState, row_of
from ..navigation.tracking import MAX_TRACKS, is_moving
from .agent import LONGEST_HORIZON, Planner
from .tuned import with_tuned_defaults

_STATE = record_type(noise="u8", plan=("f8", (LONGEST_HORIZON, TWIST_SIZE)), shown=SHOWN)
_SHORTEST_HORIZON = 12
_CRASH, _INTRUSION = 3000.0, 1500.0
# The first candidates: the last plan, braking, and those that steer down the field.
_LAST_PLAN, _BRAKE, _FIRST_PURSUIT, _FIRST_NOISY = 0, 1, 2, 14


@dataclasses.dataclass(frozen=True)
class MppiSettings(PlannerSettings):
    """The arguments of `mppi`."""

    samples: int = setting(128, "The motions that it tries in each step.", 24, 10_000)
    reach: float = setting(10.0, "A motion's length at top speed, in robot radii.", 1, 13)
    temperature: float = setting(0.1, "Lower keeps closer to the best sample.", 0.001, 100)
    speed_noise: float = setting(0.4, "Its standard deviation, as a share of the limit.", 0, 2)
    turn_noise: float = setting(0.3, "Its standard deviation, as a share of the limit.", 0, 2)
    smoothness: float = setting(0.8, "The noise's correlation from step to step.", 0, 0.99)
    heading_weight: float = setting(0.5, "The cost of facing away from the plan.", 0, 100)
    clearance_weight: float = setting(1.0, "The cost of passing close to an obstacle.", 0, 100)
    people_weight: float = setting(20.0, "The cost of moving close to a person.", 0, 1000)
    people_margin: float = setting(
        0.8, "The gap from a person that it minds, in their radii.", 0, 5
    )
    people_doubt: float = setting(1.5, "How much that gap grows in each second ahead.", 0, 10)
    people_seconds: float = setting(0.8, "The time ahead at which they count 1/e.", 0.1, 10)
    people_pace: float = setting(0.4, "The share of their speed to which they may slow.", 0, 1)


class Scene(NamedTuple):
    """What all the rollouts of one step share."""

    own: Record  # _STATE
    tuning: Record  # the settings
    drive: Drive
    obstacles: Obstacles
    people: np.ndarray  # rows of x, y, their velocities, and size, as seen from `next_position`
    n_people: int
    top: Twist  # the largest twist
    least_speed: float
    gap: float  # at the start


@kernel
def _list_people(nav: NavState, people: np.ndarray) -> int:
    count = 0
    for track in nav.tracks:
        if track.age > 0:
            velocity = track.velocity * is_moving(track)
            ahead = track.position + velocity * (nav.motion.latency * STEP_SECONDS)
            offset = ahead - nav.motion.next_position
            values = (offset.real, offset.imag, velocity.real, velocity.imag, track.size)
            for row in range(5):
                people[row, count] = values[row]
            count += 1
    for spare in range(count, (count + lanes.WIDTH - 1) & -lanes.WIDTH):
        people[0, spare], people[4, spare] = 1e6, 1.0
    return count


@kernel
def _crowding(
    config: Record, scene: Scene, offset: complex, forward: complex, seconds: float
) -> float:
    """Return how deep the robot is in the room that people may take up by then. 1 is a touch."""
    people, tuning = scene.people, scene.tuning
    total, room = 0.0, tuning.people_margin + tuning.people_doubt * seconds
    for first in range(0, scene.n_people, lanes.WIDTH):
        dx = lanes.load(people[0], first) - offset.real
        dy = lanes.load(people[1], first) - offset.imag
        vx, vy = lanes.load(people[2], first), lanes.load(people[3], first)
        # They may slow down, so take the nearest of the positions where they could be.
        nearest = (0.0 - dx * vx - dy * vy) / (vx * vx + vy * vy + 1e-9)
        walked = lanes.lesser(lanes.greater(nearest, tuning.people_pace * seconds), seconds)
        dx, dy = dx + vx * walked, dy + vy * walked
        ahead = dx * forward.real + dy * forward.imag
        leftward = dy * forward.real - dx * forward.imag
        in_sizes = gaps_to(config, ahead, leftward) / lanes.load(people[4], first) - 1.0
        depth = lanes.greater(1.0 - in_sizes / (room + 1e-3), 0.0)
        for k in range(lanes.WIDTH):
            total += lanes.lane(depth * depth, k)
    return total


@kernel
def _pursuit(config: Record, nav: NavState, here: complex, forward: complex, style: int) -> Twist:
    """Return a twist that steers down the field, at one of four speeds and three lookaheads."""
    speed = config.top_speed * (1.0, 0.7, 0.4, 0.15)[style % 4]
    lead = min(speed * STEP_SECONDS * (1 + style // 4), config.radius * (1 + style // 4) / 2)
    error = bearing(forward, cost_to_go(config, nav, here + lead * forward)[1])
    stoppable = math.sqrt(2 * config.turn_step / STEP_SECONDS * abs(error))
    turn_rate = math.copysign(min(5 * abs(error), stoppable), error)
    return Twist(speed * max(1 - error * error, 0.0), turn_rate, 0.0)


@kernel
def _roll_out(
    config: Record, nav: NavState, scene: Scene, twists: np.ndarray, number: int, hopeless: float
) -> float:
    """Play a candidate, keep its twists within the robot's limits, and return its cost.

    It stops early, with infinity, once the cost is sure to be `hopeless`.
    """
    steps, tuning, drive, motion = len(twists), scene.tuning, scene.drive, nav.motion
    position, forward = motion.next_position, motion.next_forward
    twist = read_twist(motion.next_twist)
    comfort, total, is_there = COMFORT_RADII * config.radius, 0.0, False
    care, fading = tuning.people_weight, math.exp(-STEP_SECONDS / tuning.people_seconds)
    shown = scene.own.shown[min(number, SHOWN_MOTIONS)]
    shown[0] = position
    stride = 2 * scene.top.speed * STEP_SECONDS  # the most that the cost to go is likely to fall
    for step in range(steps):
        wanted = read_twist(twists[step])
        if _FIRST_PURSUIT <= number < _FIRST_NOISY:
            wanted = _pursuit(config, nav, position, forward, number - _FIRST_PURSUIT)
        wanted = STILL if is_there else limited(wanted, scene.least_speed, scene.top)
        last, twist = twist, toward(config, drive, twist, wanted)
        write_twist(twists[step], twist)
        position, forward = advance(position, forward, last, twist)
        wheel = max(drive.faster_wheel(last), drive.faster_wheel(twist))
        offset = position - motion.next_position
        shown[1 + step * (SHOWN_POINTS - 1) // steps] = position
        gap = gap_at(config, scene.obstacles, offset, forward)
        total += _INTRUSION * max(margin_at(config, twist) - gap, 0.0) / config.radius
        if gap < min(0.0, scene.gap):
            total += _CRASH * (steps - step) / steps
        if scene.n_people:
            # Whoever walks into a robot that stands still has only themselves to blame.
            share = min(wheel / config.top_speed, 1.0)
            blame = 0.5 + 0.5 * share if wheel > still_speed(drive.max_speed) else 0.02
            seconds, care = (step + 1) * STEP_SECONDS, care * fading
            total += care * blame * _crowding(config, scene, offset, forward, seconds)
        is_there |= length(position - nav.goal.target) < nav.goal.tolerance
        if not is_there:
            value, down = cost_to_go(config, nav, position)
            total += value / config.radius + tuning.heading_weight * (1 - dot(forward, down))
            hurry = abs(twist.speed) / config.top_speed
            total += tuning.clearance_weight * hurry * (1 - gap / comfort) ** 2
            left = min(steps - 1 - step, value / stride)
            if total + left * (value - stride * (left + 1) / 2) / config.radius > hopeless * steps:
                return math.inf
    return total / steps


@kernel
def _perturb(own: Record, tuning: Record, top: Twist, base: np.ndarray, out: np.ndarray) -> None:
    """Large noise finds another path, and small noise refines the present one."""
    scale, fresh = uniform(own, 0.3, 1.3) ** 2, math.sqrt(1 - tuning.smoothness**2)
    faster, sharper = normal(own), normal(own)
    for step in range(len(out)):
        speed, turn_rate, _ = read_twist(base[step])
        speed += scale * (faster * tuning.speed_noise * top.speed)
        turn_rate += scale * (sharper * tuning.turn_noise * top.turn_rate)
        write_twist(out[step], Twist(speed, turn_rate, 0.0))
        faster = tuning.smoothness * faster + fresh * normal(own)
        sharper = tuning.smoothness * sharper + fresh * normal(own)


@kernel
def _optimise(
    config: Record, nav: NavState, scene: Scene, candidates: np.ndarray, costs: np.ndarray
) -> Twist:
    own, tuning, (count, steps, _), best = scene.own, scene.tuning, candidates.shape, 0
    for step in range(steps):
        write_twist(candidates[_LAST_PLAN, step], read_twist(own.plan[min(step + 1, steps - 1)]))
        write_twist(candidates[_BRAKE, step], STILL)
    base = best
    for number in range(count):
        if number in (_FIRST_NOISY, count // 2):
            base = best
        if number >= _FIRST_NOISY:
            _perturb(own, tuning, scene.top, candidates[base], candidates[number])
        hopeless = costs[best] + 8 * tuning.temperature if number >= SHOWN_MOTIONS else math.inf
        costs[number] = _roll_out(config, nav, scene, candidates[number], number, hopeless)
        best = number if costs[number] < costs[best] else best
    plan, total = own.plan[:steps], 0.0
    for number in range(count):
        weight = math.exp((costs[best] - costs[number]) / tuning.temperature)
        total += weight
        for step in range(steps if weight > 0 else 0):
            for k in range(TWIST_SIZE):
                plan[step, k] += (candidates[number, step, k] - plan[step, k]) * (weight / total)
    # The mean of a path to the left of a post and one to its right leads into the post.
    if _roll_out(config, nav, scene, plan, 0, math.inf) > costs[best]:
        for step in range(steps):
            write_twist(plan[step], read_twist(candidates[best, step]))
        _roll_out(config, nav, scene, plan, 0, math.inf)
    return read_twist(plan[0])


@kernel
def _control(
    configs: np.ndarray, drive: Drive, obstacles: Obstacles, arrays: tuple[Any, ...], step: Step
) -> None:
    config, (tunings, candidates, costs, people) = configs[0], arrays
    states, controllers, actions, rows = step
    for row in rows:
        nav, own = row_of(states, row), controllers[row]
        gather(config, nav, obstacles)
        top, n_people = top_twist(config, drive, nav.motion), _list_people(nav, people)
        # The lidar may be blind to the rear.
        least = -0.25 * top.speed if is_stuck(config, nav.goal) else 0.0
        gap = gap_at(config, obstacles, 0j, nav.motion.next_forward)
        scene = Scene(own, tunings[0], drive, obstacles, people, n_people, top, least, gap)
        twist = _optimise(config, nav, scene, candidates, costs)
        is_still = n_people and drive.faster_wheel(twist) <= still_speed(drive.max_speed)
        command(drive, nav.motion, STILL if is_still else twist, actions[row])


class Mppi(Planner):
    """A global plan, followed by MPPI. It expects people to keep their velocity."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        settings = with_tuned_defaults("mppi", MppiSettings, spec, arguments)
        configs = config_of(spec, settings, predicts_people=True)
        seconds = settings.reach * spec.robot.radius / configs["top_speed"][0]
        steps = min(max(round(seconds / STEP_SECONDS), _SHORTEST_HORIZON), LONGEST_HORIZON)
        tuning = as_record(**{it: getattr(settings, it) for it in MppiSettings.__annotations__})
        candidates = np.zeros((settings.samples, steps, TWIST_SIZE))
        arrays = tuning, candidates, np.zeros(len(candidates)), np.zeros((5, MAX_TRACKS), "f4")
        super().__init__(spec, seed, configs, LocalController(_control, _STATE, (arrays,)))
