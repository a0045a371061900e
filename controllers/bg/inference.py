"""Fuzzy sets, and the centre of gravity of the consequents that fired."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...utils.jit import Record, kernel, record_type
from .operations import Op, calculate, finite


class Shape(IntEnum):
    """The kinds of consequent. A set's parameters fill four slots, and a crisp value one."""

    TRAPEZOID = 0
    BELL = 1
    SIGMOID = 2
    CRISP = 3


TERM = record_type(strength=np.uint32, shape=np.uint32, slot=np.uint32)
"""One consequent: the slot of its rule's strength, its Shape and the slot of its parameters."""

OUTPUT = record_type(
    first=np.int64, end=np.int64, low=np.float64, high=np.float64, tnorm=np.int64, tconorm=np.int64
)
"""One variable of one rule base: its run of terms, its universe and the operators, as `Op`."""

_FIRED = record_type(
    shape=np.uint32,
    slot=np.uint32,
    **dict.fromkeys(("strength", "a", "b", "c", "d", "rise", "fall", "y0", "y1"), np.float64),
)
_KNOTS_A_SET = 9
_TOLERANCE = 1e-7
_SHORTEST_STEP = 2.0**-16


class Workspace(NamedTuple):
    """Scratch space for one defuzzification at a time."""

    fired: np.ndarray
    knots: np.ndarray

    @classmethod
    def for_terms(cls, count: int) -> "Workspace":
        """Return space for an output with up to `count` consequents."""
        return cls(np.zeros(count, _FIRED), np.zeros(_KNOTS_A_SET * count))


@kernel
def membership(shape: int, values: np.ndarray, slot: int, x: float) -> float:
    """Return the degree of `x` in the set whose parameters begin at `slot`."""
    a, b, c, d = values[slot], values[slot + 1], values[slot + 2], values[slot + 3]
    if shape == Shape.TRAPEZOID:
        if x < a or x > d:
            return 0.0
        if x < b:
            return (x - a) / (b - a)
        return 1.0 if x <= c else (d - x) / (d - c)
    if shape == Shape.BELL:
        return 1 / (1 + abs((x - a) / b) ** (2 * c))
    return 1 / (1 + math.exp(-b * (x - a)))


@kernel
def defuzzify(
    output: Record, terms: np.ndarray, values: np.ndarray, space: Workspace
) -> tuple[float, bool]:
    """Return an output's value, and whether any rule gave it one.

    Crisp and TSK consequents are averaged by strength. The centre of gravity of the fuzzy ones
    joins that average with the strength of the strongest.
    """
    total = weight = height = 0.0
    count = 0
    exact = output.tconorm == Op.MAX
    for index in range(output.first, output.end):
        term = terms[index]
        strength = values[term.strength]
        if strength <= 0:
            continue
        if term.shape == Shape.CRISP:
            total += strength * values[term.slot]
            weight += strength
            continue
        height = max(height, strength)
        exact &= term.shape == Shape.TRAPEZOID
        # Terms are sorted by set, and under max only the strongest use of a set matters.
        if output.tconorm == Op.MAX and count and space.fired[count - 1].slot == term.slot:
            space.fired[count - 1].strength = max(space.fired[count - 1].strength, strength)
        elif term.shape != Shape.TRAPEZOID or values[term.slot] < values[term.slot + 3]:
            fired = space.fired[count]
            fired.shape, fired.slot, fired.strength = term.shape, term.slot, strength
            count += 1
    if count:
        knot_count = _find_knots(output, values, space, count)
        if exact:
            area, moment = _integrate_envelope(space, count, knot_count)
        else:
            area, moment = _integrate_adaptively(output, values, space, count, knot_count, height)
        if area > 0:
            total += height * (moment / area)
            weight += height
    return (finite(total / weight), True) if weight > 0 else (0.0, False)


@kernel
def _find_knots(output: Record, values: np.ndarray, space: Workspace, count: int) -> int:
    """List in order the points where a fired set bends, and return how many there are."""
    knots, found = space.knots, 0
    for index in range(count):
        fired = space.fired[index]
        if fired.shape == Shape.TRAPEZOID:
            _imply_trapezoid(fired, values, output.tnorm)
            for corner in (fired.a, fired.b, fired.c, fired.d):
                found = _insert(knots, found, min(max(corner, output.low), output.high))
        else:
            centre, scale = values[fired.slot], values[fired.slot + 1]
            width = scale if fired.shape == Shape.BELL else 2 / scale
            for widths in (-8.0, -2.0, -1.0, 0.0, 1.0, 2.0, 8.0):
                knot = centre + widths * finite(width)
                found = _insert(knots, found, min(max(knot, output.low), output.high))
            found = _insert(knots, _insert(knots, found, output.low), output.high)
    return found


@kernel
def _insert(knots: np.ndarray, count: int, knot: float) -> int:
    place = count
    while place and knots[place - 1] > knot:
        place -= 1
    if place and knots[place - 1] == knot:
        return count
    for index in range(count, place, -1):
        knots[index] = knots[index - 1]
    knots[place] = knot
    return count + 1


