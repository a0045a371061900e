"""Union-find over an array of labels, for radio groups and puck clusters."""

import numpy as np

from .jit import kernel


@kernel
def separate(labels: np.ndarray) -> None:
    """Put every member in a group of its own."""
    for member in range(len(labels)):
        labels[member] = member


@kernel
def root(labels: np.ndarray, member: int) -> int:
    """Return the label of a member's group."""
    while labels[member] != member:
        labels[member] = labels[labels[member]]
        member = labels[member]
    return member


@kernel
def join(labels: np.ndarray, one: int, other: int) -> None:
    """Merge the groups of two members."""
    one, other = root(labels, one), root(labels, other)
    labels[max(one, other)] = min(one, other)


@kernel
def tally(labels: np.ndarray, sizes: np.ndarray) -> tuple[int, int]:
    """Label each member with its group's lowest member, and count the groups into `sizes`.

    Return the number of groups and the label of the largest, the lowest in a tie.
    """
    for member in range(len(labels)):
        labels[member] = root(labels, member)
        sizes[member] = 0
        sizes[labels[member]] += 1
    count = largest = 0
    for label in range(len(labels)):
        count += sizes[label] > 0
        if sizes[label] > sizes[largest]:
            largest = label
    return count, largest
