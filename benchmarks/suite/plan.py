"""From what the user asked for to the list of who plays what."""

import glob
import hashlib
import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...controllers.entries import AgentEntry
from ...controllers.foreign import Factory, import_factory, is_factory
from ...controllers.registry import build_agent, entries_for
from ...controllers.rollout import FIRST_EVALUATION_SEED
from ...envs.batch import Batch
from ...envs.errors import InputError, suggest
from ...envs.files import is_path
from ...envs.registry import TASKS, find_task
from ...envs.settings import checked
from ..recorder import plan_digest
from .suites import Case, find_suite

MAX_EPISODES = 100_000

AgentSpec = str | os.PathLike[str] | Factory
Agents = Sequence[AgentSpec] | Mapping[str, AgentSpec | Sequence[AgentSpec]]


@dataclass(frozen=True)
class Player:
    """One agent. Those with the same name are runs of one method, from several training seeds."""

    name: str
    run: int
    source: str | Factory

    @property
    def is_shipped(self) -> bool:
        """Whether the source is a name, and not the user's own file or code."""
        return isinstance(self.source, str) and not (
            is_factory(self.source) or is_path(self.source)
        )


@dataclass(frozen=True)
class Plan:
    """Everything that decides the results."""

    suite: str
    seeds: range
    matches: tuple[tuple[Case, Player], ...]

    def record(self) -> dict[str, Any]:
        """Return the plan as JSON. Two runs may share a folder only if this is the same."""
        matches = [
            {
                "case": case.title,
                "task": case.task,
                "agent": player.name,
                "run": player.run,
                "agent_digest": _agent_digest(player),
                "layout_digest": plan_digest(Batch(case.task, 1, **case.arguments)),
            }
            for case, player in self.matches
        ]
        return {
            "suite": self.suite,
            "first_seed": self.seeds.start,
            "episodes": len(self.seeds),
            "matches": matches,
        }


def make_plan(
    suite_name: str,
    tasks: Sequence[str] | None,
    agents: Agents | None,
    episodes: int | None,
    arguments: Mapping[str, Any],
) -> Plan:
    """Check all that can be checked before any episode is played."""
    suite = find_suite(suite_name)
    count = checked("episodes", episodes, int | None, 1, MAX_EPISODES) or suite.episodes
    cases = list(suite.cases)
    if tasks:
        ids = [find_task(name).id for name in _as_list(tasks)]
        cases = [c for task in ids for c in [c for c in cases if c.task == task] or [Case(task)]]
    cases = list({case.title: case for case in (c.changed(arguments) for c in cases)}.values())
    batches = [Batch(case.task, 1, **case.arguments) for case in cases]
    if any(batch.max_steps == -1 for batch in batches):
        raise InputError("A benchmark needs a time limit. Give max_episode_steps above 0.")
    players = _players(agents or ())
    # Shipped names narrow the field. Users' own agents join it.
    whole_field = not any(player.is_shipped for player in players)
    playable = {player: _playable(player, cases, batches) for player in players}
    matches = []
    for case in cases:
        named = [player for player in players if case in playable[player]]
        if whole_field and (named or not players):
            named += [Player(name, 0, name) for name in entries_for(case.task, AgentEntry)]
        matches += [(case, player) for player in named]
    seeds = range(FIRST_EVALUATION_SEED, FIRST_EVALUATION_SEED + count)
    return Plan(suite.name, seeds, tuple(matches))


def _as_list(values: Any) -> list[Any]:
    return [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)


def _players(agents: Agents) -> list[Player]:
    if isinstance(agents, Mapping):
        pairs = [(name, spec) for name, specs in agents.items() for spec in _as_list(specs)]
    else:
        pairs = [_named(spec) for spec in _as_list(agents)]
    shipped = {name for task in TASKS for name in entries_for(task, AgentEntry)}
    sources: dict[str, list[str | Factory]] = {}
    for name, spec in pairs:
        if not str(name).strip() or not str(name).isprintable():
            raise InputError(f"An agent's name must be visible text on one line, not {name!r}.")
        for source in _expanded(spec if callable(spec) else checked("An agent", spec, str)):
            if name in shipped and source != name:
                raise InputError(f"{name!r} is a shipped agent. Give {source} another name.")
            if source not in sources.setdefault(name, []):
                sources[name].append(source)
    return [Player(n, run, source) for n in sources for run, source in enumerate(sources[n])]


def _named(spec: AgentSpec) -> tuple[str, AgentSpec]:
    """Split `NAME=AGENT`. Without a name, an agent goes by what was typed."""
    if callable(spec):
        return getattr(spec, "__name__", type(spec).__name__), spec
    text = checked("An agent", spec, str)
    if "=" in text and not Path(text).exists():
        name, _, source = text.rpartition("=")
        return name, source
    text = text if is_path(text) or is_factory(text) else text.strip().lower()
    return text, text


def _expanded(source: str | Factory) -> Sequence[str | Factory]:
    if not isinstance(source, str) or is_factory(source):
        return [source]
    if not is_path(source):
        return [source.strip().lower()]
    matches = [] if Path(source).exists() else sorted(glob.glob(source))  # noqa: PTH207
    return [str(Path(path).absolute()) for path in matches or [source]]


def _playable(player: Player, cases: list[Case], batches: list[Batch]) -> list[Case]:
    """Return the cases that an agent is made for. If there are none, raise the reason."""
    source = player.source
    if not isinstance(source, str) or is_factory(source):
        return cases
    if player.is_shipped:
        playable = [case for case in cases if source in entries_for(case.task, AgentEntry)]
        if not playable:
            known = dict.fromkeys(name for c in cases for name in entries_for(c.task, AgentEntry))
            raise InputError(f"These tasks have no agent {source!r}. {suggest(source, known)}")
        return playable
    playable, refusals = [], []
    for case, batch in zip(cases, batches, strict=True):
        try:
            build_agent(source, batch.interface)
            playable.append(case)
        except InputError as error:
            refusals.append(error)
    if not playable:
        raise refusals[0]
    return playable


def digest(parts: Iterable[bytes]) -> str:
    """Return a short fingerprint of some content."""
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def _agent_digest(player: Player) -> str:
    """Fingerprint the agent's file, or its factory's, so that an edit is another agent."""
    source = player.source
    if isinstance(source, str) and not is_factory(source):
        return source if player.is_shipped else digest([Path(source).read_bytes()])
    factory = import_factory(source, Path.cwd()) if isinstance(source, str) else source
    try:
        code = Path(inspect.getfile(factory)).read_bytes()
    except (TypeError, OSError):
        code = b""
    return digest([getattr(factory, "__qualname__", "").encode(), code])
