"""Reading a user's clone of the BARN challenge: its worlds, its paths and its Gazebo log."""

import io
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...utils.errors import InputError
from ...utils.files import read_bytes, read_text
from ...utils.settings import checked

START, GOAL = (-2.25, 3.0, 1.57), (-2.25, 13.0)
N_WORLDS = 300
TEST_WORLDS = range(0, N_WORLDS, 6)
OTHER_WORLDS = [number for number in range(N_WORLDS) if number not in TEST_WORLDS]

_CLONE = "git clone https://github.com/Daffan/the-barn-challenge"
_WORLDS_FOLDER = Path("jackal_helper", "worlds", "BARN")
_LOG = Path("res", "dwa_out.txt")
_CELL, _FIRST_CELL = 0.15, (-4.575, 5.075)
_MAX_BYTES = 10_000_000
_LOG_LINE = re.compile(r"\s*([0-9]{1,9})\s+([01])\s+([01])\s+([01])\s+([0-9]{1,9}\.?[0-9]*)(\s|$)")
_RANGE = re.compile("([0-9]{1,9})(?:-([0-9]{1,9}))?")


class BarnWorld(NamedTuple):
    """A world, with the reference path from the start to the goal, as (n, 2) points in m."""

    number: int
    file: Path
    path: np.ndarray

    @property
    def length(self) -> float:
        """BARN's L, in m."""
        return float(np.hypot(*np.diff(self.path, axis=0).T).sum())


class LoggedRun(NamedTuple):
    """A line of the organisers' log of their default planner in Gazebo."""

    world: int
    is_success: bool
    collided: bool
    timed_out: bool
    seconds: float


class Clone:
    """The files of the-barn-challenge. Its folder of worlds will do as well as its root."""

    def __init__(self, data: Any) -> None:
        if data is None:
            raise InputError(
                f"The BARN suite needs BARN's worlds. Run `{_CLONE}`, and give that folder as "
                "--data the-barn-challenge (or data= in Python)."
            )
        given = Path(checked("data", data, str)).expanduser()
        self._folder = given / _WORLDS_FOLDER
        self._log = given / _LOG
        if (given / "path_files").is_dir():
            self._folder, self._log = given, given / "../../.." / _LOG
        if not self._folder.is_dir():
            raise InputError(
                f"{given} has no folder {_WORLDS_FOLDER}. Run `{_CLONE}`, and give the folder "
                "that it makes."
            )

    def worlds(self, selection: Any) -> list[BarnWorld]:
        """Return the worlds that `--worlds` names. Each must be there: none is passed over."""
        worlds = []
        for number in _numbers(selection):
            file = self._folder / f"world_{number}.world"
            if not file.is_file():
                raise InputError(
                    f"{file} is missing. Clone the repository again, or name the worlds that you "
                    "have with --worlds."
                )
            worlds.append(BarnWorld(number, file, self._reference_path(number)))
        return worlds

    def gazebo_log(self) -> list[LoggedRun]:
        """Return the log's runs, or none if the clone has no such log."""
        runs = []
        lines = read_text(self._log, _MAX_BYTES).split("\n") if self._log.is_file() else []
        for number, line in enumerate(lines, 1):
            found = _LOG_LINE.match(line)
            if found:
                is_success, collided, timed_out = (flag == "1" for flag in found.group(2, 3, 4))
                world, seconds = int(found[1]), float(found[5])
                runs.append(LoggedRun(world, is_success, collided, timed_out, seconds))
            elif line.strip():
                warnings.warn(
                    f"{self._log}, line {number}: this is not `world success collided timeout "
                    "seconds`, so the report leaves Gazebo's results out.",
                    stacklevel=2,
                )
                return []
        return runs

    def _reference_path(self, number: int) -> np.ndarray:
        file = self._folder / "path_files" / f"path_{number}.npy"
        content = io.BytesIO(read_bytes(file, _MAX_BYTES))
        try:
            cells = np.load(content, allow_pickle=False)
            is_path = cells.dtype.kind in "iuf" and cells.shape[1:] == (2,) and len(cells)
            is_path = is_path and (abs(cells) < 1000).all()
        except Exception:  # NumPy's reader raises many kinds.
            is_path = False
        if not is_path:
            raise InputError(f"{file} is not a list of (row, column) cells. Clone it again.")
        return np.vstack([START[:2], cells * _CELL + _FIRST_CELL, GOAL])


def _numbers(selection: Any) -> list[int]:
    """Read `test`, `other`, `all`, text such as `0,6,10-19`, or a list of numbers."""
    is_list = isinstance(selection, list | tuple | range | np.ndarray)
    text = ",".join(map(str, selection)) if is_list else str(selection)
    named = {"test": TEST_WORLDS, "other": OTHER_WORLDS, "all": range(N_WORLDS)}
    numbers: set[int] = set()
    for word in (word.strip().lower() for word in text.split(",")):
        found = _RANGE.fullmatch(word)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else named.get(word)
        if not span or span[-1] >= N_WORLDS:
            raise InputError(
                f"worlds cannot be {word!r}. Give test, other, all, or numbers from 0 to "
                f"{N_WORLDS - 1} such as 0,6,10-19."
            )
        numbers.update(span)
    return sorted(numbers)
