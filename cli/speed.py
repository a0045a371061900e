"""The command `ethogym speed`."""

from typing import Annotated

import typer

from ..benchmarks.tables import print_table
from ..utils.errors import InputError, suggest
from . import options
from .dropped import warn


def speed(
    tasks: options.Tasks = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            help="Measure only this: interfaces, peers, lidar, batches, ppo, scaling, memory, "
            "startup, versions or drivers. Repeatable."
        ),
    ] = None,
    worlds: Annotated[
        list[int] | None, typer.Option(min=1, help="Worlds in a batch. Repeatable.")
    ] = None,
    seconds: Annotated[
        float, typer.Option(min=0.01, help="Time each for this long or more.")
    ] = 1.5,
    steps: Annotated[int, typer.Option(min=1, help="The time limit, in steps of 0.1 s.")] = 1000,
    peer_python: Annotated[
        list[str] | None,
        typer.Option(
            help="A Python with IR-SIM, VMAS, JaxNav or Enki to compare with. Repeatable."
        ),
    ] = None,
    against: Annotated[
        str | None, typer.Option(help="A Python with another version of Ethogym to compare with.")
    ] = None,
    layout: options.LayoutName = None,
    resolution: options.Resolution = None,
    pairs: options.TaskPairs = None,
    out: options.TablesOut = None,
) -> None:
    """Measure speed, memory and start-up time. A full run takes about half an hour."""
    from ..benchmarks.speed.measurements import MEASUREMENTS, Request
    from ..benchmarks.speed.subprocesses import Version, find_peers
    from ..envs.core.batch import Batch

    names = [name.lower() for name in only or MEASUREMENTS]
    names += ["versions"] * (against is not None and "versions" not in names)
    for name in names:
        if name not in MEASUREMENTS:
            raise InputError(f"--only cannot be {name!r}. {suggest(name, MEASUREMENTS)}")
    entries, arguments = options.task_entries(tasks), options.parse_pairs(pairs, layout, resolution)
    for entry in entries:
        Batch(entry.id, 1, **arguments)  # Refuses a bad argument now, and not minutes later.
    if peer_python and "peers" not in names:
        warn("--peer-python has no effect unless --only names peers too.")
    if "max_episode_steps" in arguments:
        warn("--set max_episode_steps has no effect here. Give --steps.")
    peers = find_peers(peer_python or ()) if "peers" in names else {}
    if only and "versions" in names and against is None:
        raise InputError("--only versions needs --against, a Python that has another Ethogym.")
    other = None if against is None else Version.of(against)
    request, tables = Request(entries, worlds, seconds, steps, arguments, peers, other), []
    for name in names:
        table = MEASUREMENTS[name](request)
        if table.rows:
            print_table(*table)
            tables.append(table)
            options.save_tables(out, "speed", tables)
        elif only:
            warn(f"--only {name} has no effect on these tasks.")
