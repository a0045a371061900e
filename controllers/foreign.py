"""A user's own agent, which knows only Gymnasium, run where ours run."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from ..envs.batch import Batch
from ..envs.errors import InputError
from ..envs.registry import load, make_importable
from .agent import Agent, Memory
from .registry import build_agent

Factory = Callable[..., Any]

_REFERENCE = re.compile(r"([\w.]+|.+\.py):([A-Za-z_][\w.]*)")


def is_factory(agent: str | Factory) -> bool:
    """Tell a function, `module:factory` or `file.py:factory` from a name or a saved agent."""
    return callable(agent) or (bool(_REFERENCE.fullmatch(agent)) and not Path(agent).exists())


def import_factory(reference: str, folder: Path) -> Factory:
    """Return the function that a reference names, looking in `folder` first, as Python would."""
    module, _, name = reference.rpartition(":")
    module = make_importable(module, folder)
    try:
        factory = load(f"{module}:{name}")
    except Exception as error:
        raise InputError(
            f"Cannot import the agent {reference!r} from {folder}: {type(error).__name__}: {error}"
        ) from error
    if not callable(factory):
        raise InputError(f"The agent {reference!r} must be a function that takes an environment.")
    return factory


def agent_for(agent: str | Factory, batch: Batch, seed: int, **arguments: Any) -> Agent:
    """Return a shipped agent, a saved one or a factory's, to drive this batch."""
    if isinstance(agent, str) and not is_factory(agent):
        return build_agent(agent, batch.interface, seed, **arguments)
    factory = import_factory(agent, Path.cwd()) if isinstance(agent, str) else agent
    # An environment of its own, so that it has the spaces but no way into the episodes.
    env = gymnasium.make(batch.entry.id, **vars(batch.task.settings))
    env.action_space.seed(seed)
    if "seed" in inspect.signature(factory).parameters:
        arguments["seed"] = seed
    return ForeignAgent(factory(env, **arguments), batch)


class ForeignAgent(Agent):
    """Calls `predict`, or a plain function, with one world's observation at a time."""

    def __init__(self, policy: Any, batch: Batch) -> None:
        super().__init__(batch.interface)
        if not callable(getattr(policy, "predict", policy)):
            raise InputError(
                f"The factory returned {policy!r}. Return an object with Stable-Baselines3's "
                "`predict`, or a function from an observation to an action."
            )
        self._policy, self._as_dict = policy, batch.as_dict

    def new_memory(self, seeds: np.ndarray) -> Memory:
        return np.full(len(seeds), None, object), np.ones(len(seeds), bool)

    def act(
        self, observations: np.ndarray, memory: Memory, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        (states, is_new), team = memory, self.interface.n_robots
        for first in rows[::team].tolist():
            world = slice(first, first + team)
            observation = self.interface.sensors.present(observations[world], self._as_dict)
            if hasattr(self._policy, "predict"):
                action, states[first] = self._policy.predict(
                    observation,
                    state=states[first],
                    episode_start=is_new[first : first + 1].copy(),
                    deterministic=True,
                )
            else:
                action = self._policy(observation)
            is_new[first] = False
            if np.size(action) != actions[world].size:
                shape = self.interface.action_space(team).shape
                raise InputError(f"The agent's action has shape {np.shape(action)}, not {shape}.")
            actions[world] = np.reshape(action, (team, -1))
