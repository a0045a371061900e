"""Differential-drive bodies, and the limited forces with which their wheels move them."""

import math
from typing import NamedTuple

from ...utils.geometry import clip, turned
from ...utils.jit import Record, kernel, record_type

STEP_SECONDS = 0.1
SUBSTEPS = 2
SUBSTEP_SECONDS = STEP_SECONDS / SUBSTEPS


class Chassis(NamedTuple):
    """A robot's body."""

    radius: float  # m, of the circle round the footprint
    axle: float  # m between the wheels
    mass: float  # kg
    max_speed: float  # m/s of each wheel
    max_acceleration: float  # m/s^2 of each wheel, which limits the force
    max_turn_rate: float  # rad/s, or infinity if only the wheels limit it
    max_turn_acceleration: float  # rad/s^2, likewise
    grip: float  # m/s^2 with which the tyres resist sliding sideways
    inner_radius: float  # m, of the largest circle about the centre within the footprint


# The bridge has Pymunk write and read these two runs of fields in place, so their order is its.
MOTION_FIELDS = {"heading": "f8", "x": "f8", "y": "f8", "vx": "f8", "vy": "f8", "spin": "f8"}
FORCE_FIELDS = {"force_x": "f8", "force_y": "f8", "torque": "f8"}

ROBOT = record_type(
    **MOTION_FIELDS,  # the heading is not wrapped
    **FORCE_FIELDS,
    cos="f8",
    sin="f8",
    last_x="f8",  # the pose before this step
    last_y="f8",
    last_heading="f8",
    drift_x="f8",  # odometry minus the truth
    drift_y="f8",
    drift_heading="f8",
    path_length="f8",
    wall_gap="f8",  # from the rim, no larger than `contacts.LOOKOUT_RADII` radii
    robot_gap="f8",
    away_x="f8",  # while it is on a wall, the unit vector that leads off it
    away_y="f8",
    trail_length="i8",
    bumps="i8",  # contacts begun in this step
    shoved_until="i8",  # the step until which a person may be the cause of its motion
    rests="?",  # kept only among people
    on_wall="?",
    is_excused="?",  # a person shoved it onto that wall
    bumper="?",
)


@kernel
def in_frame(robot: Record, x: float, y: float) -> tuple[float, float]:
    """Return how far a point is ahead of a robot, and to its left."""
    dx, dy = x - robot.x, y - robot.y
    return dx * robot.cos + dy * robot.sin, dy * robot.cos - dx * robot.sin


@kernel
def count_collision(world: Record, robot: Record) -> None:
    """Count a contact that is the robot's fault."""
    robot.bumps += 1
    world.collisions += 1


def moment_of_inertia(chassis: Chassis) -> float:
    """Return that of a uniform disc, in kg m^2."""
    return 0.5 * chassis.mass * chassis.radius**2


_moment_of_inertia = kernel(moment_of_inertia)


@kernel
def wheel_speeds(robot: Record, chassis: Chassis) -> tuple[float, float]:
    """Return the left and right wheel's true speed over the floor, which is 0 in a stall."""
    forward = robot.vx * robot.cos + robot.vy * robot.sin
    turning = robot.spin * chassis.axle / 2
    return forward - turning, forward + turning


@kernel
def _with_turn_limited(left: float, right: float, most: float) -> tuple[float, float]:
    """Keep the mean of two wheels' values, and each within `most` of it."""
    if abs(right - left) <= 2 * most:
        return left, right
    mean, half = (left + right) / 2, math.copysign(most, right - left)
    return mean - half, mean + half


@kernel
def drive(robot: Record, chassis: Chassis, left: float, right: float, power: float) -> None:
    """Set the force and torque that take the wheels towards their commands in one substep.

    `power` scales the limits of acceleration.
    """
    # Pymunk moves a body before it applies forces, so the new velocity is used a substep from
    # now. Aiming it along the middle of that later arc keeps a turning robot from skidding.
    cos, sin = turned(robot.cos, robot.sin, 1.5 * robot.spin * SUBSTEP_SECONDS)
    forward = robot.vx * cos + robot.vy * sin
    sideways = robot.vy * cos - robot.vx * sin
    turning = robot.spin * chassis.axle / 2
    left, right = _with_turn_limited(
        left * chassis.max_speed,
        right * chassis.max_speed,
        chassis.max_turn_rate * chassis.axle / 2,
    )
    most = power * chassis.max_acceleration * SUBSTEP_SECONDS
    left_change, right_change = _with_turn_limited(
        clip(left - (forward - turning), -most, most),
        clip(right - (forward + turning), -most, most),
        power * chassis.max_turn_acceleration * SUBSTEP_SECONDS * chassis.axle / 2,
    )
    push = chassis.mass * (left_change + right_change) / 2 / SUBSTEP_SECONDS
    most_grip = chassis.grip * SUBSTEP_SECONDS
    grip = -chassis.mass * clip(sideways, -most_grip, most_grip)
    robot.force_x = push * cos - grip / SUBSTEP_SECONDS * sin
    robot.force_y = push * sin + grip / SUBSTEP_SECONDS * cos
    spin_change = (right_change - left_change) / chassis.axle
    robot.torque = _moment_of_inertia(chassis) * spin_change / SUBSTEP_SECONDS
