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
# The same, as Gazebo moves it: on four tyres, with commands that reach its controller late.
JACKAL_V1 = JACKAL.changed(axle=0.37559, wheelbase=0.262, friction=0.5, delay=0.04, mass=18.431)
# Its firmware holds each motor to 77 rpm, on a wheel of radius 33 mm.
TURTLEBOT3_V1 = TURTLEBOT3.changed(
    max_wheel_speed=0.266, lidar=TURTLEBOT3.lidars["lidar"].changed(at=(-0.032, 0.0), rate=5)
)
# Clearpath's TurtleBot 4, on iRobot's Create 3. The delay and the lag are those of a real one.
TURTLEBOT4 = Robot(
    radius=0.171,
    axle=0.233,
    max_speed=0.306,
    max_turn_rate=1.9,
    max_acceleration=0.9,
    mass=3.945,
    max_wheel_speed=0.306,
    delay=0.08,
    lag=0.06,
    lidar=Lidar(
        at=(-0.04, 0.0),
        min_range=0.15,
        max_range=12.0,
        error=0.01,
        height=0.193,
        yaw=math.pi / 2,
        rate=7.7,
    ),
)
PRESETS = {
    "epuck": EPUCK,
    "quaky": QUAKY,
    "jackal": JACKAL,
    "jackal-v1": JACKAL_V1,
    "turtlebot3": TURTLEBOT3,
    "turtlebot3-v1": TURTLEBOT3_V1,
    "turtlebot4": TURTLEBOT4,
}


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
        return Robot(**{**description, "lidar": _described_lidar(description.get("lidar"))})
    except TypeError as error:
        raise InputError(f"A robot's dict has the arguments of custom.Robot: {error}.") from None


def _described_lidar(description: Any) -> Any:
    if isinstance(description, list | tuple):
        return [_described_lidar(each) for each in description]
    return Lidar(**description) if isinstance(description, Mapping) else description
