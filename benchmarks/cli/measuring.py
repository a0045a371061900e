"""The commands `bench` and `speed`."""

from typing import Annotated

import typer

from ...envs.registry import TASKS, find_task
from .options import LayoutName, Resolution, TaskPairs, parse_pairs

Tasks = Annotated[list[str] | None, typer.Option("--task", help="Only this task. Repeatable.")]


def _ids(tasks: list[str] | None) -> list[str]:
    return [find_task(name).id for name in tasks] if tasks else sorted(TASKS)


def bench(
    tasks: Tasks = None,
    agents: Annotated[
        list[str] | None, typer.Option("--agent", help="A name or a saved agent. Repeatable.")
    ] = None,
    episodes: Annotated[int, typer.Option(min=1, max=10_000, help="For each agent.")] = 20,
    layout: LayoutName = None,
    resolution: Resolution = None,
    pairs: TaskPairs = None,
) -> None:
    """Score agents on the same episodes, and print a table for each task."""
    from ..scores import print_scores

    print_scores(_ids(tasks), agents, episodes, parse_pairs(pairs, layout, resolution))


def speed(
    tasks: Tasks = None,
    seconds: Annotated[float, typer.Option(min=0.01, help="For each measurement.")] = 2.0,
    layout: LayoutName = None,
    resolution: Resolution = None,
    pairs: TaskPairs = None,
) -> None:
    """Measure steps a second, resets included, alone and in batches."""
    from ..speed import print_speeds

    print_speeds(_ids(tasks), seconds, parse_pairs(pairs, layout, resolution))
