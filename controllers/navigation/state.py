"""The state of the navigation stack. A position is x + 1j * y, in the frame of its own map."""

from typing import Any, NamedTuple

import numpy as np

from ...utils.jit import inlined_kernel


class NavState(NamedTuple):
    """Each part's state, for many robots, or for one without the first axis.

    A part's module defines its records and updates them. Other parts only read them, except that
    the map and the tracker label the beams.
    """

    scan: Any  # scans.SCAN
    beams: np.ndarray  # scans.BEAM
    pose: Any  # localisation.POSE
    motion: Any  # motion.MOTION
    tracks: np.ndarray  # tracking.TRACK
    map: Any  # occupancy.MAP
    points: np.ndarray  # occupancy.POINT
    costmap: np.ndarray  # (rows, columns): 0 far from every point, up to 255 on one
    taken: np.ndarray  # (rows, columns): a bit for each quarter of a cell that has a point
    goal: Any  # goals.GOAL
    route: Any  # route.ROUTE
    field: np.ndarray  # (rows, columns): the cost to go, in metres of open floor


@inlined_kernel
def row_of(states: NavState, row: int) -> NavState:
    """Return one robot's state."""
    return NavState(
        scan=states.scan[row],
        beams=states.beams[row],
        pose=states.pose[row],
        motion=states.motion[row],
        tracks=states.tracks[row],
        map=states.map[row],
        points=states.points[row],
        costmap=states.costmap[row],
        taken=states.taken[row],
        goal=states.goal[row],
        route=states.route[row],
        field=states.field[row],
    )
