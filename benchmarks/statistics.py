"""Estimates with 95% intervals. The same data always gives the same interval."""

import math
from collections.abc import Callable
from statistics import NormalDist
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
        if math.isnan(self.value):
            return "not measured"
        return f"{self.value:{spec}} ({self.low:{spec}} to {self.high:{spec}})"


def bootstrap(statistic: Callable[..., Any], *samples: ArrayLike) -> Estimate:
    """Return `statistic(*samples, axis=-1)`, such as `np.mean`, with its percentile interval.

    Several samples are paired: they have one value each for the same episodes. Resamples for
    which the statistic is NaN are left out.
    """
    arrays = [np.asarray(sample, float) for sample in samples]
    rng, size, resampled = np.random.default_rng(0), len(arrays[0]), []
    for _ in range(RESAMPLES // _RESAMPLES_AT_ONCE):
        picks = rng.integers(size, size=(_RESAMPLES_AT_ONCE, size))
        resampled.append(statistic(*(array[picks] for array in arrays), axis=-1))
    if np.isnan(value := float(statistic(*arrays, axis=-1))):
        return Estimate(value, value, value)
    low, high = np.nanquantile(resampled, [0.025, 0.975], method="nearest")
    return Estimate(value, float(low), float(high))


def seed_margin(*run_means: ArrayLike) -> float:
    """Return the 95% margin of the mean of some training runs, by Student's t. One run gives 0.

    For the runs of two methods it is the margin of their difference, by Welch's. Resampling so
    few runs would not do: with three, it covers the truth only 70% of the time.
    """
    from scipy.stats import t

    groups = [means for means in map(np.asarray, run_means) if len(means) > 1]
    variances = np.array([means.var(ddof=1) / len(means) for means in groups])
    if not variances.sum() > 1e-24:
        return 0.0
    shares = variances / variances.sum()
    freedom = 1 / np.sum(shares**2 / [len(means) - 1 for means in groups])
    return float(t.ppf(0.975, freedom) * np.sqrt(variances.sum()))


def widened(estimate: Estimate, margin: float, within: tuple[float, float]) -> Estimate:
    """Add an independent margin to each side of an interval, as variances add: in squares."""
    value, low, high = estimate
    if not margin:
        return estimate
    low, high = value - math.hypot(value - low, margin), value + math.hypot(high - value, margin)
    return Estimate(value, max(low, within[0]), min(high, within[1]))


def interquartile_mean(values: ArrayLike, weights: ArrayLike = 1.0) -> np.ndarray:
    """Return the mean of the middle half along the last axis, as SciPy's `trim_mean` does.

    It leaves out a quarter of the values, rounded down, at each end: or that share of the weight.
    """
    array = np.asarray(values, float)
    order, count = np.argsort(array), array.shape[-1]
    shares = np.broadcast_to(weights, count)[order]
    tops = np.cumsum(shares, axis=-1) / shares.sum(axis=-1, keepdims=True)
    cut = count // 4 / count
    kept = np.diff(np.clip(tops, cut, 1 - cut), prepend=cut)
    return (np.take_along_axis(array, order, -1) * kept).sum(axis=-1) / kept.sum(axis=-1)


def proportion(outcomes: ArrayLike) -> Estimate:
    """Return the mean of outcomes from 0 to 1, with Wilson's interval: it is sound at both ends."""
    shares = np.asarray(outcomes, float)
    mean, spread = float(shares.mean()), NormalDist().inv_cdf(0.975) ** 2 / shares.size
    middle = (mean + spread / 2) / (1 + spread)
    margin = math.sqrt(spread * (mean * (1 - mean) + spread / 4)) / (1 + spread)
    return Estimate(mean, middle - margin if mean else 0.0, middle + margin if mean < 1 else 1.0)


def success_rate(successes: np.ndarray) -> Estimate:
    """Return the mean of (training seeds, episodes), with the variance of both in its interval."""
    margin = seed_margin(successes.mean(axis=1))
    return widened(proportion(successes.mean(axis=0)), margin, within=(0.0, 1.0))
