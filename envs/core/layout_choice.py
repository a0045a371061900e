"""From the argument `layout` to the source of a task's floor plans."""

from typing import TYPE_CHECKING, Any

from ...utils.errors import InputError, suggest
from ...utils.files import is_path
from ...utils.unused import UnusedArgumentError, warn_unused
from ..maps.layout import Layout, LayoutSource, NamedLayouts
from ..robots.lidar import Lidar
from .declarations import arguments_of
from .task import Task

if TYPE_CHECKING:
    from ..maps.formats.loading import ReadOptions


def is_built_in(layout: object, named: NamedLayouts) -> bool:
    """Tell a built-in name, in any letter case. It wins over a folder of the same name."""
    return isinstance(layout, str) and layout.lower() in map(str.lower, named)


def chosen_layouts(task: Task, settings: Any, named: NamedLayouts) -> LayoutSource:
    """Return the source for a built-in name, a layout, a file, a folder, a glob or a tuple."""
    layout = settings.layout
    if isinstance(layout, Layout) or is_built_in(layout, named):
        if _floor_colour(task, settings) != "auto":
            message = "floor_colour goes with the path of a picture or a ROS map as layout."
            raise UnusedArgumentError(message, floor_colour="auto")
        if getattr(settings, "resolution", None) is not None:
            message = "resolution goes with the path of a picture or a .map file as layout."
            raise UnusedArgumentError(message, resolution=None)
        if not getattr(settings, "grey_is_unknown", True):
            warn_unused("grey_is_unknown", "unless layout is the path of a picture or a ROS map.")
        if isinstance(layout, Layout):
            return LayoutSource.of(layout)
        return next(make() for name, make in named.items() if name.lower() == layout.lower())
    # The readers are slow to import, and most runs need none.
    from ..maps.formats.file_source import FileSource
    from ..maps.formats.map_files import names_several
    from ..maps.formats.map_set import MapSet

    if isinstance(layout, tuple):
        return MapSet(layout, read_options(task, settings))
    if names_several(layout):
        return MapSet([layout], read_options(task, settings))
    if is_path(layout):
        return FileSource(layout, read_options(task, settings))
    raise InputError(f"There is no layout {layout!r}. {suggest(layout, named)}")


def read_options(task: Task, settings: Any) -> "ReadOptions":
    """Return how a task reads a file. A Gazebo world is cut at the height of its lidar."""
    from ..maps.formats.gazebo import LIDAR_HEIGHT
    from ..maps.formats.loading import ReadOptions

    lidars = (*task.sensors.values(), task.robot.lidar)
    height = next((it.height for it in lidars if isinstance(it, Lidar)), LIDAR_HEIGHT)
    colour = _floor_colour(task, settings)
    return ReadOptions(settings.resolution, settings.grey_is_unknown, colour, height)


def _floor_colour(task: Task, settings: Any) -> str | int:
    is_ours = "floor_colour" not in arguments_of(type(task))
    return getattr(settings, "floor_colour", "auto") if is_ours else "auto"
