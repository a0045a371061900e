"""From a grid of free cells to the polygons of a layout."""

import functools
import math
from pathlib import Path

import contourpy
import numpy as np
import shapely

from ..errors import InputError
from ..layouts.layout import MAX_COORDINATE, Layout

MAX_EDGES = 2_000_000
# Enough to straighten a staircase of pixels, which is 0.71 of one deep...
_TOLERANCE_PIXELS = 0.75
# ...but coarse cells are meant as blocks, and a simple plan can afford to be exact.
_COARSEST_SIMPLIFIED = 0.1
_FEW_CORNERS = 200


def traced_layout(
    path: Path, free: np.ndarray, resolution: float, origin: tuple[float, float, float] = (0, 0, 0)
) -> Layout:
    """Return the layout whose floor is `free`, with row 0 on top and walls all round.

    `origin` is the x, y and yaw of the grid's lower left corner.
    """
    if resolution <= 0:
        raise InputError(f"{path}: the resolution must be positive, not {resolution:g}.")
    if resolution < 1e-6 or max(*map(abs, origin), resolution * max(free.shape)) > MAX_COORDINATE:
        raise InputError(f"{path}: the resolution or origin is out of scale. Both are in metres.")
    if not free.any():
        raise InputError(
            f"{path} has no free space, so no room for a robot. Are its colours inverted?"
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
    rings = _outlines(path, cells.view(bool).reshape(shape)[::-1])
    is_floor = [bool(shapely.is_ccw(shapely.LinearRing(ring))) for ring in rings]
    if resolution <= _COARSEST_SIMPLIFIED and sum(map(len, rings)) > _FEW_CORNERS:
        rings = _simplified(rings)
    x, y, yaw = origin
    cos, sin = resolution * math.cos(yaw), resolution * math.sin(yaw)
    rings = [ring[:, :1] * (cos, sin) + ring[:, 1:] * (-sin, cos) + (x, y) for ring in rings]
    floors = [ring for ring, floor in zip(rings, is_floor, strict=True) if floor]
    solids = [ring for ring, floor in zip(rings, is_floor, strict=True) if not floor]
    return Layout(str(path), floors, solids)


def _outlines(path: Path, free: np.ndarray) -> list[np.ndarray]:
    """Return the corners of the free cells' outlines, which have the floor on their left."""
    rows, columns = np.flatnonzero(free.any(axis=1)), np.flatnonzero(free.any(axis=0))
    closed = np.pad(free[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
    edges = sum(np.count_nonzero(np.diff(closed, axis=axis)) for axis in (0, 1))
    if edges > MAX_EDGES:
        raise InputError(
            f"{path} has {edges:,} pixel edges between floor and wall, above the limit of "
            f"{MAX_EDGES:,}. Remove its speckle, or scale it down."
        )
    # Above one half, walls that touch only at a corner stay joined.
    contours = contourpy.contour_generator(z=closed, line_type="Separate").lines(0.51)
    return [_corners(np.asarray(line)) + np.array([columns[0], rows[0]]) for line in contours]


def _corners(contour: np.ndarray) -> np.ndarray:
    """Put back the corners that a contour cuts, as it runs through the middles of pixel edges."""
    middles = np.round(2 * contour) / 2 - 0.5
    before, after = middles[:-1], middles[1:]
    turns = (before != after).all(axis=1)
    return np.where(before == np.round(before), before, after)[turns]


def _simplified(rings: list[np.ndarray]) -> list[np.ndarray]:
    """Simplify all rings together, so that the two faces of a thin wall cannot cross."""
    lines = shapely.multilinestrings([shapely.LinearRing(ring) for ring in rings])
    simplified = shapely.get_parts(
        shapely.simplify(lines, _TOLERANCE_PIXELS, preserve_topology=True)
    )
    return [
        shapely.get_coordinates(line)[:-1] if len(ring) > 4 else ring
        for line, ring in zip(simplified, rings, strict=True)
    ]
