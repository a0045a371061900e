"""What every kind of feature is, and how one reads the robot's pose from an observation."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....envs.robots.sensors import Odometry
from ....utils.errors import InputError
from ....utils.geometry import clip, direction
from ....utils.jit import kernel
from ...core.states import Ranges, State
from ..graph import Memory, Tensor, Vector


class Step(NamedTuple):
    """What a feature reads and writes at a decision. Each array has a row for every robot."""

    observations: np.ndarray
    actions: np.ndarray  # that led to these observations
    state: State
    out: np.ndarray
    rows: np.ndarray  # the robots that decide now


class GraphStep(NamedTuple):
    """What a feature reads at a decision in an ONNX graph, which is of one robot."""

    observed: Tensor
    last_action: Tensor
    is_first: Tensor
    memory: Memory


class Feature(ABC):
    """Some columns of a policy's input, from `first` on. It is updated once for each decision."""

    names: tuple[str, ...]
    settings: dict[str, Any] | None = None  # those that a saved policy must keep

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        """`seconds` is the time between decisions."""
        self.spec, self.first, self.seconds = spec, first, seconds

    def initial_state(self, seeds: np.ndarray) -> State:
        """Return what it remembers as an episode begins: a row for each seed."""
        return ()

    def state_ranges(self) -> Ranges:
        """Return the limits of its state, as an agent does."""
        return {}

    @abstractmethod
    def write(self, step: Step) -> None:
        """Fill its columns of `step.out` and update its state, for `step.rows`."""

    def graph(self, step: GraphStep) -> list[Any]:
        """Return the same columns in an ONNX graph. The tests hold the two forms together."""
        raise NotImplementedError("it keeps a map and searches it")


class PositionColumns(NamedTuple):
    """Where an observation has an x and a y, and the metres that they stand for."""

    column: int
    middle: complex
    half_size: complex

    @classmethod
    def of(cls, spec: AgentSpec, channel: str) -> "PositionColumns":
        """Return the first two columns of a channel."""
        sensors, at = spec.sensors, spec.sensors.slices[channel]
        half = complex(*sensors.half_range[at][:2])
        return cls(at.start, complex(*sensors.low[at][:2]) + half, half)

    @classmethod
    def of_robot(cls, spec: AgentSpec) -> "PositionColumns":
        """Return the odometry, whose third column is the heading."""
        for channel in spec.sensors.channels:
            is_named_so = (channel.name, channel.size) == ("odometry", 3)
            if is_named_so or isinstance(channel.sensor, Odometry):
                return cls.of(spec, channel.name)
        raise InputError("It needs odometry.")


@kernel
def read_position(position: PositionColumns, observed: np.ndarray) -> complex:
    """Return it in metres."""
    x, y = (
        clip(observed[position.column], -1.0, 1.0),
        clip(observed[position.column + 1], -1.0, 1.0),
    )
    return position.middle + complex(x * position.half_size.real, y * position.half_size.imag)


@kernel
def read_heading(odometry: PositionColumns, observed: np.ndarray) -> complex:
    """Return the unit vector of the robot's heading."""
    return direction(observed[odometry.column + 2] * math.pi)


def position_graph(position: PositionColumns, observed: Tensor) -> Vector:
    """Return what `read_position` does, in a graph."""
    middle, half = position.middle, position.half_size
    x, y = observed[position.column], observed[position.column + 1]
    return Vector(middle.real + x * half.real, middle.imag + y * half.imag)


def heading_graph(odometry: PositionColumns, observed: Tensor) -> Vector:
    """Return what `read_heading` does, in a graph."""
    angle = observed[odometry.column + 2] * math.pi
    return Vector((angle + math.pi / 2).map("Sin"), angle.map("Sin"))


def numbered(name: str, count: int) -> tuple[str, ...]:
    """Return `name0`, `name1` and so on."""
    return tuple(f"{name}{k}" for k in range(count))
