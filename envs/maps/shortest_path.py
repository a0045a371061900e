"""The exact length of a disc's shortest path.

Such a path is taut: it runs straight from one rounded corner or post to the next, and round each
in an arc. So A* searches the tangents between those circles, and tries a tangent against the
walls only when its turn comes.
"""

import math

import numpy as np

from ...utils.heap import ITEM_BITS, drop_first, first_item, push_item
from ...utils.jit import Record, allocating_kernel, kernel, record_type
from ...utils.pointers import record_at
from ..sim.rays import in_sight
from ..sim.walls import SEGMENT, is_clear, wall_distance

_CIRCLE = record_type(
    **dict.fromkeys(("x", "y", "radius"), "f8"),
    # The walls that leave a corner. A path touches its circle only on the side away from both.
    **dict.fromkeys(("one_x", "one_y", "other_x", "other_y"), "f8"),
)
_TANGENT = record_type(
    **dict.fromkeys(("x", "y", "heading", "length"), "f8"),  # where it begins, and how it goes on
    distance="f8",  # from the start to its end
    arc="f8",  # in radians: how far a path can follow the circle from there
    target="i4",  # twice the circle's number, and 1 more if the path keeps it on the right
    earlier="i4",  # the last tangent that was settled on the same target
)
_START, _GOAL = range(2)
_TOUCH = 1e-6  # A path may come this much nearer to a wall, so that rounding blocks none.
_ARC_STEP = 0.04
_TURN = 2 * math.pi


@kernel
def _find_circles(index: Record, room: float, limit: float, circles: np.ndarray) -> int:
    """Add the posts and outer corners that a path within the limit could touch."""
    start, goal, count = circles[_START], circles[_GOAL], 2
    for number in range(index.n_segments):
        segment, circle = record_at(index.segments, number, SEGMENT), circles[count]
        circle.x, circle.y, circle.radius = segment.ax, segment.ay, room + segment.radius
        circle.one_x, circle.one_y = segment.bx - segment.ax, segment.by - segment.ay
        circle.other_x = circle.other_y = 0.0
        for beside in range(max(number - 1, 0), min(number + 2, index.n_segments)):
            before = record_at(index.segments, beside, SEGMENT)
            if segment.radius == 0 and before.bx == segment.ax and before.by == segment.ay:
                circle.other_x, circle.other_y = before.ax - before.bx, before.ay - before.by
        is_inner = circle.one_x * circle.other_y > circle.one_y * circle.other_x
        via = _between(start, circle.x, circle.y) + _between(goal, circle.x, circle.y)
        count += not is_inner and via - 2 * circle.radius <= limit
    return count


@kernel
def _between(circle: Record, x: float, y: float) -> float:
    return math.sqrt((circle.x - x) ** 2 + (circle.y - y) ** 2)


@kernel
def _is_at_goal(index: Record, goal: Record, x: float, y: float, within: float) -> bool:
    return _between(goal, x, y) <= within and in_sight(index, x, y, goal.x, goal.y)


@kernel
def _is_outside(circle: Record, x: float, y: float) -> bool:
    """Tell whether a direction from a corner leads away from both its walls."""
    return max(x * circle.one_x + y * circle.one_y, x * circle.other_x + y * circle.other_y) < 1e-7


@kernel
def _turn(side: float, before: float, after: float) -> float:
    angle = (side * (after - before)) % _TURN
    return 0.0 if angle > _TURN - 1e-7 else angle


@kernel
def _is_beaten(tangents: np.ndarray, new: Record, side: float, radius: float) -> bool:
    """Tell whether the end of a tangent is reached sooner along the circle, from a settled one."""
    number = new.earlier
    while number >= 0:
        old = tangents[number]
        onward, back = _turn(side, old.heading, new.heading), _turn(side, new.heading, old.heading)
        if onward <= old.arc and old.distance + radius * onward <= new.distance + 1e-9:
            return True
        if back <= new.arc:
            if old.distance + radius * back < new.distance:
                return True
            if old.distance <= new.distance + radius * back:
                new.arc = back
        number = old.earlier
    return False


