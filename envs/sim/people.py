"""People as bodies: discs that push towards the velocity that their task wants of them."""

import math

import numpy as np

from ...utils.jit import Record, kernel, record_type
from .chassis import (
    FORCE_FIELDS,
    MOTION_FIELDS,
    STEP_SECONDS,
    SUBSTEP_SECONDS,
    Chassis,
    count_collision,
    in_frame,
)
from .footprint import Footprint, point_gap

PERSON = record_type(
    **MOTION_FIELDS,
    **FORCE_FIELDS,
    radius="f8",
    wanted=("f4", (2,)),  # the velocity
    touch="i8",
)
APART, EXCUSED, COUNTED = range(3)
"""The values of `touch`. A contact is excused if the robot stood still when it began, and has not
driven into it since."""

# A real person stops on meeting a robot. With a real mass, ours would crush a small one.
MASS_IN_ROBOTS = 0.5
ACCELERATION_RADII = 12.0
_RELEASE_RADII = 0.1
_STILL_SPEED, _STILL_SHARE = 0.05, 0.05
_SHOVED_STEPS = round(1 / STEP_SECONDS)


@kernel
def walk(person: Record, chassis: Chassis) -> None:
    """Set the force for one substep."""
    change_x, change_y = person.wanted[0] - person.vx, person.wanted[1] - person.vy
    most = ACCELERATION_RADII * person.radius * SUBSTEP_SECONDS
    share = most / max(math.sqrt(change_x * change_x + change_y * change_y), most)
    scale = share * MASS_IN_ROBOTS * chassis.mass / SUBSTEP_SECONDS
    person.force_x, person.force_y = change_x * scale, change_y * scale


@kernel
def still_speed(max_speed: float) -> float:
    """Return the speed of a wheel up to which a robot counts as standing still."""
    return min(_STILL_SPEED, _STILL_SHARE * max_speed)


@kernel
def note_rest(robot: Record, chassis: Chassis, left: float, right: float) -> None:
    """A robot rests from when it has stopped until it is told to move, even if it is shoved."""
    still = still_speed(chassis.max_speed)
    speed = chassis.drive.ground_speed(robot)
    is_told_to_stop = max(abs(left), abs(right)) * chassis.max_speed <= still
    robot.rests = is_told_to_stop and (robot.rests or speed <= still)


@kernel
def is_shoved(world: Record, robot: Record) -> bool:
    """Tell whether a person, and not the robot, is to blame for its touching a wall."""
    return robot.rests and world.steps < robot.shoved_until


@kernel
def gap_to_person(robot: Record, person: Record, chassis: Chassis, footprint: Footprint) -> float:
    """Return the gap between the two. For a polygon it is exact only up to `robot.robot_gap`."""
    ahead, leftward = in_frame(robot, person.x, person.y)
    gap = math.sqrt(ahead * ahead + leftward * leftward) - chassis.radius - person.radius
    if footprint is not None and gap < max(robot.robot_gap, 0.0):
        gap = point_gap(footprint, ahead, leftward) - person.radius
    return gap


@kernel
def find_people_contacts(
    world: Record, robot: Record, people: np.ndarray, chassis: Chassis, footprint: Footprint
) -> None:
    """Add the contacts with people to what `find_wall_contacts` found."""
    for person in people:
        gap = gap_to_person(robot, person, chassis, footprint)
        robot.robot_gap = min(robot.robot_gap, gap)
        if gap >= (0.0 if person.touch == APART else _RELEASE_RADII * person.radius):
            person.touch = APART
            continue
        robot.bumper = True
        if robot.rests:
            robot.shoved_until = world.steps + _SHOVED_STEPS
            if person.touch == APART:
                person.touch = EXCUSED
                world.walked_into += 1
        elif person.touch == APART:
            person.touch = COUNTED
            count_collision(world, robot)
