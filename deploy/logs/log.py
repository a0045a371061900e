"""A log of commands and poses, whichever kind of file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...utils.errors import InputError

MAX_SECONDS = 6 * 3600


@dataclass
class Scans:
    """What a laser scanner's messages say of it."""

    topic: str
    frame: str
    angles: np.ndarray  # rad, of each beam in that frame
    min_range: float  # m
    max_range: float  # m
    rate: float  # Hz, or NaN
    dropout: float  # the share of steady echoes that a scan misses
    mount: np.ndarray | None = None  # the 4 x 4 pose of the frame on the robot
    is_from_floor: bool = False  # whether the mount's z is a height above the floor


@dataclass
class Log:
    """Rows that begin with a time in seconds. They are put in order, and counted from 0."""

    path: Path
    commands: np.ndarray  # time, speed, turn rate
    poses: np.ndarray  # time, x, y, heading
    counts_wheels: bool  # whether the poses are wheel odometry, which cannot show slip
    notes: list[str] = field(default_factory=list)
    scans: Sequence[Scans] = ()

    def __post_init__(self) -> None:
        if untimed := np.count_nonzero(~np.isfinite(self.poses[:, 0])):
            self.notes.append(f"Poses with no valid time were left out: {untimed}.")
        self.commands, self.poses = _in_order(self.commands), _in_order(self.poses)
        if not self.commands[:, 1:].any():
            raise InputError(
                f"{self.path} has no command to move. Record the velocity commands while you drive."
            )
        if len(self.poses) < 3:
            raise InputError(f"{self.path} has {len(self.poses)} poses. Record for longer.")
        start = min(self.commands[0, 0], self.poses[0, 0])
        self.commands[:, 0] -= start
        self.poses[:, 0] -= start
        if (seconds := max(self.commands[-1, 0], self.poses[-1, 0])) > MAX_SECONDS:
            raise InputError(
                f"{self.path} spans {seconds:,.0f} s, and the limit is {MAX_SECONDS:,}. Its times "
                "must be in seconds, on one clock."
            )


def _in_order(rows: np.ndarray) -> np.ndarray:
    """Sort the finite rows by time. Of those with one time, the last is kept."""
    rows = rows[np.isfinite(rows).all(axis=1)][::-1]
    return rows[np.unique(rows[:, 0], return_index=True)[1]]
