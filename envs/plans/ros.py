"""ROS and Nav2 maps: a YAML file and the image that it names."""

from pathlib import Path, PureWindowsPath

from ..errors import InputError, suggest
from ..layouts.layout import Layout
from .documents import Value
from .pictures import UNKNOWN_GREY, read_picture
from .tracing import traced_layout

_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")


def is_ros_map(document: Value) -> bool:
    """Tell a ROS map, even one that lacks keys, from our own format."""
    return any(key in document.fields() for key in _KEYS)


def ros_layout(document: Value, grey_is_unknown: bool) -> Layout:
    """Return the map in its own frame. Only what is known to be free is floor."""
    fields, path = document.fields(), document.path
    missing = [key for key in _KEYS if key not in fields]
    if missing:
        raise InputError(
            f"{path} is missing the key {' and '.join(missing)}. A ROS map has {', '.join(_KEYS)}."
        )
    resolution = fields["resolution"].number()
    x, y, yaw = fields["origin"].numbers("[x, y, yaw]", [3])
    negate = fields["negate"].truth()
    occupied_above, free_below = (fields[key].number(0, 1) for key in _KEYS[-2:])
    mode = fields["mode"].text().lower() if "mode" in fields else _MODES[0]
    if mode not in _MODES:
        raise fields["mode"].error(f"mode cannot be {mode!r}. {suggest(mode, _MODES)}")

    grey, opacity = read_picture(_find_image(fields["image"]))
    occupancy = (grey if negate else 255 - grey) / 255
    if mode == "raw":
        occupancy = grey / 100
    free = (occupancy <= free_below) & (occupancy < occupied_above) & (opacity == 255)
    if grey_is_unknown:
        free &= grey != UNKNOWN_GREY
    return traced_layout(path, free, resolution, (x, y, yaw))


def _find_image(image: Value) -> Path:
    """Look where the file says, and then beside it, since maps travel between machines."""
    folder, written = image.path.parent, image.text()
    name = PureWindowsPath(written).name
    try:
        beside = [path for path in sorted(folder.iterdir()) if path.name.lower() == name.lower()]
        for candidate in (folder / written.replace("\\", "/"), folder / name, *beside):
            if candidate.is_file():
                return candidate
    except (OSError, ValueError):
        pass
    raise image.error(f"the image {written!r} is missing. Put {name} beside this file.")
