"""Turning the user's request into a plan: which agent is evaluated on which case."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ...controllers.core.entries import AgentEntry
from ...controllers.core.rollout import FIRST_EVALUATION_SEED
from ...controllers.core.user_agents import takes_argument
from ...controllers.registry import build_agent, entries_for, is_hybrid
from ...envs.core.agent_spec import AgentSpec
from ...envs.core.batch import Batch
from ...envs.core.registry import TaskEntry, find_task
from ...envs.maps.formats.map_set import MapSet
from ...runtime.code_bundle import CodeBundle, begin_run
from ...runtime.progress import say
from ...runtime.task_identity import plan_digest, robot_digest, task_bundle
from ...utils.errors import InputError, UnknownArgumentError, suggest
from ...utils.settings import checked
from ...utils.user_code.hashes import file_digest
from .agents import AgentRun, Agents, agent_runs, as_list
from .barn import Barn
from .suites import BARN, Case, find_suite

MAX_EPISODES = 100_000


@dataclasses.dataclass(frozen=True)
class Plan:
    """Everything that decides the results."""

    suite: str
    seeds: Sequence[int]
    evaluations: tuple[tuple[Case, AgentRun], ...]
    tasks: Mapping[str, CodeBundle[TaskEntry]]
    """The user's own tasks, by id."""
    digests: Mapping[str, dict[str, str | None]]
    """Those of each case's maps and robot, by its title."""
    barn: Barn | None = None

    @property
    def bundles(self) -> dict[str, CodeBundle[Any]]:
        """The user's own tasks and factories, under names for a message."""
        bundles: dict[str, Any] = {f"the task {name}": it for name, it in self.tasks.items()}
        for _, agent in self.evaluations:
            if isinstance(agent.source, CodeBundle):
                bundles[f"the agent {agent.name} (run {agent.run})"] = agent.source
        return bundles

    def record(self) -> dict[str, Any]:
        """Return the plan as JSON. Two runs may share a folder only if this is the same."""
        evaluations = [
            {
                "case": case.title,
                "task": case.task,
                "agent": agent.name,
                "run": agent.run,
                "agent_digest": _agent_digest(agent),
                **self.digests[case.title],
                "agent_arguments": {name: str(value) for name, value in agent.arguments.items()},
                "task_digest": getattr(self.tasks.get(case.task), "source_digest", None),
                **({"is_hybrid": True} if _is_hybrid(agent, case) else {}),
            }
            for case, agent in self.evaluations
        ]
        return {
            "suite": self.suite,
            "first_seed": FIRST_EVALUATION_SEED,
            "episodes": len(self.seeds),
            "matches": evaluations,
            **(self.barn.record() if self.barn else {}),
        }


def make_plan(
    suite_name: str,
    tasks: Sequence[str] | None,
    agents: Agents | None,
    episodes: int | None,
    arguments: Mapping[str, Any],
    agent_arguments: Mapping[str, Any] | None = None,
    all_seeds: bool = False,
) -> Plan:
    """Check all that can be checked before any episode is played."""
    suite = find_suite(suite_name)
    count = checked("episodes", episodes, int | None, 1, MAX_EPISODES) or suite.episodes
    begin_run()
    ids, own_tasks = _tasks(as_list(tasks or ()))
    runs, barn = agent_runs(agents or ()), None
    seeds: Sequence[int] = range(FIRST_EVALUATION_SEED, FIRST_EVALUATION_SEED + count)
    if suite.name == BARN:
        task, changes = suite.cases[0].task, dict(arguments)
        barn = Barn.read(changes.pop("data", None), changes.pop("worlds", None), count)
        if set(ids) - {task}:
            raise InputError(f"The BARN suite runs {task} only. Leave out --task.")
        cases = [barn.case(task, changes)]
        seeds = [seed for world in barn.worlds for seed in barn.seeds_of(world)]
    else:
        cases = [c for t in ids for c in [c for c in suite.cases if c.task == t] or [Case(t)]]
        cases = _distinct([case.changed(arguments) for case in cases or suite.cases])
    batches = [case.batch(1) for case in cases]
    cases = list(map(_with_found_maps, cases, batches))
    digests = {c.title: _digests(b, barn) for c, b in zip(cases, batches, strict=True)}
    if any(batch.max_steps == -1 for batch in batches):
        raise InputError("A benchmark needs a time limit. Give max_episode_steps above 0.")
    specs = [batch.agent_spec for batch in batches]
    per_case = _agents_per_case(runs, specs, agent_arguments or {})
    # Naming shipped agents leaves out the other shipped ones. A user's own agents join them all.
    adds_shipped = not any(agent.is_shipped for agent in runs)
    evaluations = []
    for case, batch, named in zip(cases, batches, per_case, strict=True):
        if adds_shipped and (named or not runs):
            names = entries_for(case.task, AgentEntry)
            named += [AgentRun(n, 0, n) for n in names if not barn or _fits(n, batch.agent_spec)]
        for agent in named:
            others = _other_seeds(agent, case) if all_seeds else []
            evaluations += [(case, run) for run in (agent, *others)]
    return Plan(suite.name, seeds, tuple(evaluations), own_tasks, digests, barn)


