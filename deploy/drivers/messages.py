"""What `step` is given as a scan: a ROS `LaserScan`, a dict like one, or bare ranges."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...utils.errors import InputError
from .base import numbers, wrapped

_ANGLE_FIELDS = ("angles", "angle_min", "angle_max", "angle_increment")
FIELDS = (*_ANGLE_FIELDS, "range_min", "range_max")
MOST_BEAMS = 1_000_000
_RISES_OF_A_NEW_CLOCK = 3

Warn = Callable[[str, str], None]


class Scan(NamedTuple):
    """One sweep of a real lidar, in its own frame. A limit that was not given is 0."""

    ranges: np.ndarray
    angles: np.ndarray
    range_min: float
    range_max: float


def one_for_each(given: Any, count: int) -> list[Any]:
    """Return a message for each of so many lidars. That of a single one needs no list."""
    is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 1)
    if is_list and len(given) == count and not any(map(np.isscalar, given)):
        return list(given)
    if count == 1 or given is None:
        return [given] * count
    raise InputError(
        f"The robot has {count} lidars, so ranges must be a list of {count} scans, in the order "
        "of its file."
    )


def read_scan(message: Any, keywords: Mapping[str, Any], view: float, warn: Warn) -> Scan | None:
    """Return the scan, or None if it is empty. `view` is the span of ranges without angles."""
    if isinstance(message, Mapping) and "ranges" not in message:
        raise InputError("A scan that is a dict needs the key ranges, as in a ROS LaserScan.")
    ranges = _field(message, "ranges", default=message)
    if ranges is None:
        return None
    ranges = numbers("ranges", ranges, None, "a row of distances in m", may_be_empty=True)
    if not len(ranges):
        return None
    if len(ranges) > MOST_BEAMS:
        raise InputError(f"A scan may have {MOST_BEAMS:,} beams, not {len(ranges):,}.")
    fields = _merged(message, {name: it for name, it in keywords.items() if it is not None})
    low, high = (_number(name, fields) or 0.0 for name in ("range_min", "range_max"))
    angles = _angles(len(ranges), fields, view, warn)
    if not (0 < np.ptp(angles) < 1.1 * math.tau or (len(angles) == 1 and np.isfinite(angles[0]))):
        raise InputError(
            f"The scan's angles run from {angles[0]:g} to {angles[-1]:g}. Give them in "
            "radians, over at most one turn."
        )
    return Scan(ranges, angles, low if low > 0 else 0.0, high if high > 0 else 0.0)


def _merged(message: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords, and those of the message's fields that cannot contradict them."""
    own = {name: it for name in FIELDS if (it := _field(message, name)) is not None}
    stated = given.keys() & _ANGLE_FIELDS
    if "angles" in stated or len(stated) > 1:
        overruled = set(_ANGLE_FIELDS)
    elif stated == {"angle_max"}:
        overruled = {"angles", "angle_increment"}
    elif stated:
        overruled = {"angles", "angle_max"} if "angle_increment" in own | given else {"angles"}
    else:
        overruled = set()
    return {name: it for name, it in own.items() if name not in overruled} | given


def _angles(count: int, fields: Mapping[str, Any], view: float, warn: Warn) -> np.ndarray:
    first, last, step = (_number(name, fields) for name in _ANGLE_FIELDS[1:])
    if "angles" in fields:
        angles = numbers("angles", fields["angles"], count, f"{count} angles, as in ranges")
    elif first is not None and last is not None and not step:
        angles = np.linspace(first, last, count)
    elif first is not None and step is not None:
        angles = first + step * np.arange(count)
    elif last is not None and step is not None:
        angles = last - step * np.arange(count)[::-1]
    elif (first, last, step) == (None, None, None):
        angles = np.linspace(-view / 2, view / 2, count, endpoint=view < math.tau)
        if view == math.tau:
            warn(
                "no angles",
                "This whole-turn scan has no angles, so its first beam is taken to look straight "
                "back, as in the simulator. A TurtleBot3's looks ahead. Pass the whole LaserScan, "
                "or give angle_min and angle_increment.",
            )
    else:
        raise InputError("Give angle_min together with angle_increment or angle_max.")
    # Lidars' own drivers often miscount by a beam, and 0 is a field that nobody set.
    slack = max(2.5 * np.ptp(angles) / count, 0.02)
    for name, stated, used in (("angle_min", first, angles[0]), ("angle_max", last, angles[-1])):
        if stated and abs(wrapped(stated - used)) > slack:
            warn(
                "angles disagree",
                f"{name} is {stated:g}, but the scan's other angles put that beam of its {count} "
                f"at {used:g}, and they are used. Correct whichever is wrong.",
            )
    return angles


def stamp_of(message: Any, warn: Warn) -> float | None:
    """Return the time in a header of ROS 1 or 2, in s. A stamp of 0 is none."""
    stamp = _field(_field(message, "header", default=message), "stamp")
    if stamp is None:
        return None
    try:
        nanoseconds = _field(stamp, "nanosec", "nsecs", "nsec", "nanoseconds")
        whole = _field(stamp, "sec", "secs", default=stamp if nanoseconds is None else 0)
        seconds = float(whole) + float(nanoseconds or 0) / 1e9
    except (TypeError, ValueError):
        warn(
            "stamp",
            f"The scan's stamp {stamp!r:.80} cannot be read, so a frozen scan would go unnoticed. "
            "Give a ROS time, or a number of seconds.",
        )
        return None
    return seconds if seconds and math.isfinite(seconds) else None


class Watchdog:
    """Follows one lidar's stamps. Its only clock is the number of calls.

    Attributes:
        is_repeat: Whether the latest stamp was that of the call before.
    """

    def __init__(self, rate: float, timeout: float) -> None:
        self._timeout, self._most_repeats = timeout, timeout * rate
        self._newest = self._last = -math.inf
        self._repeats = self._rises = 0
        self.is_repeat = False

    def is_stale(self, stamp: float | None) -> bool:
        """Count a call, and tell whether its scan is too old to drive on."""
        self.is_repeat = stamp == self._last
        if stamp is None:
            return False
        if not self.is_repeat:
            self._rises = self._rises + 1 if self._last < stamp < self._newest else 0
        # Stamps that go back and then keep rising are of a clock that was set, as when a bag loops.
        is_new_clock = self._rises >= _RISES_OF_A_NEW_CLOCK and stamp < self._newest - self._timeout
        if stamp > self._newest or is_new_clock:
            self._newest, self._repeats, self._rises = stamp, 0, 0
        else:
            self._repeats += 1
        self._last = stamp
        return stamp < self._newest or self._repeats > self._most_repeats


def _field(message: Any, *names: str, default: Any = None) -> Any:
    """Return the first of these keys or attributes that it has."""
    for name in names:
        if isinstance(message, Mapping) and name in message:
            return message[name]
        if hasattr(message, name):
            return getattr(message, name)
    return default


def _number(name: str, fields: Mapping[str, Any]) -> float | None:
    return float(numbers(name, fields[name], 1, "a number")[0]) if name in fields else None
