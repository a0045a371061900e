"""Guo et al.'s twelve behaviours. Each number is part of DoorArbitration-v0: never change one."""

import cmath
import math

import numpy as np

from ...envs.sim.chassis import Chassis
from ...utils.geometry import dot
from ...utils.jit import Record, kernel
from .door_perception import depth_past_door
from .steering import Tracking, set_wheels, track

# The share of full speed, and the degrees to the left. The two that steer have neither.
_MOVES = {
    "reverse": (-0.5, 0),
    "spin_right_25": (0, -25),
    "spin_left_25": (0, 25),
    "forward": (1, 0),
    "forward_right_25": (1, -25),
    "forward_left_25": (1, 25),
    "go_to_goal": (math.nan, math.nan),
    "discover_goal": (math.nan, math.nan),
    "spin_right_45": (0, -45),
    "spin_left_45": (0, 45),
    "forward_right_45": (1, -45),
    "forward_left_45": (1, 45),
}
BEHAVIOURS = tuple(_MOVES)
GO_TO_GOAL, DISCOVER_GOAL = BEHAVIOURS.index("go_to_goal"), BEHAVIOURS.index("discover_goal")

_TURN_SECONDS = 0.25  # in which a behaviour would turn through its angle
_SPEEDS = np.array([speed for speed, _ in _MOVES.values()])
_TURN_RATES = np.radians([angle for _, angle in _MOVES.values()]) / _TURN_SECONDS
_GAINS = Tracking(along=0.0, across=0.0, heading=40.0, lead=0.0)
_LOOK_AHEAD = 0.1  # m along the door's axis
_AXIS_TOLERANCE = 0.04


@kernel
def behave(antibody: int, percept: Record, chassis: Chassis, wheels: np.ndarray) -> None:
    """Set the wheels for one step of a behaviour. None of them avoids obstacles by itself."""
    if antibody == GO_TO_GOAL:
        track(_bearing_through_door(percept), _GAINS, chassis, wheels)
    elif antibody == DISCOVER_GOAL:
        track(percept.open_bearing, _GAINS, chassis, wheels)
    else:
        set_wheels(_SPEEDS[antibody] * chassis.max_speed, _TURN_RATES[antibody], chassis, wheels)


@kernel
def _bearing_through_door(percept: Record) -> float:
    """Aim for the door's middle, by way of its axis if the angle is too flat to clear the posts."""
    if percept.remembered == 0:
        return 0.0
    depth, off_axis = depth_past_door(percept), abs(dot(percept.door, percept.through * 1j))
    if depth > _AXIS_TOLERANCE:
        return cmath.phase(percept.through)
    is_too_flat = off_axis > _AXIS_TOLERANCE + max(-depth, 0.0) and depth < 0
    aim = -_LOOK_AHEAD if is_too_flat else max(depth + _LOOK_AHEAD, 0.0)
    return cmath.phase(percept.door + aim * percept.through)
