"""From a wanted direction to the wheels."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.robots.drive import Twist
from ...envs.sim.chassis import STEP_SECONDS, Chassis
from ...utils.geometry import clip
from ...utils.jit import kernel


class Tracking(NamedTuple):
    """The gains of Kanayama's law, and how far ahead its reference posture lies."""

    along: float  # Kx, 1/s
    across: float  # Ky, 1/m^2
    heading: float  # Ktheta, 1/m
    lead: float  # m


@kernel
def set_wheels(speed: float, turn_rate: float, chassis: Chassis, wheels: np.ndarray) -> None:
    """Drive at m/s and rad/s, or as fast as the wheels allow along the same arc."""
    wheels[0], wheels[1] = chassis.drive.action_of_twist(Twist(speed, turn_rate, 0.0))


@kernel
def spin(angle: float, chassis: Chassis, wheels: np.ndarray) -> float:
    """Turn on the spot through as much of an angle as one step allows, and return the rest."""
    top_speed = chassis.max_speed
    most = chassis.drive.twist_of_wheels(-top_speed, top_speed).turn_rate * STEP_SECONDS
    turned = clip(angle, -most, most)
    set_wheels(0.0, turned / STEP_SECONDS, chassis, wheels)
    return angle - turned


@kernel
def track(bearing: float, gains: Tracking, chassis: Chassis, wheels: np.ndarray) -> None:
    """Follow a reference that moves away along `bearing` at full speed (Kanayama et al. 1990).

    The law stalls with the reference dead astern, so one behind is treated as abeam.
    """
    error = clip(bearing, -math.pi / 2, math.pi / 2)
    cos, sin = math.cos(error), math.sin(error)
    speed = chassis.max_speed * cos + gains.along * gains.lead * cos
    turn_rate = chassis.max_speed * (gains.across * gains.lead * sin + gains.heading * sin)
    set_wheels(speed, turn_rate, chassis, wheels)
