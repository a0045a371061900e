"""The command `ethogym list`."""

import dataclasses
from typing import Annotated

import typer

from ..benchmarks.tables import print_table
from ..controllers.core.entries import AgentEntry, TrainerEntry
from ..controllers.registry import all_entries, entries_for
from ..envs.core.registry import TASKS, find_task


def list_tasks(
    task: Annotated[str | None, typer.Argument(help="Show this task in detail.")] = None,
) -> None:
    """List the tasks and their agents, or one task's arguments."""
    if task is None:
        rows = [[e.id, e.about, ", ".join(entries_for(e.id, AgentEntry))] for e in TASKS.values()]
        print_table("Tasks", ["Id", "Goal", "Agents"], sorted(rows))
        return
    entry = find_task(task)
    fields = dataclasses.fields(entry.settings_type)
    arguments = [[f.name, str(f.default), f.metadata.get("about", "")] for f in fields]
    print_table(f"{entry.id}: {entry.about}", ["Argument", "Default", "Meaning"], arguments)
    agents = [[e.name, e.about] for e in entries_for(task, AgentEntry).values()]
    print_table("Agents", ["Name", "What it is"], agents)
    trainers = [
        [f"{e.name} {e.flag or ''}".strip(), e.about] for e in all_entries(task, TrainerEntry)
    ]
    if trainers:
        print_table("For `ethogym train`", ["Name", "What it does"], trainers)
