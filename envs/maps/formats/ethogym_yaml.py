"""Our own YAML format, made to be written by hand."""

import itertools
import math

import numpy as np
import shapely

from ....utils.errors import InputError, suggest
from ..layout import MAX_COORDINATE, Layout
from ..shapes import box, circle, turned_box
from .yaml_reader import Value

VERSION = 1
MAX_SHAPES = 10_000

_SHAPE_KEYS = ("walls", "boxes", "polygons", "circles")
_KEYS = ("version", "size", "outline", "wall_thickness", *_SHAPE_KEYS, "starts", "goals")
_WALL_THICKNESS = 0.1
_CIRCLE_CORNERS = 32
_SMALLEST = 1e-4


def yaml_layout(document: Value) -> Layout:
    """Return the layout that a document describes."""
    fields = document.fields()
    if "version" in fields and fields["version"].number(1) > VERSION:
        raise fields["version"].error("this version of the format is newer. Upgrade Ethogym.")
    for key, value in fields.items():
        if key not in _KEYS:
            raise value.error(f"a layout has no key {key!r}. {suggest(key, _KEYS)}")
    lists = {key: fields[key].items() if key in fields else [] for key in _KEYS[4:]}
    if sum(map(len, lists.values())) > MAX_SHAPES:
        key = max(lists, key=lambda key: len(lists[key]))
        raise fields[key].error(f"{key} takes the plan past the limit of {MAX_SHAPES:,} entries.")
    thickness = _WALL_THICKNESS
    if "wall_thickness" in fields:
        thickness = fields["wall_thickness"].number(_SMALLEST, 100)
        if not lists["walls"]:
            fields["wall_thickness"].warn("wall_thickness has no effect, since there are no walls.")
    solids = [piece for wall in lists["walls"] for piece in _wall(wall, thickness)]
    solids += map(_box, lists["boxes"])
    solids += map(_polygon, lists["polygons"])
    circles = [_circle(value) for value in lists["circles"]]
    solids += (circle(x, y, radius, _CIRCLE_CORNERS) for x, y, radius in circles)
    starts = [_numbers(start, "[x, y] or [x, y, heading]", 2, 3) for start in lists["starts"]]
    goals = [_numbers(goal, "[x, y]", 2) for goal in lists["goals"]]
    layout = Layout(
        str(document.path), [_floor(document)], solids, circles=circles, starts=starts, goals=goals
    )
    for value, (x, y, *_) in zip(lists["starts"] + lists["goals"], starts + goals, strict=True):
        if not layout.is_free(x, y):
            raise value.error(
                f"({x:.10g}, {y:.10g}) is inside a wall or outside the floor. Move {value.name}."
            )
    return layout


def _numbers(value: Value, form: str, *counts: int) -> list[float]:
    numbers = value.numbers(form, counts)
    if max(map(abs, numbers)) > MAX_COORDINATE:
        raise value.error(f"{value.name} is out of scale. Lengths are in metres.")
    return numbers


def _floor(document: Value) -> np.ndarray:
    fields = document.fields()
    if "size" in fields and "outline" in fields:
        raise fields["outline"].error("outline and size both give the floor. Keep one.")
    if "size" not in fields and "outline" not in fields:
        raise InputError(
            f"{document.path} needs one key for its floor: `size: [width, height]`, or `outline` "
            "with a list of corners."
        )
    if "outline" in fields:
        return _polygon(fields["outline"])
    width, height = _numbers(fields["size"], "[width, height]", 2)
    if min(width, height) < _SMALLEST:
        raise fields["size"].error("the width and height in size must be positive.")
    return box(0, 0, width, height)


def _points(value: Value, fewest: int) -> list[list[float]]:
    if not value.is_nested or len(value.items()) < fewest:
        raise value.error(f"{value.name} must be a list of at least {fewest} points [x, y].")
    return [_numbers(point, "[x, y]", 2) for point in value.items()]


def _wall(value: Value, thickness: float) -> list[np.ndarray]:
    """Return a box for each leg. They overlap at a bend, and stop short at the two ends."""
    if value.is_nested:
        points = _points(value, 2)
    else:
        ends = _numbers(value, "[x0, y0, x1, y1] or a list of points", 4)
        points = [ends[:2], ends[2:]]
    is_loop, pieces = points[0] == points[-1], []
    for leg, ((x0, y0), (x1, y1)) in enumerate(itertools.pairwise(points)):
        length, angle = math.hypot(x1 - x0, y1 - y0), math.atan2(y1 - y0, x1 - x0)
        if length < _SMALLEST:
            raise value.error(f"{value.name} stays at ({x0:g}, {y0:g}). Give it some length.")
        before = thickness / 2 * (leg > 0 or is_loop)
        after = thickness / 2 * (leg < len(points) - 2 or is_loop)
        middle = 0.5 + (after - before) / 2 / length
        x, y = x0 + middle * (x1 - x0), y0 + middle * (y1 - y0)
        pieces.append(turned_box(x, y, length + before + after, thickness, angle))
    return pieces


def _box(value: Value) -> np.ndarray:
    x0, y0, x1, y1 = _numbers(value, "two opposite corners, [x0, y0, x1, y1]", 4)
    if min(abs(x1 - x0), abs(y1 - y0)) < _SMALLEST:
        raise value.error(f"{value.name} is flat. Give two opposite corners, or make it a wall.")
    return box(x0, y0, x1, y1)


def _polygon(value: Value) -> np.ndarray:
    corners = np.array(_points(value, 3))
    polygon = shapely.Polygon(corners)
    if not polygon.is_valid or polygon.area < _SMALLEST**2:
        raise value.error(f"{value.name} is flat or crosses itself. List its corners in order.")
    return corners


def _circle(value: Value) -> tuple[float, float, float]:
    x, y, radius = _numbers(value, "[x, y, radius]", 3)
    if radius < _SMALLEST:
        raise value.error(f"the radius in {value.name} must be positive.")
    return x, y, radius
