"""Driving by speed and turn rate, as a robot's base does with a ROS `Twist`."""

import numpy as np

from ...utils.jit import BoundKernel, kernel
from ..robots.robot import Robot
from .worlds import State

WHEELS, TWIST = ("left_wheel", "right_wheel"), ("speed", "turn_rate")
"""The two kinds of action. Each number is a share of the robot's limit."""


@kernel
def _to_wheels(
    turning: float,
    worlds: np.ndarray,
    actions: np.ndarray,
    queue: np.ndarray,
    wheels: np.ndarray,
    ids: np.ndarray,
) -> None:
    """`queue` is a ring of each world's last actions. The oldest is carried out."""
    slots = queue.shape[1]
    for w in ids:
        world = worlds[w]
        newest, oldest = world.steps % slots, (world.steps + 1) % slots
        has_arrived = world.steps >= slots - 1
        for i in range(wheels.shape[1]):
            queue[w, newest, i, 0], queue[w, newest, i, 1] = actions[w, i, 0], actions[w, i, 1]
            speed, turn = queue[w, oldest, i, 0], queue[w, oldest, i, 1] * turning
            wheels[w, i, 0] = (speed - turn) * world.wheel_gains[0] * has_arrived
            wheels[w, i, 1] = (speed + turn) * world.wheel_gains[1] * has_arrived


def twist_drive(robot: Robot, latency: int, state: State, actions: np.ndarray) -> BoundKernel:
    """Return the kernel that turns actions into wheel commands, `latency` steps later.

    Speed and turn rate have a limit each, so a wheel may run faster than the robot's top speed.
    """
    n_worlds, *team = actions.shape
    queue = np.zeros((n_worlds, latency + 1, *team), np.float32)
    turning = robot.max_turn_rate * robot.axle / 2 / robot.max_speed
    return BoundKernel(_to_wheels, turning, state.worlds, actions, queue, state.wheels)
