"""Where in a world of solids a robot belongs: on which floor, and in which building."""

import functools
import math
from typing import NamedTuple

import numpy as np
import shapely

from .sections import DECIMALS, STEP, Solid, joined

_MOST_LEVELS = 8  # the widest, of those that could be a floor
_NARROWEST_SLAB = 0.8
_WALL_REACH = 0.5  # a wall this near a slab belongs to it
_DOORS = (0.02, 0.3, 1.1, 2.1, 3.1)  # in m
_LEAST_WALLED = 0.8  # of a building's outline
_LEAST_ROOMY = 0.4  # of its area
_MOST_RAGGED = 1.6  # its outline over its hull's, unless it is sealed. A square U has 1.33.


class Floor(NamedTuple):
    """What a robot stands on."""

    height: float
    slab: shapely.Geometry | None = None  # None for the ground, which has no end
    rise: float = 0.0  # above what is round it
    holds_all: bool = True  # no obstacle beside it is too low to be seen from it


def find_floor(solids: list[Solid], grounds: list[float], lidar_height: float) -> Floor:
    """Return the ground, or the slab that covers it where most of the obstacles are."""

    @functools.cache
    def seen_from(height: float) -> shapely.Geometry:
        return joined(solid.section(height + lidar_height) for solid in solids)

    def has_obstacles(height: float) -> bool:
        return any(solid.bottom <= height + lidar_height < solid.top for solid in solids)

    floor = Floor(max(filter(has_obstacles, grounds), default=max(grounds, default=0.0)))
    lowest = floor.height if grounds else -math.inf
    levels = [it for it in _levels(solids) if it[0] > lowest and has_obstacles(it[0])]
    for height, faces in sorted(levels[:_MOST_LEVELS], key=lambda level: level[0]):
        slab = shapely.union_all(faces)
        if slab.buffer(-_NARROWEST_SLAB / 2).is_empty:
            continue
        base = min(floor.height, height)  # Without a ground plane, a floor may lie below 0.
        above, below, reach = seen_from(height), seen_from(base), slab.buffer(_WALL_REACH)
        on, beside = above.intersection(reach).length, below.difference(reach).length
        if not on or above.intersection(slab).area > slab.area / 2:
            continue
        rise = height - base
        if rise > lidar_height and below.intersects(reach):
            is_storey = below.intersection(slab).area < slab.area / 2  # or a table, or a roof
            is_block = rise > math.sqrt(slab.area) / 10 and on < slab.length
            if is_storey or is_block:
                continue
        if on >= 3 * beside or slab.area >= below.union(slab).convex_hull.area / 2:
            ground = lowest if grounds else min(height, 0.0)
            lost = below.difference(reach).difference(above.buffer(STEP))
            floor = Floor(height, slab, height - ground, lost.is_empty)
    return floor


def _levels(solids: list[Solid]) -> list[tuple[float, np.ndarray]]:
    """Return the heights that have 1 m^2 of level faces, the widest first, with those faces."""
    if not solids:
        return []
    heights, faces = map(np.concatenate, zip(*(it.level_faces() for it in solids), strict=True))
    _, level = np.unique(heights.round(2), return_inverse=True)
    areas = np.bincount(level, shapely.area(faces))
    wide = (level == i for i in np.argsort(-areas, kind="stable") if areas[i] >= 1)
    return [(round(float(heights[it].max()), DECIMALS), faces[it]) for it in wide]


def find_buildings(walls: shapely.Geometry) -> shapely.Geometry:
    """Return what walls enclose, with those walls, once their doors are shut."""
    parts, buildings = shapely.get_parts(walls), []
    tree = shapely.STRtree(parts)
    for door in _DOORS:
        grown = shapely.union_all(shapely.buffer(parts, door / 2, join_style="mitre"))
        # A hole is a place that is wider than any way out of it.
        for block in (it for it in shapely.get_parts(grown) if it.interiors):
            shut = shapely.Polygon(block.exterior).buffer(-door / 2, join_style="mitre")
            rooms = shapely.buffer(
                shapely.polygons(list(block.interiors)), door / 2, join_style="mitre"
            )
            if shapely.area(rooms).sum() < _LEAST_ROOMY * shut.area:  # Clutter has gaps too.
                continue
            if door > _DOORS[0] and shut.length > _MOST_RAGGED * shut.convex_hull.length:
                continue
            own = shapely.multipolygons(parts[tree.query(block, "intersects")])
            doors = shut.boundary.difference(own.buffer(_DOORS[0], join_style="mitre"))
            if doors.length <= (1 - _LEAST_WALLED) * shut.length:
                buildings.append(shut)
    return shapely.union_all(buildings)
