"""A log cut into overlapping windows of a second, and how far a replay ends from each one's end."""

import math
from collections.abc import Mapping

import numpy as np

from ...envs.robots.body import Body
from ...envs.robots.replay import replay
from ...envs.robots.tyres import Tyres
from ...envs.sim.chassis import SUBSTEP_SECONDS
from ...utils.errors import InputError
from ..logs.log import Log

Values = Mapping[str, float]
"""Parameters by name. One that is missing is as the robot's file leaves it."""

HORIZON = 1.0
_SLACK = 0.25  # s by which a window, which runs from one pose to another, may be off the horizon
_SPACING = 0.1  # s between windows, at least
_MOST_WINDOWS = 6000
_SETTLING = 1.0  # s: a replay starts at rest, and the robot may not have
# Of each 12 s of motion, windows that start in these are held out.
_CYCLE, _HELD_OUT = 12.0, (4.0, 7.0)
_LEAST_MOTION = 0.02  # m or rad in a window
_JUMP = (0.05, 0.15)  # m and rad beyond what the robot could have moved


class Trial:
    """One log. Windows in which the robot is not told to move are left out, as too easy.

    Attributes:
        poses: At `times`, as x, y and unwrapped heading, with any jumps taken out.
        windows: The indices of each one's first and last pose.
        motion: Where each ends, seen from its start.
    """

    def __init__(self, log: Log, earlier_seconds: float = 0.0) -> None:
        self.log, self.times = log, log.poses[:, 0]
        self.poses, self.jumps = _without_jumps(log)
        windows = self._cut()
        self.windows = windows = windows[:, self._is_commanded(*self.times[windows])]
        self.motion = _motion(self.poses[windows[0]], self.poses[windows[1]])
        if not windows.size or np.percentile(np.abs(self.motion).max(axis=1), 95) < _LEAST_MOTION:
            raise InputError(
                f"{log.path} shows no motion under its commands. Record while the robot drives, "
                "and check that the commands and the poses are of the same robot."
            )
        starts, ends = self.times[windows]
        self.seconds = np.minimum(np.diff(starts, append=np.inf), HORIZON)
        """The seconds of the log that each window stands for."""
        phase = (earlier_seconds + self.seconds.cumsum() - self.seconds) % _CYCLE
        self.is_held_out = (_HELD_OUT[0] <= phase) & (phase < _HELD_OUT[1])
        begun = np.searchsorted(starts[self.is_held_out], ends)
        ended = np.searchsorted(ends[self.is_held_out], starts, "right")
        self.is_fitted = begun == ended
        """The windows that share no time with one that is held out."""

    def _cut(self) -> np.ndarray:
        times, commands = self.times, self.log.commands
        spacing = max(_SPACING, min((times[-1] - times[0]) / _MOST_WINDOWS, HORIZON))
        firsts = np.unique(times // spacing, return_index=True)[1]
        lasts = np.interp(times[firsts] + HORIZON, times, np.arange(len(times))).round().astype(int)
        is_whole = np.abs(times[lasts] - times[firsts] - HORIZON) <= _SLACK
        if not is_whole.any():
            raise InputError(
                f"{self.log.path} has {len(times):,} poses in {times[-1] - times[0]:,.1f} s. It "
                "needs some seconds with two or more in each. Times must be in seconds."
            )
        is_whole &= times[firsts] >= commands[0, 0] + _SETTLING
        is_whole &= times[lasts] <= commands[-1, 0] + _SLACK
        return np.stack([firsts, lasts])[:, is_whole]

    def _is_commanded(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Whether a command to move holds in each window, or did just before it."""
        commands = self.log.commands
        count = np.concatenate([[0], commands[:, 1:].any(axis=1).cumsum()])
        first = np.maximum(np.searchsorted(commands[:, 0], starts - HORIZON / 2) - 1, 0)
        return count[np.searchsorted(commands[:, 0], ends)] > count[first]

    def simulate(self, body: Body, values: Values, times: np.ndarray) -> np.ndarray:
        """Return the poses of a replay at some times, as the log's kind of pose would show them.

        `values` may have the `timeout` after which the base stops, and the `max_speed` and
        `max_turn_rate` to which it cuts commands. The body's own two do not count, since they are
        what an agent may ask for, and whatever drove this robot may have asked for more.
        """
        commands = self.log.commands
        if timeout := values.get("timeout"):
            gaps = np.flatnonzero(np.diff(commands[:, 0], append=np.inf) > timeout)
            commands = np.insert(
                commands, gaps + 1, commands[gaps] * [1, 0, 0] + [timeout, 0, 0], 0
            )
        limits = np.array([values.get(name, math.inf) for name in ("max_speed", "max_turn_rate")])
        chassis = body.chassis
        drive = chassis.drive._replace(turn_limit=math.inf)
        if self.log.counts_wheels:
            drive = drive._replace(grip=math.inf, response=drive.response._replace(tyres=Tyres()))
        twists = commands[:, 1:].clip(-limits, limits)
        poses = replay(chassis._replace(drive=drive), commands[:, 0], twists, times.max())
        grid = np.arange(len(poses)) * SUBSTEP_SECONDS
        return np.stack([np.interp(times, grid, column) for column in poses.T], axis=-1)

    def errors(self, body: Body, values: Values) -> np.ndarray:
        """Return how far ahead, to the left and turned a replay is at each window's end."""
        return _motion(*self.simulate(body, values, self.times[self.windows])) - self.motion


def _motion(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return poses as they are seen from others."""
    dx, dy, turn = (end - start).T
    cos, sin = np.cos(start[:, 2]), np.sin(start[:, 2])
    return np.column_stack([dx * cos + dy * sin, dy * cos - dx * sin, turn])


def _without_jumps(log: Log) -> tuple[np.ndarray, int]:
    """Bridge glitches and resets at the velocity before and after. Return their number too."""
    times, poses = log.poses[:, 0], log.poses[:, 1:]
    steps, seconds = _motion(poses[:-1], poses[1:]), np.diff(times)
    steps[:, 2] = (steps[:, 2] + math.pi) % math.tau - math.pi
    sizes = np.column_stack([np.hypot(steps[:, 0], steps[:, 1]), np.abs(steps[:, 2])])
    fastest = np.percentile(sizes / seconds[:, None], 90, axis=0)
    fastest = np.maximum(fastest, np.abs(log.commands[:, 1:]).max(axis=0))
    noise = np.median(np.abs(np.diff(sizes, axis=0)), axis=0)
    is_jump = (sizes > 1.5 * fastest * seconds[:, None] + _JUMP + 8 * noise).any(axis=1)
    for column in steps.T:
        speeds = np.interp(times[1:], times[1:][~is_jump], (column / seconds)[~is_jump])
        column[is_jump] = (speeds * seconds)[is_jump]
    headings = np.concatenate([[0], steps[:, 2].cumsum()])
    moves = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(1j * headings[:-1])
    path = np.concatenate([[0], moves.cumsum()])
    return np.column_stack([path.real, path.imag, headings]), int(is_jump.sum())
