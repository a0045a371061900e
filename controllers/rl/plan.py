"""All that is settled and checked before a training run writes a file or imports torch."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.batch import Batch
from ...runtime.task_identity import task_digests
from ...utils.errors import InputError
from ..core.saved import read_agent
from ..policies.catalog import FAMILY
from ..policies.features.feature_set import feature_names
from ..policies.policy import INPUT_LIMIT, Policy, PolicyConfig, load_policy
from .curriculum import stages_of, with_recipe
from .history import older_settings
from .settings import AlgorithmSettings, with_defaults

MAX_BUFFER_BYTES = 16e9
# The settings that may change when a run resumes.
_FREE_SETTINGS = ("decisions", "validation_episodes", "threads", "tensorboard")


class Plan(NamedTuple):
    """A run, with the recipe's value for everything that the user left open."""

    settings: AlgorithmSettings
    task_arguments: Mapping[str, Any]
    stages: list[dict[str, Any]]  # the task's arguments in equal parts of the run
    probe: Batch  # one world of the task
    first_policy: Policy | None  # from --init
    identity: dict[str, Any]  # what a run must share with this one to resume it


def plan_run(
    task_id: str, task_arguments: Mapping[str, Any], settings: AlgorithmSettings, checkpoint: Path
) -> Plan:
    """Return the run that a command asks for, or refuse it."""
    probe = Batch(task_id, 1, **task_arguments)
    _check_actions(settings.algorithm, probe)
    settings, first_policy = _warm_started(settings, probe.agent_spec)
    if older := older_settings(checkpoint):
        # The recipe has changed since it began.
        settings = type(settings)(**with_defaults(settings, older))
    elif reward := settings.recipe_for(probe.entry.id)["reward"]:
        task_arguments = {"reward": reward, **task_arguments}
        probe = Batch(task_id, 1, **task_arguments)
    settings = with_recipe(settings, probe.entry.id, task_arguments)
    stages = stages_of(settings, probe, task_arguments)
    _check_steps(settings, probe)
    _check_memory(settings, probe)
    fixed = {name: value for name, value in vars(settings).items() if name not in _FREE_SETTINGS}
    if first_policy is not None:
        fixed["init"] = _network_digest(first_policy)
    typed = {name: getattr(probe.settings, name, v) for name, v in task_arguments.items()}
    about = {"task": probe.entry.id, "algorithm": settings.algorithm, **typed}
    about |= task_digests(probe)
    identity = json.loads(json.dumps({**about, **fixed}, default=str))
    return Plan(settings, task_arguments, stages, probe, first_policy, identity)


def _warm_started(
    settings: AlgorithmSettings, spec: AgentSpec
) -> tuple[AlgorithmSettings, Policy | None]:
    """Return the settings with those that the file of `--init` decides, and its policy."""
    given = vars(settings)
    if not given.get("init"):
        return settings, None
    saved = read_agent(Path(given["init"]).expanduser())
    policy = load_policy(saved, spec) if saved.header.get("family") == FAMILY else None
    if policy is None or not _is_like_ppo(policy):
        raise InputError(
            f"PPO cannot go on from {saved.path}. Give --init the agent.npz of `--agent imitation` "
            "or `--agent ppo`. To start from any other agent, clone it first with --teacher."
        )
    names = ("features", "repeat", "frames", "sees_actions")
    fixed: dict[str, Any] = {name: getattr(policy.config, name) for name in names}
    fixed |= {"width": policy.sizes[1], "depth": len(policy.sizes) - 2}
    asked = given | {"features": given["features"] and feature_names(given["features"])}
    for name, value in fixed.items():
        if asked[name] not in (None, (), value):
            flag = name.replace("_", "-")
            raise InputError(f"{saved.path} has {name} {value}, which stays. Leave out --{flag}.")
    return dataclasses.replace(settings, **fixed), policy


def _network_digest(policy: Policy) -> str:
    """Return what tells one network from another, wherever its file is."""
    arrays = (policy.mean, policy.deviation, *policy.weights, *policy.biases)
    return "network " + hashlib.sha256(b"".join(a.tobytes() for a in arrays)).hexdigest()[:12]


def _is_like_ppo(policy: Policy) -> bool:
    config = policy.config
    is_even = len(set(policy.sizes[1:-1])) == 1
    has_its_form = (config.activation, config.input_limit) == ("relu", INPUT_LIMIT)
    return is_even and has_its_form and config.output != "tanh"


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
    frame_size = PolicyConfig.from_settings(settings).frame_size(batch.agent_spec)
    size = 4 * stored * given["frames"] * frame_size
    if size > MAX_BUFFER_BYTES:
        raise InputError(
            f"These settings would store {size / 1e9:,.0f} GB of observations, and the limit is "
            f"{MAX_BUFFER_BYTES / 1e9:.0f} GB. Lower {flags} or --frames."
        )
