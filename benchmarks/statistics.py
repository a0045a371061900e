"""Estimates with 95% intervals. The same data always gives the same interval."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

RESAMPLES = 2000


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
    picks = np.random.default_rng(0).integers(len(arrays[0]), size=(RESAMPLES, len(arrays[0])))
    resampled = statistic(*(array[picks] for array in arrays), axis=-1)
    low, high = np.quantile(resampled, [0.025, 0.975], method="nearest")
    return Estimate(float(statistic(*arrays, axis=-1)), float(low), float(high))


def proportion(outcomes: ArrayLike) -> Estimate:
    """Return the share of true outcomes with Wilson's interval, which is sound at 0 and 1."""
    from scipy.stats import binomtest

    flags = np.asarray(outcomes, bool)
    interval = binomtest(int(flags.sum()), flags.size).proportion_ci(method="wilson")
    return Estimate(float(flags.mean()), float(interval.low), float(interval.high))