@kernel
def _imply_trapezoid(fired: Record, values: np.ndarray, tnorm: int) -> None:
    """Each t-norm of a trapezoid and a strength is a trapezoid as high as that strength."""
    slot, height = fired.slot, fired.strength
    a, b, c, d = values[slot], values[slot + 1], values[slot + 2], values[slot + 3]
    if tnorm == Op.MIN:
        b, c = min(a + height * (b - a), b), max(d - height * (d - c), c)
    elif tnorm == Op.BOUNDED_DIFFERENCE:
        a, d = b - height * (b - a), c + height * (d - c)
    fired.a, fired.b, fired.c, fired.d = a, b, c, d
    fired.rise, fired.fall = finite(height / (b - a)), finite(height / (d - c))


@kernel
def _integrate_envelope(space: Workspace, count: int, knot_count: int) -> tuple[float, float]:
    """Return the exact area and moment under the highest of the fired trapezoids."""
    area = moment = 0.0
    for knot in range(1, knot_count):
        x0, x1 = space.knots[knot - 1], space.knots[knot]
        # Between two knots each set is a straight line, from y0 to y1.
        top_y0 = top_y1 = highest_y1 = 0.0
        for index in range(count):
            line = space.fired[index]
            if x1 <= line.a or x0 >= line.d:
                y0 = y1 = 0.0
            elif x1 <= line.b:
                y0, y1 = (x0 - line.a) * line.rise, (x1 - line.a) * line.rise
            elif x0 >= line.c:
                y0, y1 = (line.d - x0) * line.fall, (line.d - x1) * line.fall
            else:
                y0 = y1 = line.strength
            line.y0, line.y1 = y0, y1
            highest_y1 = max(highest_y1, y1)
            if y0 > top_y0 or (y0 == top_y0 and y1 > top_y1):
                top_y0, top_y1 = y0, y1
        # Follow the top line until another crosses it. Each one that does ends higher.
        start = 0.0
        while start < 1:
            stop, next_y0, next_y1 = 1.0, top_y0, top_y1
            for index in range(count if highest_y1 > top_y1 else 0):
                line = space.fired[index]
                if line.y1 > top_y1:
                    below = max(top_y0 - line.y0, 0.0)
                    crossing = max(below / (below + (line.y1 - top_y1)), start)
                    if crossing < stop:
                        stop, next_y0, next_y1 = crossing, line.y0, line.y1
            xa, xb = x0 + start * (x1 - x0), x0 + stop * (x1 - x0)
            ya, yb = top_y0 + start * (top_y1 - top_y0), top_y0 + stop * (top_y1 - top_y0)
            area += (xb - xa) * (ya + yb)
            moment += (xb - xa) * (xa * (2 * ya + yb) + xb * (ya + 2 * yb))
            start, top_y0, top_y1 = stop, next_y0, next_y1
    return area / 2, moment / 6


@kernel
def _integrate_adaptively(
    output: Record, values: np.ndarray, space: Workspace, count: int, knot_count: int, height: float
) -> tuple[float, float]:
    """Return area and moment by Boole's rule, in steps that shrink where Simpson's disagrees."""
    area = moment = 0.0
    for knot in range(1, knot_count):
        # Keep just inside the knots, where a set may have a vertical side.
        width = (space.knots[knot] - space.knots[knot - 1]) * (1 - 2e-9)
        origin = space.knots[knot - 1] + 1e-9 * width
        done, step = 0.0, 0.5
        y0 = _aggregate(output, values, space, count, origin)
        while done < 1:
            step = min(step, 1 - done)
            x, quarter = origin + done * width, step * width / 4
            y1 = _aggregate(output, values, space, count, x + quarter)
            y2 = _aggregate(output, values, space, count, x + 2 * quarter)
            y3 = _aggregate(output, values, space, count, x + 3 * quarter)
            y4 = _aggregate(output, values, space, count, x + 4 * quarter)
            error = abs(y0 - 4 * y1 + 6 * y2 - 4 * y3 + y4) * step / 12
            allowed = _TOLERANCE * (y2 + 1e-3 * height)
            if error > allowed and step > _SHORTEST_STEP:
                step /= 2
                continue
            piece = (7 * (y0 + y4) + 32 * (y1 + y3) + 12 * y2) * quarter * 2 / 45
            lean = (14 * (y4 - y0) + 32 * (y3 - y1)) * quarter**2 * 2 / 45
            area += piece
            moment += piece * (x + 2 * quarter) + lean
            done, y0 = done + step, y4
            if error * 16 <= allowed:
                step *= 2
    return area, moment


@kernel
def _aggregate(output: Record, values: np.ndarray, space: Workspace, count: int, x: float) -> float:
    degree = 0.0
    for index in range(count):
        fired = space.fired[index]
        inside = membership(fired.shape, values, fired.slot, x)
        degree = calculate(output.tconorm, degree, calculate(output.tnorm, fired.strength, inside))
    return degree
