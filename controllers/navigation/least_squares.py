"""A robust least-squares fit of a shift and one more unknown."""

import numpy as np

from ...utils.jit import kernel


@kernel
def begin_fit(sums: np.ndarray, shift_prior: float, third_prior: float) -> None:
    """Start the (3, 4) normal equations for a shift and a third unknown, each pulled towards 0."""
    for i in range(3):
        for j in range(4):
            sums[i, j] = 0.0
    sums[0, 0] = sums[1, 1] = shift_prior
    sums[2, 2] = third_prior


@kernel
def add_to_fit(sums: np.ndarray, along: complex, third: float, misfit: float, scale: float) -> None:
    """Ask that dot(along, shift) + third * unknown = misfit, with Cauchy's weight for outliers."""
    weight, row = 1 / (1 + (misfit / scale) ** 2), (along.real, along.imag, third, misfit)
    for i in range(3):
        for j in range(4):
            sums[i, j] += weight * row[i] * row[j]


@kernel
def solve_fit(sums: np.ndarray) -> tuple[complex, float]:
    """Return the shift and the third unknown. The priors keep every pivot positive."""
    for pivot in range(3):
        for i in range(3):
            factor = (i != pivot) * sums[i, pivot] / sums[pivot, pivot]
            for j in range(4):
                sums[i, j] -= factor * sums[pivot, j]
    return complex(sums[0, 3] / sums[0, 0], sums[1, 3] / sums[1, 1]), sums[2, 3] / sums[2, 2]
