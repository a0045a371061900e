"""How a robot moves on an empty floor under commands that come at any times, as in a log."""

import math

import numpy as np

from ...utils.jit import Record, kernel
from ..sim.chassis import ROBOT, SUBSTEP_SECONDS, Chassis
from ..sim.state import blank_worlds
from .drive import Drive, Twist


def replay(chassis: Chassis, times: np.ndarray, commands: np.ndarray, seconds: float) -> np.ndarray:
    """Return the x, y and unwrapped heading at every `SUBSTEP_SECONDS`, from rest at time 0.

    Each command, a speed and a turn rate, holds from its time until the next. It is the simulator's
    own motion: the same `Drive`, and the arithmetic with which Pymunk moves a free body.
    """
    poses = np.zeros((math.ceil(seconds / SUBSTEP_SECONDS) + 1, 3))
    times, commands = (np.ascontiguousarray(each, float) for each in (times, commands))
    _replay(chassis, blank_worlds(1), np.zeros(1, ROBOT), times, commands, poses)
    return poses


@kernel
def _follow_commands(
    drive: Drive,
    world: Record,
    robot: Record,
    times: np.ndarray,
    commands: np.ndarray,
    k: int,
    start: float,
) -> None:
    """Give the drive each command that holds in a substep. Command `k` is the first."""
    end = start + SUBSTEP_SECONDS
    while k < len(times) and times[k] < end:
        until = min(times[k + 1], end) if k + 1 < len(times) else end
        left, right = drive.wheel_targets(world, Twist(commands[k, 0], commands[k, 1], 0.0))
        drive.follow_targets(world, robot, left, right, until - max(times[k], start))
        k += 1


@kernel
def _replay(
    chassis: Chassis,
    worlds: np.ndarray,
    robots: np.ndarray,
    times: np.ndarray,
    commands: np.ndarray,
    poses: np.ndarray,
) -> None:
    world, robot, first = worlds[0], robots[0], 0
    for substep in range(1, len(poses)):
        start = (substep - 1) * SUBSTEP_SECONDS - chassis.drive.command_delay(world)
        while first + 1 < len(times) and times[first + 1] <= start:
            first += 1
        _follow_commands(chassis.drive, world, robot, times, commands, first, start)
        robot.cos, robot.sin = math.cos(robot.heading), math.sin(robot.heading)
        chassis.drive.push(world, robot, chassis)
        robot.x += robot.vx * SUBSTEP_SECONDS
        robot.y += robot.vy * SUBSTEP_SECONDS
        robot.heading += robot.spin * SUBSTEP_SECONDS
        robot.vx += robot.force_x / chassis.mass * SUBSTEP_SECONDS
        robot.vy += robot.force_y / chassis.mass * SUBSTEP_SECONDS
        robot.spin += robot.torque / chassis.moment * SUBSTEP_SECONDS
        poses[substep, 0], poses[substep, 1], poses[substep, 2] = robot.x, robot.y, robot.heading
