"""The driver for the agents of `LidarNavigation`."""

import cmath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.core.agent import Agent
from ...envs.sim.chassis import STEP_SECONDS
from .base import Command, Driver, numbers, wrapped
from .echoes import EchoMemory
from .messages import FIELDS, Watchdog, read_scan, stamp_of
from .scans import Resampler

# A pose that is more steps than this from the last one has jumped, and the map no longer fits it.
_JUMP_STEPS = 4
_LEASH = 0.8  # of the odometry's range


class LidarDriver(Driver):
    """Drives a robot with a lidar to a goal. `ethogym.make_driver` makes one."""

    def __init__(self, agent: Agent, rate: float, seed: int | None, goal_radius: float) -> None:
        sensors = agent.agent_spec.sensors
        self._lidar, self._rate, self._goal_radius = sensors.declared["lidar"], rate, goal_radius
        self._resample = Resampler(agent.agent_spec.robot, self._lidar, self._warn)
        self._range = float(sensors.high[sensors.slices["odometry"]][0])
        super().__init__(agent, rate, seed)

    def reset(self) -> None:
        """Forget the map and all else that the agent remembers."""
        super().reset()
        self._resample.forget()
        self._watchdog = Watchdog(self._rate)
        self._echoes = EchoMemory(self._lidar, self._spec.robot.radius)
        self._origin = self._last = self._scanned_from = np.zeros(0)

    def step(
        self,
        ranges: Any,
        pose: ArrayLike,
        velocity: ArrayLike,
        goal: ArrayLike,
        *,
        angles: ArrayLike | None = None,
        angle_min: float | None = None,
        angle_max: float | None = None,
        angle_increment: float | None = None,
        range_min: float | None = None,
        range_max: float | None = None,
    ) -> Command:
        """Return the speed in m/s and the turn rate in rad/s, which is positive to the left.

        Args:
            ranges: Any number of distances in m, with inf for no echo, -inf for too near, and NaN
                or 0 for unknown. Or a ROS `LaserScan`, or a dict with its fields, which then give
                its stamp, and those of the keywords below that you leave out.
            pose: The x, y and heading of the robot's centre, in any fixed frame.
            velocity: Its measured speed and turn rate.
            goal: An x and a y in the same frame. It may change at any step.
            angles: Each beam's direction, in radians anticlockwise from straight ahead. By
                default the beams span the robot's lidar evenly, from right to left.
            angle_min: Or the first beam's direction, with one of the next two.
            angle_max: The last beam's direction.
            angle_increment: The angle from each beam to the next.
            range_min: Readings below this are too near to measure.
            range_max: Readings from this up are no echo.

        Returns:
            The command. It is slow toward what the scan does not show. It is a stop at the goal,
            if the scan is useless, stale or blocked, and if the pose, the velocity or the goal is
            not finite. `status` then says which.

        Raises:
            InputError: If an argument has the wrong shape, or the angles are not in radians.
        """
        pose = numbers("pose", pose, 3, "(x, y, heading)")
        velocity = numbers("velocity", velocity, 2, "(speed, turn rate)")
        goal = numbers("goal", goal, 2, "(x, y)")
        fields = (angles, angle_min, angle_max, angle_increment, range_min, range_max)
        keywords = dict(zip(FIELDS, fields, strict=True))
        scan = read_scan(ranges, keywords, self._lidar.field_of_view, self._warn)
        is_stale = self._watchdog.is_stale(stamp_of(ranges, self._warn))
        if not (self._watchdog.is_repeat and np.isfinite(self._scanned_from).sum() == 3):
            self._scanned_from = pose
        if is_stale:
            return self._stop("stale scan")
        if scan is None or (sight := self._resample(scan)) is None:
            return self._stop("useless scan")
        if not (np.abs(np.concatenate([pose, velocity, goal])) < 1e15).all():
            return self._stop("no pose")
        if np.hypot(*(goal - pose[:2])) <= self._goal_radius:
            return self._stop("arrived")
        if not self._is_due():
            return self._command
        if self._is_lost(pose):
            self._state, self._origin = self._agent.initial_state(self._seeds), pose
            self._scanned_from = pose
            self._echoes.forget()
        self._last = pose
        completed = self._echoes.complete(sight, self._scanned_from, pose)
        readings = self._readings(completed, pose, velocity, goal)
        return self._decide(readings, sight.unknown_limits, sight.near_limits)

    def _is_lost(self, pose: np.ndarray) -> bool:
        """Tell whether the agent needs a new map, with its origin here."""
        if not len(self._origin):
            return True
        robot, seconds, move = self._spec.robot, _JUMP_STEPS * STEP_SECONDS, pose - self._last
        return bool(
            np.hypot(*move[:2]) > robot.max_speed * seconds + robot.radius
            or abs(wrapped(move[2])) > robot.max_turn_rate * seconds + 0.5
            or np.hypot(*(pose - self._origin)[:2]) > _LEASH * self._range
        )

    def _readings(
        self, scan: np.ndarray, pose: np.ndarray, velocity: np.ndarray, goal: np.ndarray
    ) -> np.ndarray:
        """As in the task, the odometry counts from where the robot began."""
        turn, heading = cmath.rect(1, -self._origin[2]), wrapped(pose[2] - self._origin[2])
        here, there = (complex(*(place[:2] - self._origin[:2])) * turn for place in (pose, goal))
        there *= min(self._range / max(abs(there), 1e-9), 1.0)
        aim = cmath.rect(1, cmath.phase(there - here) - heading)
        readings = {
            "lidar": scan,
            "goal_distance": [abs(there - here)],
            "goal_direction": [aim.real, aim.imag],
            "velocity": velocity / self._pace,
            "odometry": [here.real, here.imag, heading],
            "goal_position": [there.real, there.imag],
        }
        return np.concatenate([readings[name] for name in self._spec.sensors.slices])
