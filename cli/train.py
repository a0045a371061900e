"""The command `ethogym train`."""

from pathlib import Path
from typing import Annotated

import typer

from ..benchmarks.suite.suites import short_id
from ..controllers.core.entries import TrainerEntry
from ..controllers.registry import all_entries, entries_for, find_trainer
from ..envs.core.registry import find_task, load
from ..utils.errors import InputError
from . import options
from .dropped import warn


def train(
    context: typer.Context,
    task: Annotated[str | None, typer.Argument(help="A task, such as DoorPassing.")] = None,
    agent: Annotated[str | None, typer.Option(help="The kind of agent to train.")] = None,
    out: options.Out = None,
    layout: options.LayoutName = None,
    resolution: options.Resolution = None,
    robot: options.RobotName = None,
    pairs: options.TaskPairs = None,
    show_help: options.Help = False,
) -> None:
    """Train an agent and save it. Run the same command again to resume."""
    if show_help:
        typer.echo(context.get_help() + "\n")
        if task is None or agent is None:
            typer.echo("Name a task and --agent to see that trainer's own flags.")
            return
    if task is None:
        raise InputError("Name a task, as in: ethogym train SwarmMapping --agent neuro")
    entry = find_task(task)
    if agent is None:
        choices = ", ".join(entries_for(task, TrainerEntry))
        raise InputError(f"Say what to train with --agent. For {short_id(entry)}: {choices}.")
    flags = [word.partition("=")[0] for word in context.args]
    trainer = find_trainer(task, agent, flags)
    variants = [e for e in all_entries(task, TrainerEntry) if e.name == trainer.name]
    if show_help:
        for shown in [trainer] if trainer.flag in flags else variants:
            condition = f"With {shown.flag}: " if shown.flag else ""
            defaults = load(shown.settings)()
            if hasattr(defaults, "tuned_for"):
                defaults = defaults.tuned_for(entry.id)
            options.print_flags(condition + shown.about, defaults)
        return
    command = f"`ethogym train --agent {trainer.name}`"
    if trainer.flag in flags:
        command += f" with {trainer.flag}"
    elif others := [other.flag for other in variants if other.flag and other is not trainer]:
        command += f" without {' or '.join(others)}"
    settings = options.parse_flags(context.args, load(trainer.settings), command)
    out = out or Path("runs", f"{short_id(entry)}-{trainer.name}".lower())
    arguments = options.parse_pairs(pairs, layout, resolution, robot)
    if "max_episode_steps" in arguments and hasattr(settings, "steps"):
        warn("A trainer's own time limit may replace --set max_episode_steps. Give --steps.")
    saved = load(trainer.run)(entry.id, arguments, settings, out)
    typer.echo(f"Saved {saved}. To see it: ethogym watch {task} --agent {saved}")
