"""What `--inputs` names: the values that the rules may look at."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...envs.robots.channels import Channels
from ...utils.errors import InputError, suggest
from ..bg.program import parse
from ..bg.syntax import BGError

MOST_INPUTS = 24


class Input(NamedTuple):
    """A sensor, or a new name for the smallest reading of several."""

    name: str
    sensors: tuple[str, ...]
    is_distance: bool

    def values(self, readings: np.ndarray, sensor_names: Sequence[str]) -> np.ndarray:
        """Return this input for (samples, sensors) readings."""
        return readings[:, [sensor_names.index(name) for name in self.sensors]].min(axis=1)


def parse_inputs(words: Sequence[str], sensors: Channels, reserved: Sequence[str]) -> list[Input]:
    """Return the inputs for words such as `bumper`, `sonar`, `ir0..ir3` and `ahead=ir6..ir7`."""
    distances = {name for c in sensors.channels if c.beams for name in c.element_names}
    inputs: dict[str, Input] = {}
    for word in " ".join(words).replace(",", " ").split():
        name, equals, span = word.rpartition("=")
        members = _sensors_of(span, sensors)
        if equals:
            _check_new_name(name, [*sensors.names, *reserved])
        for new, group in [(name, members)] if equals else [(one, (one,)) for one in members]:
            found = Input(new, group, distances.issuperset(group))
            # The names of its sets are in capitals, so letter case cannot tell two inputs apart.
            if inputs.setdefault(new.upper(), found) != found:
                raise InputError(f"Two inputs are named {new!r}. Rename one.")
    if not inputs:
        raise InputError(f"Say what the rules may look at with --inputs. {_choices(sensors)}")
    if len(inputs) > MOST_INPUTS:
        raise InputError(
            f"--inputs names {len(inputs)} values, and the limit is {MOST_INPUTS}. Name fewer, or "
            "join neighbours into their smallest reading with NAME=FIRST..LAST."
        )
    return list(inputs.values())


def _sensors_of(span: str, sensors: Channels) -> tuple[str, ...]:
    if span.lower() in sensors.slices:
        return sensors.names[sensors.slices[span.lower()]]
    ends = span.split("..", 1)
    for end in ends:
        if end.lower() not in sensors.names:
            hint = suggest(end, [*sensors.names, *sensors.slices])
            hint = f"{hint} " if hint.endswith("?") else ""
            raise InputError(f"The task has no input {end!r}. {hint}{_choices(sensors)}")
    columns = [sensors.names.index(end.lower()) for end in ends]
    first, last = min(columns), max(columns)
    if not any(at.start <= first and last < at.stop for at in sensors.slices.values()):
        raise InputError(f"The ends of {span} are different kinds of sensor. Name them apart.")
    return sensors.names[first : last + 1]


def _choices(sensors: Channels) -> str:
    def listed(names: tuple[str, ...]) -> str:
        return f"{names[0]}..{names[-1]}" if len(names) > 3 else ", ".join(names)

    return f"Its sensors are {', '.join(listed(c.element_names) for c in sensors.channels)}."


def _check_new_name(name: str, taken: Sequence[str]) -> None:
    if re.fullmatch(r"[a-z][A-Za-z0-9_]*", name) and name not in taken:
        try:
            parse(f"float {name} = 0; rules {{ if ({name} is triangle {{0, 1, 2}}) Y = {name}; }}")
        except BGError:
            pass
        else:
            return
    raise InputError(
        f"An input cannot be named {name!r}. Choose a new word in small letters, such as 'ahead'."
    )
