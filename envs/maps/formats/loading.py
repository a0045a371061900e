"""From a path to a layout, whatever kind of file it is."""

from pathlib import Path
from typing import NamedTuple

from ....utils.errors import InputError
from ....utils.files import PathLike
from ....utils.settings import checked
from ....utils.unused import UnusedArgumentError, warn_unused
from ..layout import MAX_COORDINATE, Layout
from .ethogym_yaml import yaml_layout
from .floor_colours import AUTO, drawing_floor
from .gazebo import LIDAR_HEIGHT, WORLD_SUFFIXES, gazebo_layout, world_files
from .images import PICTURE_SUFFIXES, read_picture
from .movingai import read_moving_ai
from .ros import find_image, is_ros_map, ros_layout
from .tracing import traced_layout
from .yaml_reader import read_document

YAML_SUFFIXES = (".yaml", ".yml")
UNSCALED_SUFFIXES = (".map", *PICTURE_SUFFIXES)
MAP_SUFFIXES = (*YAML_SUFFIXES, *WORLD_SUFFIXES, *UNSCALED_SUFFIXES)


class ReadOptions(NamedTuple):
    """The further arguments of `load_layout`."""

    resolution: float | None
    grey_is_unknown: bool
    floor_colour: str | int
    lidar_height: float


def load_layout(
    path: PathLike,
    resolution: float | None = None,
    grey_is_unknown: bool = True,
    floor_colour: str | int = AUTO,
    lidar_height: float = LIDAR_HEIGHT,
) -> Layout:
    """Return the layout in a file. Every error names the file."""
    file = Path(checked("The layout's path", path, str)).expanduser()
    suffix, grey_is_unknown = file.suffix.lower(), checked("grey_is_unknown", grey_is_unknown, bool)
    colour = str(checked("floor_colour", floor_colour, str | int)).strip().lower()
    height = checked("lidar_height", lidar_height, float, -MAX_COORDINATE, MAX_COORDINATE)
    if suffix not in MAP_SUFFIXES:
        kinds = ", ".join(MAP_SUFFIXES)
        raise InputError(f"{file} is not a kind of floor plan that Ethogym reads: {kinds}.")
    document = read_document(file) if suffix in YAML_SUFFIXES else None
    if resolution is not None and suffix not in UNSCALED_SUFFIXES:
        message = f"{file} gives its own scale. Leave out the argument resolution."
        raise UnusedArgumentError(message, resolution=None)
    if document is not None and is_ros_map(document):
        return ros_layout(document, grey_is_unknown, colour)
    if colour != AUTO and suffix not in PICTURE_SUFFIXES:
        message = f"{file} has no colours. Leave out the argument floor_colour."
        raise UnusedArgumentError(message, floor_colour=AUTO)
    if not grey_is_unknown and suffix not in PICTURE_SUFFIXES:
        warn_unused("grey_is_unknown", "on a plan that is neither a picture nor a ROS map.")
    if document is not None:
        return yaml_layout(document)
    if suffix in WORLD_SUFFIXES:
        return gazebo_layout(file, height)
    cells = read_moving_ai(file) if suffix == ".map" else read_picture(file)
    if resolution is None:
        raise InputError(
            f"{file} has no scale. Give its resolution in metres per cell, such as "
            "resolution=0.05 or --resolution 0.05, or the YAML file that goes with it. On an "
            "environment that is made, set layout to ethogym.load_layout(path, resolution=0.05)."
        )
    metres = checked(f"The resolution of {file}", resolution, float)
    if suffix != ".map":
        cells = drawing_floor(file, cells, metres, colour, grey_is_unknown)
    return traced_layout(file, cells, metres)


def files_of(path: Path) -> list[Path]:
    """Return the files of a plan that loads: itself, a ROS map's image and a world's models."""
    if path.suffix.lower() in WORLD_SUFFIXES:
        return world_files(path)
    if path.suffix.lower() in YAML_SUFFIXES and is_ros_map(document := read_document(path)):
        return [path, find_image(document.fields()["image"])]
    return [path]
