"""Finding the door in a laser scan, from jumps between beams (Guo et al., equations 3 to 8).

Points are complex numbers in the robot's frame: ahead is real, and to the left is imaginary.
The numbers here are part of DoorArbitration-v0, so never change one.
"""

from typing import NamedTuple

import numpy as np

from ...utils.geometry import dot, length
from ...utils.jit import kernel

DOOR_WIDTH = 0.22
"""In metres. No sensor tells this: the agents know it in advance, which a learner does not."""

_JUMP = 0.05  # m between neighbouring beams
# Beams land beside a post and not on its edge, so a gap looks wider than it is.
_NARROWEST, _WIDEST = DOOR_WIDTH - 0.03, DOOR_WIDTH + 0.07
_JAMB = 0.04  # m at each end of a gap, where beams may strike the posts
_WALL_TOLERANCE, _WALL_TOLERANCE_A_METRE = 0.02, 0.06
_WALL_SEARCHED = 0.45  # m beyond each post
_LEAST_WALL = 0.17  # m; more than the sides of two boxes


class Sighting(NamedTuple):
    """A door. None has been seen if `wall` is 0."""

    middle: complex  # its length is the paper's h, and its angle the deviation (equations 4 to 8)
    through: complex  # the unit vector at right angles to the wall, away from the robot
    wall: float  # m of wall seen in line with the gap


@kernel
def find_door(ranges: np.ndarray, points: np.ndarray) -> Sighting:
    """Return the gap of the door's width that has the most wall in line with it.

    The nearer side of a jump is a post. The other end of its gap is where the scan comes closest
    to it again: a second post, or the side wall if the door is in a corner.
    """
    best = Sighting(0j, 0j, 0.0)
    for beam in range(len(ranges) - 1):
        jump = ranges[beam + 1] - ranges[beam]
        if abs(jump) < _JUMP:
            continue
        post, step, end = (beam, 1, len(ranges) - 1) if jump > 0 else (beam + 1, -1, 0)
        for other in range(post + 2 * step, end, step):
            # Equation 3, the law of cosines, is the distance between the two echoes.
            span = points[other] - points[post]
            if not _NARROWEST**2 < dot(span, span) < _WIDEST**2:
                continue
            before, after = points[other - 1] - points[post], points[other + 1] - points[post]
            if dot(span, span) <= min(dot(before, before), dot(after, after)):
                sighting = _examine(points, post, other, step)
                if sighting.wall > best.wall:
                    best = sighting
    return best


@kernel
def _examine(points: np.ndarray, post: int, other: int, step: int) -> Sighting:
    """Accept a gap that is open and lies in a wall, as the space between two boxes does not."""
    origin, width = points[post], length(points[other] - points[post])
    along = (points[other] - origin) / width
    nothing = Sighting(0j, 0j, 0.0)
    if not _is_open(points, post, other, step, along, width):
        return nothing
    near_wall, near_end = _follow_wall(points, post, -step, -along)
    far_wall, far_end = _follow_wall(points, other, step, along)
    if near_wall + far_wall < _LEAST_WALL:
        return nothing
    # The wall gives a truer line than the two ends of the gap.
    line = (far_end if far_wall > _JAMB else origin) - near_end
    along = line / length(line)
    through = along * -1j * step
    middle = (origin + points[other]) / 2
    return Sighting(near_end + along * dot(middle - near_end, along), through, near_wall + far_wall)


@kernel
def _is_open(
    points: np.ndarray, post: int, other: int, step: int, along: complex, width: float
) -> bool:
    """Tell whether at least two beams, and all but those at the jambs, go well past the gap."""
    through = along * -1j * step
    passing = 0
    for beam in range(post + step, other, step):
        offset = points[beam] - points[post]
        if dot(offset, through) > _JAMB:
            passing += 1
        elif dot(offset, through) < -_JAMB or _JAMB < dot(offset, along) < width - _JAMB:
            return False
    return passing >= 2


@kernel
def _follow_wall(
    points: np.ndarray, start: int, step: int, along: complex
) -> tuple[float, complex]:
    """Return how much wall is seen on the line from one end of a gap, and its farthest point."""
    seen, farthest, last_reach, last_on_line = 0.0, points[start], 0.0, True
    for beam in range(start + step, len(points) if step > 0 else -1, step):
        offset = points[beam] - points[start]
        reach = dot(offset, along)
        tolerance = _WALL_TOLERANCE + _WALL_TOLERANCE_A_METRE * reach
        on_line = 0 <= reach < _WALL_SEARCHED and abs(dot(offset, along * 1j)) < tolerance
        # A wall that merely crosses the line moves further across it than along it.
        across = abs(dot(points[beam] - points[beam - step], along * 1j))
        if on_line and last_on_line and reach - last_reach > across:
            # Nothing is known of what lies between echoes that are far apart.
            seen, farthest = seen + min(reach - last_reach, _JAMB), points[beam]
        last_reach, last_on_line = reach, on_line
    return seen, farthest
