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
from ..graph import Tensor, Vector
from .base import (
    Feature,
    GraphStep,
    PositionColumns,
    Step,
    heading_graph,
    position_graph,
    read_heading,
    read_position,
)
from .scans import is_range_sensor

_COUNTS, _DISTANCES = Infrared.counts, Infrared.distances
TRACE_SECONDS = (0.7, 3.0)
_MOST_TRACED = 5  # readings in a channel
# These are in the layout's frame, and so teach a network little but the layout.
_NOT_EGOCENTRIC = ("odometry", "goal_position", "base", "map_overview")
_TEAM = (
    *("team_size", "team_ahead", "team_left", "nearest_ahead", "nearest_left", "nearest"),
    *("farthest_ahead", "farthest_left"),
)


def _is_egocentric(channel: Channel) -> bool:
    is_position = isinstance(channel.sensor, Odometry | Position) or channel.name in _NOT_EGOCENTRIC
    return not is_position and not is_range_sensor(channel)


def _columns(spec: AgentSpec, channels: list[Channel]) -> np.ndarray:
    runs = (range(spec.sensors.size)[spec.sensors.slices[channel.name]] for channel in channels)
    return np.array([column for run in runs for column in run], np.int64)


class Raw(Feature):
    """The observation as it is."""

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        self.names = spec.sensors.names

    def write(self, step: Step) -> None:
        step.out[step.rows, self.first : self.first + len(self.names)] = step.observations[
            step.rows
        ]

    def graph(self, step: GraphStep) -> list[Any]:
        return [step.observed]


class _BodyColumns(NamedTuple):
    plain: np.ndarray
    infrared: np.ndarray
    radio: np.ndarray
    odometry: PositionColumns
    base: PositionColumns  # Its column is -1 if there is none.


class Body(Feature):
    """Every sensor that is no range sensor, as the robot faces it.

    Positions in the layout are left out. Infrared counts become nearness, and the radio's sectors
    become vectors to the team.
    """

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        own = [channel for channel in spec.sensors.channels if _is_egocentric(channel)]
        infrared = [channel for channel in own if isinstance(channel.sensor, Infrared)]
        radios = [channel for channel in own if isinstance(channel.sensor, RangeAndBearing)][:1]
        plain = [channel for channel in own if channel not in infrared + radios]
        odometry = base = PositionColumns(-1, 0j, 0j)
        if isinstance(spec.sensors.declared.get("base"), Position):
            odometry, base = PositionColumns.of_robot(spec), PositionColumns.of(spec, "base")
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

    def graph(self, step: GraphStep) -> list[Any]:
        columns, observed = self.columns, step.observed
        inputs: list[Any] = [observed[columns.plain]]
        if len(columns.infrared):
            counts = (observed[columns.infrared].reshape(-1, 1) + 1) / 2 * _COUNTS[0]
            shares = ((counts - _COUNTS[:-1]) / np.diff(_COUNTS)).clip(0, 1)
            inputs.append(1 - (_DISTANCES[0] + shares @ np.diff(_DISTANCES)) / _DISTANCES[-1])
        if len(columns.radio):
            inputs += _team_graph(observed[columns.radio], len(columns.radio))
        if columns.base.column >= 0:
            base, here = (
                position_graph(columns.base, observed),
                position_graph(columns.odometry, observed),
            )
            offset, heading = (
                Vector(base.x - here.x, base.y - here.y),
                heading_graph(columns.odometry, observed),
            )
            aim = offset.times(Vector(heading.x, 0 - heading.y))
            inputs += [*(part / offset.length().at_least(1e-12) for part in aim), offset.length()]
        return inputs


