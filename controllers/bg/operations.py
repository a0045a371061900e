"""The instructions of the BG machine, and its arithmetic, whose results are always finite."""

import math
from enum import IntEnum, auto

import numpy as np

from ...utils.jit import kernel, record_type

LARGEST = 1e30
"""Every value lies within plus or minus this."""

INSTRUCTION = record_type(op=np.int64, target=np.uint32, a=np.uint32, b=np.uint32, c=np.uint32)
"""`target`, `a`, `b` and `c` are slots of a robot's values, unless `Op` says otherwise."""


class Op(IntEnum):
    """What an instruction does."""

    # target = op(a, b)
    MOVE = 0
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    REMAINDER = auto()
    LESS = auto()
    LESS_OR_EQUAL = auto()
    EQUAL = auto()
    UNEQUAL = auto()
    MIN = auto()
    MAX = auto()
    ABS = auto()
    SIGN = auto()
    FLOOR = auto()
    CEIL = auto()
    SQRT = auto()
    EXP = auto()
    LOG = auto()
    POW = auto()
    SIN = auto()
    COS = auto()
    TAN = auto()
    ATAN2 = auto()
    HYPOT = auto()
    WRAP = auto()
    DEGREE = auto()
    BOUNDED_DIFFERENCE = auto()
    BOUNDED_SUM = auto()
    PROBABILISTIC_SUM = auto()
    # The last of these marks the end of the arithmetic.
    LAST_ARITHMETIC = PROBABILISTIC_SUM

    SKIP = auto()  # Pass over the next c instructions. Nothing jumps back, so every cycle ends.
    SKIP_IF_ZERO = auto()  # The same, if a is 0.
    RANDOM = auto()  # target = a draw from a to b
    MEMBERSHIP = auto()  # target = the degree of a in the set at b, whose Shape is c
    DEFUZZIFY = auto()  # target = the value of output number a, and b = 1, if a rule fired
    VOTE = auto()  # target += a * b and the slot after it += b, if c is not 0
    FUSE = auto()  # target = a / the slot after it, if anything voted
    LOCATE = auto()  # The robot is at (a, b) and faces c.
    AIM = auto()  # The goal is at (a, b).
    OBSTACLE = auto()  # There is an obstacle at (a, b).
    BEAM = auto()  # A beam from (a, b) in the direction at target reads c.
    SONAR = auto()  # Sonar number target of a robot at (a, b) reads c.
    FORGET = auto()  # The map is blank again.
    PLAN = auto()  # target = the heading to follow, and a = the length of the path


@kernel
def finite(value: float) -> float:
    """Return 0 for what is not a number, and the nearest allowed value for the rest."""
    if abs(value) <= LARGEST:
        return value
    return 0.0 if math.isnan(value) else math.copysign(LARGEST, value)


@kernel
def calculate(op: int, a: float, b: float) -> float:
    """Return the result of an arithmetic instruction."""
    if op == Op.MOVE:
        return a
    if op == Op.ADD:
        return finite(a + b)
    if op == Op.SUBTRACT:
        return finite(a - b)
    if op == Op.MULTIPLY:
        return finite(a * b)
    if op == Op.DIVIDE:
        return finite(a / b) if b != 0 else 0.0
    if op == Op.LESS:
        return 1.0 if a < b else 0.0
    if op == Op.LESS_OR_EQUAL:
        return 1.0 if a <= b else 0.0
    if op == Op.EQUAL:
        return 1.0 if a == b else 0.0
    if op == Op.UNEQUAL:
        return 1.0 if a != b else 0.0
    if op == Op.MIN:
        return min(a, b)
    if op == Op.MAX:
        return max(a, b)
    if op == Op.ABS:
        return abs(a)
    if op == Op.DEGREE:
        return min(max(a, 0.0), 1.0)
    if op == Op.BOUNDED_DIFFERENCE:
        return max(a + b - 1, 0.0)
    if op == Op.BOUNDED_SUM:
        return min(a + b, 1.0)
    if op == Op.PROBABILISTIC_SUM:
        return a + b - a * b
    return finite(_library_function(op, a, b))


@kernel
def _library_function(op: int, a: float, b: float) -> float:
    if op == Op.REMAINDER:
        return np.fmod(a, b)
    if op == Op.SIGN:
        return np.sign(a)
    if op == Op.FLOOR:
        return np.floor(a)
    if op == Op.CEIL:
        return np.ceil(a)
    if op == Op.SQRT:
        return math.sqrt(max(a, 0.0))
    if op == Op.EXP:
        return math.exp(a)
    if op == Op.LOG:
        return math.log(a) if a > 0 else 0.0
    if op == Op.POW:
        return math.pow(a, b) if a != 0 or b >= 0 else 0.0
    if op == Op.SIN:
        return math.sin(a)
    if op == Op.COS:
        return math.cos(a)
    if op == Op.TAN:
        return math.tan(a)
    if op == Op.ATAN2:
        return math.atan2(a, b)
    if op == Op.HYPOT:
        return math.sqrt(a * a + b * b)
    return (a + math.pi) % math.tau - math.pi
