"""Noticing the wrappers round an environment that change its observations or actions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from ...envs.core.agent_spec import AgentSpec

Shape = tuple[int, ...]


@dataclass(frozen=True)
class WrappedSpec(AgentSpec):
    """The spec of an environment whose wrappers may change what its agent sees or does."""

    normalises: bool | None  # VecNormalize's `norm_obs`, or None without one
    stacks: bool  # whether there is a VecFrameStack
    stacked_shape: Shape | None  # of a stack of frames, or of its first sensor's part
    changes: str | None  # "observations" or "actions", if their space is not the task's


def with_wrappers(env: Any, inner: Any) -> AgentSpec:
    """Return the spec of our environment `inner`, with what the wrappers of `env` do to it."""
    spec, as_dict = inner._batch.agent_spec, inner._batch.as_dict
    seen, own = _space(env, "observation_space"), _space(inner, "observation_space")
    is_team = spaces.flatdim(own) > spec.sensors.size
    # Flattening a team's dict gives the size of its flat observation, but sensor after sensor.
    is_same = _is_like(seen, own) or (not is_team and _is_like(seen, spaces.flatten_space(own)))
    changes = None if is_same else "observations"
    acting = _space(env, "action_space")
    # ClipAction leaves actions as they are, and takes away their bounds.
    is_clipped = isinstance(acting, spaces.Box) and not acting.is_bounded()
    if is_same and not is_clipped and not _is_like(acting, _space(inner, "action_space")):
        changes = "actions"
    shape, own_shape = (_first_shape(space, spec) for space in (seen, own))
    frames, spare = divmod(math.prod(shape), math.prod(own_shape))
    is_stack = not is_same and isinstance(seen, Mapping) == as_dict and frames > 1 and not spare
    normalises, stacks = None, False
    while "venv" in (members := getattr(env, "__dict__", {})):
        if "norm_obs" in members:
            normalises = bool(normalises or members["norm_obs"])
        stacks |= "stacked_obs" in members
        env = members["venv"]
    if normalises is None and not stacks and changes is None:
        return spec
    return WrappedSpec(
        **vars(spec),
        normalises=normalises,
        stacks=stacks,
        stacked_shape=shape if is_stack else None,
        changes=changes,
    )


def is_stacked(observation: Any, spec: AgentSpec) -> bool:
    """Tell whether an observation has come through the frame stack of the agent's environment."""
    shape = spec.stacked_shape if isinstance(spec, WrappedSpec) else None
    return shape is not None and _first_shape(observation, spec)[-len(shape) :] == shape


def _first_shape(value: Any, spec: AgentSpec) -> Shape:
    """Return the shape of a space or an observation. Of a dict, that of its first sensor."""
    if isinstance(value, Mapping):
        value = dict(value).get(spec.sensors.channels[0].name)
    return tuple(np.shape(value) or ())


def _space(env: Any, name: str) -> Any:
    """Return the space of one row of a batch, or of one agent of PettingZoo's."""
    space = getattr(env, f"single_{name}", None)
    space = getattr(env, name, None) if space is None else space
    return space(env.possible_agents[0]) if callable(space) else space


def _is_like(space: Any, own: Any) -> bool:
    """Tell whether a space is ours but for its dtype. One that is not shown is taken to be."""
    if isinstance(own, spaces.Dict) and isinstance(space, spaces.Dict):
        return all(name in space.spaces and _is_like(space[name], own[name]) for name in own)
    if isinstance(own, spaces.Box) and isinstance(space, spaces.Box):
        return np.array_equal(space.low, own.low) and np.array_equal(space.high, own.high)
    return space is None or space == own
