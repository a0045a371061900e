"""From a grid of free cells to the polygons of a layout."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import contourpy
import numpy as np
import shapely
from scipy import ndimage

from ....utils.errors import InputError
from ..layout import MAX_COORDINATE, Layout
from .colour_clusters import bounding_box, perimeter_of

MAX_EDGES = 2_000_000
FINEST_RESOLUTION = 1e-6
# Enough to straighten a staircase of pixels, which is 0.71 of one deep...
_TOLERANCE_PIXELS = 0.75
# ...but coarse cells are meant as blocks, and a simple plan can afford to be exact.
_COARSEST_SIMPLIFIED = 0.1
_FEW_CORNERS = 200
# Simplifying takes the square of the time for rings that lie close together. A larger cluster is a
# carpet of speckle, which keeps its pixels' edges.
_MOST_RINGS, _MOST_CORNERS = 2_000, 100_000


def traced_layout(
    path: Path, free: np.ndarray, resolution: float, origin: tuple[float, float, float] = (0, 0, 0)
) -> Layout:
    """Return the layout whose floor is `free`, with row 0 on top and walls all round.

    `origin` is the x, y and yaw of the grid's lower left corner.
    """
    if resolution <= 0:
        raise InputError(f"{path}: the resolution must be positive, not {resolution:g}.")
    if not FINEST_RESOLUTION <= resolution <= MAX_COORDINATE / max(free.shape):
        raise InputError(f"{path}: the resolution is out of scale. It is in metres per cell.")
    if not free.any():
        raise InputError(
            f"{path} has no free space, so no room for a robot. If it is a picture, "
            "name its floor's colour as floor_colour."
        )
    return _traced(path, np.packbits(free).tobytes(), free.shape, resolution, origin)


# Benchmarks and evolution build batch after batch on one plan. The key is the content, so an
# edited file is traced anew.
@functools.lru_cache(maxsize=1)
def _traced(
    path: Path,
    bits: bytes,
    shape: tuple[int, ...],
    resolution: float,
    origin: tuple[float, float, float],
) -> Layout:
    cells = np.unpackbits(np.frombuffer(bits, np.uint8), count=math.prod(shape))
    free = cells.view(bool).reshape(shape)[::-1]
    rings = _outlines(path, free)
    is_floor = shapely.is_ccw(_as_lines(rings)).tolist()
    if resolution <= _COARSEST_SIMPLIFIED and sum(map(len, rings)) > _FEW_CORNERS:
        rings = _simplified(rings, free)
    x, y, yaw = origin
    cos, sin = resolution * math.cos(yaw), resolution * math.sin(yaw)
    rings = [ring[:, :1] * (cos, sin) + ring[:, 1:] * (-sin, cos) + (x, y) for ring in rings]
    floors = [ring for ring, floor in zip(rings, is_floor, strict=True) if floor]
    solids = [ring for ring, floor in zip(rings, is_floor, strict=True) if not floor]
    return Layout(str(path), floors, solids)


def _outlines(path: Path, free: np.ndarray) -> list[np.ndarray]:
    """Return the corners of the free cells' outlines, which have the floor on their left."""
    rows, columns = bounding_box(free)
    closed, edges = np.pad(free[rows, columns], 1), perimeter_of(free[rows, columns])
    if edges > MAX_EDGES:
        raise InputError(
            f"{path} has {edges:,} pixel edges between floor and wall, above the limit of "
            f"{MAX_EDGES:,}. Remove its speckle, or scale it down."
        )
    # Above one half, walls that touch only at a corner stay joined.
    contours = contourpy.contour_generator(z=closed, line_type="Separate").lines(0.51)
    return [_corners(np.asarray(line)) + np.array([columns.start, rows.start]) for line in contours]


def _corners(contour: np.ndarray) -> np.ndarray:
    """Put back the corners that a contour cuts, as it runs through the middles of pixel edges."""
    middles = np.round(2 * contour) / 2 - 0.5
    before, after = middles[:-1], middles[1:]
    turns = (before != after).all(axis=1)
    return np.where(before == np.round(before), before, after)[turns]


def _as_lines(rings: list[np.ndarray]) -> np.ndarray:
    owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    return np.asarray(shapely.linearrings(np.concatenate(rings), indices=owners))


def _simplified(rings: list[np.ndarray], free: np.ndarray) -> list[np.ndarray]:
    """Simplify each cluster of rings together, so that a thin wall's two faces cannot cross."""
    lines, simplified = _as_lines(rings), list(rings)
    for cluster in _ring_clusters(rings, free):
        sizes = [len(rings[i]) for i in cluster]
        if max(sizes) > 4 and len(cluster) <= _MOST_RINGS and sum(sizes) <= _MOST_CORNERS:
            together = shapely.multilinestrings(lines[cluster])
            parts = shapely.get_parts(
                shapely.simplify(together, _TOLERANCE_PIXELS, preserve_topology=True)
            )
            for i, part in zip(cluster, parts, strict=True):
                if len(rings[i]) > 4:
                    simplified[i] = shapely.get_coordinates(part)[:-1]
    return simplified


def _ring_clusters(rings: list[np.ndarray], free: np.ndarray) -> Iterable[list[int]]:
    """Group the rings that come within two pixels of each other. Others can never meet."""
    closed = np.pad(free, 1)
    corner = closed[1:, 1:]
    on_ring = (
        (corner != closed[:-1, 1:]) | (corner != closed[1:, :-1]) | (corner != closed[:-1, :-1])
    )
    labels, _ = ndimage.label(ndimage.maximum_filter(on_ring, 2), np.ones((3, 3)))
    columns, rows = np.array([ring[0] for ring in rings], int).T
    clusters = defaultdict(list)
    for i, label in enumerate(labels[rows, columns].tolist()):
        clusters[label].append(i)
    return clusters.values()
