"""The room of the door task: one square metre, split by a wall with a door in it."""

import math

import numpy as np

from ..layout import Bounds, Layout
from ..shapes import box, spans_between, turned_box

SIDE = 1.0
WALL_Y = 0.5
WALL_THICKNESS = 0.02
DOOR_WIDTH = 0.22

_FLOOR = box(0, 0, SIDE, SIDE)
_DECOY_WIDTHS = (0.035, 0.06)  # the robot is 0.074 m wide
SHORTEST_PIER = 0.05
# Clutter keeps this far from walls and other clutter, so it can never shut the robot in.
_PASSAGE = 0.11
_TRIES = 40
_RANDOM_DOOR_X = (0.15, 0.85)


def random_room(door_x: float | None, has_decoys: bool, rng: np.random.Generator) -> Layout:
    """Return a room whose one goal is the middle of its door, which by default is anywhere."""
    door_x = door_x or rng.uniform(*_RANDOM_DOOR_X)
    layout = decoy_room(door_x, rng) if has_decoys else door_room(door_x)
    layout.goals = [(door_x, WALL_Y)]
    return layout


def door_room(door_x: float) -> Layout:
    """Return the paper's room."""
    return Layout("room", [_FLOOR], _divider([_door(door_x)]))


def decoy_room(door_x: float, rng: np.random.Generator) -> Layout:
    """Return the room with two gaps too narrow to pass, and up to two boxes in each half."""
    gaps, face = with_decoys([_door(door_x)], 2, SIDE, rng), WALL_THICKNESS / 2
    lower, upper = (0, 0, SIDE, WALL_Y - face), (0, WALL_Y + face, SIDE, SIDE)
    return Layout(
        "decoys", [_FLOOR], _divider(gaps) + clutter_in(lower, rng) + clutter_in(upper, rng)
    )


def with_decoys(
    doors: list[tuple[float, float]], count: int, length: float, rng: np.random.Generator
) -> list[tuple[float, float]]:
    """Return the gaps in a wall of this length, with up to so many that are too narrow to pass."""
    gaps = list(doors)
    for _ in range(_TRIES):
        if len(gaps) == len(doors) + count:
            break
        start = draw_between(rng, SHORTEST_PIER, length - SHORTEST_PIER - _DECOY_WIDTHS[1])
        end = start + draw_between(rng, *_DECOY_WIDTHS)
        if all(start > b + SHORTEST_PIER or end < a - SHORTEST_PIER for a, b in gaps):
            gaps.append((start, end))
    return gaps


def draw_between(rng: np.random.Generator, low: float, high: float) -> float:
    """Return what `rng.uniform` would, in a third of the time."""
    return low + (high - low) * rng.random()


def _door(door_x: float) -> tuple[float, float]:
    return door_x - DOOR_WIDTH / 2, door_x + DOOR_WIDTH / 2


def _divider(gaps: list[tuple[float, float]]) -> list[np.ndarray]:
    bottom, top = WALL_Y - WALL_THICKNESS / 2, WALL_Y + WALL_THICKNESS / 2
    return [box(a, bottom, b, top) for a, b in spans_between(0, SIDE, gaps)]


def clutter_in(room: Bounds, rng: np.random.Generator) -> list[np.ndarray]:
    """Return up to two small boxes, with room to drive round each."""
    left, bottom, right, top = room
    placed: list[tuple[float, float, float]] = []
    boxes = []
    for _ in range(_TRIES):
        length, width = draw_between(rng, 0.04, 0.08), draw_between(rng, 0.04, 0.08)
        reach = math.hypot(length, width) / 2
        margin = reach + _PASSAGE
        x = draw_between(rng, left + margin, right - margin)
        y = draw_between(rng, bottom + margin, top - margin)
        if all(math.hypot(x - u, y - v) >= margin + other for u, v, other in placed):
            placed.append((x, y, reach))
            boxes.append(turned_box(x, y, length, width, draw_between(rng, 0, math.pi)))
        if len(boxes) == 2:
            break
    return boxes
