"""The state of the navigation stack. A position is x + 1j * y, in the frame of its own map."""

from typing import Any, NamedTuple

import numpy as np

from ...utils.jit import inlined_kernel


class NavState(NamedTuple):
    """Each part's state, for many robots, or for one without the first axis.

    A part's module defines its records and updates them. Other parts only read them, except that
    the map and the tracker label the beams.
    """

    scan: Any  # scans.SCAN: one for each lidar, or for one robot that of one lidar
    beams: np.ndarray  # scans.BEAM, lidar after lidar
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
    """Return one robot's state, with the beams of all its lidars."""
    return lidar_of(states, row, 0, 0, states.beams.shape[1])


@inlined_kernel
def lidar_of(states: NavState, row: int, number: int, first: int, stop: int) -> NavState:
    """Return one robot's state, with one lidar's scan and these of its beams."""
    return NavState(
        scan=states.scan[row, number],
        beams=states.beams[row][first:stop],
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
