"""Solids in space, and the figures in which level planes cut them."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import shapely

from ....utils.errors import InputError

MAX_CUT_TRIANGLES = 100_000
DECIMALS = 9
"""The last bits of a matrix product depend on the processor."""
STEP = 0.03
"""In m. A robot drives over what is lower."""

Post = tuple[float, float, float]
Section: TypeAlias = np.ndarray | Post | shapely.Geometry | None
"""The corners of a convex polygon, a circle, any polygons, or nothing."""

_SMALLEST = 1e-4
_SNAP = 1e-5
_SHEET = 1e-3  # half the thickness that a mesh's lone faces get
_LEVEL = 0.01  # a slope
_THICKEST_WALL, _NARROWEST_ROOM = 0.5, 1.5


@dataclass
class Solid:
    """A shape in the world's frame, between two heights."""

    name: str
    bottom: float
    top: float

    def section(self, height: float) -> Section:
        """Return the figure in which a level plane cuts it."""
        raise NotImplementedError

    def level_faces(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the heights and the polygons of the faces on which something could stand."""
        return np.empty(0), np.empty(0, object)


@dataclass
class Sphere(Solid):
    """A ball."""

    centre: list[float]
    radius: float

    def section(self, height: float) -> Post | None:
        x, y, z = self.centre
        squared = self.radius**2 - (height - z) ** 2
        return (x, y, math.sqrt(squared)) if squared > _SMALLEST**2 else None


@dataclass
class Column(Solid):
    """A cylinder that is so nearly upright that its section is a circle."""

    centre: list[float]
    axis: list[float]
    radius: float
    length: float

    def section(self, height: float) -> Post | None:
        (x, y, z), axis, half = self.centre, self.axis, self.length / 2
        if not self.radius or not -half <= round((height - z) / abs(axis[2]), DECIMALS) < half:
            return None
        along = (height - z) / axis[2]
        return x + along * axis[0], y + along * axis[1], self.radius

    def level_faces(self) -> tuple[np.ndarray, np.ndarray]:
        if self.radius < _THICKEST_WALL:
            return super().level_faces()
        return np.array([self.top]), np.array([shapely.Point(self.centre[:2]).buffer(self.radius)])


@dataclass
class Hull(Solid):
    """The convex hull of some corners."""

    corners: np.ndarray

    def section(self, height: float) -> np.ndarray | None:
        """It is the hull of the points where lines between corners cross the plane."""
        if not self.bottom <= height < self.top:
            return None
        is_low = self.corners[:, 2] <= height
        crossings = _crossings(self.corners[is_low, None], self.corners[~is_low], height)
        points = crossings.reshape(-1, 2)
        hull = shapely.linestrings(np.vstack([points, points[:1]])).convex_hull
        if hull.length < _SMALLEST:
            return None
        if hull.area < _SMALLEST * hull.length / 4:
            # A wall with no thickness still stops a robot.
            hull = hull.buffer(_SMALLEST, cap_style="flat", join_style="mitre")
        return np.array(hull.simplify(_SMALLEST / 100).exterior.coords[:-1])

    def level_faces(self) -> tuple[np.ndarray, np.ndarray]:
        lid = self.corners[self.corners[:, 2] > self.top - STEP, :2]
        if len(lid) < 3:
            return super().level_faces()
        return np.array([self.top]), np.array([shapely.linestrings(lid).convex_hull])


@dataclass
class Prism(Solid):
    """A polygon that is drawn out upwards."""

    outline: shapely.Geometry

    def section(self, height: float) -> shapely.Geometry | None:
        return self.outline if self.bottom <= height < self.top else None

    def level_faces(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([self.top]), np.array([self.outline])


@dataclass
class Mesh(Solid):
    """Triangles, which need not close, agree on which side is out, or keep clear of each other."""

    triangles: np.ndarray

    def section(self, height: float) -> shapely.Geometry | None:
        """Each triangle that is cut is a wall. What walls enclose may be solid, or a room."""
        if not self.bottom <= height < self.top or not len(cuts := self._cuts(height)):
            return None
        segments = shapely.linestrings(cuts)
        lines = shapely.union_all(shapely.multilinestrings(segments), grid_size=_SNAP)
        faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
        filled = shapely.union_all(faces[self._are_solid(faces, cuts, segments, height)])
        sheets = shapely.get_parts(shapely.line_merge(lines.difference(filled)))
        sheets = shapely.simplify(sheets, _SMALLEST)
        sheets = shapely.buffer(sheets, _SHEET, cap_style="square", join_style="mitre")
        return shapely.union_all([filled, *sheets])

    def level_faces(self) -> tuple[np.ndarray, np.ndarray]:
        normals = self._normals
        level = self.triangles[np.hypot(*normals[:, :2].T) < _LEVEL * np.abs(normals[:, 2])]
        return level[..., 2].max(axis=1), shapely.polygons(level[..., :2])

    def is_upright_between(self, low: float, high: float) -> bool:
        """Tell whether all its sections from one height to another are the same."""
        heights = self.triangles[..., 2]
        is_met = (heights.min(axis=1) <= high) & (heights.max(axis=1) > low)
        has_corner = ((low < heights) & (heights <= high)).any()
        normals = self._normals[is_met]
        leans = np.abs(normals[:, 2]) > _SNAP * np.hypot(*normals[:, :2].T)
        return not has_corner and not leans.any()

    @functools.cached_property
    def _normals(self) -> np.ndarray:
        first, second, third = self.triangles.swapaxes(0, 1)
        return np.cross(second - first, third - first)

    def _cuts(self, height: float) -> np.ndarray:
        """Return the (n, 2 ends, xy) segments in the plane, with the outside on their right."""
        is_low = self.triangles[..., 2] <= height
        is_cut = is_low.any(axis=1) & ~is_low.all(axis=1)
        if is_cut.sum() > MAX_CUT_TRIANGLES:
            raise InputError(
                f"{self.name} has more triangles at one height than the limit of "
                f"{MAX_CUT_TRIANGLES:,}. Give <collision> a simpler mesh, or boxes."
            )
        corners, is_low = self.triangles[is_cut], is_low[is_cut]
        following, is_next_low = np.roll(corners, -1, axis=1), np.roll(is_low, -1, axis=1)
        down, up = ~is_low & is_next_low, is_low & ~is_next_low
        starts = _crossings(following[down], corners[down], height)
        ends = _crossings(corners[up], following[up], height)
        return np.stack([starts, ends], axis=1)[np.hypot(*(ends - starts).T) > _SNAP / 100]

    def _are_solid(
        self, faces: np.ndarray, cuts: np.ndarray, segments: np.ndarray, height: float
    ) -> np.ndarray:
        """Tell matter from rooms, by the walls that lie to the left and right of each face."""
        points = shapely.get_coordinates(shapely.point_on_surface(faces))
        rays = shapely.box(cuts[..., 0].min(), points[:, 1], cuts[..., 0].max(), points[:, 1])
        # A wall that encloses nothing must not be counted.
        middles = shapely.STRtree(shapely.points(cuts.mean(axis=1)))
        counted = np.unique(middles.query(shapely.boundary(faces), "dwithin", 2 * _SNAP)[1])
        face, found = shapely.STRtree(segments[counted]).query(rays)
        cut = counted[found]
        (x, y), (ax, ay), (bx, by) = points[face].T, cuts[cut, 0].T, cuts[cut, 1].T
        rises = (ay <= y).astype(int) - (by <= y)
        is_right = rises * ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) > 0
        right, left = (
            np.bincount(face, weights, len(faces))
            for weights in (rises * is_right, -rises * ~is_right)
        )
        is_odd = (right % 2 == 1) & (left % 2 == 1)
        is_inside_out = (right < 0) & (left < 0)
        is_thin, is_narrow = (
            shapely.is_empty(shapely.buffer(faces, -width / 2))
            for width in (_THICKEST_WALL, _NARROWEST_ROOM)
        )
        solid = ((right > 0) & (left > 0)) | (is_odd & (is_narrow | ~is_inside_out))
        # Lone faces that stand round a wide space with no lid are the walls of a room.
        doubtful = solid & ~is_thin
        if doubtful.any():
            is_lid = (self.triangles[..., 2].max(axis=1) > height) & (self._normals[:, 2] != 0)
            lids = shapely.STRtree(shapely.polygons(self.triangles[is_lid, :, :2]))
            covered = lids.query(shapely.points(points[doubtful]), "intersects")[0]
            solid[doubtful] = np.isin(np.arange(doubtful.sum()), covered)
        return solid


def _crossings(low: np.ndarray, high: np.ndarray, height: float) -> np.ndarray:
    share = (height - low[..., 2:]) / (high[..., 2:] - low[..., 2:])
    return low[..., :2] + share * (high[..., :2] - low[..., :2])


def joined(sections: Iterable[Section]) -> shapely.Geometry:
    """Return all that some sections cover."""
    return shapely.union_all([_geometry(it) for it in sections if it is not None])


def _geometry(section: Section) -> shapely.Geometry:
    if isinstance(section, tuple):
        return shapely.Point(section[:2]).buffer(section[2])
    return shapely.Polygon(section) if isinstance(section, np.ndarray) else section


def rings_of(area: shapely.Geometry) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the outer rings of some polygons, and the rings of their holes."""
    parts = [it for it in shapely.get_parts(area.simplify(_SMALLEST)) if it.area > _SMALLEST**2]
    outer = [part.exterior for part in parts]
    holes = [ring for part in parts for ring in part.interiors if ring.length > 10 * _SHEET]
    return _corners(outer), _corners(holes)


def _corners(rings: list[shapely.LinearRing]) -> list[np.ndarray]:
    return [shapely.get_coordinates(ring)[:-1].round(DECIMALS) for ring in rings]
