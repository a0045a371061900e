"""From a sensor's readings to a network's input. Each rule takes an array or a graph's `Tensor`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...envs.robots.channels import Channel


def finite_ranges(channel: Channel, readings: Any, where: Callable[..., Any] = np.where) -> Any:
    """Put the simulator's readings in place of -inf (too near), and of inf or NaN (no echo)."""
    nearest = channel.low if channel.no_echo == channel.high else channel.high
    readings = where(readings < -np.finfo(float).max, np.asarray(nearest, float), readings)
    return where(readings < np.inf, readings, np.asarray(channel.no_echo, float))


def observation_of(readings: Any, low: np.ndarray, half_range: np.ndarray) -> Any:
    """Map readings in SI units onto [-1, 1], as the simulator does."""
    return ((readings - low) / half_range - 1).clip(-1, 1)


def standardised(values: Any, mean: np.ndarray, deviation: np.ndarray, limit: float) -> Any:
    """Return values in standard deviations from their mean, clipped to the limit."""
    return ((values - mean) / deviation).clip(-limit, limit)
