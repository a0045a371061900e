"""Arguments and flags that several commands share."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, get_origin, get_type_hints

import typer

from ..benchmarks.tables import Table, as_markdown, print_table
from ..envs.core.registry import TASKS, TaskEntry, find_task
from ..utils.errors import InputError, suggest
from ..utils.files import write_text
from ..utils.settings import Settings
from .dropped import assign, warn

TaskName = Annotated[str, typer.Argument(help="A task, such as DoorPassing. See `ethogym list`.")]
Tasks = Annotated[list[str] | None, typer.Option("--task", help="Run only this task. Repeatable.")]
Steps = Annotated[int | None, typer.Option(min=1, help="The time limit, in steps of 0.1 s.")]
LayoutName = Annotated[
    list[str] | None,
    typer.Option("--layout", help="A built-in layout, a file, a folder or a glob. Repeatable."),
]
RobotName = Annotated[
    str | None, typer.Option("--robot", help="A preset such as jackal, or a robot's YAML file.")
]
Resolution = Annotated[
    float | None, typer.Option(help="Metres per cell, if the layout is a picture or a .map file.")
]
TaskPairs = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="An argument of the task. Repeatable."),
]
AgentPairs = Annotated[
    list[str] | None,
    typer.Option("--agent-set", metavar="NAME=VALUE", help="An argument of the agent. Repeatable."),
]
Seed = Annotated[
    int | None, typer.Option(min=0, help="The seed of the first episode. By default, 0.")
]
Episodes = Annotated[
    int | None, typer.Option(min=1, help="The number of episodes, on consecutive seeds.")
]
Record = Annotated[
    Path | None, typer.Option(help="Save the episodes in a new .npz, to replay or learn from.")
]
Help = Annotated[bool, typer.Option("--help", help="Show this, and any further flags.")]
Out = Annotated[Path | None, typer.Option(help="The folder to write. By default, under runs/.")]
TablesOut = Annotated[Path | None, typer.Option(help="Also save the tables in this folder.")]


def seeds_of(first: int | None, count: int | None) -> range:
    """Return the seeds that --seed and --episodes name."""
    return range(first or 0, (first or 0) + (count or 1))


def task_entries(names: Sequence[str] | None) -> list[TaskEntry]:
    """Return the tasks that --task names, or else all of them."""
    return [find_task(name) for name in names or sorted(TASKS)]


def save_tables(out: Path | None, name: str, tables: Sequence[Table]) -> None:
    """Write tables as NAME.md, if --out names a folder."""
    if out is not None:
        write_text(out / f"{name}.md", as_markdown(name.capitalize(), tables))


def layout_of(layouts: Sequence[str] | None) -> str | list[str] | None:
    """Return the argument `layout` for the uses of --layout. Several make a set of maps."""
    if not layouts:
        return None
    return layouts[0] if len(layouts) == 1 else list(layouts)


def parse_pairs(
    pairs: Sequence[str] | None,
    layouts: Sequence[str] | None = None,
    resolution: float | None = None,
    robot: str | None = None,
    steps: int | None = None,
) -> dict[str, Any]:
    """Return NAME=VALUE words as keyword arguments. `Settings` gives the values their types."""
    flags = {"layout": layout_of(layouts), "resolution": resolution, "robot": robot}
    arguments = {name: value for name, value in flags.items() if value is not None}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"Write {pair!r} as NAME=VALUE, such as noise=0.5.")
        assign(arguments, name.strip().replace("-", "_"), value)
    if steps is not None:
        assign(arguments, "max_episode_steps", steps)
    return arguments


def flag_of(name: str) -> str:
    """Return the flag of a setting."""
    return "--" + name.rstrip("_").replace("_", "-")


def parse_flags(words: Sequence[str], settings_type: type[Settings], command: str) -> Settings:
    """Return settings from `--name value`, `--name=value`, `--name` and `--no-name` flags.

    A setting that is a tuple takes each word up to the next flag, and may be given again.
    """
    names = {flag_of(field.name): field.name for field in dataclasses.fields(settings_type)}
    kinds = get_type_hints(settings_type)
    switches = {name for name, kind in kinds.items() if kind in (bool, bool | None)}
    arguments: dict[str, Any] = {}
    waiting = list(words)
    while waiting:
        flag, equals, value = waiting.pop(0).partition("=")
        flag = flag.replace("_", "-")
        negated = names.get(flag.replace("--no-", "--", 1))
        if flag not in names and negated in switches and not equals:
            assign(arguments, str(negated), False, flag_of(str(negated)))
        elif flag not in names:
            raise InputError(f"{command} has no flag {flag!r}. {suggest(flag, names)}")
        elif get_origin(kinds[names[flag]]) is tuple:
            values = [value] if equals else []
            while waiting and not waiting[0].startswith("--"):
                values.append(waiting.pop(0))
            if not values:
                raise InputError(f"The flag {flag} needs one value or more.")
            arguments[names[flag]] = (*arguments.get(names[flag], ()), *values)
        elif equals:
            assign(arguments, names[flag], value, flag)
        elif waiting and not waiting[0].startswith("--"):
            assign(arguments, names[flag], waiting.pop(0), flag)
        elif names[flag] in switches:
            assign(arguments, names[flag], True, flag)
        else:
            raise InputError(f"The flag {flag} needs a value.")
    settings = settings_type(**arguments)
    warn_of_idle_flags(arguments, vars(settings))
    return settings


def warn_of_idle_flags(given: Collection[str], values: Mapping[str, Any]) -> None:
    """Warn of each setting that was given, and that the value of another leaves without effect."""
    idle = {
        "with --scheduler, whose own workers are used": (values.get("scheduler"), ["workers"]),
        "with --optimiser ga": (values.get("optimiser") == "ga", ["spread"]),
        "with --from, which plays no lessons": (values.get("from_"), ["episodes", "steps"]),
    }
    for why, (applies, names) in idle.items():
        for name in names:
            if applies and name in given:
                warn(f"{flag_of(name)} has no effect {why}.")


def flag_rows(defaults: Settings) -> list[list[str]]:
    """Return the flag, default and help of each setting. One that is unset shows no default."""
    rows = []
    for field in dataclasses.fields(defaults):
        value = getattr(defaults, field.name)
        words = value if isinstance(value, tuple) else () if value is None else (value,)
        default = " ".join(map(str, words))
        rows.append([flag_of(field.name), default, field.metadata.get("about", "")])
    return rows


def print_flags(title: str, defaults: Settings) -> None:
    """Print a table of the settings' flags."""
    print_table(title, ["Flag", "Default", "Meaning"], flag_rows(defaults))
