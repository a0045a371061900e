"""ROS and Nav2 maps: a YAML file and the image that it names."""

import math
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath

from ....utils.errors import InputError, suggest
from ..layout import MAX_COORDINATE, Layout
from .colour_clusters import grey_of
from .floor_colours import AUTO, UNKNOWN_GREY, drawing_floor, without_unknown
from .images import read_picture
from .tracing import FINEST_RESOLUTION, traced_layout
from .yaml_reader import Value

_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
# Some tools note the size, which the image tells anyway.
_NOTES = ("width", "height")


def is_ros_map(document: Value) -> bool:
    """Tell a ROS map, even one that lacks keys, from our own format, even with a stray ROS key."""
    fields = document.fields()
    is_ours = "image" not in fields and ("size" in fields or "outline" in fields)
    return not is_ours and any(key in fields for key in _KEYS)


def ros_layout(document: Value, grey_is_unknown: bool, floor_colour: str) -> Layout:
    """Return the map in its own frame. Only what is known to be free is floor."""
    fields, path = document.fields(), document.path
    _require_keys(document)
    resolution = fields["resolution"].number(likely_most=100)
    if resolution <= 0:
        raise fields["resolution"].error(f"resolution must be positive, not {resolution:g}.")
    origin = _origin(fields["origin"])
    negate = fields["negate"].truth()
    occupied_above, free_below = (fields[key].number(0, 1) for key in _KEYS[-2:])
    mode = fields["mode"].text().lower() if "mode" in fields else _MODES[0]
    if mode not in _MODES:
        raise fields["mode"].error(f"mode cannot be {mode!r}. {suggest(mode, _MODES)}")

    image = find_image(fields["image"])
    try:
        picture = read_picture(image)
    except InputError as error:
        raise fields["image"].error(f"image: {error}") from None
    if not FINEST_RESOLUTION <= resolution <= MAX_COORDINATE / max(picture.shape[:2]):
        raise fields["resolution"].error("resolution is out of scale. It is in metres per pixel.")
    if floor_colour != AUTO:
        free = drawing_floor(image, picture, resolution, floor_colour, grey_is_unknown)
        return traced_layout(path, free, resolution, origin)

    grey = grey_of(picture)
    occupancy = grey / 100 if mode == "raw" else (grey if negate else 255 - grey) / 255
    free = (occupancy <= free_below) & (occupancy < occupied_above) & (picture[..., 3] == 255)
    if grey_is_unknown and mode != "raw":
        free = without_unknown(path, picture, free, resolution, negate)
    if not free.any():
        key = "occupied_thresh" if occupied_above <= free_below else "free_thresh"
        raise fields[key].error(
            f"this {key} leaves no free space in {image.name}, so no room for a robot. Check it, "
            f"and negate. Grey {UNKNOWN_GREY} and transparent pixels are unknown."
        )
    return traced_layout(path, free, resolution, origin)


def _require_keys(document: Value) -> None:
    fields = document.fields()
    missing = [key for key in _KEYS if key not in fields]
    for name, value in fields.items():
        if name not in _KEYS and (meant := get_close_matches(name, missing, 1, 0.75)):
            raise value.error(f"a ROS map has no key {name!r}. Did you mean {meant[0]!r}?")
    if missing:
        raise InputError(
            f"{document.path} is missing the key {' and '.join(missing)}. "
            f"A ROS map has {', '.join(_KEYS)}."
        )
    if unused := [name for name in fields if name not in (*_KEYS, "mode", *_NOTES)]:
        fields[unused[0]].warn(
            f"a ROS map has no use for {', '.join(unused)[:200]}. "
            f"Its keys are {', '.join(_KEYS)} and mode."
        )


def _origin(value: Value) -> tuple[float, float, float]:
    """ROS's map_saver writes a yaw that is not a number when the map's orientation was unset."""
    x, y, yaw = value.numbers("[x, y, yaw]", [3], may_be_nan=2)
    if max(abs(x), abs(y), abs(yaw)) > MAX_COORDINATE:
        raise value.error("origin is out of scale. It is in metres and radians.")
    return x, y, 0.0 if math.isnan(yaw) else yaw


def find_image(image: Value) -> Path:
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
