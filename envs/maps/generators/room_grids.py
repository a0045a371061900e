"""Square grids of rooms, with doors at random places, gaps too narrow to pass, and clutter."""

import itertools

import numpy as np

from ..layout import Bounds, Layout
from ..shapes import box, spans_between
from .door_rooms import DOOR_WIDTH, SHORTEST_PIER, WALL_THICKNESS, clutter_in, with_decoys

Room = tuple[int, int]
"""A column and a row."""

_EXTRA_DOORS = 0.25


def grid_bounds(rooms: int, side: float) -> Bounds:
    """Return the floor of so many rooms each way."""
    return 0.0, 0.0, rooms * side, rooms * side


def random_rooms(rooms: int, side: float, is_maze: bool, rng: np.random.Generator) -> Layout:
    """Return a plan in which doors join the rooms as a random tree, so some are dead ends.

    A maze has narrow gaps in its walls too. Any other plan has a few more doors. The plan's `goals`
    are the doors' middles, and its start is the middle of a room that has no clutter.
    """
    all_rooms = list(itertools.product(range(rooms), repeat=2))
    pairs = [((i, j), (i + a, j + 1 - a)) for i, j in all_rooms for a in (0, 1)]
    pairs = [pair for pair in pairs if max(pair[1]) < rooms]
    groups, face = {room: {room} for room in all_rooms}, WALL_THICKNESS / 2
    solids, doors = [], []
    for k in rng.permutation(len(pairs)).tolist():
        (one, other), gaps = pairs[k], []
        # A wall runs along this axis, from one corner of the second room.
        axis = int(one[0] != other[0])
        start, line = other[axis] * side, other[1 - axis] * side
        if other not in groups[one] or (not is_maze and rng.random() < _EXTRA_DOORS):
            joined = groups[one] | groups[other]
            groups |= dict.fromkeys(joined, joined)
            low = rng.uniform(SHORTEST_PIER, side - SHORTEST_PIER - DOOR_WIDTH)
            gaps.append((low, low + DOOR_WIDTH))
            doors.append((start + low + DOOR_WIDTH / 2, line)[:: 1 - 2 * axis])
        gaps = with_decoys(gaps, int(rng.integers(3)) * is_maze, side, rng)
        for a, b in spans_between(-face, side + face, gaps):
            solids.append(box(start + a, line - face, start + b, line + face)[:, :: 1 - 2 * axis])
    first = all_rooms[int(rng.integers(len(all_rooms)))]
    for i, j in all_rooms:
        if (i, j) != first:
            left, bottom = i * side + face, j * side + face
            right, top = (i + 1) * side - face, (j + 1) * side - face
            solids += clutter_in((left, bottom, right, top), rng)
    middle = ((first[0] + 0.5) * side, (first[1] + 0.5) * side)
    return Layout("rooms", [box(*grid_bounds(rooms, side))], solids, starts=[middle], goals=doors)


def rooms_beside(door: tuple[float, float], side: float) -> tuple[Room, Room]:
    """Return the two rooms that a door joins."""
    x, y = door[0] / side, door[1] / side
    return (int(x - 1e-6), int(y - 1e-6)), (int(x + 1e-6), int(y + 1e-6))
