"""Finding an agent, a saved agent or a trainer by name, among the catalogs that were added."""

import warnings
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ...envs.core.registry import TaskEntry, find_task, load, register_task
from ...utils.errors import InputError, suggest
from ...utils.files import PathLike, is_path
from ...utils.settings import checked
from .entries import AgentEntry, Entry, LoaderEntry, TrainerEntry
from .saved import read_agent

if TYPE_CHECKING:
    from ...envs.core.agent_spec import AgentSpec
    from .agent import Agent

Named = TypeVar("Named", AgentEntry, TrainerEntry)

_ENTRIES: list[Entry] = []


def add_catalog(entries: Iterable[Entry]) -> None:
    """List a catalog's entries after the others, and register its tasks."""
    for entry in entries:
        _ENTRIES.append(entry)
        if isinstance(entry, TaskEntry):
            register_task(entry)


def all_entries(task: str, kind: type[Named]) -> list[Named]:
    """Return a task's agents, or its trainers: its own, and then the general ones."""
    task_id = find_task(task).id
    entries = [entry for entry in _ENTRIES if isinstance(entry, kind)]
    own = [entry for entry in entries if entry.tasks is not None and task_id in entry.tasks]
    return own + [entry for entry in entries if entry.tasks is None]


def entries_for(task: str, kind: type[Named]) -> dict[str, Named]:
    """Return the first of a task's agents, or of its trainers, for each name."""
    entries: dict[str, Named] = {}
    for entry in all_entries(task, kind):
        entries.setdefault(entry.name, entry)
    return entries


def find_entry(task: str, name: str, kind: type[Named]) -> Named:
    """Return a task's agent or trainer of this name, in any letter case."""
    entries = entries_for(task, kind)
    if name.strip().lower() not in entries:
        noun = "agent" if kind is AgentEntry else "trainable agent"
        raise InputError(f"{find_task(task).id} has no {noun} {name!r}. {suggest(name, entries)}")
    return entries[name.strip().lower()]


def find_trainer(task: str, name: str, flags: Collection[str]) -> TrainerEntry:
    """Return the trainer of this name that one of the flags selects, or else the first."""
    first = find_entry(task, name, TrainerEntry)
    namesakes = (entry for entry in all_entries(task, TrainerEntry) if entry.name == first.name)
    return next((entry for entry in namesakes if entry.flag in flags), first)


def agent_source(name: str, task: str) -> str | Path:
    """Return the file of the agent that has this name or path, or else its `module:factory`."""
    return Path(name) if is_path(name) else find_entry(task, name, AgentEntry).source


def build_agent(
    name: PathLike, spec: "AgentSpec", seed: int | None = 0, **arguments: Any
) -> "Agent":
    """Return the agent of this name, or the one saved at this path."""
    name, seed = checked("The agent", name, str), checked("seed", seed, int | None, 0)
    is_changed = getattr(spec, "normalises", None) or getattr(spec, "stacks", None)
    if (changes := getattr(spec, "changes", None)) and not getattr(spec, "stacks", None):
        warnings.warn(
            f"The agent {name} needs the task's own {changes}, which a wrapper of this environment "
            "changes. Run it on the environment inside that wrapper.",
            stacklevel=3,
        )
    elif is_changed and Path(name).suffix.lower() != ".zip":
        warnings.warn(
            f"The agent {name} needs the task's own observations, which VecNormalize and "
            "VecFrameStack change. Run it on the environment inside them.",
            stacklevel=3,
        )
    source = agent_source(name, spec.task_id)
    if isinstance(source, Path):
        return _load_agent(source, spec, seed, arguments)
    return load(source)(spec, seed, **arguments)


def _load_agent(
    path: Path, spec: "AgentSpec", seed: int | None, arguments: dict[str, Any]
) -> "Agent":
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the agent's file in it, such as agent.npz.")
    if path.suffix.lower() == ".py":
        raise InputError(
            f"{path} is Python code. On the command line, name its factory too, as in "
            f"{path}:FUNCTION. In Python, import the factory and call it."
        )
    loaders = {entry.key: entry.load for entry in _ENTRIES if isinstance(entry, LoaderEntry)}
    if path.suffix.lower() in loaders:
        return load(loaders[path.suffix.lower()])(path, spec, seed, **arguments)
    saved = read_agent(path)
    family = saved.header.get("family")
    if not isinstance(family, str) or family.startswith(".") or family not in loaders:
        raise InputError(f"{path} holds an agent of the unknown kind {family!r}. Upgrade Ethogym.")
    return load(loaders[family])(saved, spec, seed, **arguments)


def agent_spec_of(env: Any) -> "AgentSpec":
    """Return the `AgentSpec` of an environment of ours, through any wrappers and vectorisers."""
    from .wrappers import with_wrappers

    inner = getattr(env, "unwrapped", env)
    while not hasattr(inner, "_batch") and hasattr(inner, "get_attr"):
        inner = inner.get_attr("unwrapped")[0]
    if not hasattr(inner, "_batch"):
        raise InputError(f"{env!r} is not an Ethogym environment. Pass one that gym.make returned.")
    return with_wrappers(env, inner)
