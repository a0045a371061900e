"""What every kind of feature is, and how one reads a place from an observation."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....envs.robots.sensors import Odometry
from ....utils.errors import InputError
from ....utils.geometry import clip, direction
from ....utils.jit import kernel
from ...core.states import Ranges, State

Step = tuple[np.ndarray, np.ndarray, State, np.ndarray, np.ndarray]
"""The arguments of `Feature.write` as one, for a `BoundKernel`."""


class Feature(ABC):
    """Some columns of a policy's input, from `first` on. It is updated once for each decision."""

    names: tuple[str, ...]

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
        """Take the observations, the last actions, the state, the array to fill, and the rows."""


class Place(NamedTuple):
    """Where an observation has an x and a y, and the metres that they stand for."""

    column: int
    middle: complex
    half_size: complex

    @classmethod
    def of(cls, spec: AgentSpec, channel: str) -> "Place":
        """Return the first two columns of a channel."""
        sensors, at = spec.sensors, spec.sensors.slices[channel]
        half = complex(*sensors.half_range[at][:2])
        return cls(at.start, complex(*sensors.low[at][:2]) + half, half)

    @classmethod
    def of_robot(cls, spec: AgentSpec) -> "Place":
        """Return the odometry, whose third column is the heading."""
        for channel in spec.sensors.channels:
            if isinstance(channel.sensor, Odometry) or (channel.name, channel.size) == (
                "odometry",
                3,
            ):
                return cls.of(spec, channel.name)
        raise InputError("It needs odometry.")


@kernel
def read_place(place: Place, observed: np.ndarray) -> complex:
    """Return it in metres."""
    x, y = clip(observed[place.column], -1.0, 1.0), clip(observed[place.column + 1], -1.0, 1.0)
    return place.middle + complex(x * place.half_size.real, y * place.half_size.imag)


@kernel
def read_facing(odometry: Place, observed: np.ndarray) -> complex:
    """Return the unit vector of the robot's heading."""
    return direction(observed[odometry.column + 2] * math.pi)


def numbered(name: str, count: int) -> tuple[str, ...]:
    """Return `name0`, `name1` and so on."""
    return tuple(f"{name}{k}" for k in range(count))
