"""One lidar of a real robot, from its messages to the ranges that an agent is given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...envs.robots.lidar import Lidar
from ...envs.robots.robot import Robot
from .caution import body_ranges
from .echoes import EchoMemory
from .messages import Warn, Watchdog, read_scan, stamp_of
from .scans import Resampler, Sight


class Feed:
    """Follows one lidar's scans, and where the robot was when each first came.

    Attributes:
        sight: What the latest scan that was of use shows.
        ranges: What `update` last found along the agent's beams.
    """

    sight: Sight
    ranges: np.ndarray

    def __init__(self, robot: Robot, lidar: Lidar, rate: float, warn: Warn) -> None:
        self._lidar, self._rate, self._warn = lidar, rate, warn
        self._resample = Resampler(robot, lidar, warn)
        self._echoes = EchoMemory(lidar, robot.radius)
        self._body = body_ranges(robot, lidar, lidar.angles)
        self.reset()

    def reset(self) -> None:
        """Take the next scan as the first."""
        self._resample.forget()
        self._watchdog, self._measured = Watchdog(self._rate, self._lidar.timeout), np.zeros(0)
        self.restart(np.zeros(0))

    def restart(self, pose: np.ndarray) -> None:
        """Forget all earlier echoes, and take the latest scan to be from this pose."""
        self._echoes.forget()
        self._scanned_from, self._is_shown = pose, False

    def take(self, message: Any, keywords: Mapping[str, Any], pose: np.ndarray) -> str | None:
        """Take what a call was given. Return the status of a stop, if that calls for one."""
        scan = read_scan(message, keywords, self._lidar.field_of_view, self._warn)
        stamp = stamp_of(message, self._warn)
        is_stale, is_repeat = self._watchdog.is_stale(stamp), self._watchdog.is_repeat
        if stamp is None and scan is not None and self._lidar.scans_a_step < 1:
            is_repeat = np.array_equal(scan.ranges, self._measured, equal_nan=True)
            self._measured = scan.ranges
        if not (is_repeat and np.isfinite(self._scanned_from).sum() == 3):
            self._scanned_from, self._is_shown = pose, False
        if is_stale:
            return "stale scan"
        if scan is None or (sight := self._resample(scan)) is None:
            return "useless scan"
        self.sight = sight
        return None

    def update(self, pose: np.ndarray) -> None:
        """Find the ranges at this pose. A slow lidar's are held, as its agent expects."""
        if not (self._is_shown and self._lidar.scans_a_step < 1):
            self.ranges = self._echoes.complete(self.sight, self._scanned_from, pose)
            self._is_shown = True

    @property
    def gap(self) -> float:
        """How far the nearest of the ranges ends beyond the robot, in m."""
        return float((self.ranges - self._body).min())
