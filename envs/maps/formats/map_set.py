"""A user's set of floor plans, each of which is read when an episode first needs it."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....utils.errors import InputError
from ....utils.files import is_path
from ....utils.unused import UnusedArgumentError, warn_unused
from ..layout import Bounds, Layout
from .file_source import FileSource, LoadedMap
from .floor_colours import AUTO
from .images import PICTURE_SUFFIXES
from .loading import UNSCALED_SUFFIXES, YAML_SUFFIXES, ReadOptions, load_layout
from .map_files import map_files, names_several
from .ros import is_ros_map
from .yaml_reader import read_document

MAX_SPREAD = 2000.0
"""In metres. Beyond it, positions that are scaled to all the maps lose their millimetres."""


class _MapFile(NamedTuple):
    name: str
    path: Path  # absolute, since the working folder may change before it is read
    options: ReadOptions


# The maps of the latest set, because trainers and the benchmark make its batch again and again.
_latest: dict[_MapFile, LoadedMap] = {}


class MapSet(FileSource):
    """Files, folders, globs and layouts, as one source. The plans may differ in size."""

    def __init__(self, given: Sequence[str | Layout], options: ReadOptions) -> None:
        self.members = [member for entry in given for member in _members(entry, options)]
        """Each plan's path as it was found, or the layout that was given."""
        self.names = tuple(m.name if isinstance(m, Layout) else m for m in self.members)
        self.generate = None
        self._maps = [m if isinstance(m, Layout) else _map_file(m, options) for m in self.members]
        self._loaded, self._options = {}, options
        self._given = [entry for entry in given if isinstance(entry, str)]
        self._found = [entry.path for entry in self._maps if isinstance(entry, _MapFile)]
        files = {entry for entry in self._maps if isinstance(entry, _MapFile)}
        if options.resolution is not None and all(f.options.resolution is None for f in files):
            message = "These maps give their own scale. Leave out the argument resolution."
            raise UnusedArgumentError(message, resolution=None)
        if options.floor_colour != AUTO and all(f.options.floor_colour == AUTO for f in files):
            message = "These maps have no colours. Leave out the argument floor_colour."
            raise UnusedArgumentError(message, floor_colour=AUTO)
        if not options.grey_is_unknown and all(f.options.grey_is_unknown for f in files):
            warn_unused("grey_is_unknown", "on plans that are neither pictures nor ROS maps.")
        for stale in _latest.keys() - files:
            _latest.pop(stale, None)

    def _find(self) -> list[Path]:
        members = (member for entry in self._given for member in _members(entry, self._options))
        return [Path(str(member)).absolute() for member in members]

    @property
    def bounds(self) -> Bounds:
        return self._box_round_all

    @functools.cached_property
    def _box_round_all(self) -> Bounds:
        boxes = np.array([layout.bounds for layout in self.fixed])
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        spread = high - low - (boxes[:, 2:] - boxes[:, :2]).max(axis=0)
        if spread.max() > MAX_SPREAD:
            starts = boxes[:, spread.argmax()]
            raise InputError(
                f"{self.names[starts.argmin()]} and {self.names[starts.argmax()]} lie more than "
                f"{MAX_SPREAD:,.0f} m apart, and this task scales positions to the box round all "
                "its maps. Give them nearby origins."
            )
        return (*low.tolist(), *high.tolist())

    def layout_at(self, index: int) -> Layout:
        if isinstance(entry := self._maps[index], _MapFile):
            loaded = _read(entry)
            entry = self._maps[index] = loaded.layout
            self._loaded[entry] = loaded
        return entry

    def __deepcopy__(self, memo: dict[int, object]) -> "MapSet":
        return self


def _members(entry: str | Layout, options: ReadOptions) -> list[str | Layout]:
    if isinstance(entry, Layout):
        return [entry]
    if names_several(entry):
        return [*map(str, map_files(entry, options.resolution is not None))]
    if not os.path.isfile(file := Path(entry).expanduser()):  # noqa: PTH113 (it never raises)
        hint = "Check the path." if is_path(entry) else "A list cannot hold built-in layouts."
        raise InputError(f"There is no file or folder {entry!r}. {hint}")
    return [str(file)]


def _map_file(name: str, options: ReadOptions) -> _MapFile:
    """A set may mix kinds of file, so each takes only the options that mean something to it."""
    path, suffix = Path(name).absolute(), Path(name).suffix.lower()
    if suffix not in UNSCALED_SUFFIXES:
        options = options._replace(resolution=None)
    elif options.resolution is None:
        load_layout(name)  # Asks for the resolution now, and not in the middle of a run.
    is_usual = options.floor_colour == AUTO and options.grey_is_unknown
    if not is_usual and suffix not in PICTURE_SUFFIXES:
        has_image = suffix in YAML_SUFFIXES and is_ros_map(read_document(path))
        if not has_image:
            options = options._replace(floor_colour=AUTO, grey_is_unknown=True)
    return _MapFile(name, path, options)


def _read(file: _MapFile) -> LoadedMap:
    loaded = _latest.get(file)
    if loaded is None or not loaded.is_current():
        layout = load_layout(file.path, **file.options._asdict())
        layout.name = file.name
        loaded = _latest[file] = LoadedMap(layout, file.path)
    return loaded
