"""Gazebo worlds, as what a robot meets of their collision shapes on the floor where it stands."""

import math
import warnings
from pathlib import Path

import numpy as np
import shapely

from ....utils.errors import InputError
from ....utils.files import read_text
from ..layout import MAX_COORDINATE, Layout
from ..shapes import box
from .sdf_omissions import Omissions
from .sdf_scene import Scene
from .sdf_shapes import Shapes
from .sections import DECIMALS, STEP, Mesh, Section, Solid, joined, rings_of
from .storeys import Floor, find_buildings, find_floor
from .xml_reader import MAX_BYTES

WORLD_SUFFIXES = (".world", ".sdf")
LIDAR_HEIGHT = 0.2
FLOOR_MARGIN = 5.0

_CUT_SPACING, _MOST_CUTS = 0.05, 8
_OVERHANG = 0.05  # in m, by which a shape may be wider below the lidar with no warning
_SMALLEST_SHED = 4.0  # in m^2


def gazebo_layout(path: Path, lidar_height: float) -> Layout:
    """Return what a robot with a lidar this high would meet, on a floor that reaches round it."""
    scene = Scene(path)
    shapes, omissions = Shapes(scene), scene.omissions
    floor = find_floor(shapes.solids, shapes.grounds, lidar_height)
    low, high = floor.height + STEP, round(floor.height + lidar_height, DECIMALS)
    sections = [_obstacle(solid, low, high, omissions) for solid in shapes.solids]
    solids = [s.round(DECIMALS) for s in sections if isinstance(s, np.ndarray)]
    posts = np.reshape([s for s in sections if isinstance(s, tuple)], (-1, 3)).round(DECIMALS)
    outlines, holes = rings_of(joined(s for s in sections if isinstance(s, shapely.Geometry)))
    solids += outlines
    corners = np.concatenate([*solids, posts[:, :2] - posts[:, 2:], posts[:, :2] + posts[:, 2:]])
    if not len(corners):
        raise InputError(
            f"{path} has no collision shape that crosses the lidar's height, {lidar_height:g} m "
            f"above a floor at z = {floor.height:g}. Check that height, and that its models have a "
            "<collision> as well as a <visual>."
            + "".join(f" It has {sentences}" for sentences in omissions.described())
        )
    if np.abs(corners).max() > MAX_COORDINATE:
        raise InputError(f"{path} is out of scale. Lengths are in metres.")
    ground = box(*(corners.min(axis=0) - FLOOR_MARGIN), *(corners.max(axis=0) + FLOOR_MARGIN))
    layout = Layout(str(path), [ground.round(DECIMALS), *holes], solids, posts=posts)
    layout.is_open = True
    walls = joined(s for s in sections if not isinstance(s, tuple))
    if (start_area := rings_of(_start_area(walls, posts, floor, omissions)))[0]:
        layout.start_area = Layout(str(path), *start_area)
    for sentences in omissions.described():
        warnings.warn(f"{path} has {sentences}", stacklevel=2)
    return layout


def world_files(path: Path) -> list[Path]:
    """Return a world's own file, and those of its models and meshes."""
    text = read_text(path, MAX_BYTES)
    if "<include" not in text and "<mesh" not in text:
        return [path]
    scene = Scene(path)
    meshes = (mesh for it in scene.collisions() for mesh in it.geometry.children("mesh"))
    files = dict.fromkeys(scene.includes.mesh_file(mesh.required("uri")) for mesh in meshes)
    return [*scene.includes.documents, *filter(None, files)]


def _obstacle(solid: Solid, low: float, high: float, omissions: Omissions) -> Section:
    """Return a solid's section at the lidar's height, and a mesh's at the body's heights too."""
    section = solid.section(high)
    if max(low, solid.bottom) >= min(high, solid.top):
        return section
    if isinstance(solid, Mesh) and solid.is_upright_between(low, high):  # A cut is slow.
        return section
    low = max(low, solid.bottom)
    if isinstance(solid, Mesh):
        count = min(math.ceil((min(high, solid.top) - low) / _CUT_SPACING), _MOST_CUTS)
        cuts = np.linspace(low, min(high, solid.top), count, endpoint=False)
        heights, faces = solid.level_faces()
        shelves = faces[(low <= heights) & (heights <= high)]
        return joined([section, *map(solid.section, cuts), *shelves])
    foot = solid.section(low)
    if np.array_equal(np.asarray(foot), np.asarray(section)) and section is not None:
        return section
    if section is None or joined([foot]).difference(joined([section]).buffer(_OVERHANG)).area:
        omissions.add("low", solid.name)
    return section


def _start_area(
    walls: shapely.Geometry, posts: np.ndarray, floor: Floor, omissions: Omissions
) -> shapely.Geometry:
    """Return the buildings if they hold most obstacles, on a raised floor. Empty means anywhere."""
    area = find_buildings(walls)
    if not area.is_empty:
        near = area.buffer(_OVERHANG)
        is_out = ~shapely.contains_xy(near, posts[:, :2])
        outside = walls.difference(near).length + 2 * math.pi * posts[is_out, 2].sum()
        if outside > walls.intersection(near).length:
            for shed in (it for it in shapely.get_parts(area) if it.area >= _SMALLEST_SHED):
                omissions.add("shed", f"({shed.centroid.x:.1f}, {shed.centroid.y:.1f})")
            area = shapely.Polygon()
    if floor.slab is None or floor.rise <= STEP:
        return area
    unfloored = area.difference(floor.slab).difference(walls)
    if area.is_empty or not floor.holds_all or unfloored.area > 0.05 * area.area:
        omissions.add("drop", f"{floor.rise:.3g} m above the ground")
    on_slab = area.intersection(floor.slab)
    return on_slab if on_slab.area else floor.slab
