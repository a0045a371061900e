"""The features `raw` and `body`, which have no memory, and `traces`, which fade."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....envs.robots.channels import Channel
from ....envs.robots.readings import interpolate
from ....envs.robots.sensors import Infrared, Odometry, Position, RangeAndBearing
from ....utils.geometry import clip, direction, length, unit
from ....utils.jit import BoundKernel, kernel
from ...core.states import State
from .base import Feature, Place, Step, read_facing, read_place
from .scans import is_range_sensor

TRACE_SECONDS = (0.7, 3.0)
_MOST_TRACED = 5  # readings in a channel
# These are in the layout's frame, and so teach a network little but the layout.
_NOT_EGOCENTRIC = ("odometry", "goal_position", "base", "map_overview")
_TEAM = (
    *("team_size", "team_ahead", "team_left", "nearest_ahead", "nearest_left", "nearest"),
    *("farthest_ahead", "farthest_left"),
)


def _is_egocentric(channel: Channel) -> bool:
    is_place = isinstance(channel.sensor, Odometry | Position) or channel.name in _NOT_EGOCENTRIC
    return not is_place and not is_range_sensor(channel)


def _columns(spec: AgentSpec, channels: list[Channel]) -> np.ndarray:
    runs = (range(spec.sensors.size)[spec.sensors.slices[channel.name]] for channel in channels)
    return np.array([column for run in runs for column in run], np.int64)


class Raw(Feature):
    """The observation as it is."""

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        self.names = spec.sensors.names

    def write(self, step: Step) -> None:
        observations, _, _, out, rows = step
        out[rows, self.first : self.first + len(self.names)] = observations[rows]


class _BodyColumns(NamedTuple):
    plain: np.ndarray
    infrared: np.ndarray
    radio: np.ndarray
    odometry: Place
    base: Place  # Its column is -1 if there is none.


class Body(Feature):
    """Every sensor that is no range sensor, as the robot faces it.

    Places in the layout are left out. Infrared counts become nearness, and the radio's sectors
    become vectors to the team.
    """

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        own = [channel for channel in spec.sensors.channels if _is_egocentric(channel)]
        infrared = [channel for channel in own if isinstance(channel.sensor, Infrared)]
        radios = [channel for channel in own if isinstance(channel.sensor, RangeAndBearing)][:1]
        plain = [channel for channel in own if channel not in infrared + radios]
        odometry = base = Place(-1, 0j, 0j)
        if isinstance(spec.sensors.declared.get("base"), Position):
            odometry, base = Place.of_robot(spec), Place.of(spec, "base")
        self.names = (
            *(name for channel in plain + infrared for name in channel.element_names),
            *_TEAM * len(radios),
            *("base_ahead", "base_left", "base_distance") * (base.column >= 0),
        )
        self.columns = _BodyColumns(
            _columns(spec, plain), _columns(spec, infrared), _columns(spec, radios), odometry, base
        )
        self._write: Any = BoundKernel(_write_body, self.columns, first)

    def write(self, step: Step) -> None:
        self._write.run(step)


_COUNTS, _DISTANCES = Infrared.counts, Infrared.distances


@kernel
def _write_team(observed: np.ndarray, columns: np.ndarray, inputs: np.ndarray) -> None:
    """Distances are shares of the radio's range."""
    count, total, nearest, farthest = 0, 0j, 1 + 0j, 0j
    for sector, column in enumerate(columns):
        if observed[column] < 0.9999:
            other = (
                (max(observed[column], -1.0) + 1)
                / 2
                * direction(2 * math.pi * sector / len(columns))
            )
            count, total = count + 1, total + other
            nearest = other if length(other) < length(nearest) else nearest
            farthest = other if length(other) > length(farthest) else farthest
    middle, crowding = total * (1 / max(count, 1)), (1 - length(nearest)) ** 4
    crowd, stray = unit(nearest) * crowding, farthest * length(farthest) ** 2
    inputs[0], inputs[1], inputs[2] = min(count, 3) / 3, middle.real, middle.imag
    inputs[3], inputs[4], inputs[5] = crowd.real, crowd.imag, length(nearest)
    inputs[6], inputs[7] = stray.real, stray.imag


@kernel
def _write_body(columns: _BodyColumns, first: int, step: Step) -> None:
    observations, _, _, out, rows = step
    for row in rows:
        observed, inputs, at = observations[row], out[row], first
        for column in columns.plain:
            inputs[at], at = observed[column], at + 1
        for column in columns.infrared:
            counts = clip((observed[column] + 1) / 2 * _COUNTS[0], _COUNTS[-1], _COUNTS[0])
            inputs[at], at = 1 - interpolate(counts, _COUNTS, _DISTANCES) / _DISTANCES[-1], at + 1
        if len(columns.radio):
            _write_team(observed, columns.radio, inputs[at:])
            at += len(_TEAM)
        if columns.base.column >= 0:
            way = read_place(columns.base, observed) - read_place(columns.odometry, observed)
            aim = unit(way) * read_facing(columns.odometry, observed).conjugate()
            inputs[at], inputs[at + 1], inputs[at + 2] = aim.real, aim.imag, length(way)


class Traces(Feature):
    """Running means of the robot's actions and of its small sensors, over two spans of time."""

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        small = [c for c in spec.sensors.channels if _is_egocentric(c) and c.size <= _MOST_TRACED]
        traced = [name for channel in small for name in channel.element_names]
        traced += [f"action{k}" for k in range(spec.action_size)]
        self.names = tuple(f"{name}_{span:g}s" for span in TRACE_SECONDS for name in traced)
        self.columns, self.rates = (
            _columns(spec, small),
            1 - np.exp(-seconds / np.array(TRACE_SECONDS)),
        )
        self._write: Any = BoundKernel(_write_traces, self.columns, self.rates, first)

    def initial_state(self, seeds: np.ndarray) -> State:
        return np.zeros((len(seeds), len(self.names)), np.float32), np.zeros(len(seeds), bool)

    def write(self, step: Step) -> None:
        self._write.run(step)


@kernel
def _write_traces(columns: np.ndarray, rates: np.ndarray, first: int, step: Step) -> None:
    observations, actions, (traces, has_begun), out, rows = step
    size = len(columns) + actions.shape[1]
    for row in rows:
        for span, rate in enumerate(rates):
            for k in range(size):
                is_reading, at = k < len(columns), span * size + k
                now = (
                    observations[row, columns[k]] if is_reading else actions[row, k - len(columns)]
                )
                traces[row, at] += (rate if has_begun[row] else 1.0) * (now - traces[row, at])
                out[row, first + at] = traces[row, at]
        has_begun[row] = True
