"""`--init FILE`: PPO goes on from a saved policy, and takes its shape from it."""

import dataclasses
import hashlib
from pathlib import Path
from typing import Any

from ...envs.core.agent_spec import AgentSpec
from ...utils.errors import InputError
from ..core.saved import read_agent
from ..policies.catalog import FAMILY
from ..policies.features.feature_set import feature_names
from ..policies.policy import INPUT_LIMIT, Policy, load_policy
from .settings import AlgorithmSettings


def warm_started(
    settings: AlgorithmSettings, spec: AgentSpec
) -> tuple[AlgorithmSettings, Policy | None]:
    """Return the settings with those that the file decides, and its policy if there is one."""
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


def network_digest(policy: Policy) -> str:
    """Return what tells one network from another, wherever its file is."""
    arrays = (policy.mean, policy.deviation, *policy.weights, *policy.biases)
    return "network " + hashlib.sha256(b"".join(a.tobytes() for a in arrays)).hexdigest()[:12]


def _is_like_ppo(policy: Policy) -> bool:
    config = policy.config
    is_even = len(set(policy.sizes[1:-1])) == 1
    has_its_form = (config.activation, config.input_limit) == ("relu", INPUT_LIMIT)
    return is_even and has_its_form and config.output != "tanh"
