"""Estimates with 95% intervals. The same data always gives the same interval."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

RESAMPLES = 2000
_RESAMPLES_AT_ONCE = 200


class Estimate(NamedTuple):
    """A figure and its 95% interval. A format applies to all three: f"{estimate:.1%}"."""

    value: float
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec}} ({self.low:{spec}} to {self.high:{spec}})"


def bootstrap(statistic: Callable[..., Any], *samples: ArrayLike) -> Estimate:
    """Return `statistic(*samples, axis=-1)`, such as `np.mean`, with its percentile interval.

    Several samples are paired: they have one value each for the same episodes.
    """
    arrays = [np.asarray(sample, float) for sample in samples]
    rng, size, resampled = np.random.default_rng(0), len(arrays[0]), []
    for _ in range(RESAMPLES // _RESAMPLES_AT_ONCE):
        picks = rng.integers(size, size=(_RESAMPLES_AT_ONCE, size))
        resampled.append(statistic(*(array[picks] for array in arrays), axis=-1))
    return _estimate(statistic(*arrays, axis=-1), resampled)


def stratified_bootstrap(statistic: Callable[..., Any], strata: Sequence[np.ndarray]) -> Estimate:
    """As `bootstrap`, over all values of (runs, episodes) arrays, resampling within each."""
    rng, resampled = np.random.default_rng(0), []
    for _ in range(RESAMPLES):
        picks = [s[:, rng.integers(s.shape[1], size=s.shape[1])].ravel() for s in strata]
        resampled.append(statistic(np.concatenate(picks)))
    return _estimate(statistic(np.concatenate([s.ravel() for s in strata])), resampled)


def _estimate(value: float, resampled: ArrayLike) -> Estimate:
    low, high = np.quantile(np.asarray(resampled), [0.025, 0.975], method="nearest")
    return Estimate(float(value), float(low), float(high))


def interquartile_mean(values: ArrayLike, axis: int = -1) -> np.ndarray:
    """Return the mean of the middle half, which a few lucky or failed episodes do not move."""
    from scipy.stats import trim_mean

    return trim_mean(values, 0.25, axis)


def proportion(outcomes: ArrayLike) -> Estimate:
    """Return the share of true outcomes with Wilson's interval, which is sound at 0 and 1."""
    from scipy.stats import binomtest

    flags = np.asarray(outcomes, bool)
    interval = binomtest(int(flags.sum()), flags.size).proportion_ci(method="wilson")
    return Estimate(float(flags.mean()), float(interval.low), float(interval.high))