@kernel
def _write_team(observed: np.ndarray, columns: np.ndarray, inputs: np.ndarray) -> None:
    """Distances are shares of the radio's range."""
    count, total, nearest, farthest = 0, 0j, 1 + 0j, 0j
    for sector, column in enumerate(columns):
        if observed[column] < 0.9999:
            distance = (max(observed[column], -1.0) + 1) / 2
            other = distance * direction(2 * math.pi * sector / len(columns))
            count, total = count + 1, total + other
            nearest = other if length(other) < length(nearest) else nearest
            farthest = other if length(other) > length(farthest) else farthest
    middle, crowding = total * (1 / max(count, 1)), (1 - length(nearest)) ** 4
    crowd, stray = unit(nearest) * crowding, farthest * length(farthest) ** 2
    inputs[0], inputs[1], inputs[2] = min(count, 3) / 3, middle.real, middle.imag
    inputs[3], inputs[4], inputs[5] = crowd.real, crowd.imag, length(nearest)
    inputs[6], inputs[7] = stray.real, stray.imag


def _team_graph(readings: Tensor, sectors: int) -> list[Any]:
    """Return what `_write_team` writes."""
    graph, aims = readings.graph, np.exp(2j * np.pi * np.arange(sectors) / sectors)
    is_there = (readings < 0.9999).cast("f8")
    distances, count = (readings + 1) / 2 * is_there, is_there.reduce("Sum")
    parts = (aims.real, aims.imag)
    middle = [(distances * part).reduce("Sum") / count.at_least(1) for part in parts]
    near = distances + (1 - is_there)
    nearest, farthest = near.map("ArgMin", keepdims=0), distances.map("ArgMax", keepdims=0)
    room, reach = 1 - near[nearest], distances[farthest]
    crowding = room * room * room * room * (near[nearest] > 0).cast("f8")
    return [
        count.at_most(3) / 3,
        *middle,
        *(graph.tensor(part)[nearest] * crowding for part in parts),
        near[nearest],
        *(graph.tensor(part)[farthest] * reach * reach * reach for part in parts),
    ]


@kernel
def _write_body(columns: _BodyColumns, first: int, step: Step) -> None:
    for row in step.rows:
        observed, inputs, at = step.observations[row], step.out[row], first
        for column in columns.plain:
            inputs[at], at = observed[column], at + 1
        for column in columns.infrared:
            counts = clip((observed[column] + 1) / 2 * _COUNTS[0], _COUNTS[-1], _COUNTS[0])
            inputs[at], at = 1 - interpolate(counts, _COUNTS, _DISTANCES) / _DISTANCES[-1], at + 1
        if len(columns.radio):
            _write_team(observed, columns.radio, inputs[at:])
            at += len(_TEAM)
        if columns.base.column >= 0:
            offset = read_position(columns.base, observed) - read_position(
                columns.odometry, observed
            )
            aim = unit(offset) * read_heading(columns.odometry, observed).conjugate()
            inputs[at], inputs[at + 1], inputs[at + 2] = aim.real, aim.imag, length(offset)


class Traces(Feature):
    """Running means of the robot's actions and of its small sensors, over two spans of time."""

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        small = [c for c in spec.sensors.channels if _is_egocentric(c) and c.size <= _MOST_TRACED]
        traced = [name for channel in small for name in channel.element_names]
        traced += [f"action{k}" for k in range(spec.action_size)]
        self.names = tuple(f"{name}_{span:g}s" for span in TRACE_SECONDS for name in traced)
        self.columns = _columns(spec, small)
        self.rates = 1 - np.exp(-seconds / np.array(TRACE_SECONDS))
        self._write: Any = BoundKernel(_write_traces, self.columns, self.rates, first)

    def initial_state(self, seeds: np.ndarray) -> State:
        return np.zeros((len(seeds), len(self.names)), np.float32), np.zeros(len(seeds), bool)

    def write(self, step: Step) -> None:
        self._write.run(step)

    def graph(self, step: GraphStep) -> list[Any]:
        now = step.observed.graph.join([step.observed[self.columns], step.last_action])
        traces = step.memory.read("traces", len(self.names)).reshape(len(self.rates), -1)
        traces += step.is_first.where(1.0, self.rates[:, None]) * (now - traces)
        step.memory.write("traces", traces)
        return [traces]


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
