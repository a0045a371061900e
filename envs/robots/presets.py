"""The robots that have names, and finding a robot by its name or its file."""

import math
from collections.abc import Mapping
from typing import Any

from ...utils.errors import InputError, suggest
from ...utils.files import is_path
from ...utils.settings import checked
from .lidar import Lidar
from .robot import EPUCK, QUAKY, Robot

# Clearpath's Jackal as BARN simulates it. Its controller takes the skidding wheels' track of
# 0.37559 m to be half as wide again.
JACKAL = Robot(
    footprint=[(0.229, 0.208), (-0.229, 0.208), (-0.229, -0.208), (0.229, -0.208)],
    axle=1.5 * 0.37559,
    max_speed=2.0,
    max_turn_rate=4.0,
    max_acceleration=20.0,
    max_turn_acceleration=25.0,
    mass=17.0,
    lidar=Lidar(
        at=(0.055, 0.0),
        field_of_view=2 * 2.35619,
        min_range=0.1,
        max_range=30.0,
        error=0.001,
        height=0.3,
    ),
)
# Robotis's TurtleBot3 Burger. The accelerations are those of its navigation settings.
TURTLEBOT3 = Robot(
    radius=0.105,
    axle=0.16,
    max_speed=0.22,
    max_turn_rate=2.84,
    max_acceleration=2.5,
    max_turn_acceleration=3.2,
    mass=1.0,
    lidar=Lidar(field_of_view=2 * math.pi, min_range=0.12, max_range=3.5, error=0.01, height=0.18),
)
PRESETS = {"epuck": EPUCK, "quaky": QUAKY, "jackal": JACKAL, "turtlebot3": TURTLEBOT3}


def find_robot(robot: str | Robot) -> Robot:
    """Return the robot of a preset's name in any letter case, or of a file's path."""
    robot = checked("robot", robot, str | Robot)
    if isinstance(robot, Robot):
        return robot
    if is_path(robot):
        from .robot_file import load_robot

        return load_robot(robot)
    if robot.strip().lower() not in PRESETS:
        raise InputError(
            f"There is no robot {robot!r}. {suggest(robot, PRESETS)} A robot's file ends in .yaml."
        )
    return PRESETS[robot.strip().lower()]


def described_robot(description: Mapping[str, Any]) -> Robot:
    """Return the robot of a `description`, which is how an `EnvSpec` or a recording holds one."""
    try:
        lidar = description.get("lidar")
        lidar = Lidar(**lidar) if isinstance(lidar, Mapping) else lidar
        return Robot(**{**description, "lidar": lidar})
    except TypeError as error:
        raise InputError(f"A robot's dict has the arguments of custom.Robot: {error}.") from None
