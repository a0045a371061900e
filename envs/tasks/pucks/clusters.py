"""Measures of how well pucks are gathered."""

import math
from typing import NamedTuple

import numpy as np

from ....utils.jit import kernel
from ....utils.union_find import join, separate, tally
from ...sim.scoop import PUCK_RADIUS

CLUSTER_DISTANCE = 4 * PUCK_RADIUS
"""Between centres: a gap of one diameter."""


class Pucks(NamedTuple):
    """One world's pucks, as separate arrays so that loops over them use vector instructions."""

    x: np.ndarray
    y: np.ndarray
    held: np.ndarray


@kernel
def count_if(count: np.int32, condition: bool) -> np.int32:
    """Add a truth value to a count. In 32 bits, a vector instruction takes twice as many."""
    return np.int32(count + condition)


class Clusters(NamedTuple):
    """One world's clusters."""

    labels: np.ndarray  # of each puck: its cluster's lowest puck
    sizes: np.ndarray  # of each label
    by_x: np.ndarray  # the pucks from left to right, kept between steps


@kernel
def find_clusters(pucks: Pucks, clusters: Clusters) -> tuple[int, int]:
    """Label the clusters. Return how many there are, and the size of the largest."""
    order, reach = clusters.by_x, np.float32(CLUSTER_DISTANCE)
    # Few pucks move in a step, so insertion sort has almost nothing to do.
    for k in range(1, len(order)):
        while k and pucks.x[order[k - 1]] > pucks.x[order[k]]:
            order[k - 1], order[k] = order[k], order[k - 1]
            k -= 1
    separate(clusters.labels)
    for k in range(len(order)):
        one = order[k]
        for other in order[k + 1 :]:
            dx, dy = pucks.x[other] - pucks.x[one], pucks.y[other] - pucks.y[one]
            if dx > reach:
                break
            if (
                dx * dx + dy * dy <= reach * reach
                and clusters.labels[one] != clusters.labels[other]
            ):
                join(clusters.labels, one, other)
    count, largest = tally(clusters.labels, clusters.sizes)
    return count, clusters.sizes[largest]


@kernel
def neighbours_differ(pucks: Pucks, moved: int, old_x: float, old_y: float) -> bool:
    """Tell whether a puck has gained or lost a neighbour since it was at (old_x, old_y)."""
    limit = np.float32(CLUSTER_DISTANCE) ** 2
    new_x, new_y = pucks.x[moved], pucks.y[moved]
    changes = np.int32(0)
    for puck in range(len(pucks.x)):
        was_near = (pucks.x[puck] - old_x) ** 2 + (pucks.y[puck] - old_y) ** 2 <= limit
        is_near = (pucks.x[puck] - new_x) ** 2 + (pucks.y[puck] - new_y) ** 2 <= limit
        changes = count_if(changes, was_near != is_near)
    return bool(changes > 0)


@kernel
def scatter(pucks: Pucks) -> float:
    """Return the sum of the pucks' distances to their centroid."""
    mean_x = mean_y = total = 0.0
    for puck in range(len(pucks.x)):
        mean_x += pucks.x[puck]
        mean_y += pucks.y[puck]
    mean_x, mean_y = mean_x / len(pucks.x), mean_y / len(pucks.x)
    for puck in range(len(pucks.x)):
        total += math.sqrt((pucks.x[puck] - mean_x) ** 2 + (pucks.y[puck] - mean_y) ** 2)
    return total
