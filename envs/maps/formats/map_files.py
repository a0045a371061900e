"""Which files of a folder, or of a glob's matches, are floor plans."""

import glob
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ....utils.errors import InputError
from .gazebo import WORLD_SUFFIXES
from .images import PICTURE_SUFFIXES, is_overview
from .loading import MAP_SUFFIXES, YAML_SUFFIXES
from .ros import find_image, is_ros_map
from .xml_reader import Document
from .yaml_reader import read_document

MAX_MAPS = 100_000

_PLAN_KEYS = {"size", "outline", "walls", "boxes", "polygons", "circles", "starts", "goals"}
_ROBOT_KEYS = {"footprint", "radius", "axle", "max_speed", "lidar"}


def names_several(text: str) -> bool:
    """Tell a folder or a glob from one file. A file's own name may hold [ and ]."""
    path = Path(text).expanduser()
    with suppress(OSError):  # The name is too long for a file.
        if path.exists():
            return bool(text) and path.is_dir()
    return glob.escape(text) != text


def map_files(text: str, has_resolution: bool) -> list[Path]:
    """Return the plans in a folder or among a glob's matches, with world_2 before world_10."""
    given = Path(text).expanduser()
    pattern = Path(glob.escape(str(given)), "*") if given.is_dir() else given
    matches = map(Path, glob.iglob(str(pattern), recursive=True))  # noqa: PTH207
    # A broken link counts, so that it is refused and not passed over.
    files = [f for f in matches if f.suffix.lower() in MAP_SUFFIXES and not f.is_dir()]
    if len(files) > MAX_MAPS:
        raise InputError(f"{text} has more maps than the limit of {MAX_MAPS:,}. Name fewer.")
    plans, images = _described_plans(sorted(files, key=_natural_order))
    stems = {plan.with_suffix("") for plan in plans}
    pictures = [
        file
        for file in files
        if file.suffix.lower() in PICTURE_SUFFIXES
        and file.resolve() not in images
        and file.with_suffix("") not in stems
        and not is_overview(file)
    ]
    if plans and pictures and not has_resolution:
        _warn_of(text, pictures, "A picture is a map only if you give a resolution.")
        pictures = []
    if not plans and not pictures:
        place = f"The folder {text} holds" if given.is_dir() else f"The pattern {text} matches"
        raise InputError(
            f"{place} no floor plan ({', '.join(MAP_SUFFIXES)}). To search inner folders too, "
            "give a pattern such as maps/**/*.yaml."
        )
    return sorted(plans + pictures, key=_natural_order)


def _described_plans(files: list[Path]) -> tuple[list[Path], set[Path]]:
    """Return the plans that are no pictures, and the images that ROS maps use."""
    plans, models, strays, images = [], [], [], set()
    for file in files:
        suffix = file.suffix.lower()
        if suffix in YAML_SUFFIXES:
            fields = (document := read_document(file)).fields()
            if "image" in fields:
                images.add(find_image(fields["image"]).resolve())
            if is_ros_map(document) or _PLAN_KEYS & fields.keys():
                plans.append(file)
            elif not _ROBOT_KEYS & fields.keys():
                strays.append(file)
        elif suffix == ".sdf" and Document(file).root.child("world") is None:
            models.append(file)
        elif suffix in (*WORLD_SUFFIXES, ".map"):
            plans.append(file)
    if strays:
        _warn_of("The set of maps", strays, "A map has `size`, `outline` or `image`.")
    # Beside worlds, a model is something that they include. On its own it is a building.
    return plans or models, images


def _warn_of(owner: str, files: Iterable[Path], reason: str) -> None:
    first, *others = sorted(files, key=_natural_order)
    more = f" and {len(others):,} more" if others else ""
    warnings.warn(f"{owner} leaves out {first}{more}. {reason}", stacklevel=2)


def _natural_order(file: Path) -> tuple[list[str | int], str]:
    text = file.as_posix()
    parts = re.split("([0-9]{1,18})", text.lower())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], text
