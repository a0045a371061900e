"""From the <geometry> of each collision to a solid."""

import functools
import itertools
import math
from pathlib import Path

import numpy as np
import shapely

from ..shapes import circle
from .mesh_files import Submesh, check_triangle_count, read_mesh, transformed
from .sdf_scene import Collision, Scene
from .sections import DECIMALS, Column, Hull, Mesh, Prism, Solid, Sphere
from .xml_reader import Node

_CUBE = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
# 64 corners stay within 0.12% of the radius.
_RIM = circle(0, 0, 1, 64)
_CYLINDER = np.array([(x, y, z) for z in (-0.5, 0.5) for x, y in _RIM])
_CONE = np.vstack([_CYLINDER[:64], (0, 0, 0.5)])
_BALL = np.array([(x * r, y * r, z) for r, z in circle(0, 0, 1, 32) if r > 0 for x, y in _RIM[::2]])
# A cylinder that leans by this many radians has a section within 0.005% of a circle.
_UPRIGHT = math.cos(0.01)


class Shapes:
    """The solids of a scene, and the heights of its ground planes."""

    def __init__(self, scene: Scene) -> None:
        self.grounds: list[float] = []
        self._scene, self._triangles = scene, 0
        self._meshes: dict[Path, list[Submesh]] = {}
        self.solids = [it for it in map(self._solid, scene.collisions()) if it is not None]

    def _solid(self, collision: Collision) -> Solid | None:
        name, geometry, pose, scale = collision
        shapes = geometry.children()
        if len(shapes) > 1 and any(shape.tag != "polyline" for shape in shapes):
            raise shapes[1].error(f"{name} has more than one shape. Keep one.")
        if not shapes or shapes[0].tag == "empty":
            return None
        shape, centre, axis = shapes[0], pose[:3, 3].tolist(), pose[:3, 2].tolist()
        if min(scale) <= 0:
            raise shape.error(f"the <scale> that <state> gives {name} must be positive.")
        if shape.tag == "sphere":
            radius = _sizes(shape, "radius")[0] * max(scale)
            return Sphere(name, centre[2] - radius, centre[2] + radius, centre, radius)
        if shape.tag in ("cylinder", "cone", "capsule"):
            radius = _sizes(shape, "radius")[0] * max(scale[:2])
            length = _sizes(shape, "length")[0] * scale[2]
            if shape.tag == "capsule":
                ends = np.outer(np.sign(_BALL[:, 2]), (0, 0, length / 2))
                equator = _CYLINDER * (radius, radius, length)
                return _hull(collision, np.vstack([_BALL * radius + ends, equator]))
            if shape.tag == "cone" or abs(axis[2]) < _UPRIGHT:
                corners = _CONE if shape.tag == "cone" else _CYLINDER
                return _hull(collision, corners * (radius, radius, length))
            bottom, top = centre[2] - length / 2, centre[2] + length / 2
            return Column(name, bottom, top, centre, axis, radius, length)
        if shape.tag == "box":
            return _hull(collision, _CUBE * _sizes(shape, "size", "x y z") * scale)
        if shape.tag == "ellipsoid":
            return _hull(collision, _BALL * _sizes(shape, "radii", "x y z") * scale)
        if shape.tag == "polyline":
            return _prism(collision)
        if shape.tag == "mesh":
            return self._mesh(collision, shape)
        if shape.tag != "plane":
            raise shape.error(
                f"{name} is a <{shape.tag}>, which Ethogym does not read. Give it a mesh or a "
                "simple shape, or remove it, or use a ROS map of this world."
            )
        written = shape.child("normal")
        normal = pose[:3, :3] @ ([0, 0, 1] if written is None else written.numbers("x y z"))
        if abs(normal[2]) < _UPRIGHT * np.linalg.norm(normal):
            raise shape.error(f"{name} is a plane that is not level. Make it a box.")
        if normal[2] > 0:
            self.grounds.append(round(centre[2], DECIMALS))
        return None

    def _mesh(self, collision: Collision, shape: Node) -> Mesh | None:
        uri = shape.required("uri")
        if (file := self._scene.includes.mesh_file(uri)) is None:
            self._scene.omissions.add("missing mesh", uri.text[:200])
            return None
        if shape.attribute("optimization"):
            self._scene.omissions.add("setting", f"optimization of {collision.name}")
        if file not in self._meshes:
            self._meshes[file] = read_mesh(file)
        parts, submesh = self._meshes[file], shape.child("submesh")
        name = "" if submesh is None else submesh.required("name").text
        if name not in ("", "__default__"):
            parts = [part for part in parts if part.name == name]
        if not parts:
            raise shape.error(f"{file} has no submesh called {name!r}. Check the name.")
        triangles = np.concatenate([part.triangles for part in parts])
        self._triangles += len(triangles)
        check_triangle_count(file, self._triangles)
        if submesh is not None and (centre := submesh.child("center")) and centre.truth():
            triangles -= (triangles.min(axis=(0, 1)) + triangles.max(axis=(0, 1))) / 2
        own = shape.child("scale")
        scale = np.multiply(collision.scale, 1 if own is None else own.numbers("x y z"))
        triangles = transformed(triangles, collision.pose @ np.diag([*scale, 1])).round(DECIMALS)
        return Mesh(collision.name, triangles[..., 2].min(), triangles[..., 2].max(), triangles)


def _sizes(shape: Node, tag: str, form: str = "length") -> tuple[float, ...]:
    node = shape.required(tag)
    if min(sizes := node.numbers(form)) < 0:
        raise node.error(f"<{tag}> must not be negative.")
    return sizes


def _hull(collision: Collision, corners: np.ndarray) -> Hull:
    corners = (corners @ collision.pose[:3, :3].T + collision.pose[:3, 3]).round(DECIMALS)
    return Hull(collision.name, corners[:, 2].min(), corners[:, 2].max(), corners)


def _prism(collision: Collision) -> Prism:
    """Each <polyline> is closed, and one inside another is a hole. The first gives the height."""
    name, geometry, pose, scale = collision
    lines, outlines = geometry.children(), []
    for line in lines:
        points = np.array([point.numbers("x y") for point in line.children("point")])
        if len(points) < 3 or abs(pose[2, 2]) < _UPRIGHT:
            raise line.error(f"the <polyline> of {name} must be level, with 3 points or more.")
        outline = shapely.Polygon(points * scale[:2] @ pose[:2, :2].T + pose[:2, 3])
        outlines.append(shapely.make_valid(outline).buffer(0))
    ends = pose[2, 3], pose[2, 3] + pose[2, 2] * _sizes(lines[0], "height")[0] * scale[2]
    return Prism(
        name, min(ends), max(ends), functools.reduce(shapely.symmetric_difference, outlines)
    )
