"""All that a planner remembers. Places are complex numbers in the frame of its own map."""

from typing import Any, NamedTuple

import numpy as np

from ...utils.jit import inlined_kernel, record_type
from ..core.states import Ranges, State

MAP_CELLS, TILE_CELLS, FIELD_CELLS = 512, 16, 96
"""The sides of the map, of a part of it that is repainted at once, and of the cost-to-go field."""
MAX_POINTS, MAX_TRACKS, MAX_PATH = 32_768, 32, 512
PAST_SCANS, PAST_COMMANDS = 6, 16
LONGEST_HORIZON, SHOWN_MOTIONS, SHOWN_POINTS = 40, 24, 8

PILOT = record_type(
    noise="u8",
    steps="i8",
    sums=("f8", (3, 4)),  # room for one least-squares fit
    # Where it is.
    place="c16",
    heading="f8",
    odometry="c16",
    odometry_heading="f8",
    scan_origins=("c16", (PAST_SCANS,)),  # a ring, as are the beams' `clear`
    scan_aims=("c16", (PAST_SCANS,)),  # the direction of the first beam
    # How it moves. A twist is speed + 1j * turn rate.
    twist="c16",
    commands=("c16", (PAST_COMMANDS,)),  # twists, the newest first
    misfits=("f8", (PAST_COMMANDS,)),  # of each latency
    latency="i8",
    wheel_products=("f8", (2,)),
    wheel_squares=("f8", (2,)),
    # Where it will be when the next command takes effect.
    next_place="c16",
    next_facing="c16",
    next_twist="c16",
    # Where it is going.
    given_goal="c16",  # in the odometry's frame
    goal="c16",
    target="c16",  # the goal, or a place near it while searching
    tolerance="f8",
    misses="i8",
    seconds_near="f8",
    anchor="c16",  # where it last made progress
    seconds_stuck="f8",
    barriers="i8",  # put up since then
    # Its map and its plan.
    corner="c16",
    n_points="i8",
    has_met_people="?",
    stale_tiles=("u1", (MAP_CELLS // TILE_CELLS,) * 2),
    rest="i8",  # the steps until the next search
    path_cells="i8",
    path=("i4", (MAX_PATH,)),
    field_corner="c16",
    way_beyond_field="f8",
    field_ceiling="f8",
    # The local planner's.
    plan=("c16", (LONGEST_HORIZON,)),
    # Candidate motions. The chosen one is first, and the last row takes those that are not shown.
    shown=("c8", (SHOWN_MOTIONS + 1, SHOWN_POINTS)),
)
POINT = record_type(
    place="c8",
    last_seen="i4",  # the step
    sightings="u1",  # 0 for a barrier: a place where there is nothing, but the robot got stuck
    was_missed="?",  # the last scan that could have seen it saw through it
    is_hidden="?",  # the latest scan says nothing about its place
)
"""An echo on the map."""
BEAM = record_type(
    place="c8",
    range="f4",
    clear=("f4", (PAST_SCANS,)),  # how far the wedge up to the next beam was seen to be empty
    is_echo="?",
    is_new="?",  # the place was empty a moment ago
    is_known="?",  # a point of the map lies within the lidar's noise of it
    is_free="?",  # it is neither on the map nor claimed by a track
    track="u1",  # 1 + the number of the person that it hit, or 0
)
TRACK = record_type(place="c16", velocity="c16", size="f8", age="i8", unseen="i8", quiet="i8")
"""A person. It is unused if its age is 0."""


class Memory(NamedTuple):
    """The state of many robots, or of one without the first axis."""

    pilot: Any  # PILOT
    points: np.ndarray  # POINT
    costmap: np.ndarray  # (rows, columns): 0 far from every point, up to 255 on one
    taken: np.ndarray  # (rows, columns): a bit for each quarter of a cell that has a point
    field: np.ndarray  # (rows, columns): the cost to go, in metres of open floor
    beams: np.ndarray  # BEAM
    tracks: np.ndarray  # TRACK


@inlined_kernel
def row_of(memories: Memory, row: int) -> Memory:
    """Return one robot's memory."""
    pilots, points, costmaps, taken, fields, beams, tracks = memories
    return Memory(
        pilots[row], points[row], costmaps[row], taken[row], fields[row], beams[row], tracks[row]
    )


def blank_memories(seeds: np.ndarray, n_beams: int) -> State:
    """Return the state of robots that have seen nothing yet."""
    count = len(seeds)
    memories = Memory(
        np.zeros(count, PILOT),
        np.zeros((count, MAX_POINTS), POINT),
        np.zeros((count, MAP_CELLS, MAP_CELLS), np.uint8),
        np.zeros((count, MAP_CELLS, MAP_CELLS), np.uint8),
        np.zeros((count, FIELD_CELLS, FIELD_CELLS), np.float32),
        np.zeros((count, n_beams), BEAM),
        np.zeros((count, MAX_TRACKS), TRACK),
    )
    memories.pilot["noise"] = seeds
    return tuple(memories)


def memory_ranges(first: int = 0) -> Ranges:
    """Return the limits of a memory that begins at position `first` of a state."""
    return {
        **dict.fromkeys(("steps", "misses", "age"), (0, 2**62)),
        "latency": (0, PAST_COMMANDS - 1),
        "n_points": (0, MAX_POINTS),
        "path_cells": (0, MAX_PATH),
        "path": (0, MAP_CELLS**2 - 1),
        first + Memory._fields.index("field"): None,
    }
