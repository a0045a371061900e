"""Gaps between a convex footprint and other shapes. A negative gap is the depth of an overlap.

A footprint is an array of SEGMENT in the robot's frame, clockwise like any other solid. A round
robot has an empty one.
"""

import math

import numpy as np

from ...utils.jit import Record, kernel
from .chassis import in_frame
from .walls import SEGMENT, squared_to_line

Footprint = np.ndarray | None
"""The edges as kernels get them. It is None for a round robot, which compiles no code for them."""
ROUND = np.zeros(0, SEGMENT)


def for_kernels(edges: np.ndarray) -> Footprint:
    """Return a robot's edges in the form that kernels take."""
    return edges if len(edges) else None


def edges_of(corners: np.ndarray) -> np.ndarray:
    """Return the footprint whose corners are given anticlockwise."""
    edges = np.zeros(len(corners), SEGMENT)
    edges["bx"], edges["by"] = corners[::-1].T
    edges["ax"], edges["ay"] = np.roll(corners[::-1], 1, axis=0).T
    return edges


def corners_of(edges: np.ndarray) -> list[tuple[float, float]]:
    """Return a footprint's corners, anticlockwise."""
    return edges[["bx", "by"]][::-1].tolist()


@kernel
def point_gap(edges: np.ndarray, x: float, y: float) -> float:
    """Return the gap to a point in the robot's frame."""
    nearest, is_outside = math.inf, False
    for edge in edges:
        nearest = min(nearest, squared_to_line(edge.ax, edge.ay, edge.bx, edge.by, x, y))
        is_outside |= (edge.bx - edge.ax) * (y - edge.ay) > (edge.by - edge.ay) * (x - edge.ax)
    return math.sqrt(nearest) if is_outside else -math.sqrt(nearest)


@kernel
def _line_gap(edges: np.ndarray, ax: float, ay: float, bx: float, by: float) -> float:
    """The two overlap unless one of their edges separates them."""
    apart, lowest, highest, nearest = -math.inf, math.inf, -math.inf, math.inf
    for edge in edges:
        out_x, out_y = edge.ay - edge.by, edge.bx - edge.ax
        beyond = min(out_x * ax + out_y * ay, out_x * bx + out_y * by)
        beyond -= out_x * edge.ax + out_y * edge.ay
        apart = max(apart, beyond / math.sqrt(out_x * out_x + out_y * out_y))
        side = (bx - ax) * (edge.ay - ay) - (by - ay) * (edge.ax - ax)
        lowest, highest = min(lowest, side), max(highest, side)
        nearest = min(nearest, squared_to_line(ax, ay, bx, by, edge.ax, edge.ay))
    apart = max(apart, max(lowest, -highest) / math.sqrt((bx - ax) ** 2 + (by - ay) ** 2))
    if apart <= 0:
        return apart
    return min(math.sqrt(nearest), point_gap(edges, ax, ay), point_gap(edges, bx, by))


@kernel
def wall_gap(edges: np.ndarray, robot: Record, segment: Record) -> float:
    """Return the gap from a robot to a wall or a post."""
    ax, ay = in_frame(robot, segment.ax, segment.ay)
    if segment.radius > 0:
        return point_gap(edges, ax, ay) - segment.radius
    bx, by = in_frame(robot, segment.bx, segment.by)
    return _line_gap(edges, ax, ay, bx, by)


@kernel
def from_frame(robot: Record, ahead: float, leftward: float) -> tuple[float, float]:
    """Return the x and y of a point that is given in a robot's frame."""
    return (
        robot.x + ahead * robot.cos - leftward * robot.sin,
        robot.y + ahead * robot.sin + leftward * robot.cos,
    )


@kernel
def robot_gap(edges: np.ndarray, robot: Record, other: Record) -> float:
    """Return the gap between two robots of the same footprint."""
    gap = math.inf
    for edge in edges:
        x, y = from_frame(other, edge.ax, edge.ay)
        ax, ay = in_frame(robot, x, y)
        x, y = from_frame(other, edge.bx, edge.by)
        bx, by = in_frame(robot, x, y)
        gap = min(gap, _line_gap(edges, ax, ay, bx, by))
    # Two that lie exactly on each other have edges that only touch.
    x, y = in_frame(robot, other.x, other.y)
    return min(gap, point_gap(edges, x, y))
