"""What a robot observes: named channels in SI units, and their linear map onto [-1, 1]."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...utils.errors import InputError
from ...utils.jit import record_type
from ..maps.layout import Bounds
from ..sim.rays import Beams
from .lidar import Lidar
from .readings import Kind
from .robot import Robot
from .sensors import Ranges, Sensor, local_origin

Observation = np.ndarray | dict[str, np.ndarray]


@dataclass(frozen=True)
class Channel:
    """One sensor's readings. They are clipped to `low` and `high`: one number, or one each."""

    name: str
    size: int = 1
    low: float | tuple[float, ...] = 0.0
    high: float | tuple[float, ...] = 1.0
    parts: tuple[str, ...] = ()  # a name for each element, where numbers would not do
    beams: Beams | None = None  # set if the readings are distances along beams
    sensor: Sensor | None = None  # as the task declared it

    @classmethod
    def of(cls, name: str, sensor: Sensor, robot: Robot, bounds: Bounds) -> "Channel":
        """Return the channel of a sensor, on this robot in a layout of these bounds."""
        beams = None
        if isinstance(sensor, Ranges) and sensor.kind == Kind.RANGES:
            beams = sensor.beams(robot)
        return cls(name, sensor.size, *sensor.limits(robot, bounds), sensor.names, beams, sensor)

    @property
    def no_echo(self) -> float | tuple[float, ...] | None:
        """What a sensor with beams reads when nothing is in range. None for any other."""
        if self.beams is not None or isinstance(self.sensor, Lidar):
            return self.high
        return self.low if isinstance(self.sensor, Ranges) else None  # Counts fall with distance.

    @property
    def element_names(self) -> tuple[str, ...]:
        """Such as `bumper`, or `sonar0` to `sonar9`, or the named parts."""
        if self.parts or self.size == 1:
            return self.parts or (self.name,)
        return tuple(f"{self.name}{i}" for i in range(self.size))


class Channels:
    """The channels of one robot's observation, in order: SI = low + (value + 1) * half_range."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.channels = tuple(channels)
        self.declared: dict[str, Any] = {c.name: c.sensor for c in channels if c.sensor}
        """Each sensor with its geometry, as the task declared it."""
        self.lidars = {name: it for name, it in self.declared.items() if isinstance(it, Lidar)}
        stops = np.cumsum([channel.size for channel in channels]).tolist()
        self.slices = {c.name: slice(s - c.size, s) for c, s in zip(channels, stops, strict=True)}
        self.size: int = stops[-1]
        self.names = tuple(name for channel in channels for name in channel.element_names)
        self.low = np.concatenate([np.full(c.size, c.low, float) for c in channels])
        self.high = np.concatenate([np.full(c.size, c.high, float) for c in channels])
        self.half_range = (self.high - self.low) / 2
        self.origin = local_origin(self.low, self.high)
        """What the simulator leaves out of each raw reading."""
        self.record = record_type(**{c.name: ("f4", (c.size,)) for c in channels})

    def rows(self, observation: Any) -> np.ndarray:
        """Return a flat or dict observation, single or batched, as float32 (..., robots, size)."""
        try:
            if isinstance(observation, Mapping):
                parts = [_per_robot(observation[c.name], c.size) for c in self.channels]
                return np.concatenate(parts, axis=-1)
            return _per_robot(observation, self.size)
        except (KeyError, TypeError, ValueError, IndexError):
            raise InputError(
                f"This is not an observation of this task, which has {self.size} numbers a robot "
                f"({', '.join(self.slices)}). Pass what reset or step returned, with no wrapper "
                "that changes it."
            ) from None

    def present(self, rows: np.ndarray, as_dict: bool) -> Observation:
        """Return a new observation from (..., robots, size): flat, or flat for each channel."""
        shape = (*rows.shape[:-2], -1)
        if as_dict:
            return {name: rows[..., at].copy().reshape(shape) for name, at in self.slices.items()}
        return rows.reshape(shape).copy()

    def readings(self, observation: Any) -> dict[str, np.ndarray]:
        """Return an observation as named (..., robots, k) arrays in SI units."""
        values = self.low + (self.rows(observation).astype(float) + 1) * self.half_range
        return {name: values[..., at] for name, at in self.slices.items()}


def _per_robot(values: Any, size: int) -> np.ndarray:
    array = np.asarray(values, np.float32)
    return array.reshape(*array.shape[:-1], -1, size)
