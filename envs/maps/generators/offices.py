"""Random offices: corridors, rooms, doors and furniture."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ..layout import Bounds, Layout
from ..shapes import box, circle, spans_between
from .door_rooms import draw_between

OFFICE_BOUNDS: Bounds = (0.0, 0.0, 12.0, 9.0)

_WALL = 0.12
_CORRIDOR_WIDTHS = (1.5, 1.9)
_DOOR_WIDTHS = (1.0, 1.3)
_NARROWEST_ROOM = 2.6
# Furniture is flush with a wall or this far from all else, which keeps every room open.
_AISLE = 0.9
_JAMB = 0.25


class _Wall(NamedTuple):
    """A straight wall: along x at the height `at`, or along y if `upright`."""

    upright: bool
    at: float
    low: float
    high: float

    def span(self, low: float, high: float, thickness: float) -> Bounds:
        near, far = self.at - thickness / 2, self.at + thickness / 2
        return (near, low, far, high) if self.upright else (low, near, high, far)


class _Builder:
    """Lays out an office whose main corridor runs along x."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self._uniform = rng, functools.partial(draw_between, rng)
        self.solids: list[np.ndarray] = []
        self.rooms: list[Bounds] = []
        self.taken: list[Bounds] = []

    def add_wall(self, wall: _Wall, has_door: bool) -> None:
        gaps = []
        if has_door:
            width = self._uniform(*_DOOR_WIDTHS)
            start = self._uniform(wall.low + _JAMB, wall.high - _JAMB - width)
            gaps.append((start, start + width))
            self.taken.append(wall.span(start, start + width, _WALL))
        for low, high in spans_between(wall.low - _WALL / 2, wall.high + _WALL / 2, gaps):
            self.solids.append(box(*wall.span(low, high, _WALL)))

    def add_wing(self, length: float, front: float, back: float) -> None:
        """Fill the strip between a corridor's wall and the outer wall with rooms."""
        edges = self._divide(0.0, length)
        bottom, top = sorted((front, back))
        depths = self._divide(bottom, top)
        # In one wing of three, a bay is left open to the corridor as a hall.
        hall = self.rng.integers(3 * (len(edges) - 1))
        for bay, (left, right) in enumerate(itertools.pairwise(edges)):
            if bay != hall:
                self.add_wall(_Wall(False, front, left, right), has_door=True)
            for near, far in itertools.pairwise(depths):
                self.rooms.append((left, near, right, far))
                if near > bottom:
                    self.add_wall(_Wall(False, near, left, right), has_door=True)
                if bay > 0:
                    self.add_wall(_Wall(True, left, near, far), has_door=self.rng.random() < 0.3)

    def _divide(self, low: float, high: float) -> list[float]:
        if high - low <= 2 * _NARROWEST_ROOM:
            return [low, high]
        cut = self._uniform(low + _NARROWEST_ROOM, high - _NARROWEST_ROOM)
        return self._divide(low, cut)[:-1] + self._divide(cut, high)

    def furnish(self, room: Bounds) -> None:
        wanted = self.rng.integers(1, 4)
        for _ in range(8):
            is_table = self.rng.random() < 0.25
            piece = self._table_in(room) if is_table else self._desk_in(room)
            if piece is not None and _is_apart(piece, self.taken):
                x0, y0, x1, y1 = piece
                self.taken.append(piece)
                round_top = ((x0 + x1) / 2, (y0 + y1) / 2, (x1 - x0) / 2)
                self.solids.append(circle(*round_top, 12) if is_table else box(*piece))
                wanted -= 1
                if wanted == 0:
                    return

    def _table_in(self, room: Bounds) -> Bounds | None:
        x0, y0, x1, y1 = room
        size = self._uniform(0.5, 0.9)
        margin = _AISLE + _WALL / 2
        if min(x1 - x0, y1 - y0) < size + 2 * margin:
            return None
        x = self._uniform(x0 + margin, x1 - margin - size)
        y = self._uniform(y0 + margin, y1 - margin - size)
        return x, y, x + size, y + size

    def _desk_in(self, room: Bounds) -> Bounds:
        x0, y0, x1, y1 = room
        length, depth = self._uniform(0.8, 1.6), self._uniform(0.45, 0.8)
        side = self.rng.integers(4)
        upright = bool(side % 2)
        low, high = (y0, y1) if upright else (x0, x1)
        start = self._uniform(low, high - length)
        # Close a slot beside the desk that would be too narrow to drive into.
        if start - low < _AISLE:
            start = low
        elif high - start - length < _AISLE:
            start = high - length
        at = (y0 + depth / 2, x0 + depth / 2, y1 - depth / 2, x1 - depth / 2)[side]
        return _Wall(upright, at, low, high).span(start, start + length, depth)


def _is_apart(piece: Bounds, others: list[Bounds]) -> bool:
    x0, y0, x1, y1 = piece
    for left, bottom, right, top in others:
        if x0 - right < _AISLE > left - x1 and y0 - top < _AISLE > bottom - y1:
            return False
    return True


def random_office(rng: np.random.Generator) -> Layout:
    """Return a new office, in which every room can be reached."""
    _, _, length, depth = OFFICE_BOUNDS
    crosswise = rng.random() < 0.3
    if crosswise:
        length, depth = depth, length
    builder = _Builder(rng)
    corridor = rng.uniform(*_CORRIDOR_WIDTHS)
    lower = rng.uniform(_NARROWEST_ROOM, depth - _NARROWEST_ROOM - corridor)
    builder.add_wing(length, lower, 0.0)
    builder.add_wing(length, lower + corridor, depth)
    for room in builder.rooms:
        builder.furnish(room)
    solids = [ring[:, ::-1] for ring in builder.solids] if crosswise else builder.solids
    return Layout("office", [box(*OFFICE_BOUNDS)], solids)