@kernel
def _follow_arc(
    index: Record, circles: np.ndarray, tangent: Record, side: float, room: float, within: float
) -> float:
    """Set how far the arc after a tangent is free. Return the distance at which it arrives."""
    circle, arc = circles[tangent.target // 2], 0.0
    while arc < 0.75 * _TURN:
        heading = tangent.heading + side * arc
        x = circle.x + side * circle.radius * math.sin(heading)
        y = circle.y - side * circle.radius * math.cos(heading)
        if wall_distance(index, x, y, room) < room - _TOUCH:
            break
        if _is_at_goal(index, circles[_GOAL], x, y, within):
            tangent.arc = arc
            return tangent.distance + circle.radius * arc
        arc += _ARC_STEP
    tangent.arc = arc  # A tangent that leaves in the last step is tried against the walls itself.
    return math.inf


@kernel
def _leave(
    circles: np.ndarray, last: Record, target: int, within: float, limit: float, new: Record
) -> float:
    """Fill in the tangent from `last`'s circle to a target. Return A*'s estimate, or infinity."""
    here, there = circles[last.target // 2], circles[target // 2]
    side, next_side = 1.0 - 2 * (last.target % 2), 1.0 - 2 * (target % 2)
    dx = there.x - here.x
    dy = there.y - here.y
    offset = next_side * there.radius - side * here.radius
    squared = dx * dx + dy * dy
    if squared <= offset * offset:
        return math.inf
    length = math.sqrt(squared - offset * offset)
    cos, sin = (length * dx + offset * dy) / squared, (length * dy - offset * dx) / squared
    if not (
        _is_outside(here, side * sin, -side * cos)
        and _is_outside(there, next_side * sin, -next_side * cos)
    ):
        return math.inf
    new.x, new.y = here.x + side * here.radius * sin, here.y - side * here.radius * cos
    new.length = max(length - within, 0.0) if target // 2 == _GOAL else length
    to_go = max(_between(circles[_GOAL], new.x + length * cos, new.y + length * sin) - within, 0.0)
    if last.distance + new.length + to_go > limit:
        return math.inf
    new.heading = math.atan2(sin, cos)
    turn = _turn(side, last.heading, new.heading)
    new.distance = last.distance + here.radius * turn + new.length
    new.target, new.arc = target, -1.0
    return new.distance + to_go if turn <= last.arc else math.inf


@allocating_kernel
def shortest_path(
    index: Record, start: np.ndarray, goal: np.ndarray, within: float, room: float, limit: float
) -> float:
    """Return how far a disc of radius `room` must go to bring its centre `within` reach of a goal.

    The goal must be in sight from there. It is infinity if there is no way shorter than `limit`,
    which keeps the search small.
    """
    room = wall_distance(index, start[0], start[1], room)
    circles = np.zeros(index.n_segments + 3, _CIRCLE)
    circles[_START].x, circles[_START].y = start[0], start[1]
    circles[_GOAL].x, circles[_GOAL].y = goal[0], goal[1]
    if _is_at_goal(index, circles[_GOAL], start[0], start[1], within):
        return 0.0
    n_targets = 2 * _find_circles(index, room, limit + within, circles)
    settled = np.full(n_targets, -1, np.int32)
    tangents, heap = np.zeros(8 * n_targets, _TANGENT), np.zeros(8 * n_targets, np.int64)
    tangents[0].arc, tangents[0].earlier = _TURN, -1
    count, size, number, best = 1, 0, 0, math.inf
    while number >= 0:
        if count + n_targets >= len(tangents):
            tangents, heap = _doubled(tangents), _doubled(heap)
        for target in range(2 * _GOAL + 1, n_targets):
            estimate = _leave(circles, tangents[number], target, within, limit, tangents[count])
            if estimate <= limit:
                size, count = push_item(heap, size, estimate, count), count + 1
        number = -1
        while size and number < 0:
            candidate = first_item(heap)
            size, new = drop_first(heap, size, ITEM_BITS), tangents[candidate]
            side, radius = 1.0 - 2 * (new.target % 2), circles[new.target // 2].radius
            new.earlier = settled[new.target]
            distance = new.distance  # Read now: on the way out, Numba frees `tangents` first.
            if new.distance >= best or _is_beaten(tangents, new, side, radius):
                continue
            x = new.x + new.length * math.cos(new.heading)
            y = new.y + new.length * math.sin(new.heading)
            if is_clear(index, new.x, new.y, x, y, room - _TOUCH):
                if new.target // 2 == _GOAL:
                    if in_sight(index, x, y, goal[0], goal[1]):
                        return distance
                    continue
                best = min(best, _follow_arc(index, circles, new, side, room, within))
                limit = min(limit, best)
                if not _is_beaten(tangents, new, side, radius):
                    number = settled[new.target] = candidate
    return best


@allocating_kernel
def _doubled(array: np.ndarray) -> np.ndarray:
    longer = np.empty(2 * len(array), array.dtype)
    for k in range(len(array)):
        longer[k] = array[k]
    return longer
