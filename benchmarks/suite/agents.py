"""Finding and naming the agents that the user gives to a benchmark."""

import glob
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...controllers.core.entries import AgentEntry
from ...controllers.core.user_agents import Factory, Source, is_factory, source_of
from ...controllers.registry import entries_for
from ...envs.core.registry import TASKS
from ...utils.errors import InputError
from ...utils.files import is_path
from ...utils.settings import checked
from .copies import learned_digest

GivenAgent = str | os.PathLike[str] | Factory
Agents = Sequence[GivenAgent] | Mapping[str, GivenAgent | Sequence[GivenAgent]]


@dataclass(frozen=True)
class AgentRun:
    """One agent. Those with the same name are runs of one method, from several training seeds."""

    name: str
    run: int
    source: Source
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_shipped(self) -> bool:
        """Whether the source is a name, and not the user's own file or code."""
        return isinstance(self.source, str) and not is_path(self.source)


def as_list(values: Any) -> list[Any]:
    """Return several values, or a lone one, as a list."""
    is_one = isinstance(values, str) or callable(values) or not isinstance(values, Iterable)
    return [values] if is_one else list(values)


def agent_runs(agents: Agents) -> list[AgentRun]:
    """Return a run for each agent, and for each file that a pattern matches."""
    if isinstance(agents, Mapping):
        pairs = [(str(name), one) for name, given in agents.items() for one in as_list(given)]
    else:
        given = as_list(agents)
        names = _names_of_factories([one for one in given if callable(one)])
        pairs = [(names[id(one)], one) if callable(one) else _split(one) for one in given]
    shipped = {name for task in TASKS for name in entries_for(task, AgentEntry)}
    runs: dict[str, dict[Any, str | Factory]] = {}
    for name, one in pairs:
        if not name.strip() or not name.isprintable():
            raise InputError(f"An agent's name must be visible text on one line, not {name!r}.")
        for source in [one] if callable(one) else _expanded(checked("An agent", one, str)):
            if name in shipped and source != name:
                raise InputError(f"{name!r} is a shipped agent. Give {source} another name.")
            # One file by two paths would pass for two training seeds that agree perfectly.
            key = id(source) if callable(source) else os.path.realpath(source)
            runs.setdefault(name, {}).setdefault(key, source)
    return [
        AgentRun(name, run, source_of(source, name))
        for name, sources in runs.items()
        for run, source in enumerate(_without_copies(name, list(sources.values())))
    ]


def _without_copies(name: str, sources: list[str | Factory]) -> list[str | Factory]:
    originals: dict[Any, str | Factory] = {}
    for index, source in enumerate(sources):
        is_file = len(sources) > 1 and isinstance(source, str) and not is_factory(source)
        key = (is_file and learned_digest(str(source))) or index
        if originals.setdefault(key, source) is not source:
            warnings.warn(
                f"{source} is a copy of the agent in {originals[key]}, so it is left out of "
                f"{name}'s training seeds. Train each with another --seed.",
                stacklevel=2,
            )
    return list(originals.values())


def _names_of_factories(factories: list[Factory]) -> dict[int, str]:
    """Name each by its function. Those that one `def` or `class` made are runs of one method."""

    def origin(factory: Factory) -> Any:
        if getattr(factory, "__name__", "<lambda>") == "<lambda>":
            return id(factory)
        code = getattr(factory, "__code__", None)
        return factory.__module__, factory.__qualname__, id(code)

    names: dict[Any, str] = {}
    counts: Counter[str] = Counter()
    for factory in factories:
        if origin(factory) not in names:
            name = getattr(factory, "__name__", type(factory).__name__)
            counts[name] += 1
            names[origin(factory)] = name if counts[name] == 1 else f"{name} {counts[name]}"
    return {id(factory): names[origin(factory)] for factory in factories}


def _split(agent: Any) -> tuple[str, str]:
    """Split `NAME=AGENT`. Either may hold `=`, so it goes by which files there are."""
    text = checked("An agent", agent, str)
    first = text.partition("=")[0]
    is_in_a_folder = os.sep in first and Path(first).expanduser().parent.is_dir()
    if "=" not in text or isinstance(agent, os.PathLike) or _files(text) or is_in_a_folder:
        text = text if is_path(text) or is_factory(text) else text.strip().lower()
        return text, text
    splits = [(text[:at], text[at + 1 :]) for at, letter in enumerate(text) if letter == "="]
    last = splits[-1]
    fallback = splits[0] if is_path(last[1]) and os.sep in last[1] else last
    return next((split for split in splits if _files(split[1])), fallback)


def _files(source: str) -> list[str]:
    """Return the saved agents, or the `file.py:factory`, that a path or a pattern names."""
    pattern, colon, factory = source.rpartition(":") if is_factory(source) else (source, "", "")
    path = Path(pattern).expanduser()
    if not is_path(pattern) or (colon and path.suffix.lower() != ".py"):
        return []
    found = [path] if path.exists() else sorted(glob.glob(str(path), recursive=True))  # noqa: PTH207
    return [f"{Path(file).absolute()}{colon}{factory}" for file in found]


def _expanded(source: str) -> list[str]:
    is_name = not is_path(source) and not is_factory(source)
    return [source.strip().lower()] if is_name else _files(source) or [source]
