"""The commands `list`, `watch` and `play`."""

from pathlib import Path
from typing import Annotated

import typer

from ...controllers.entries import AgentEntry, TrainerEntry
from ...controllers.registry import entries_for
from ...envs.registry import TASKS, find_task, load
from ..tables import print_table
from .options import (
    AgentPairs,
    LayoutName,
    Resolution,
    Seed,
    Steps,
    TaskName,
    TaskPairs,
    describe_settings,
    parse_pairs,
)

Episodes = Annotated[int, typer.Option(min=1, help="How many episodes, one seed after another.")]


def list_tasks(
    task: Annotated[str | None, typer.Argument(help="Show this task in detail.")] = None,
) -> None:
    """List the tasks and their agents, or one task's arguments."""
    if task is None:
        rows = [[e.id, e.about, ", ".join(entries_for(e.id, AgentEntry))] for e in TASKS.values()]
        print_table("Tasks", ["Id", "Goal", "Agents"], sorted(rows))
        return
    entry = find_task(task)
    arguments = describe_settings(load(entry.task).settings_type, as_flags=False)
    print_table(f"{entry.id}: {entry.about}", ["Argument", "Default", "Meaning"], arguments)
    agents = [[e.name, e.about] for e in entries_for(task, AgentEntry).values()]
    print_table("Agents", ["Name", "What it is"], agents)
    trainers = [[e.name, e.about] for e in entries_for(task, TrainerEntry).values()]
    if trainers:
        print_table("For `ethogym train`", ["Name", "What it does"], trainers)


def watch(
    task: TaskName,
    agent: Annotated[
        str | None, typer.Option(help="A name, a saved agent or module:factory.")
    ] = None,
    seed: Seed = 0,
    steps: Steps = None,
    episodes: Episodes = 1,
    speed: Annotated[
        float | None,
        typer.Option(min=0.1, max=1000, help="Times real time. A saved one fits 20 s by default."),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(help="Write a .gif, an .mp4 or the last frame as .png: no window."),
    ] = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Print a BG agent's blackboard traffic as KQML.")
    ] = False,
    layout: LayoutName = None,
    resolution: Resolution = None,
    pairs: TaskPairs = None,
    agent_pairs: AgentPairs = None,
) -> None:
    """Watch an agent. Keys: space pauses, N steps, + and - set the speed, R restarts, Q quits."""
    from ...controllers.foreign import agent_for
    from ...envs.batch import Batch
    from ..animation import fitting_speed, save_animation
    from ..viewer import Show, show_in_window

    batch = Batch(task, 1, max_episode_steps=steps, **parse_pairs(pairs, layout, resolution))
    name = agent or next(iter(entries_for(task, AgentEntry)))
    seeds = range(seed, seed + episodes)

    def new_show(**extra: bool) -> Show:
        arguments = parse_pairs(agent_pairs) | extra
        return Show(batch, agent_for(name, batch, seed, **arguments), seeds)

    if save is not None and speed is None:
        speed = fitting_speed(new_show())
    show = new_show(trace=True) if trace else new_show()
    if save is None:
        show_in_window(show, f"{batch.entry.name}: {name}", speed or 1.0)
    else:
        save_animation(show, save, speed or 1.0)
    for line in show.summaries:
        typer.echo(line)
    if save is not None:
        typer.echo(f"Saved {save}")


def play(
    task: TaskName,
    seed: Seed = 0,
    steps: Steps = None,
    episodes: Episodes = 1,
    layout: LayoutName = None,
    resolution: Resolution = None,
    pairs: TaskPairs = None,
) -> None:
    """Drive with the arrow keys or WASD. Tab takes the next robot; the rest is as in watch."""
    from ...envs.batch import Batch
    from ..keyboard import KeyboardDriver
    from ..viewer import Show, show_in_window

    batch = Batch(task, 1, max_episode_steps=steps, **parse_pairs(pairs, layout, resolution))
    driver = KeyboardDriver(batch.interface)
    show = Show(batch, driver, range(seed, seed + episodes))
    show_in_window(show, f"{batch.entry.name}: arrow keys drive", 1.0, driver.read_keys)
    for line in show.summaries:
        typer.echo(line)
