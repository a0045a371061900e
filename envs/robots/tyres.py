"""Four tyres with Coulomb friction. Two wheels are the same with no wheelbase."""

import math
from typing import NamedTuple

from ...utils.geometry import turned
from ...utils.jit import Record, kernel
from ..sim.chassis import SUBSTEP_SECONDS, Chassis

GRAVITY = 9.81
_TICKS = 10
_TICK_SECONDS = SUBSTEP_SECONDS / _TICKS
# The height of the centre of mass, as a share of the track. It is a Jackal's.
_HEIGHT_IN_TRACKS = 0.35


class Tyres(NamedTuple):
    """Where the tyres stand, and how they grip."""

    friction: float = math.inf  # With infinity they never slip, and the rest is not used.
    track: float = 0.0  # m between the left and the right ones
    wheelbase: float = 0.0  # m between the front and the rear ones
    gyration: float = 0.0  # m^2: the robot's moment of inertia over its mass


def steering_track(track: float, wheelbase: float) -> float:
    """Return the track of a two-wheeled robot that turns on the spot as a skid-steered one does.

    In a steady turn no tyre's friction has a moment about the centre, so each slides straight
    towards it or away. A Jackal's controller takes the same width: 1.5 times its track.
    """
    return track + wheelbase**2 / track


@kernel
def push_by_tyres(
    tyres: Tyres, friction: float, robot: Record, chassis: Chassis, change: tuple[float, float]
) -> None:
    """Set the mean force and torque of a substep in which the wheels' speeds change so much."""
    half_length, half_width = tyres.wheelbase / 2, tyres.track / 2
    # Below this slip, friction is in proportion to it. Any less, and a tick would overshoot.
    stiffest = max((half_length**2 + half_width**2) / tyres.gyration, 1.0)
    creep = friction * GRAVITY * _TICK_SECONDS * stiffest
    tilt = 2 * _HEIGHT_IN_TRACKS / GRAVITY
    pitch = tilt * tyres.track / max(tyres.wheelbase, tyres.track / 2) * (tyres.wheelbase > 0)
    # Pymunk's pose is half a substep behind its velocity.
    cos, sin = turned(robot.cos, robot.sin, robot.spin * SUBSTEP_SECONDS / 2)
    vx, vy, spin = robot.vx, robot.vy, robot.spin
    felt_x = (robot.force_x * cos + robot.force_y * sin) / chassis.mass
    felt_y = (robot.force_y * cos - robot.force_x * sin) / chassis.mass
    for tick in range(_TICKS):
        ahead, leftward = vx * cos + vy * sin, vy * cos - vx * sin
        push_x = push_y = twist = total_load = 0.0
        for side in range(2):
            sign_y = 1 - 2 * side
            wheel = robot.wheel_speeds[side] + change[side] * (tick + 1) / _TICKS
            slip_x = ahead - spin * sign_y * half_width - wheel
            for sign_x in (-1, 1):
                slip_y = leftward + spin * sign_x * half_length
                # Acceleration takes load off the tyres on the side that it points to.
                load = max(1 - sign_x * pitch * felt_x - sign_y * tilt * felt_y, 0.0)
                share = load / max(math.sqrt(slip_x * slip_x + slip_y * slip_y), creep)
                push_x, push_y = push_x - share * slip_x, push_y - share * slip_y
                twist += share * (sign_y * half_width * slip_x - sign_x * half_length * slip_y)
                total_load += load
        scale = friction * GRAVITY / total_load
        felt_x, felt_y = (felt_x + push_x * scale) / 2, (felt_y + push_y * scale) / 2
        vx += (push_x * cos - push_y * sin) * scale * _TICK_SECONDS
        vy += (push_x * sin + push_y * cos) * scale * _TICK_SECONDS
        spin += twist * scale / tyres.gyration * _TICK_SECONDS
        cos, sin = turned(cos, sin, spin * _TICK_SECONDS)
    robot.force_x = chassis.mass * (vx - robot.vx) / SUBSTEP_SECONDS
    robot.force_y = chassis.mass * (vy - robot.vy) / SUBSTEP_SECONDS
    robot.torque = chassis.moment * (spin - robot.spin) / SUBSTEP_SECONDS
