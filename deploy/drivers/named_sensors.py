"""The driver for the agents of every other task whose action moves the wheels."""

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.core.agent import Agent
from ...controllers.policies.scaling import finite_ranges
from ...envs.robots.channels import Channel
from ...envs.robots.sensors import Odometry, Wheels
from ...utils.errors import InputError, suggest
from . import caution
from .base import Command, Driver, numbers, wrapped

_HELD_SECONDS = 1.0


class _Beams:
    """One range sensor. A beam that reports an error keeps its last reading for a while."""

    def __init__(self, channel: Channel, rate: float) -> None:
        self.ways = caution.sectors_in_the_way(getattr(channel.sensor, "angles", np.zeros(0)))
        self._channel, self._most_errors = channel, _HELD_SECONDS * rate
        self._last, self._errors = np.full(channel.size, np.inf), np.zeros(channel.size)

    def completed(self, readings: np.ndarray) -> np.ndarray:
        """Return the readings with a number in place of each NaN and infinity."""
        is_error = np.isnan(readings)
        self._errors = (self._errors + 1) * is_error
        held = np.where(self._errors > self._most_errors, np.inf, self._last)
        self._last = np.where(is_error, held, readings)
        return finite_ranges(self._channel, self._last)


class SensorDriver(Driver):
    """Drives one robot from its task's named sensors. `ethogym.make_driver` makes one."""

    def __init__(self, agent: Agent, rate: float, seed: int | None) -> None:
        self._rate = rate
        super().__init__(agent, rate, seed)

    def reset(self) -> None:
        """Forget all that the agent remembers."""
        super().reset()
        ranging = (it for it in self._spec.sensors.channels if it.no_echo is not None)
        self._beams = {channel.name: _Beams(channel, self._rate) for channel in ranging}

    def step(self, **readings: ArrayLike) -> Command:
        """Return the speed in m/s and the turn rate in rad/s, which is positive to the left.

        Args:
            **readings: Every sensor on the task's page, in SI units, as `env.unwrapped.readings`
                gives them. A range sensor may have inf for no echo, -inf for too near, and NaN
                for unknown.

        Returns:
            The command. It is slow toward beams that are unknown. It is a stop if a range sensor
            has only NaN, or another reading is not finite. `status` then says which.

        Raises:
            InputError: If a sensor is missing, unknown or of another size, or the odometry is
                outside the task's layout.
        """
        sensors, parts = self._spec.sensors, []
        for name in readings.keys() - sensors.slices.keys():
            hint = suggest(name, sensors.slices)
            raise InputError(f"{self._spec.task_id} has no sensor {name!r}. {hint}")
        if missing := [name for name in sensors.slices if name not in readings]:
            raise InputError(f"These readings are missing: {', '.join(missing)}.")
        limits, crawl = np.full(2, caution.ANY_SPEED), caution.crawl_speed(self._spec.robot)
        for channel in sensors.channels:
            at, sensor = sensors.slices[channel.name], channel.sensor
            part = numbers(
                channel.name, readings[channel.name], channel.size, f"{channel.size} number(s)"
            )
            if beams := self._beams.get(channel.name):
                if channel.size > 1 and np.isnan(part).all():
                    return self._stop("useless scan")
                allowed = np.where(np.isnan(part), crawl, caution.ANY_SPEED)
                limits = np.minimum(limits, caution.speed_limits(allowed, beams.ways))
                part = beams.completed(part)
            elif not np.isfinite(part).all():
                return self._stop("bad reading")
            elif isinstance(sensor, Wheels):
                part = part / self._pace
            elif isinstance(sensor, Odometry):
                part[2] = wrapped(part[2])
                self._check_place(part[:2], sensors.low[at][:2], sensors.high[at][:2])
            parts.append(part)
        return self._decide(np.concatenate(parts), limits) if self._count_call() else self._command

    def _check_place(self, place: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        slack = self._spec.robot.radius
        if (place < low - slack).any() or (place > high + slack).any():
            raise InputError(
                f"The odometry {place.tolist()} is outside this task's floor, from {low.tolist()} "
                f"to {high.tolist()}. Give make_driver a layout of your room's size and origin."
            )
