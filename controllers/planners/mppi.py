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
from ...envs.sim.chassis import STEP_SECONDS
from ...envs.sim.people import still_speed
from ...utils import lanes
from ...utils.geometry import bearing, clip, dot, length
from ...utils.jit import Record, kernel
from ...utils.noise import normal, uniform
from ...utils.settings import setting
from ..navigation.config import PlannerSettings
from ..navigation.goals import is_stuck
from ..navigation.guide import Step
from ..navigation.memory import (
    LONGEST_HORIZON,
    MAX_TRACKS,
    SHOWN_MOTIONS,
    SHOWN_POINTS,
    Memory,
    row_of,
)
from ..navigation.motion import advance, command, top_twist, toward, wheel_speed
from ..navigation.obstacles import COMFORT_RADII, Obstacles, gap_at, gaps_to, gather, margin_at
from ..navigation.route import cost_to_go
from ..navigation.tracking import is_moving
from .agent import Planner
from .tuned import with_tuned_defaults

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


class Tuning(NamedTuple):
    """The settings, as the kernel takes them."""

    temperature: float
    speed_noise: float
    turn_noise: float
    smoothness: float
    heading_weight: float
    clearance_weight: float
    people_weight: float
    people_margin: float
    people_doubt: float
    people_seconds: float
    people_pace: float


class Scene(NamedTuple):
    """What all the rollouts of one step share."""

    obstacles: Obstacles
    people: np.ndarray  # rows of x, y, their velocities, and size, as seen from `next_place`
    n_people: int
    top: complex  # the largest twist
    least_speed: float
    gap: float  # at the start


@kernel
def _list_people(memory: Memory, people: np.ndarray) -> int:
    pilot, count = memory.pilot, 0
    for track in memory.tracks:
        if track.age > 0:
            velocity = track.velocity * is_moving(track)
            offset = track.place + velocity * (pilot.latency * STEP_SECONDS) - pilot.next_place
            figures = (offset.real, offset.imag, velocity.real, velocity.imag, track.size)
            for row in range(5):
                people[row, count] = figures[row]
            count += 1
    for spare in range(count, (count + lanes.WIDTH - 1) & -lanes.WIDTH):
        people[0, spare], people[4, spare] = 1e6, 1.0
    return count


@kernel
def _crowding(
    config: Record, tuning: Tuning, scene: Scene, offset: complex, facing: complex, seconds: float
) -> float:
    """Return how deep the robot is in the room that people may take up by then. 1 is a touch."""
    people, total, room = scene.people, 0.0, tuning.people_margin + tuning.people_doubt * seconds
    for first in range(0, scene.n_people, lanes.WIDTH):
        dx = lanes.load(people[0], first) - offset.real
        dy = lanes.load(people[1], first) - offset.imag
        vx, vy = lanes.load(people[2], first), lanes.load(people[3], first)
        # They may slow down, so take the nearest of the places where they could be.
        nearest = (0.0 - dx * vx - dy * vy) / (vx * vx + vy * vy + 1e-9)
        walked = lanes.lesser(lanes.greater(nearest, tuning.people_pace * seconds), seconds)
        dx, dy = dx + vx * walked, dy + vy * walked
        ahead, leftward = dx * facing.real + dy * facing.imag, dy * facing.real - dx * facing.imag
        in_sizes = gaps_to(config, ahead, leftward) / lanes.load(people[4], first) - 1.0
        depth = lanes.greater(1.0 - in_sizes / (room + 1e-3), 0.0)
        for k in range(lanes.WIDTH):
            total += lanes.lane(depth * depth, k)
    return total


