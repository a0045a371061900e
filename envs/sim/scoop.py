"""A rigid C-shaped scoop on a robot's front, and the pucks that it pushes."""

import math

import numpy as np

from ...utils.jit import Record, kernel

SCOOP = np.array(
    [
        (0.070, 0.0195),
        (0.052, 0.024),
        (0.034, 0.014),
        (0.034, -0.014),
        (0.052, -0.024),
        (0.070, -0.0195),
    ]
)
"""Its middle line in the robot's frame, from the left tip to the right. The tips curve in, so
that a puck stays in during a turn on the spot, and slides out when the robot backs away."""
SCOOP_RADIUS = 0.002
# A ring round the scoop, higher than the pucks, meets walls and robots. Bare scoops would hook
# into each other for good.
GUARD_AHEAD = 0.05
GUARD_RADIUS = 0.03
SCOOP_REACH = GUARD_AHEAD + GUARD_RADIUS

PUCK_RADIUS, PUCK_MASS = 0.015, 0.02
FLOOR_FRICTION_FORCE = 0.2 * PUCK_MASS * 9.81


@kernel
def guard_centre(robot: Record) -> tuple[float, float]:
    """Return where a robot's guard is."""
    return robot.x + GUARD_AHEAD * robot.cos, robot.y + GUARD_AHEAD * robot.sin


@kernel
def guard_gap(robot: Record, other: Record, radius: float) -> float:
    """Return the gap from a robot's guard to another's body or guard."""
    (x, y), (other_x, other_y) = guard_centre(robot), guard_centre(other)
    to_body = math.sqrt((x - other.x) ** 2 + (y - other.y) ** 2) - radius
    to_guard = math.sqrt((x - other_x) ** 2 + (y - other_y) ** 2) - GUARD_RADIUS
    return min(to_body, to_guard) - GUARD_RADIUS
