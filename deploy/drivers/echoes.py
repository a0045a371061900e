"""The echoes of earlier scans, which stand in wherever the latest scan says nothing."""

import cmath
import math

import numpy as np

from ...envs.robots.lidar import Lidar
from ...envs.sim.chassis import STEP_SECONDS
from .scans import Sight

# Someone may have walked away from where no beam can check, and must not bar the way for good.
_KEPT_STEPS = 60 / STEP_SECONDS
_MOST_POINTS = 2000
_CELL_RADII = 1 / 8


class EchoMemory:
    """Points in the pose's frame, one to a cell. Only a beam that passes through one erases it.

    An agent takes a beam without an echo for open floor, and would erase its own map along it.
    """

    def __init__(self, lidar: Lidar, radius: float) -> None:
        self._lidar, self._aims, self._cell = lidar, np.exp(1j * lidar.angles), _CELL_RADII * radius
        self.forget()

    def forget(self) -> None:
        """Drop all points."""
        self._points, self._ages = np.zeros(0, complex), np.zeros(0, int)

    def complete(self, sight: Sight, scanned_from: np.ndarray, pose: np.ndarray) -> np.ndarray:
        """Take in a scan that was made at one pose, and return the agent's ranges at another."""
        lidar, has_echo = self._lidar, sight.echoes < np.inf
        origin, facing = self._mount(scanned_from)
        latest = origin + facing * self._aims[has_echo] * sight.echoes[has_echo]
        beams, distances = self._polar(self._points, scanned_from)
        is_kept = (distances > np.append(sight.clear, 0)[beams]) & (self._ages < _KEPT_STEPS)
        if len(distances) > _MOST_POINTS:
            is_kept &= distances < np.partition(distances, _MOST_POINTS)[_MOST_POINTS]
        points, ages = self._points[is_kept], self._ages[is_kept] + 1
        ranges = sight.echoes if np.array_equal(scanned_from, pose) else self._ranges(latest, pose)
        remembered = self._ranges(points, pose)
        # Old points of the same surface are passed over, or noise would bring it ever nearer.
        ranges = np.where(remembered < ranges - 2 * self._cell, remembered, ranges)
        points, ages = np.append(latest, points), np.append(np.zeros(len(latest), int), ages)
        cells = np.round(points / self._cell) - np.round(origin / self._cell)
        firsts = np.unique(cells.real * 2**24 + cells.imag, return_index=True)[1]
        self._points, self._ages = points[firsts], ages[firsts]
        return ranges.clip(lidar.min_range, lidar.max_range)

    def _mount(self, pose: np.ndarray) -> tuple[complex, complex]:
        facing = cmath.rect(1, pose[2])
        return complex(*pose[:2]) + facing * complex(*self._lidar.at), facing

    def _polar(self, points: np.ndarray, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each point's beam, which is one past the last if out of view, and its range."""
        lidar, (origin, facing) = self._lidar, self._mount(pose)
        offsets = (points - origin) / facing
        sense = -1 if lidar.upside_down else 1
        turns = (sense * (np.angle(offsets) - lidar.angles[0]) + lidar.spacing / 2) % math.tau
        return np.minimum((turns / lidar.spacing).astype(int), lidar.size), np.abs(offsets)

    def _ranges(self, points: np.ndarray, pose: np.ndarray) -> np.ndarray:
        ranges = np.full(self._lidar.size + 1, np.inf)
        np.minimum.at(ranges, *self._polar(points, pose))
        return ranges[:-1]
