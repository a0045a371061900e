"""The robot's parameters, which a program reads as constants such as `robot.radius`."""

from typing import NamedTuple

from ...envs.robots.channels import Channels
from ...envs.robots.robot import QUAKY, Robot
from ...envs.robots.sensors import Odometry


class RobotParameters(NamedTuple):
    """What a robot's data sheet says, in SI units."""

    radius: float
    half_width: float
    axle: float
    max_speed: float
    max_turn_rate: float
    max_acceleration: float
    max_turn_acceleration: float
    traction: float
    odometry_drift: float

    @classmethod
    def of(cls, robot: Robot, sensors: Channels | None = None) -> "RobotParameters":
        """Return those of a robot that has these sensors."""
        declared = sensors.declared.values() if sensors else ()
        return cls(
            radius=robot.radius,
            half_width=robot.half_width,
            axle=robot.axle,
            max_speed=robot.max_speed,
            max_turn_rate=robot.max_turn_rate,
            max_acceleration=robot.acceleration,
            max_turn_acceleration=robot.turn_acceleration,
            traction=robot.traction,
            odometry_drift=next((it.error for it in declared if isinstance(it, Odometry)), 0.0),
        )


PAPERS_ROBOT = RobotParameters.of(QUAKY)
"""What a program sees until it is given a task."""