@kernel
def _pursuit(
    config: Record, memory: Memory, place: complex, facing: complex, style: int
) -> complex:
    """Return a twist that steers down the field, at one of four speeds and three lookaheads."""
    speed = config.top_speed * (1.0, 0.7, 0.4, 0.15)[style % 4]
    lead = min(speed * STEP_SECONDS * (1 + style // 4), config.radius * (1 + style // 4) / 2)
    error = bearing(facing, cost_to_go(config, memory, place + lead * facing)[1])
    stoppable = math.sqrt(2 * config.turn_step / STEP_SECONDS * abs(error))
    turn_rate = math.copysign(min(5 * abs(error), stoppable), error)
    return complex(speed * max(1 - error * error, 0.0), turn_rate)


@kernel
def _roll_out(
    config: Record,
    memory: Memory,
    tuning: Tuning,
    scene: Scene,
    twists: np.ndarray,
    number: int,
    hopeless: float,
) -> float:
    """Play a candidate, keep its twists within the robot's limits, and return its cost.

    It stops early, with infinity, once the cost is sure to be `hopeless`.
    """
    pilot, steps, top = memory.pilot, len(twists), scene.top
    place, facing, twist = pilot.next_place, pilot.next_facing, pilot.next_twist
    comfort, total, is_there = COMFORT_RADII * config.radius, 0.0, False
    care, fading = tuning.people_weight, math.exp(-STEP_SECONDS / tuning.people_seconds)
    shown = pilot.shown[min(number, SHOWN_MOTIONS)]
    shown[0] = place
    stride = 2 * top.real * STEP_SECONDS  # the most by which the cost to go is likely to fall
    for step in range(steps):
        wanted = twists[step]
        if _FIRST_PURSUIT <= number < _FIRST_NOISY:
            wanted = _pursuit(config, memory, place, facing, number - _FIRST_PURSUIT)
        speed, turn_rate = clip(wanted.real, scene.least_speed, top.real), wanted.imag
        wanted = complex(speed, clip(turn_rate, -top.imag, top.imag)) * (not is_there)
        twists[step] = toward(config, twist, wanted)
        place, facing = advance(place, facing, twist, twists[step])
        wheel = max(wheel_speed(config, twist), wheel_speed(config, twists[step]))
        twist, offset = twists[step], place - pilot.next_place
        shown[1 + step * (SHOWN_POINTS - 1) // steps] = place
        gap = gap_at(config, scene.obstacles, offset, facing)
        total += _INTRUSION * max(margin_at(config, twist) - gap, 0.0) / config.radius
        if gap < min(0.0, scene.gap):
            total += _CRASH * (steps - step) / steps
        if scene.n_people:
            # Whoever walks into a robot that stands still has only themselves to blame.
            share = min(wheel / config.top_speed, 1.0)
            blame = 0.5 + 0.5 * share if wheel > still_speed(config.max_speed) else 0.02
            seconds, care = (step + 1) * STEP_SECONDS, care * fading
            total += care * blame * _crowding(config, tuning, scene, offset, facing, seconds)
        is_there |= length(place - pilot.target) < pilot.tolerance
        if not is_there:
            value, down = cost_to_go(config, memory, place)
            total += value / config.radius + tuning.heading_weight * (1 - dot(facing, down))
            hurry = abs(twist.real) / config.top_speed
            total += tuning.clearance_weight * hurry * (1 - gap / comfort) ** 2
            left = min(steps - 1 - step, value / stride)
            if total + left * (value - stride * (left + 1) / 2) / config.radius > hopeless * steps:
                return math.inf
    return total / steps


@kernel
def _perturb(
    pilot: Record, tuning: Tuning, top: complex, base: np.ndarray, out: np.ndarray
) -> None:
    """Large noise finds another way round, and small noise refines the present one."""
    scale, fresh = uniform(pilot, 0.3, 1.3) ** 2, math.sqrt(1 - tuning.smoothness**2)
    faster, sharper = normal(pilot), normal(pilot)
    for step in range(len(out)):
        out[step] = base[step] + scale * complex(
            faster * tuning.speed_noise * top.real, sharper * tuning.turn_noise * top.imag
        )
        faster = tuning.smoothness * faster + fresh * normal(pilot)
        sharper = tuning.smoothness * sharper + fresh * normal(pilot)


@kernel
def _optimise(
    config: Record,
    memory: Memory,
    tuning: Tuning,
    scene: Scene,
    candidates: np.ndarray,
    costs: np.ndarray,
) -> complex:
    pilot, (count, steps), best = memory.pilot, candidates.shape, 0
    for step in range(steps):
        candidates[_LAST_PLAN, step] = pilot.plan[min(step + 1, steps - 1)]
        candidates[_BRAKE, step] = 0j
    base = best
    for number in range(count):
        if number in (_FIRST_NOISY, count // 2):
            base = best
        if number >= _FIRST_NOISY:
            _perturb(pilot, tuning, scene.top, candidates[base], candidates[number])
        hopeless = costs[best] + 8 * tuning.temperature if number >= SHOWN_MOTIONS else math.inf
        costs[number] = _roll_out(
            config, memory, tuning, scene, candidates[number], number, hopeless
        )
        best = number if costs[number] < costs[best] else best
    plan, total = pilot.plan[:steps], 0.0
    for number in range(count):
        weight = math.exp((costs[best] - costs[number]) / tuning.temperature)
        total += weight
        for step in range(steps if weight > 0 else 0):
            plan[step] += (candidates[number, step] - plan[step]) * (weight / total)
    # The mean of a way to the left of a post and a way to its right leads into the post.
    if _roll_out(config, memory, tuning, scene, plan, 0, math.inf) > costs[best]:
        for step in range(steps):
            plan[step] = candidates[best, step]
        _roll_out(config, memory, tuning, scene, plan, 0, math.inf)
    return plan[0]


@kernel
def _drive(
    configs: np.ndarray,
    obstacles: Obstacles,
    tuning: Tuning,
    candidates: np.ndarray,
    costs: np.ndarray,
    people: np.ndarray,
    step: Step,
) -> None:
    config, (memories, actions, rows) = configs[0], step
    for row in rows:
        memory = row_of(memories, row)
        pilot, top = memory.pilot, top_twist(config, memory.pilot)
        gather(config, memory, obstacles)
        # The lidar may be blind to the rear.
        least = -0.25 * top.real if is_stuck(config, pilot) else 0.0
        gap = gap_at(config, obstacles, 0j, pilot.next_facing)
        scene = Scene(obstacles, people, _list_people(memory, people), top, least, gap)
        twist = _optimise(config, memory, tuning, scene, candidates, costs)
        is_still = scene.n_people and wheel_speed(config, twist) <= still_speed(config.max_speed)
        command(config, pilot, 0j if is_still else twist, actions[row])


class Mppi(Planner):
    """A global plan, followed by MPPI. It expects people to keep their velocity."""

    predicts_people = True

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        settings = with_tuned_defaults("mppi", MppiSettings, spec, arguments)
        super().__init__(spec, seed, settings, _drive)
        seconds = settings.reach * spec.robot.radius / self.guide.configs["top_speed"][0]
        steps = min(max(round(seconds / STEP_SECONDS), _SHORTEST_HORIZON), LONGEST_HORIZON)
        self.guide.constants = (
            Tuning._make(getattr(settings, name) for name in Tuning._fields),
            np.zeros((settings.samples, steps), complex),
            np.zeros(settings.samples),
            np.zeros((5, MAX_TRACKS), np.float32),
        )
