"""The triangles in STL, OBJ and Collada files, as Gazebo reads them."""

import io
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import tostring

import numpy as np

from ....utils.errors import InputError
from ....utils.extras import require_extra
from ....utils.files import read_bytes, read_text
from ..layout import MAX_COORDINATE
from .xml_reader import Document

MAX_TRIANGLES = 1_000_000
MAX_MESH_BYTES = 128_000_000
MAX_NODES = 100_000

_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes
# A fault in one of these would make pycollada lose the geometry too.
_NOT_GEOMETRY = re.compile(
    "asset|extra|bind_material|instance_(light|camera)"
    "|library_(images|effects|materials|animations|lights|cameras)"
)


class Submesh(NamedTuple):
    """A named part of a mesh file."""

    name: str
    triangles: np.ndarray  # (n, 3 corners, xyz)


def read_mesh(path: Path) -> list[Submesh]:
    """Return the parts of a mesh file."""
    readers = {".stl": _read_stl, ".obj": _read_obj, ".dae": _read_collada}
    if path.suffix.lower() not in readers:
        raise InputError(f"{path} is not an STL, OBJ or Collada mesh. Export it as one of those.")
    require_extra(f"The mesh {path}", "meshes")
    try:
        with warnings.catch_warnings(action="ignore"):
            parts = readers[path.suffix.lower()](path)
    except InputError:
        raise
    except Exception as error:  # The libraries raise many kinds.
        raise InputError(f"{path} is damaged ({str(error)[:200]}). Export it again.") from None
    if not (count := sum(len(part.triangles) for part in parts)):
        raise InputError(f"{path} has no triangles, or is cut short. Export it again.")
    check_triangle_count(path, count)
    if not all((np.abs(part.triangles) <= MAX_COORDINATE).all() for part in parts):
        raise InputError(f"{path} has a corner that is out of scale or no number. Export it again.")
    return parts


def check_triangle_count(path: Path, count: int) -> None:
    """Refuse a mesh that brings the count past the limit."""
    if count > MAX_TRIANGLES:
        raise InputError(
            f"{path} takes the world past the limit of {MAX_TRIANGLES:,} triangles. Give "
            "<collision> a simpler mesh, or boxes."
        )


def transformed(triangles: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return triangles under a 4 x 4 matrix. Their outsides stay outside, even in a mirror."""
    moved = triangles @ matrix[:3, :3].T + matrix[:3, 3]
    return moved[:, ::-1] if np.linalg.det(matrix[:3, :3]) < 0 else moved


def _read_stl(path: Path) -> list[Submesh]:
    content = read_bytes(path, MAX_MESH_BYTES)
    count = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    size = _STL_HEADER + count * _STL_TRIANGLE
    # A binary file may begin with `solid` too, and may be padded.
    if size <= len(content):
        content = bytes(_STL_HEADER - 4) + content[_STL_HEADER - 4 : size]
    else:
        text = read_text(path, MAX_MESH_BYTES).lower()
        content, count = text.encode(), text.count("endfacet")
    check_triangle_count(path, count)
    return _with_trimesh(content, "stl")


def _read_obj(path: Path) -> list[Submesh]:
    """trimesh misreads indented lines, and indices that count back, so it gets neither."""
    text = read_text(path, MAX_MESH_BYTES).replace("\\\n", " ")
    check_triangle_count(path, text.count("\nf "))
    lines, vertices, triangles = [], 0, 0
    for line in text.split("\n"):
        kind, *words = line.partition("#")[0].split() or [""]
        if kind == "v":
            vertices += 1
            lines.append(f"v {words[0]} {words[1]} {words[2]}")
        elif kind == "f":
            triangles += len(words) - 2
            check_triangle_count(path, triangles)
            indices = (int(word.partition("/")[0]) for word in words)
            lines.append("f " + " ".join(str(i if i > 0 else vertices + 1 + i) for i in indices))
        elif kind in ("o", "g") and words:
            lines.append("o " + " ".join(words))
    return _with_trimesh("\n".join(lines).encode(), "obj", split_objects=True)


def _with_trimesh(content: bytes, kind: str, **options: Any) -> list[Submesh]:
    import trimesh

    scene = trimesh.load_scene(io.BytesIO(content), kind, process=False, **options)
    meshes = ((name, it) for name, it in scene.geometry.items() if isinstance(it, trimesh.Trimesh))
    return [Submesh(name, np.array(mesh.triangles, float)) for name, mesh in meshes]


def _read_collada(path: Path) -> list[Submesh]:
    """Gazebo applies the unit and ignores <up_axis>. It names a part after its node."""
    import collada

    root = Document(path, max_bytes=MAX_MESH_BYTES).root.element
    lists = (it for it in root.iter() if it.tag in ("triangles", "polylist", "polygons"))
    check_triangle_count(path, sum(int(it.get("count", 0)) for it in lists))
    unit = root.find("asset/unit")
    metres = 1.0 if unit is None else float(unit.get("meter", "1").replace(",", "."))
    for element in root.iter():
        element[:] = [child for child in element if not _NOT_GEOMETRY.fullmatch(child.tag)]
    document = collada.Collada(io.BytesIO(tostring(root)))
    scene, scale = document.scene or document.scenes[0], np.diag([metres, metres, metres, 1])
    waiting = [(node, scale, "") for node in scene.nodes]
    parts, count = [], 0
    for node, matrix, name in waiting:  # It grows as nodes are opened.
        if len(waiting) > MAX_NODES:
            raise InputError(f"{path} has more nodes than the limit of {MAX_NODES:,}. Join some.")
        if isinstance(node, collada.scene.NodeNode):
            waiting.append((node.node, matrix, name))
        elif isinstance(node, collada.scene.Node):
            inner = matrix @ node.matrix, node.xmlnode.get("name", name)
            waiting += [(child, *inner) for child in node.children]
        elif isinstance(node, collada.scene.GeometryNode):
            for faces in node.geometry.primitives:
                if len(faces) and not isinstance(faces, collada.lineset.LineSet):
                    split = faces.triangleset() if hasattr(faces, "triangleset") else faces
                    check_triangle_count(path, count := count + len(split))
                    triangles = split.vertex[split.vertex_index].astype(float)
                    parts.append(Submesh(name, transformed(triangles, matrix)))
        else:
            raise InputError(f"{path} has a skinned mesh. Export it without its armature.")
    return parts
