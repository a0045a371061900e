"""Version 0 of the lidar task."""

from ...core.task import argument
from ...robots.robot import Robot
from .task import LidarNavigation


class LidarNavigationV0(LidarNavigation):
    """The same task as `LidarNavigation-v1`, but for three things.

    - The default robot is the ideal `jackal`.
    - `velocity` is the true speed and turn rate, and not what the wheels count.
    - A Gazebo world ends in a wall, 5 m beyond its last obstacle.
    """

    robot: str | Robot = argument("jackal", "A preset, or the path of a robot file.")
    _counts_wheels = _has_open_edges = False
