"""A real lidar's scan, as the beams that an agent expects. Readings mean what REP 117 says."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.robots.lidar import Lidar
from ...envs.robots.robot import Robot
from . import caution
from .base import wrapped
from .messages import Scan, Warn

_UNSEEN_SHARE = 0.1
_MOST_REACH = 0.4  # rad to each side, that a beam of a sparse scan stands for
# If so many beams had an echo well within range, the next scan cannot have none.
_CROWDED_SHARE = 0.25


class Sight(NamedTuple):
    """What one scan shows along the agent's beams. Limits are speeds ahead and in reverse."""

    echoes: np.ndarray  # inf where there is none
    clear: np.ndarray  # how far each beam is known to be empty, over its whole width
    unknown_limits: np.ndarray  # for what it does not show
    near_limits: np.ndarray  # for what is too near to measure


class _Match(NamedTuple):
    """Pairs of one of their beams and one of ours."""

    theirs: np.ndarray
    ours: np.ndarray
    body: np.ndarray  # of each of theirs
    sees_ahead: bool  # or need not, since the lidar faces away


class Resampler:
    """Gives each of the agent's beams the nearest echo of the real beams that lie closest to it."""

    def __init__(self, robot: Robot, lidar: Lidar, warn: Warn) -> None:
        self._robot, self._lidar, self._warn = robot, lidar, warn
        self._ways = caution.sectors_in_the_way(lidar.angles)
        self._body = caution.body_ranges(robot, lidar, lidar.angles)
        self._angles, self._match = np.zeros(0), self._matched(lidar.angles)
        self._was_crowded = False

    def forget(self) -> None:
        """Take the next scan as the first."""
        self._was_crowded = False

    def __call__(self, scan: Scan) -> Sight | None:
        """Return what the scan shows, or None if it is useless."""
        if not np.array_equal(scan.angles, self._angles):
            self._match, self._angles = (
                self._matched(self._lidar.on_robot(scan.angles)),
                scan.angles,
            )
        ranges, lidar, body = scan.ranges, self._lidar, self._match.body
        # The slack is for limits and readings that have been through float32.
        low = (scan.range_min or lidar.min_range) * (1 - 1e-4)
        reach = min(scan.range_max or math.inf, lidar.max_range)
        is_measured = (ranges >= np.maximum(body, low)) & (ranges > 0) & (low < reach)
        is_close = ~is_measured & (ranges >= caution.ERROR_CODES)
        is_near = (is_close & (ranges >= body)) | (np.isneginf(ranges) & ((low > body) | (not low)))
        has_echo = is_near | (is_measured & (ranges < reach * (1 - 1e-6)))
        is_blind = not is_measured.any() or (self._was_crowded and not has_echo.any())
        if is_blind or not self._match.sees_ahead:
            return None
        self._was_crowded = np.mean(has_echo & (ranges < reach / 2)) > _CROWDED_SHARE
        sees_far = reach > 0.999 * lidar.max_range
        open_speed = caution.stopping_speed(self._robot, reach - self._body.max())
        allowed = np.select(
            [has_echo, is_measured, is_close | np.isneginf(ranges), ranges >= 0],
            [
                caution.ANY_SPEED,
                caution.ANY_SPEED if sees_far else open_speed,
                0.0,
                caution.SILENT_SPEED,
            ],
            caution.crawl_speed(self._robot),
        )
        echoes = self._pooled(
            np.minimum, np.where(has_echo, np.maximum(ranges, body), np.inf), np.inf
        )
        clear = self._pooled(np.minimum, np.where(is_measured, reach, 0.0), reach)
        allowed = self._pooled(np.maximum, allowed, -1.0)
        is_uncovered = allowed < 0
        allowed[is_uncovered], clear[is_uncovered] = caution.SILENT_SPEED, 0.0
        near = self._pooled(np.maximum, is_near.astype(float), 0.0)
        return Sight(
            echoes,
            np.maximum(np.minimum(clear, echoes), self._body),
            caution.speed_limits(allowed, self._ways),
            np.array([0.0 if near[way].any() else caution.ANY_SPEED for way in self._ways]),
        )

    def _pooled(self, pool: np.ufunc, values: np.ndarray, start: float) -> np.ndarray:
        """Return the least or the most of the real beams' values, for each of the agent's."""
        out = np.full(self._lidar.size, start)
        pool.at(out, self._match.ours, values[self._match.theirs])
        return out

    def _matched(self, angles: np.ndarray) -> _Match:
        lidar = self._lidar
        gaps = np.diff(np.sort(angles))
        reach = min(0.75 * float(np.median(gaps)), _MOST_REACH) if len(gaps) else 0.0
        reach = max(reach, 0.75 * lidar.spacing)
        our_nearest, our_miss = _nearest(lidar.angles, angles)
        their_nearest, their_miss = _nearest(angles, lidar.angles)
        theirs = np.flatnonzero(our_miss <= lidar.spacing / 2 + 1e-9)
        ours = np.flatnonzero(their_miss <= reach)
        if len(ours) < (1 - _UNSEEN_SHARE) * lidar.size:
            self._warn(
                "coverage",
                f"The scan covers only {len(ours) / lidar.size:.0%} of the robot's lidar, and the "
                "rest is unknown. Give the robot's lidar its true field_of_view.",
            )
        return _Match(
            np.concatenate([theirs, their_nearest[ours]]),
            np.concatenate([our_nearest[theirs], ours]),
            caution.body_ranges(self._robot, lidar, angles),
            bool(np.abs(wrapped(angles)).min() <= 2 * reach) or not lidar.looks_ahead,
        )


def _nearest(among: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of the nearest direction to each angle, and how far off it is."""
    order = np.argsort(wrapped(among))
    after = np.searchsorted(wrapped(among)[order], wrapped(angles))
    both = order[np.stack([after - 1, after]) % len(among)]
    misses = np.abs(wrapped(among[both] - angles))
    return np.where(misses[0] <= misses[1], *both), misses.min(axis=0)
