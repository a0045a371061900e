"""`ethogym train TASK --agent ppo`, `sac` or `dqn`. `train` is a whole run, from top to bottom."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...envs.core.batch import Batch
from ...runtime.progress import progress, say
from ...runtime.timing import time_report
from ...utils.errors import InputError
from ...utils.extras import require_extra
from ..core.agent import Agent
from ..core.metrics import episode_metrics, metric_means
from ..core.rollout import FIRST_VALIDATION_SEED, Rollout
from ..policies.agent import PolicyAgent
from ..policies.policy import Policy, PolicyConfig, save_policy
from .history import Checkpoint, damaged, load_checkpoint, save_curve
from .plan import plan_run
from .settings import AlgorithmSettings


def train(
    task_id: str, task_arguments: Mapping[str, Any], settings: AlgorithmSettings, out: Path
) -> Path:
    """Train or resume in `out`, and return the saved agent's path."""
    require_extra(f"Training {settings.algorithm}", "rl")
    checkpoint, saved = out / "checkpoint.npz", out / "agent.npz"
    plan = plan_run(task_id, task_arguments, settings, checkpoint)
    if saved.exists() and not checkpoint.exists():
        raise InputError(f"{saved} exists, with no checkpoint to resume. Choose another folder.")
    start = (
        load_checkpoint(checkpoint, plan.identity) if checkpoint.exists() else Checkpoint(0, [], {})
    )

    from . import models
    from .environment import DecisionEnv
    from .monitor import Monitor

    given: dict[str, Any] = vars(plan.settings)
    config, total = PolicyConfig.from_settings(plan.settings), given["decisions"]
    label = f"{plan.probe.entry.name} {settings.algorithm}"
    # A resumed run must not meet the episodes of its beginning again.
    rng = np.random.default_rng([settings.seed, start.decisions])

    def stage_at(decisions: int) -> int:
        return min(decisions * len(plan.stages) // total, len(plan.stages) - 1)

    def new_env(stage: int) -> DecisionEnv:
        arguments = plan.stages[stage] | {"observation": "flat", "num_threads": given["threads"]}
        arguments |= {"max_episode_steps": given["steps"]} if given["steps"] else {}
        return DecisionEnv(
            task_id, given["worlds"], config, rng, given["collision_cost"], **arguments
        )

    with one_torch_thread():
        # The model is new, or has the actor of --init, or is as the checkpoint left it.
        stage = stage_at(start.decisions)
        model = models.build_model(new_env(stage), plan.settings, int(rng.integers(2**31)))
        if plan.first_policy is not None:
            models.import_policy(model, plan.first_policy)
        model.num_timesteps = start.decisions
        if start.arrays:
            try:
                models.restore_model(model, start.arrays)
            except (KeyError, TypeError, ValueError, RuntimeError):
                raise damaged(checkpoint) from None
        monitor = Monitor(model, checkpoint, plan.identity, start.curve, total)

        # SB3 collects a rollout and updates the model, by turns. This is what changes in between.
        def before_rollout() -> None:
            nonlocal stage
            if (due := stage_at(model.num_timesteps)) != stage:
                monitor.report()
                models.replace_env(model, new_env(stage := due))
            if warm_up := given.get("warm_up"):
                # A new critic's advantages are noise, which would spoil an actor that is good.
                models.let_actor_learn(model, model.num_timesteps >= warm_up * total)

        steps = given["steps"] or plan.probe.max_steps
        say_settings({"reward": plan.task_arguments.get("reward"), **given, "steps": steps})
        with time_report():
            if start.decisions < total:
                with monitor.watching(label, given["tensorboard"]):
                    models.learn(model, total - start.decisions, monitor, before_rollout)

    policy = models.export_policy(model, config)
    assert policy is not None  # build_model makes plain perceptrons only
    record = {"settings": plan.identity, "decisions": model.num_timesteps}
    save_policy(saved, policy, plan.probe.agent_spec, record)
    save_curve(monitor.curve, out, label)
    validate_and_save(saved, policy, plan.probe, plan.task_arguments, given, record)
    return saved


def say_settings(values: Mapping[str, Any]) -> None:
    """Print those that have a value."""
    words = {k: " ".join(v) if isinstance(v, tuple) else v for k, v in values.items()}
    say("Settings: " + ", ".join(f"{k} {v}" for k, v in words.items() if v not in (None, "")))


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
