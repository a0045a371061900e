"""The command `map`."""

import copy
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from ..envs.core.registry import find_task, load
from ..utils.errors import InputError
from ..utils.files import replacing
from .options import Resolution, RobotName, TaskPairs, parse_pairs

if TYPE_CHECKING:
    from ..envs.maps.regions import Regions

_MOST_LISTED = 10


def show_map(
    file: Annotated[
        Path,
        typer.Argument(help="A ROS map's YAML, a Gazebo world, a picture, a grid or a layout."),
    ],
    out: Annotated[
        Path | None, typer.Option(help="The .png to write. By default, NAME-read.png here.")
    ] = None,
    task: Annotated[str, typer.Option(help="The task whose robot to place.")] = "FuzzyNavigation",
    resolution: Resolution = None,
    robot: RobotName = None,
    pairs: TaskPairs = None,
) -> None:
    """Draw a floor plan as Ethogym reads it, with where robots start."""
    from ..envs.core.declarations import build
    from ..envs.core.layout_choice import read_options
    from ..envs.maps.formats.images import OVERVIEW_SIGNATURE
    from ..envs.maps.formats.loading import load_layout
    from ..envs.render.overview import draw_overview

    entry = find_task(task)
    task_type, arguments = load(entry.task), parse_pairs(pairs, None, resolution, robot)
    if not hasattr(entry.settings_type, "grey_is_unknown"):
        raise InputError(f"{entry.name} takes no floor plan. Try FuzzyNavigation or SwarmMapping.")
    if "layout" in arguments:
        raise InputError(f"The layout is {file}. Leave out --set layout.")
    settings = entry.settings_type.from_arguments(arguments, entry.name)
    if file.expanduser().is_dir():
        raise InputError(f"{file} is a folder, and this command draws one map. Name a file in it.")
    layout = load_layout(file, *read_options(build(task_type, settings), settings))
    target = _target(file.expanduser(), out)
    settings = dataclasses.replace(settings, layout=layout, resolution=None, floor_colour="auto")
    regions, error = _try_task(task_type, settings)

    x0, y0, x1, y1 = layout.bounds
    size = f"{x1 - x0:.2f} x {y1 - y0:.2f} m"
    print(f"Size: {size}, with x from {x0:.2f} to {x1:.2f} and y from {y0:.2f} to {y1:.2f}")
    posts = f" and {len(layout.posts):,} post(s)" if len(layout.posts) else ""
    print(f"Walls: {len(layout.walls.segments) - len(layout.posts):,} segments{posts}")
    grid, starting, passable = layout.bounds, np.zeros(0, bool), np.zeros(0, bool)
    if regions is not None:
        grid, passable = regions.grid.bounds, regions.labels > 0
        # Navigation starts its robot where it can reach a listed goal.
        goals = layout.goals if "goal" in (task_type.known_reset_options or ()) else ()
        starting = _starting(layout.starts or goals, regions)
        floor, start, other = (
            f"{np.count_nonzero(cells) * regions.grid.cell**2:,.2f} m^2"
            for cells in (regions.floor, starting, passable & ~starting)
        )
        print(f"Floor: {floor}")
        rest = "cut off from it" if layout.start_area is None else "outside it or cut off from it"
        print(f"Where {entry.name}'s robots start: {start}, with {other} more {rest}")
    for name, places in (("starts", layout.starts), ("goals", layout.goals)):
        if places:
            words = [f"({', '.join(f'{n:.10g}' for n in p)})" for p in places[:_MOST_LISTED]]
            more = f" and {len(places) - len(words):,} more" if len(places) > len(words) else ""
            print(f"Listed {name}: {', '.join(words)}{more}")
    figure = draw_overview(
        layout, f"{file.name} for {entry.name}: {size}", grid, starting, passable
    )
    with replacing(target) as draft:
        figure.savefig(draft, metadata={"Software": OVERVIEW_SIGNATURE})
    print(f"Wrote {target}")
    if error is not None:
        raise error


def _try_task(task_type: Any, settings: Any) -> "tuple[Regions | None, InputError | None]":
    """Return the regions that the task finds, and its error: then a picture helps the most."""
    from ..envs.core.declarations import build
    from ..envs.core.episodes import EpisodeSampler
    from ..envs.maps.drivable import drivable
    from ..envs.maps.placement import regions_for
    from ..envs.maps.regions import Regions

    layout, task, error = settings.layout, build(task_type, settings), None
    try:
        sampler = EpisodeSampler(task, settings)
        # A user's task that begins at listed starts has had no need of regions.
        if not layout.derived:
            regions_for(layout, task.robot.radius)
        sampler.sample(np.random.default_rng(0), {})
    except InputError as raised:
        error = raised
    regions = next((it for it in layout.derived.values() if isinstance(it, Regions)), None)
    if regions is not None and task.robot.footprint is not None and task.built_in_layouts():
        # It can drive straight through a gap in which it cannot turn.
        joined = drivable(layout, task.robot.radius, task.robot.half_width)
        regions = copy.copy(regions_for(layout, task.robot.radius))
        regions.labels, regions.largest = joined.labels, joined.largest
    return regions, error


def _starting(places: Sequence[Sequence[float]], regions: "Regions") -> np.ndarray:
    """Return the cells of the regions of some places, or else of the largest region."""
    labels = {regions.label_near(place, 3 * regions.grid.cell) for place in places}
    starting = np.isin(regions.labels, list(labels - {0}))
    starting.flat[regions.largest] |= not starting.any()
    return starting


def _target(file: Path, out: Path | None) -> Path:
    """Return where to write: never over the map, nor by default over a picture that is not ours."""
    from ..envs.maps.formats.images import is_overview
    from ..envs.maps.formats.loading import files_of

    target = (out or Path(f"{file.stem}-read.png")).expanduser()
    if target.suffix.lower() != ".png":
        raise InputError(f"The picture is a PNG, so --out must end in .png, and {target} does not.")
    if target.is_file():
        if any(target.samefile(source) for source in files_of(file)):
            raise InputError(f"{target} is the map itself. Choose another name with --out.")
        if out is None and not is_overview(target):
            raise InputError(f"{target} exists already. Choose a name with --out.")
    return target
