"""Costmaps, and fields of the cost to go. A position is in cells: column + 1j * row."""

import math

import numpy as np

from ...utils.geometry import clip, unit
from ...utils.jit import kernel

INFLATION_RADII = 2.0
"""Farther than this from every obstacle, the floor costs the same everywhere."""
_TIGHT, _IMPASSABLE = 12.0, 400.0


def traversal_costs(radius: float, least_room: float, cell: float, caution: float) -> np.ndarray:
    """Return the cost of each level of a costmap, where open floor is 1.

    No cell is forbidden, so a map that is wrong still leaves a way to try.
    """
    gaps = INFLATION_RADII * radius * (1 - np.arange(256) / 255)
    knots = [least_room - 0.7 * cell, least_room, max(1.05 * radius, least_room + 0.3 * cell)]
    tight = np.exp(np.interp(gaps, knots, np.log([_IMPASSABLE, _TIGHT, 1 + caution])))
    roomy = 1 + caution * ((gaps[0] - gaps) / (gaps[0] - knots[-1])) ** 2
    return np.where(gaps < knots[-1], tight, roomy)


@kernel
def bounded(index: float, count: int) -> int:
    """Return the nearest valid index, even for NaN."""
    return min(max(int(index), 0), count - 1)


@kernel
def stamp(costmap: np.ndarray, at: complex, reach: float) -> None:
    """Raise the levels round an obstacle: to 255 on it, fading to 0 at `reach` cells."""
    rows, columns = costmap.shape
    left, right = bounded(at.real - reach, columns), bounded(at.real + reach, columns)
    for row in range(bounded(at.imag - reach, rows), bounded(at.imag + reach, rows) + 1):
        for column in range(left, right + 1):
            gap = math.sqrt((column + 0.5 - at.real) ** 2 + (row + 0.5 - at.imag) ** 2)
            costmap[row, column] = max(costmap[row, column], int(255.5 - gap * (255 / reach)))


@kernel
def slope(field: np.ndarray, at: complex, cell: float) -> tuple[float, complex]:
    """Return a field's value at a position, or infinity, and the direction in which it falls."""
    at -= 0.5 + 0.5j
    row, column = bounded(at.imag, field.shape[0] - 1), bounded(at.real, field.shape[1] - 1)
    a, b = field[row, column], field[row, column + 1]
    c, d = field[row + 1, column], field[row + 1, column + 1]
    lowest = min(min(a, b), min(c, d))
    if not abs(lowest) < math.inf:
        return math.inf, 0j
    # A corner that lies in a wall must not swamp the other three.
    most = lowest + 4 * cell
    a, b, c, d = min(most, a), min(most, b), min(most, c), min(most, d)
    across, up = clip(at.real - column, 0.0, 1.0), clip(at.imag - row, 0.0, 1.0)
    low, high = a + across * (b - a), c + across * (d - c)
    return low + up * (high - low), unit(complex(a - b + up * (b - a + c - d), low - high))
