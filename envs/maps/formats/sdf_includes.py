"""Finding the files that a Gazebo world includes. Nothing is ever downloaded."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from ....utils.errors import InputError
from .xml_reader import MAX_BYTES, Document, Node

_GROUND_PLANE = """<model name="ground_plane"><static>1</static><link name="link">
<collision name="collision"><geometry><plane/></geometry></collision></link></model>"""
_PATH_VARIABLES = ("GAZEBO_MODEL_PATH", "GZ_SIM_RESOURCE_PATH", "IGN_GAZEBO_RESOURCE_PATH")
_FUEL = re.compile(r"https?://.*?/models/([^/]+)(.*)", re.IGNORECASE)


class Includes:
    """The files of one world, each of which is read once."""

    def __init__(self, world: Path) -> None:
        self.documents: dict[Path, Document] = {}
        self._world, self._characters = world, 0
        self._found: dict[tuple[Path, str], Node | None] = {}
        self._meshes: dict[tuple[Path, str], Path | None] = {}

    def root_of(self, path: Path) -> Node:
        """Return the <sdf> element of a file."""
        root = self._read(path).root
        if root.tag != "sdf":
            raise root.error(
                f"an SDF file begins with <sdf>, not <{root.tag}>. `gz sdf -p FILE` converts "
                "URDF and older formats."
            )
        return root

    def content(self, include: Node) -> Node | None:
        """Return the model, light or actor that an <include> names, or None for Gazebo's sun."""
        uri = include.required("uri")
        key = uri.document.path, uri.text
        if key not in self._found:
            self._found[key] = self._find(uri)
        return self._found[key]

    def _read(self, path: Path) -> Document:
        key = path.resolve()
        if key not in self.documents:
            self.documents[key] = Document(path)
            self._characters += len(self.documents[key].text)
            if self._characters > MAX_BYTES:
                raise InputError(
                    f"{self._world} and its models are larger than the limit of {MAX_BYTES:,} "
                    "bytes. Leave some out."
                )
        return self.documents[key]

    def mesh_file(self, uri: Node) -> Path | None:
        """Return the file that a <mesh> names, if it can be found."""
        key = uri.document.path, uri.text
        if key not in self._meshes:
            fuel = _FUEL.fullmatch(uri.text)
            name = unquote(f"{fuel[1]}/{fuel[2].partition('/files/')[2]}") if fuel else _path(uri)
            places = [*self._places(uri, name), *self._places(uri, unquote(name))]
            if uri.document.path != self._world or self._world.name == "model.sdf":
                # A model that was unpacked under another name still holds its own meshes.
                places.append(uri.document.path.parent / name.partition("/")[2])
            found = next(filter(os.path.isfile, places), None)
            self._meshes[key] = found and found.resolve()
        return self._meshes[key]

    def _places(self, uri: Node, name: str) -> list[Path]:
        # A ROS package keeps `models` beside `worlds`, and a model may include its neighbours.
        here, world = (file.absolute().parent for file in (uri.document.path, self._world))
        folders = [here, world, world / "models", world / "../models", here / ".."]
        folders += [world / "..", world / "../..", world / "../../models"]
        listed = os.pathsep.join(os.environ.get(variable, "") for variable in _PATH_VARIABLES)
        folders += [Path(folder) for folder in listed.split(os.pathsep) if folder]
        return [folder / name for folder in folders if name]

    def _find(self, uri: Node) -> Node | None:
        fuel = _FUEL.fullmatch(uri.text)
        name = unquote(fuel[1]) if fuel else _path(uri)
        try:
            for place in self._places(uri, name):
                file = self._model_file(place) if place.is_dir() else place
                if file is not None and file.is_file():
                    contents = self.root_of(file).children("model", "light", "actor", "world")
                    if len(contents) != 1 or contents[0].tag == "world":
                        raise uri.error(f"{file} must hold one <model> to be included.")
                    return contents[0]
        except InputError:
            raise
        except (OSError, ValueError):  # The name is not one that a file could have.
            pass
        standard = name.strip("/").lower().replace(" ", "_")
        if standard in ("ground_plane", "sun"):
            return None if standard == "sun" else Document(self._world, _GROUND_PLANE).root
        raise uri.error(
            f"the model {uri.text[:200]!r} cannot be found. Put it beside {self._world.name}, in "
            "a folder `models` there or one level up, or on GAZEBO_MODEL_PATH. Or remove its "
            "<include>."
        )

    def _model_file(self, folder: Path) -> Path | None:
        """Return the file of the newest SDF version in model.config, or else model.sdf."""
        names = ["model.sdf"]
        if (folder / "model.config").is_file():
            listed = self._read(folder / "model.config").root.children("sdf")
            listed.sort(key=lambda n: [*map(int, re.findall("[0-9]{1,9}", n.attribute("version")))])
            names = [node.text for node in listed[-1:]] or names
        return folder / names[0] if (folder / names[0]).is_file() else None


def _path(uri: Node) -> str:
    return uri.text.rpartition("://")[2].replace("\\", "/")
