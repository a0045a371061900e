"""An agent's episodes as a Minari dataset, for offline RL."""

import json
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import gymnasium
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_dataset import parse_dataset_id
from minari.storage.datasets_root_dir import get_dataset_path

from ..controllers.core.agent import Agent
from ..controllers.core.entries import AgentEntry
from ..controllers.core.rollout import FIRST_EVALUATION_SEED, Rollout
from ..controllers.core.user_agents import episodes_at_once, running_agent, source_of
from ..controllers.registry import entries_for
from ..envs.core.batch import Batch
from ..runtime.code_bundle import CodeBundle
from ..runtime.progress import progress, say
from ..runtime.task_identity import task_digests
from ..utils.errors import InputError
from ..utils.files import is_path
from ..utils.user_code.hashes import file_digest
from .dataset_writer import DatasetWriter, writing
from .suite.suites import short_id

_MOST_WORLDS, _BATCH_BYTES = 64, 256e6


def collect(
    task: str,
    arguments: Mapping[str, Any],
    agent: str | None,
    agent_arguments: Mapping[str, Any],
    seeds: range,
    dataset_id: str | None,
) -> minari.MinariDataset:
    """Add the episodes that the dataset lacks, in the order of their seeds."""
    probe = Batch(task, 1, **arguments)
    agent = agent or next(iter(entries_for(task, AgentEntry)))
    source = source_of(agent, agent)
    if probe.max_steps == -1:
        raise InputError("A dataset needs a time limit. Give --steps.")
    if seeds.stop > FIRST_EVALUATION_SEED:
        raise InputError(
            f"The seeds from {FIRST_EVALUATION_SEED:,} up are the benchmark's, and a learner must "
            "not see them. Lower --seed."
        )
    with running_agent(source, probe, seeds[0], **agent_arguments):
        pass
    name = re.sub(r"\W+", "-", Path(agent).stem if is_path(agent) else agent).strip("-")
    dataset_id = dataset_id or f"ethogym/{short_id(probe.entry)}/{name}-v0".lower()
    digest = getattr(source, "source_digest", None) or (is_path(agent) and file_digest(agent))
    given = {k: getattr(probe.settings, k, v) for k, v in arguments.items()}
    about = {"task": probe.entry.id, **given, **task_digests(probe), "seed": seeds[0]}
    about |= {"agent": digest or agent.lower(), "agent_arguments": dict(agent_arguments)}
    about = json.loads(json.dumps(about, default=str))
    with _locked(dataset_id):
        writer = DatasetWriter(dataset_id)
        if not writer.exists:
            description = f"Episodes of {name} on {probe.entry.id}, from `ethogym collect`."
            writer.create(_env(probe, about), about, algorithm_name=name, description=description)
        writer.open(about)
        done = writer.saved
        if writer.is_from_0_2 and isinstance(source, CodeBundle) and 0 < done < len(seeds):
            warnings.warn(
                f"Ethogym 0.2 began {dataset_id}, and gave factories other seeds. If {agent} draws "
                "random numbers, a new --dataset would not repeat those first episodes.",
                stacklevel=2,
            )
        room = int(_BATCH_BYTES // (probe.max_steps * probe.observations.nbytes))
        worlds = episodes_at_once(source, min(room, _MOST_WORLDS, len(seeds) - done))
        batch = Batch(task, max(worlds, 1), **arguments)
        try:
            with progress("Episodes", len(seeds), min(done, len(seeds))) as bar:
                for first in range(done, len(seeds), batch.n_worlds):
                    some = seeds[first : first + batch.n_worlds]
                    with running_agent(source, batch, some[0], **agent_arguments) as running:
                        for episode in _episodes(batch, running, some):
                            writer.add(episode)
                            bar.advance()
        finally:
            writer.save()
            if writer.saved < len(seeds):
                kept = f"{writer.saved:,} episodes are kept in {dataset_id}."
                say(f"{kept} Run the same again to resume.")
    return minari.load_dataset(dataset_id)


@contextmanager
def _locked(dataset_id: str) -> Iterator[None]:
    try:
        parse_dataset_id(dataset_id)
        is_id = re.search(r"-v\d+$", dataset_id) and "//" not in dataset_id
    except (ValueError, TypeError):
        is_id = None
    if not is_id:
        raise InputError(f"--dataset must be an id such as mine/door-v0, not {dataset_id!r}.")
    with writing():
        try:
            file = get_dataset_path() / f".{dataset_id.replace('/', '.')}.lock"
            lock = filelock.FileLock(file, timeout=0).acquire()
        except filelock.Timeout:
            raise InputError(
                f"Another run is collecting {dataset_id}. Wait for it to end."
            ) from None
    with lock:
        yield


def _env(probe: Batch, about: dict[str, Any]) -> gymnasium.Env[Any, Any]:
    """Return the environment that the dataset is to recover."""
    arguments = {
        name: _portable(getattr(probe.settings, name))
        for name in vars(probe.settings)
        if name in about
    }
    return gymnasium.make(probe.entry.id, max_episode_steps=probe.max_steps, **arguments)


def _portable(value: Any) -> Any:
    """The environment may be recovered in another folder, where a relative path means nothing."""
    if isinstance(value, list | tuple):
        return [_portable(item) for item in value]
    is_file = isinstance(value, str) and (is_path(value) or Path(value).is_dir())
    return os.path.abspath(Path(value).expanduser()) if is_file else value  # noqa: PTH100


def _episodes(batch: Batch, agent: Agent, seeds: Sequence[int]) -> Iterator[EpisodeBuffer]:
    """Yield each episode as soon as it, and those before it, have ended."""
    rollout, spec, done = Rollout(batch, agent, seeds), batch.agent_spec, 0
    observations, actions, results = [batch.observations.copy()], [], [batch.results.copy()]
    while len(rollout.running):
        rollout.step()
        observations.append(batch.observations.copy())
        actions.append(rollout.actions.clip(*spec.action_bounds))
        results.append(batch.results.copy())
        while done < len(seeds) and batch.results["ended"][done]:
            steps = int(batch.results["steps"][done])
            seen, outcomes = (
                np.array([at[done] for at in each[: steps + 1]]) for each in (observations, results)
            )
            taken = np.array([at[done].ravel() for at in actions[:steps]])
            columns: dict[str, Any] = {
                "observations": spec.sensors.present(seen, batch.as_dict),
                "actions": taken[:, 0].astype(np.int64) if spec.is_discrete else taken,
                "rewards": outcomes["reward"][1:],
                "terminations": outcomes["terminated"][1:],
                "truncations": outcomes["truncated"][1:],
                "infos": {key: outcomes[key] for key in batch.info_keys}
                | {"score": outcomes["score"] * outcomes["ended"]},
            }
            yield EpisodeBuffer(seed=seeds[done], **columns)
            done += 1
