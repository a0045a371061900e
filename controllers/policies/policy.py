"""A trained network with all that it needs to act, and its file."""

import dataclasses
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...utils.errors import InputError
from ...utils.settings import Settings, setting
from ..core.saved import SavedAgent, write_agent
from .catalog import FAMILY, SUBGOAL
from .features.feature_set import RAW, FeatureSet, feature_names

# Standardised, a sensor that is seldom on would swamp the rest.
INPUT_LIMIT = 5.0


@dataclasses.dataclass(frozen=True)
class PolicyConfig(Settings):
    """A policy's features, action repeat, frame stack and output. Its file calls this `form`."""

    repeat: int = setting(1, "Action repeat: steps for which each action is held.", 1, 1000)
    frames: int = setting(1, "Frame stack: observations in the input, oldest first.", 1, 64)
    sees_actions: bool = setting(False, "A frame ends with the action that led to it.")
    input_limit: float = setting(1e30, "Standardised inputs are clipped to this size.", 0, 1e30)
    activation: Literal["tanh", "relu"] = setting("tanh", "Of the hidden layers.")
    output: Literal["clip", "tanh", "argmax"] = setting("clip", "From last layer to action.")
    stochastic: bool = setting(False, "Whether to add the noise of training to the last layer.")
    features: tuple[str, ...] = setting(RAW, "What a frame is made of.")
    subgoal_settings: dict[str, Any] | None = setting(None, "Of its planner. None: 0.2.0's.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "features", feature_names(self.features))
        super().__post_init__()

    @classmethod
    def from_settings(cls, settings: Settings) -> "PolicyConfig":
        """Return what a trainer's settings say of the policy."""
        return cls(**{name: it for name, it in vars(settings).items() if name in vars(cls())})

    def feature_set(self, spec: AgentSpec) -> FeatureSet:
        """Return its features on a task, or refuse a task that lacks their sensors."""
        return FeatureSet(self.features, spec, self.repeat, self.subgoal_settings)

    def frame_size(self, spec: AgentSpec) -> int:
        """Return the numbers in one frame."""
        return len(self.feature_set(spec).names) + self.sees_actions * spec.action_size


@dataclasses.dataclass(frozen=True)
class Policy:
    """A multilayer perceptron over `(input - mean) / deviation`, for one robot."""

    config: PolicyConfig
    mean: np.ndarray
    deviation: np.ndarray
    weights: list[np.ndarray]  # (inputs, outputs) for each layer
    biases: list[np.ndarray]
    spread: np.ndarray  # the standard deviation of each continuous output's noise

    @property
    def sizes(self) -> list[int]:
        """The number of inputs, and then of each layer's units."""
        return [self.mean.size, *(bias.size for bias in self.biases)]


def save_policy(path: Path, policy: Policy, spec: AgentSpec, about: Mapping[str, Any]) -> None:
    """Write a saved agent. `about` records where it came from."""
    arrays = {"mean": policy.mean, "deviation": policy.deviation, "spread": policy.spread}
    for layer, (weights, biases) in enumerate(zip(policy.weights, policy.biases, strict=True)):
        arrays |= {f"weights_{layer}": weights, f"biases_{layer}": biases}
    form, is_raw = dict(vars(policy.config)), policy.config.features == RAW
    header = {"task": spec.task_id, "sensors": spec.sensors.names, "form": form, **about}
    del form["subgoal_settings"]  # It stands beside the form, where release 0.2 ignores it.
    if is_raw:
        del form["features"]
    else:
        features = policy.config.feature_set(spec)
        header["inputs"] = features.names
        if SUBGOAL in policy.config.features:
            header["subgoal_settings"] = features.parts[-1].settings
    arrays = {name: array.astype(np.float32) for name, array in arrays.items()}
    write_agent(path, FAMILY, header, arrays, version=1 if is_raw else 2)


def load_policy(saved: SavedAgent, spec: AgentSpec) -> Policy:
    """Return a saved policy, if it is whole and has this task's sensors and actions."""
    path, header, stored = saved
    damaged = InputError(f"{path} is damaged: it holds no whole network. Train or copy it again.")
    try:
        arrays = {name: array.astype(np.float32, casting="equiv") for name, array in stored.items()}
        layers = range(sum(name.startswith("weights_") for name in arrays))
        policy = Policy(
            PolicyConfig(**header["form"], subgoal_settings=header.get("subgoal_settings")),
            arrays["mean"],
            arrays["deviation"],
            [arrays[f"weights_{layer}"] for layer in layers],
            [arrays[f"biases_{layer}"] for layer in layers],
            arrays["spread"],
        )
        task, sensors = (
            header["task"],
            tuple(header["sensors" if policy.config.features == RAW else "inputs"]),
        )
    except (KeyError, TypeError, ValueError):
        raise damaged from None
    if not _is_whole(policy):
        raise damaged
    if sensors != _input_names(policy.config, spec) or not fits(policy, spec):
        raise InputError(
            f"{path} was trained on {task}, whose sensors or actions are not those of "
            f"{spec.task_id}. Run it on that task, or train one for this."
        )
    return policy


def _input_names(config: PolicyConfig, spec: AgentSpec) -> tuple[str, ...] | None:
    try:
        return config.feature_set(spec).names
    except InputError:
        return None


def fits(policy: Policy, spec: AgentSpec) -> bool:
    """Return whether the network's ends match one robot of this task."""
    config, sizes = policy.config, policy.sizes
    outputs = spec.action_bounds[1] + 1 if spec.is_discrete else spec.action_size
    expected = (config.frames * config.frame_size(spec), outputs, spec.is_discrete)
    return (sizes[0], sizes[-1], config.output == "argmax") == expected


def _is_whole(policy: Policy) -> bool:
    """The kernel checks no bounds, so every shape is checked here."""
    sizes = policy.sizes
    vectors = [policy.mean, policy.deviation, *policy.biases, policy.spread]
    return (
        len(sizes) > 1
        and [vector.shape for vector in vectors] == [(n,) for n in (sizes[0], *sizes, sizes[-1])]
        and [weights.shape for weights in policy.weights] == list(itertools.pairwise(sizes))
        and all(np.isfinite(array).all() for array in (*vectors, *policy.weights))
        and bool((policy.deviation > 0).all())
    )
