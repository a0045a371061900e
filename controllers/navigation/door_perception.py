"""What the door robot makes of its readings: where the door is, and Guo et al.'s nine antigens.

The numbers here, apart from the agents' `AntigenSettings`, are part of DoorArbitration-v0.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.sim.chassis import STEP_SECONDS, Chassis
from ...utils.errors import InputError
from ...utils.geometry import clip, dot, length
from ...utils.jit import Record, kernel, record_type
from ...utils.settings import Settings, setting
from .door_detector import DOOR_WIDTH, find_door

ANTIGENS = (
    "open_space",
    "goal_known",
    "goal_unknown",
    "object_left",
    "object_centre",
    "object_right",
    "tight_space",
    "stalled",
    "blocked_behind",
)
"""By rising priority (the paper's table 1)."""
OPEN, KNOWN, UNKNOWN, LEFT, CENTRE, RIGHT, TIGHT, STALLED, BEHIND = range(len(ANTIGENS))

_CENTRE_HALF_ANGLE = math.radians(30)
# The obstacle distance shrinks between these distances from the door.
_APPROACH_BEGINS, _APPROACH_ENDS = 0.6, 0.2
_MEMORY_STEPS = 100  # a door that stays out of sight for longer is given up
PASS_DEPTH = 0.12
"""In metres beyond the wall. Like the door's width, the agents know this in advance."""
# The laser sees the near face of the wall, and a pass is measured from its middle.
CLEAR_DEPTH = PASS_DEPTH + 0.025


@dataclass(frozen=True)
class AntigenSettings(Settings):
    """The thresholds of the antigens. The defaults are the paper's."""

    mean_threshold: float = setting(0.25, "The mean laser range of tight space, in metres.", 0, 2)
    obstacle_distance: float = setting(0.15, "An object counts this near the rim.", 0, 2)
    doorway_distance: float = setting(0.02, "What that shrinks to at the door.", 0, 2)
    forget_seconds: float = setting(0.0, "How long it ignores a door that it has passed.", 0, 1000)


class PerceptionConfig(NamedTuple):
    """The sensors' geometry and first columns in an observation, and the antigens' thresholds."""

    chassis: Chassis
    beams: np.ndarray  # the laser's unit vectors, from right to left
    sectors: np.ndarray  # LEFT, CENTRE or RIGHT for each
    laser_half_range: float
    sonar_half_range: float
    rear_sonars: np.ndarray  # their columns
    laser: int
    wheels: int
    bumper: int
    mean_threshold: float
    obstacle_distance: float
    doorway_distance: float
    forget_steps: int


def perception_config(spec: AgentSpec, settings: AntigenSettings) -> PerceptionConfig:
    """Return the constants for kernels."""
    columns = spec.sensors.slices
    laser, sonar = (spec.sensors.declared[name].beams(spec.robot) for name in ("laser", "sonar"))
    if laser.offset or laser.min_range or sonar.min_range or not laser.centred:
        raise InputError(
            "The door agents need a laser at the centre, and sensors that read from 0."
        )
    beams = laser.left_x.astype(float) + 1j * laser.left_y
    is_aside = np.abs(np.angle(beams)) > _CENTRE_HALF_ANGLE
    return PerceptionConfig(
        spec.chassis,
        beams,
        np.where(is_aside, np.where(beams.imag > 0, LEFT, RIGHT), CENTRE),
        laser.max_range / 2,
        sonar.max_range / 2,
        columns["sonar"].start + np.flatnonzero(sonar.left_x + sonar.right_x < -1),
        columns["laser"].start,
        columns["wheels"].start,
        columns["bumper"].start,
        settings.mean_threshold,
        settings.obstacle_distance,
        settings.doorway_distance,
        round(settings.forget_seconds / STEP_SECONDS),
    )


def new_percepts(config: PerceptionConfig, count: int) -> np.ndarray:
    """Return what so many robots make of their readings, before the first."""
    percept = record_type(
        ranges=("f8", config.beams.shape),
        points=("c16", config.beams.shape),
        speed="f8",  # of the last reading, for dead reckoning
        turn_rate="f8",
        door="c16",  # its middle, in the robot's frame
        through="c16",  # the unit vector in which it is to be passed next
        wall="f8",  # the most that has been seen in line with it
        remembered="i8",  # steps until the door is forgotten; 0 if it is unknown
        passes="i8",  # by the robot's own reckoning
        passed="c16",  # the last door's middle, for as many steps as it is ignored
        ignored="i8",
        open_bearing="f8",
        antigens=("u1", (len(ANTIGENS),)),
        dominant="i8",
        relief=("f8", (len(ANTIGENS),)),  # m: rises as each antigen eases
    )
    return np.zeros(count, percept)


@kernel
def perceive(observation: np.ndarray, config: PerceptionConfig, percept: Record) -> None:
    """Bring a percept up to date. Call it once for each observation of an episode."""
    for beam in range(len(percept.ranges)):
        percept.ranges[beam] = (observation[config.laser + beam] + 1) * config.laser_half_range
        percept.points[beam] = percept.ranges[beam] * config.beams[beam]
    _reckon(observation, config, percept)
    _look_for_door(config, percept)
    _measure(observation, config, percept)
    _present_antigens(config, percept)


@kernel
def _reckon(observation: np.ndarray, config: PerceptionConfig, percept: Record) -> None:
    """Move the remembered door by the wheels' travel, since the laser loses it in the doorway."""
    chassis = config.chassis
    left = observation[config.wheels] * chassis.max_speed
    right = observation[config.wheels + 1] * chassis.max_speed
    speed, turn_rate, _ = chassis.drive.twist_of_wheels(left, right)
    travel = (speed + percept.speed) / 2 * STEP_SECONDS
    half_turn = cmath.rect(1.0, -(turn_rate + percept.turn_rate) / 4 * STEP_SECONDS)
    percept.speed, percept.turn_rate = speed, turn_rate
    if percept.remembered > 0:
        percept.remembered -= 1
        percept.door = (percept.door * half_turn - travel) * half_turn
        percept.through *= half_turn * half_turn
    if percept.ignored > 0:
        percept.ignored -= 1
        percept.passed = (percept.passed * half_turn - travel) * half_turn


@kernel
def _look_for_door(config: PerceptionConfig, percept: Record) -> None:
    sighting = find_door(percept.ranges[:], percept.points[:])
    is_same = percept.remembered > 0 and length(sighting.middle - percept.door) < DOOR_WIDTH / 2
    is_ignored = percept.ignored > 0 and length(sighting.middle - percept.passed) < DOOR_WIDTH / 2
    if sighting.wall > 0 and is_same:
        # Seen from the far side, it must still be passed in the same direction.
        same_way = math.copysign(1.0, dot(sighting.through, percept.through))
        through = percept.through + same_way * sighting.through
        percept.door = (percept.door + sighting.middle) / 2
        percept.through = through / length(through)
        percept.wall, percept.remembered = max(percept.wall, sighting.wall), _MEMORY_STEPS
    elif sighting.wall > percept.wall * percept.remembered / _MEMORY_STEPS and not is_ignored:
        # Clutter can look like a door, so another one has to outdo a fading memory.
        percept.door, percept.through, percept.wall = sighting
        percept.remembered = _MEMORY_STEPS
    if percept.remembered > 0 and depth_past_door(percept) > CLEAR_DEPTH:
        percept.through = -percept.through
        percept.passes += 1
        if config.forget_steps:
            percept.passed, percept.ignored = percept.door, config.forget_steps
            percept.remembered = 0


@kernel
def depth_past_door(percept: Record) -> float:
    """Return how far the robot is beyond the door's line: negative before it."""
    return -dot(percept.door, percept.through)


@kernel
def _measure(observation: np.ndarray, config: PerceptionConfig, percept: Record) -> None:
    relief = percept.relief
    relief[LEFT] = relief[CENTRE] = relief[RIGHT] = relief[BEHIND] = math.inf
    total, pull = 0.0, 0j
    for beam in range(len(percept.ranges)):
        distance, sector = percept.ranges[beam], config.sectors[beam]
        relief[sector] = min(relief[sector], distance - config.chassis.radius)
        total += distance
        pull += percept.points[beam] * distance
    percept.open_bearing = cmath.phase(pull)
    relief[OPEN] = relief[UNKNOWN] = relief[TIGHT] = total / len(percept.ranges)
    for column in config.rear_sonars:
        relief[BEHIND] = min(relief[BEHIND], (observation[column] + 1) * config.sonar_half_range)
    relief[STALLED] = observation[config.bumper] <= 0
    depth = depth_past_door(percept)
    way_made = depth if depth > 0 else -length(percept.door)
    relief[KNOWN] = way_made + 2 * CLEAR_DEPTH * percept.passes


@kernel
def _present_antigens(config: PerceptionConfig, percept: Record) -> None:
    antigens, relief = percept.antigens, percept.relief
    antigens[KNOWN], antigens[UNKNOWN] = percept.remembered > 0, percept.remembered == 0
    antigens[TIGHT] = relief[TIGHT] < config.mean_threshold
    antigens[OPEN] = not antigens[TIGHT]
    near = config.obstacle_distance
    if antigens[KNOWN]:
        share = (length(percept.door) - _APPROACH_ENDS) / (_APPROACH_BEGINS - _APPROACH_ENDS)
        near = config.doorway_distance + (near - config.doorway_distance) * clip(share, 0.0, 1.0)
    for sector in (LEFT, CENTRE, RIGHT):
        antigens[sector] = relief[sector] < near
    antigens[STALLED] = relief[STALLED] == 0
    antigens[BEHIND] = relief[BEHIND] < config.doorway_distance
    for antigen in range(len(ANTIGENS)):
        if antigens[antigen]:
            percept.dominant = antigen
