"""The commands `speed` and `soak`."""

from typing import Annotated

import typer

from ...envs.registry import TASKS, find_task
from .options import LayoutName, Resolution, TaskPairs, Tasks, parse_pairs


def speed(
    tasks: Tasks = None,
    worlds: Annotated[list[int] | None, typer.Option(help="A batch size. Repeatable.")] = None,
    seconds: Annotated[float, typer.Option(min=0.01, help="For each measurement.")] = 2.0,
    layout: LayoutName = None,
    resolution: Resolution = None,
    pairs: TaskPairs = None,
) -> None:
    """Measure steps a second, resets included, alone and in batches."""
    from ..speed import print_speeds

    ids = [find_task(name).id for name in tasks] if tasks else sorted(TASKS)
    print_speeds(ids, worlds, seconds, parse_pairs(pairs, layout, resolution))
