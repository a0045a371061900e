"""The driver for the agents of every other task whose action moves the wheels."""

import numpy as np
from numpy.typing import ArrayLike

from ...envs.robots.sensors import Odometry, Wheels
from ...envs.utils.errors import InputError, suggest
from .base import Command, Driver, numbers, wrapped


class SensorDriver(Driver):
    """Drives one robot from its task's named sensors. `ethogym.make_driver` makes one."""

    def step(self, **readings: ArrayLike) -> Command:
        """Return the speed in m/s and the turn rate in rad/s, which is positive to the left.

        Args:
            **readings: Every sensor on the task's page, in SI units, as `env.unwrapped.readings`
                gives them. A range sensor may have inf or NaN for no echo.

        Returns:
            The command. It is a stop if a range sensor has only NaN, or another reading is not
            finite. `status` then says which.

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
        for channel in sensors.channels:
            at, sensor = sensors.slices[channel.name], channel.sensor
            part = numbers(
                channel.name, readings[channel.name], channel.size, f"{channel.size} number(s)"
            )
            if channel.no_echo is not None:
                if channel.size > 1 and np.isnan(part).all():
                    return self._stop("useless scan")
                part = np.where(part < np.inf, part, channel.no_echo)
            elif not np.isfinite(part).all():
                return self._stop("bad reading")
            elif isinstance(sensor, Wheels):
                part = part / self._pace
            elif isinstance(sensor, Odometry):
                part[2] = wrapped(part[2])
                self._check_place(part[:2], sensors.low[at][:2], sensors.high[at][:2])
            parts.append(part)
        return self._decide(np.concatenate(parts)) if self._is_due() else self._command

    def _check_place(self, place: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        slack = self._spec.robot.radius
        if (place < low - slack).any() or (place > high + slack).any():
            raise InputError(
                f"The odometry {place.tolist()} is outside this task's floor, from {low.tolist()} "
                f"to {high.tolist()}. Give make_driver a layout of your room's size and origin."
            )
