"""Angles and vectors for kernels. A point or a direction is a complex number."""

import math

from . import lanes
from .jit import kernel
from .lanes import Lanes, greater, lesser, where


@kernel
def clip(value: float, low: float, high: float) -> float:
    """Limit a number to a range."""
    return min(max(value, low), high)


@kernel
def wrap_angle(angle: float) -> float:
    """Return the same direction in [-pi, pi)."""
    return angle - 2 * math.pi * math.floor((angle + math.pi) / (2 * math.pi))


@kernel
def turned(cos: float, sin: float, angle: float) -> tuple[float, float]:
    """Turn a unit vector by a small angle, at a tenth of the cost of a sine and a cosine."""
    tan_half = angle / 2 + angle**3 / 24
    scale = 1 / (1 + tan_half**2)
    turn_cos, turn_sin = (1 - tan_half**2) * scale, 2 * tan_half * scale
    return cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin


@kernel
def rough_angle(x: Lanes, y: Lanes) -> Lanes:
    """Return atan2 within 1e-4, by formula 4.4.47 of Abramowitz and Stegun."""
    wide, high = lanes.magnitude(x), lanes.magnitude(y)
    ratio = lesser(wide, high) / greater(greater(wide, high), 1e-30)
    z = ratio * ratio
    angle = ratio * (0.999866 + z * (-0.3302995 + z * (0.180141 + z * (z * 0.0208351 - 0.085133))))
    angle = where(high > wide, math.pi / 2 - angle, angle)
    angle = where(x < 0.0, math.pi - angle, angle)
    return where(y < 0.0, 0.0 - angle, angle)


@kernel
def dot(one: complex, other: complex) -> float:
    """Return the scalar product."""
    return one.real * other.real + one.imag * other.imag


@kernel
def cross(one: complex, other: complex) -> float:
    """Return how far `other` points to the left of `one`, times the length of that."""
    return one.real * other.imag - one.imag * other.real


@kernel
def length(vector: complex) -> float:
    """Return what `abs` does, in a tenth of the time."""
    return math.sqrt(dot(vector, vector))


@kernel
def unit(vector: complex) -> complex:
    """Return a vector's direction, or 0 if it has none."""
    return vector * (1 / max(length(vector), 1e-12))


@kernel
def direction(angle: float) -> complex:
    """Return the unit vector at an angle. Multiplying by it turns a vector."""
    return complex(math.cos(angle), math.sin(angle))


@kernel
def bearing(facing: complex, vector: complex) -> float:
    """Return the angle from one vector to another, in [-pi, pi], within 1e-4."""
    return lanes.lane(
        rough_angle(lanes.spread(dot(facing, vector)), lanes.spread(cross(facing, vector))), 0
    )
