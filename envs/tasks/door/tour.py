"""The maze's reference tours: those of a driver who knows the plan."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ....utils.jit import kernel
from ...maps.generators.door_rooms import DOOR_WIDTH
from ...maps.generators.room_grids import Room, rooms_beside
from ...maps.layout import Layout

ROOM_SIDE, ENTRY_DEPTH = 0.7, 0.06
ORDERS = (1, -1, 0)
Tour = list[tuple[complex, Room | None]]
"""The positions that it passes, from the start on, each with any room that it enters there."""

_TIGHTENINGS = 3


class _Gate(NamedTuple):
    """A line in or behind a door, which the tour must touch."""

    middle: complex
    along: complex
    enters: Room | None


def reference_tours(layout: Layout, x: float, y: float, radius: float) -> list[Tour]:
    """Return three tours from a place. They take the smallest, largest or nearest branch first."""
    doors: dict[Room, dict[Room, complex]] = defaultdict(dict)
    for door_x, door_y in layout.goals:
        one, other = rooms_beside((door_x, door_y), ROOM_SIDE)
        doors[one][other] = doors[other][one] = complex(door_x, door_y)

    def gates_from(room: Room, came_from: Room | None, here: complex, order: int) -> list[_Gate]:
        branches = []
        for beyond, door in doors[room].items():
            if beyond != came_from:
                inward = complex(*beyond) - complex(*room)
                sill = _Gate(door, inward * 1j, None)
                entry = _Gate(door + ENTRY_DEPTH * inward, inward * 1j, beyond)
                branches.append([sill, entry, *gates_from(beyond, room, door, order), sill])
        branches.sort(key=lambda branch: (order * len(branch), abs(branch[0].middle - here)))
        return [gate for branch in branches for gate in branch]

    start, tours = complex(x, y), []
    for order in ORDERS:
        gates = gates_from((int(x / ROOM_SIDE), int(y / ROOM_SIDE)), None, start, order)
        while gates[-1].enters is None:
            gates.pop()
        points = _taut(start, gates, DOOR_WIDTH / 2 - radius)
        tours.append(list(zip(points, [None, *(gate.enters for gate in gates)], strict=True)))
    return tours


def _taut(start: complex, gates: list[_Gate], leeway: float) -> list[complex]:
    """Return the start, and a point on each gate that makes the way about as short as can be."""
    middles = np.array([start, *(gate.middle for gate in gates)])
    points = middles.copy()
    _tighten(points, middles, np.array([0j, *(gate.along for gate in gates)]), leeway)
    return points.tolist()


@kernel
def _tighten(points: np.ndarray, middles: np.ndarray, alongs: np.ndarray, leeway: float) -> None:
    for _ in range(_TIGHTENINGS):
        for k in range(1, len(points)):
            middle, along = middles[k], alongs[k]
            before = (points[k - 1] - middle) / along
            after = (points[k + 1] - middle) / along if k + 1 < len(points) else before
            share = abs(before.imag) / max(abs(before.imag) + abs(after.imag), 1e-9)
            best = before.real + share * (after.real - before.real)
            points[k] = middle + along * math.copysign(min(abs(best), leeway), best)
