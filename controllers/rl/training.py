"""`ethogym train TASK --agent ppo`, `sac` or `dqn`."""

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...envs.core.batch import Batch
from ...runtime.progress import progress, say
from ...runtime.task_identity import task_digests
from ...runtime.timing import time_report
from ...utils.errors import InputError
from ...utils.extras import require_extra
from ..core.agent import Agent
from ..core.metrics import episode_metrics, metric_means
from ..core.rollout import FIRST_VALIDATION_SEED, Rollout
from ..policies.agent import PolicyAgent
from ..policies.policy import Policy, PolicyConfig, save_policy
from .curriculum import chosen_curriculum, stages_of
from .history import Checkpoint, load_checkpoint, older_settings, save_curve
from .settings import AlgorithmSettings, with_defaults
from .tuned import ON_THE_SCORE
from .warm_start import network_digest, warm_started

MAX_BUFFER_BYTES = 16e9
# The settings that may change when a run resumes.
_FREE_SETTINGS = ("decisions", "validation_episodes", "threads", "tensorboard")


def train(
    task_id: str, task_arguments: Mapping[str, Any], settings: AlgorithmSettings, out: Path
) -> Path:
    """Train or resume in `out`, and return the saved agent's path."""
    require_extra(f"Training {settings.algorithm}", "rl")
    probe = Batch(task_id, 1, **task_arguments)
    _check_actions(settings.algorithm, probe)
    settings, first_policy = warm_started(settings, probe.agent_spec)
    checkpoint, saved = out / "checkpoint.npz", out / "agent.npz"
    if older := older_settings(checkpoint):
        # The defaults have changed since it began.
        settings = type(settings)(
            **with_defaults(settings, {k: older[k] for k in vars(settings) if k in older})
        )
    elif (probe.entry.id, first_policy is not None) in ON_THE_SCORE and settings.algorithm == "ppo":
        task_arguments = {"reward": "score", **task_arguments}
        probe = Batch(task_id, 1, **task_arguments)
    tuned = settings.tuned_for(probe.entry.id)
    curriculum = chosen_curriculum(settings.curriculum, str(tuned.curriculum), task_arguments)
    settings = dataclasses.replace(tuned, curriculum=curriculum)
    stages = stages_of(curriculum, PolicyConfig.from_settings(settings), probe, task_arguments)
    _check_steps(settings, probe)
    _check_memory(settings, probe)
    fixed = {name: value for name, value in vars(settings).items() if name not in _FREE_SETTINGS}
    if first_policy is not None:
        fixed["init"] = network_digest(first_policy)
    typed = {name: getattr(probe.settings, name, v) for name, v in task_arguments.items()}
    about = {"task": probe.entry.id, "algorithm": settings.algorithm, **typed}
    about |= task_digests(probe)
    identity = json.loads(json.dumps({**about, **fixed}, default=str))
    if checkpoint.exists():
        start = load_checkpoint(checkpoint, identity)
    elif saved.exists():
        raise InputError(f"{saved} exists, with no checkpoint to resume. Choose another folder.")
    else:
        start = Checkpoint(0, [], {})

    from .learning import TrainingRun

    label = f"{probe.entry.name} {settings.algorithm}"
    with one_torch_thread():
        run = TrainingRun(task_id, stages, settings, checkpoint, identity, start, first_policy)
        in_use = vars(settings) | {"steps": settings.steps or probe.max_steps}
        say_settings({"reward": task_arguments.get("reward"), **in_use})
        with time_report():
            policy = run.learn(label)
    record = {"settings": identity, "decisions": run.model.num_timesteps}
    save_policy(saved, policy, probe.agent_spec, record)
    save_curve(run.curve, out, label)
    validate_and_save(saved, policy, probe, task_arguments, vars(settings), record)
    return saved


def say_settings(values: Mapping[str, Any]) -> None:
    """Print those that have a value."""
    words = {k: " ".join(v) if isinstance(v, tuple) else v for k, v in values.items()}
    say("Settings: " + ", ".join(f"{k} {v}" for k, v in words.items() if v not in (None, "")))


def _check_actions(algorithm: str, batch: Batch) -> None:
    name, is_discrete = batch.entry.name, batch.agent_spec.is_discrete
    if algorithm == "dqn" and not is_discrete:
        raise InputError(
            f"dqn needs discrete actions, and those of {name} are continuous. "
            "Train ppo or sac, or dqn on DoorArbitration."
        )
    if algorithm == "sac" and is_discrete:
        raise InputError(
            f"sac needs continuous actions, and those of {name} are discrete. Train ppo or dqn."
        )


def _check_steps(settings: AlgorithmSettings, batch: Batch) -> None:
    """Elsewhere "steps" is often the length of a run, so catch a number that was meant as that."""
    given = vars(settings)
    in_a_world = given["decisions"] * given["repeat"] // (given["worlds"] * batch.n_robots)
    if given["steps"] > max(batch.max_steps, in_a_world):
        raise InputError(
            f"--steps is the time limit of an episode, and no episode of this run could last "
            f"{given['steps']:,} steps. For the length of the run, use --decisions."
        )


def _check_memory(settings: AlgorithmSettings, batch: Batch) -> None:
    given = vars(settings)
    if "buffer_size" in given:
        stored, flags = 2 * given["buffer_size"], "--buffer-size"  # before and after each step
    else:
        stored, flags = given["n_steps"] * given["worlds"] * batch.n_robots, "--n-steps, --worlds"
    size = (
        4
        * stored
        * given["frames"]
        * PolicyConfig.from_settings(settings).frame_size(batch.agent_spec)
    )
    if size > MAX_BUFFER_BYTES:
        raise InputError(
            f"These settings would store {size / 1e9:,.0f} GB of observations, and the limit is "
            f"{MAX_BUFFER_BYTES / 1e9:.0f} GB. Lower {flags} or --frames."
        )


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Networks this small gain little from more, and results would depend on the count."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def validate_and_save(
    path: Path,
    policy: Policy,
    probe: Batch,
    task_arguments: Mapping[str, Any],
    given: Mapping[str, Any],
    record: Mapping[str, Any],
) -> None:
    """Score a policy on the `validation_episodes` that are `given`, and save it with its scores."""
    if episodes := given["validation_episodes"]:
        batch = Batch(
            probe.entry.id, episodes, **{**task_arguments, "num_threads": given["threads"]}
        )
        scores = validate(batch, PolicyAgent(probe.agent_spec, policy))
        save_policy(path, policy, probe.agent_spec, {**record, "validation": scores})
        say("Validation: " + ", ".join(f"{name} {value:.4g}" for name, value in scores.items()))


def validate(batch: Batch, agent: Agent) -> dict[str, float]:
    """Return the means over the first validation episodes, at the task's own time limit."""
    seeds = FIRST_VALIDATION_SEED + batch.all_ids
    rollout = Rollout(batch, agent, seeds)
    with progress("Validating", batch.max_steps) as bar:
        results = rollout.finish(lambda _: bar.advance())
    episodes = [episode_metrics(batch, w) for w in range(len(results))]
    means = {name: float(results[name].mean()) for name in ("score", "episode_return")}
    means |= metric_means(
        batch.entry.id, episodes, ("is_success", "collisions", *batch.task.metrics)
    )
    return {"episodes": len(results), **{k: v for k, v in means.items() if not math.isnan(v)}}
