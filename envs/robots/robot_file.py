"""A robot's YAML file, whose keys are the arguments of `Robot` and, under `lidar`, of `Lidar`."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from ...utils.errors import InputError
from ...utils.files import PathLike
from ..maps.formats.yaml_reader import Value, read_document
from .lidar import Lidar
from .robot import Robot
from .sensors import MAX_READINGS

VERSION = 2

Made = TypeVar("Made")

_ROBOT_KEYS = tuple(inspect.signature(Robot).parameters)
_LIDAR_KEYS = tuple(inspect.signature(Lidar).parameters)
_REQUIRED = {
    "axle": "`axle: 0.35`, the distance between the wheels in m",
    "max_speed": "`max_speed: 1.0`, in m/s",
}
# What ROS calls the same things. They are too unlike ours for a guess by spelling.
_ROS_NAMES = {
    **dict.fromkeys(("wheel_separation", "track"), "axle"),
    "robot_radius": "radius",
    "wheel_base": "wheelbase",
    **dict.fromkeys(("min_speed", "min_vel_x", "vx_min"), "max_reverse_speed"),
    "latency": "delay",
    "mu": "friction",
    **dict.fromkeys(("max_vel_x", "vx_max"), "max_speed"),
    **dict.fromkeys(("max_vel_theta", "wz_max"), "max_turn_rate"),
    "acc_lim_x": "max_acceleration",
    "acc_lim_theta": "max_turn_acceleration",
    "fov": "field_of_view",
    "samples": "beams",
    "range_min": "min_range",
    "range_max": "max_range",
    **dict.fromkeys(("update_rate", "frequency", "scan_frequency", "hz"), "rate"),
    "inverted": "upside_down",
    "lidars": "lidar",
}
# These are spelt nearly as one of our keys is, and mean something else.
_OTHER_MEANINGS = re.compile("^min_(?!ra)|decel|angle|wheel_(?!sp)|weight|^height$")
# Only these can be in the thousands.
_LARGEST = {"mass": 10_000, "max_range": 1000, "max_turn_acceleration": 1000}
# Any more than this is refused, and was most likely meant in degrees.
_MOST_RADIANS = {"field_of_view": 7, "max_turn_rate": 10, "yaw": 7}
_FOOTPRINT = "a list of corners, such as [[0.3, 0.2], [0.3, -0.2], [-0.3, -0.2], [-0.3, 0.2]]"


def load_robot(path: PathLike) -> Robot:
    """Return the robot that a file describes."""
    document = read_document(Path(path).expanduser())
    fields = document.fields()
    if (version := fields.pop("version", None)) and version.number(1) > VERSION:
        raise version.error("this version of the format is newer. Upgrade Ethogym.")
    arguments = _arguments(fields, "a robot", _ROBOT_KEYS)
    if arguments.get("footprint") is None and "radius" not in arguments:
        raise InputError(f"{path} needs `radius: 0.2`, in m, or `footprint` with {_FOOTPRINT}.")
    for key, example in _REQUIRED.items():
        if key not in arguments:
            raise InputError(f"{path} has no {key}. Add a line such as {example}.")
    return _made(Robot, arguments, fields, document)


def _arguments(fields: Mapping[str, Value], owner: str, keys: tuple[str, ...]) -> dict[str, Any]:
    for key, value in fields.items():
        if key not in keys:
            raise value.error(f"{owner} has no key {key!r}. {_hint(key, keys)}")
    readers: dict[str, Callable[[Value], Any]] = {
        "footprint": _footprint,
        "lidar": _lidars,
        "at": _point,
        "beams": _count,
        "upside_down": Value.truth,
    }
    return {key: readers.get(key, _number)(value) for key, value in fields.items()}


def _hint(key: str, keys: tuple[str, ...]) -> str:
    meant = _ROS_NAMES.get(key, key)
    if meant in keys:
        return f"Did you mean {meant!r}?"
    choices = f"Leave it out. The keys are: {', '.join(keys)}."
    if _OTHER_MEANINGS.search(meant):
        return choices
    if meant in _LIDAR_KEYS:
        return f"Put {meant} under `lidar:`, indented."
    if meant in _ROBOT_KEYS:
        return f"Put {meant} at the start of a line, outside `lidar`."
    near = get_close_matches(key, keys, 1, 0.8)
    return f"Did you mean {near[0]!r}?" if near else choices


def _made(
    kind: Callable[..., Made], arguments: dict[str, Any], fields: Mapping[str, Value], whole: Value
) -> Made:
    """The class checks its arguments. Its error is put at the first key that it names."""
    try:
        return kind(**arguments)
    except InputError as error:
        named = (fields[word] for word in re.findall(r"\w+", str(error)) if word in fields)
        raise next(named, whole).error(str(error)) from None


def _number(value: Value) -> float:
    number = value.number(likely_most=_LARGEST.get(value.name, 0))
    if abs(number) > _MOST_RADIANS.get(value.name, math.inf):
        raise value.error(
            f"{value.name} is in radians, and {number:g} is too many. If you meant degrees, "
            f"write {math.radians(number):.4f}."
        )
    return number


def _count(value: Value) -> float:
    return value.count(MAX_READINGS)


def _point(value: Value) -> list[float]:
    return value.numbers("[x, y] in metres", (2,))


def _footprint(value: Value) -> list[list[float]] | None:
    """As in Nav2, the list may be in quotes, and an empty one leaves the shape to `radius`."""
    corners = value.unquoted()
    if corners.is_empty:
        return None
    if not corners.is_nested:
        raise value.error(f"footprint must be {_FOOTPRINT}.")
    return [_point(corner) for corner in corners.items()]


def _lidars(value: Value) -> list[Lidar]:
    return [_lidar(each) for each in (value.items() if value.is_list else [value])]


def _lidar(value: Value) -> Lidar:
    fields = value.fields()
    return _made(Lidar, _arguments(fields, "a lidar", _LIDAR_KEYS), fields, value)