def _other_seeds(agent: AgentRun, case: Case) -> list[AgentRun]:
    if not agent.is_shipped:
        return []
    paths = entries_for(case.task, AgentEntry)[str(agent.source)].other_seeds
    return [dataclasses.replace(agent, run=k, source=str(path)) for k, path in enumerate(paths, 1)]


def _is_hybrid(agent: AgentRun, case: Case) -> bool:
    return isinstance(agent.source, str) and is_hybrid(agent.source, case.task)


def _with_found_maps(case: Case, batch: Batch) -> Case:
    """Fix the files of a set now, so that one which is added during the run plays no part."""
    if not isinstance(maps := batch.sampler.layouts, MapSet):
        return case
    return dataclasses.replace(case, hidden={**case.hidden, "layout": maps.members})


def _digests(batch: Batch, barn: Barn | None) -> dict[str, str | None]:
    digests = {"layout_digest": barn.digest if barn else plan_digest(batch)}
    return digests | ({"robot_digest": robot} if (robot := robot_digest(batch)) else {})


def _fits(name: str, spec: AgentSpec) -> bool:
    """A shipped network may have been trained for other sensors than a suite's."""
    try:
        build_agent(name, spec)
    except InputError as error:
        say(f"{name} is left out. {error}")
        return False
    return True


def _tasks(names: list[str]) -> tuple[list[str], dict[str, CodeBundle[TaskEntry]]]:
    entries: dict[str, TaskEntry] = {}
    bundles = {}
    for name in names:
        entry = find_task(name)
        if entry.is_users:
            bundles[entry.id] = task_bundle(entry)
            entry = bundles[entry.id].content
        if entries.setdefault(entry.id, entry).file != entry.file:
            raise InputError(
                f"{entries[entry.id].file} and {entry.file} both register {entry.id}. Give one "
                "of them another id."
            )
    return list(entries), bundles


def _distinct(cases: list[Case]) -> list[Case]:
    """Drop repeats, and tell apart the tasks that differ in their namespace alone."""
    cases = list({(case.task, case.title): case for case in cases}.values())
    titles = Counter(case.title for case in cases)
    return [dataclasses.replace(c, shows_namespace=titles[c.title] > 1) for c in cases]


def _agents_per_case(
    runs: list[AgentRun], specs: list[AgentSpec], arguments: Mapping[str, Any]
) -> list[list[AgentRun]]:
    """Return for each case the runs that are made for it, with the arguments that they take."""
    per_case: list[list[AgentRun]] = [[] for _ in specs]
    for agent in runs:
        refusals = []
        for named, spec in zip(per_case, specs, strict=True):
            try:
                named += _with_arguments(agent, spec, arguments)
            except InputError as error:
                if agent.is_shipped:
                    raise
                refusals.append(error)
        if len(refusals) == len(specs):
            raise refusals[0]
        if not any(other.source is agent.source for named in per_case for other in named):
            known = dict.fromkeys(n for i in specs for n in entries_for(i.task_id, AgentEntry))
            hint = suggest(agent.source, known)
            raise InputError(f"These tasks have no agent {agent.source!r}. {hint}")
    for name in arguments:
        if not any(name in agent.arguments for named in per_case for agent in named):
            raise InputError(
                f"No agent that you have named takes the argument {name!r}. Name one that does "
                "with --agent. `ethogym list TASK` shows the shipped agents."
            )
    return per_case


def _with_arguments(
    agent: AgentRun, spec: AgentSpec, arguments: Mapping[str, Any]
) -> list[AgentRun]:
    source, name = agent.source, agent.name
    if isinstance(source, CodeBundle):
        own = {key: it for key, it in arguments.items() if takes_argument(source.content, key)}
        return [dataclasses.replace(agent, arguments=own)]
    if agent.is_shipped and source not in entries_for(spec.task_id, AgentEntry):
        return []
    build = functools.partial(build_agent, source, spec)
    own = {key: value for key, value in arguments.items() if _takes(build, key, value)}
    if own or not agent.is_shipped:
        build(**own)
    if name == source and agent.is_shipped:
        # It is no longer the agent that the leaderboard has under that name.
        name = " ".join([name, *(f"{key}={value}" for key, value in own.items())])
    return [dataclasses.replace(agent, name=name, arguments=own)]


def _takes(build: Any, name: str, value: Any) -> bool:
    try:
        build(**{name: value})
    except InputError as error:
        return not isinstance(error, UnknownArgumentError)
    return True


def _agent_digest(agent: AgentRun) -> str | None:
    """Fingerprint the agent's file, or its factory's sources, so that an edit is another agent."""
    if isinstance(agent.source, CodeBundle):
        return agent.source.source_digest
    return agent.source if agent.is_shipped else file_digest(agent.source)
