"""Fuzzy clusters of the samples, and their projection onto sets for each input."""

import numpy as np

from .rule_base import Condition, degree, terms_of

# With Bezdek's usual 2, the centres run together once there are more than a few columns.
_FUZZINESS = 1.5
_MOST_ITERATIONS = 60
_SETTLED = 1e-3
_QUANTILES = 24
_SHADOW_BINS = 10


def c_means(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return Bezdek's fuzzy c-means memberships, (points, count). A row adds up to 1."""
    centres = _spread_out(points, count, rng)
    for _ in range(_MOST_ITERATIONS):
        distances = _squared_distances(points, centres)
        closeness = (distances.min(axis=1, keepdims=True) / distances) ** (1 / (_FUZZINESS - 1))
        memberships = closeness / closeness.sum(axis=1, keepdims=True)
        before, centres = centres, centres_of(points, memberships)
        if np.abs(centres - before).max() < _SETTLED:
            break
    return memberships


def centres_of(points: np.ndarray, memberships: np.ndarray) -> np.ndarray:
    """Return the middle of each cluster."""
    weights = memberships**_FUZZINESS
    return weights.T @ points / weights.sum(axis=0)[:, None]


def _squared_distances(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import cdist

    return cdist(points, centres, "sqeuclidean") + 1e-12


def _spread_out(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw first centres as k-means++ does, so that a rare situation can get one."""
    centres = points[rng.integers(len(points), size=1)]
    while len(centres) < count:
        gaps = _squared_distances(points, centres).min(axis=1)
        centres = np.vstack([centres, points[rng.choice(len(points), p=gaps / gaps.sum())]])
    return centres


def product_space(inputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the points to cluster, in which inputs and actions weigh the same in all.

    Inputs go by rank, or the far readings of a range sensor would take all the clusters.
    """
    from scipy.stats import rankdata

    parts = (rankdata(inputs, axis=0), targets)
    return np.hstack([part / (np.sqrt(part.var(axis=0).sum()) or 1) for part in parts])


def corner_grid(values: np.ndarray) -> np.ndarray:
    """Return the round numbers that an input's sets may have as corners."""
    low, high = values.min(), values.max()
    places = [np.quantile(values, np.linspace(0, 1, _QUANTILES + 1))]
    if len(np.unique(values)) > _QUANTILES:
        places.append(np.linspace(low, high, _QUANTILES // 2))
        places.append(np.quantile(values, [0.002, 0.01, 0.02, 0.98, 0.99, 0.998]))
    decimals = 2 - int(np.floor(np.log10((high - low) / 2)))
    return np.unique(np.round(np.concatenate(places), decimals)) + 0.0


def project(
    inputs: np.ndarray, memberships: np.ndarray, grids: list[np.ndarray], most_sets: int
) -> tuple[list[np.ndarray], list[Condition]]:
    """Return each input's ramps, and a condition for each cluster.

    The sets peak where the clusters' centres gather. Each cluster then takes the term that is
    most like its shadow on that input, or none if the shadow covers the whole input.
    """
    centres = centres_of(inputs, memberships)
    all_ramps, conditions = [], [Condition() for _ in centres]
    for i, grid in enumerate(grids):
        peaks = _peaks(centres[:, i], grid, min(most_sets, len(grid)))
        all_ramps.append(np.column_stack([peaks[:-1], peaks[1:]]))
        values, terms = inputs[:, i], [None, *terms_of(len(peaks))]
        edges = np.quantile(values, np.linspace(0, 1, _SHADOW_BINS + 1)[1:-1])
        bins = np.unique(np.searchsorted(edges, values), return_inverse=True)[1]
        degrees = [np.ones(len(values)), *(degree(values, all_ramps[i], t) for t in terms if t)]
        shapes = np.array([_means(bins, its_degrees) for its_degrees in degrees])
        for condition, membership in zip(conditions, memberships.T, strict=True):
            shadow = _means(bins, membership)
            term = terms[np.argmin((shapes - shadow / shadow.max()) ** 2 @ np.bincount(bins))]
            if term is not None:
                condition[i] = term
    return all_ramps, conditions


def _means(bins: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(bins, values) / np.bincount(bins)


def _peaks(centres: np.ndarray, grid: np.ndarray, count: int) -> np.ndarray:
    """Return `count` different numbers of the grid, each amid an equal share of the centres."""
    wanted = np.quantile(centres, (np.arange(count) + 0.5) / count)
    nearest = np.abs(wanted[:, None] - grid).argmin(axis=1)
    order = np.arange(count)
    return grid[np.clip(np.maximum.accumulate(nearest - order), 0, len(grid) - count) + order]
