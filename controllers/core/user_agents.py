"""A user's own agent, which knows only Gymnasium, run where ours run."""

import contextlib
import functools
import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from ...envs.core.batch import Batch
from ...runtime.code_bundle import CodeBundle, StaleCodeError
from ...utils.errors import InputError, UnknownArgumentError, suggest
from ...utils.settings import checked
from ...utils.user_code.importing import folder_of, forget, import_users
from .agent import Agent, State
from .lookup import build_agent
from .seeding import agent_seed, global_generators_seeded

Factory = Callable[..., Any]
Source = str | CodeBundle[Factory]
"""The name of a shipped agent, the path of a saved one, or a factory."""

_REFERENCE = re.compile(r"([\w.]+|.+\.py):([A-Za-z_][\w.]*)", re.IGNORECASE)


def is_factory(agent: str | Factory) -> bool:
    """Tell a function, `module:factory` or `file.py:factory` from a name or a saved agent."""
    return callable(agent) or (bool(_REFERENCE.fullmatch(agent)) and not Path(agent).exists())


def source_of(agent: str | Factory, name: str) -> Source:
    """Return a factory, or the one that a reference names, as a bundle. Other text is as it was."""
    if not isinstance(agent, str):
        return CodeBundle.of(f"The agent {name!r}", agent)
    if not is_factory(agent):
        return agent
    module, here = agent.rpartition(":")[0], Path.cwd()
    package = "" if module.lower().endswith(".py") else module.partition(".")[0]
    fetch = functools.partial(_import_factory, agent, here)
    bundle = functools.partial(CodeBundle, f"The agent {name!r}", fetch, folder_of(module, here))
    try:
        return bundle(package)
    except StaleCodeError as error:
        warnings.warn(
            f"A file of {agent} has been edited since you imported it, so it is imported anew. "
            f"Variables that you have set in {', '.join(error.modules)} do not apply.",
            stacklevel=2,
        )
        forget(error.modules)
    return bundle(package)


def _import_factory(reference: str, folder: Path) -> Factory:
    module, _, name = reference.rpartition(":")
    try:
        # A network that the module makes as it is imported is then the same in each run.
        with global_generators_seeded(0):
            factory: Any = functools.reduce(getattr, name.split("."), import_users(module, folder))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot import the agent {reference!r} from {folder}: {type(error).__name__}: {error}"
        ) from error
    if not callable(factory):
        raise InputError(f"The agent {reference!r} must be a function that takes an environment.")
    return factory


def episodes_at_once(source: Source, wanted: int) -> int:
    """Return the worlds in an agent's batch. A factory has one: its policy may keep a memory."""
    return wanted if isinstance(source, str) else 1


def takes_argument(factory: Factory, name: str) -> bool:
    """Tell whether an agent's argument means anything to a factory."""
    parameters = list(inspect.signature(factory).parameters.values())[1:]
    return name == "stochastic" or any(
        p.name == name or p.kind == p.VAR_KEYWORD for p in parameters
    )


@contextlib.contextmanager
def running_agent(
    source: Source, batch: Batch, seed: int, hides_layout: bool = False, /, **arguments: Any
) -> Iterator[Agent]:
    """Yield the agent to drive this batch, with the global generators seeded while it runs.

    `seed` is the first episode's, and a factory never sees it. With `hides_layout`, a factory's
    environment has the task's default layout in place of the batch's.
    """
    if isinstance(source, str):
        yield build_agent(source, batch.agent_spec, seed, **arguments)
        return
    with source.opened() as factory, global_generators_seeded(agent_seed(seed)):
        parameters = inspect.signature(factory).parameters
        for name in arguments:
            if not takes_argument(factory, name):
                hint = suggest(name, [*list(parameters)[1:], "stochastic"])
                raise UnknownArgumentError(f"The factory has no argument {name!r}. {hint}")
        stochastic = checked("stochastic", arguments.pop("stochastic", False), bool)
        arguments = {name: _typed(name, value, parameters) for name, value in arguments.items()}
        # An environment of its own, so that it has the spaces but no way into the episodes.
        settings = {
            k: v for k, v in vars(batch.settings).items() if k != "layout" or not hides_layout
        }
        env = gymnasium.make(batch.entry.id, max_episode_steps=batch.max_steps, **settings)
        env.action_space.seed(agent_seed(seed))
        env.observation_space.seed(agent_seed(seed))
        env.np_random = np.random.default_rng(agent_seed(seed))

        def make_policy(episode: int) -> Any:
            given = {"seed": agent_seed(seed + episode), "stochastic": stochastic}
            ours = {name: value for name, value in given.items() if name in parameters}
            return _policy_of(factory, env, arguments | ours)

        agent = UserAgent(make_policy, batch, stochastic)
        if stochastic and "stochastic" not in parameters and agent.is_function:
            raise InputError(
                "stochastic has no effect on a plain function. Return an object with `predict`, "
                "or give the factory a parameter of that name."
            )
        yield agent


def _policy_of(factory: Factory, env: gymnasium.Env[Any, Any], arguments: dict[str, Any]) -> Any:
    try:
        policy = factory(env, **arguments)
    except Exception as error:
        first = next(iter(inspect.signature(factory).parameters), "")
        if first.startswith("obs"):
            raise InputError(
                f"The agent takes {first!r}, so it seems to be a policy. Name a factory: "
                "a function that takes the environment and returns that policy."
            ) from error
        raise
    if not callable(getattr(policy, "predict", policy)):
        raise InputError(
            f"The factory returned {policy!r}. Return an object with Stable-Baselines3's "
            "`predict`, or a function from an observation to an action."
        )
    return policy


def _typed(name: str, value: Any, parameters: Any) -> Any:
    """The command line gives text, and "false" would be true. Go by annotation, or default."""
    parameter = parameters.get(name)
    if isinstance(value, str) and parameter is not None:
        for kind in (bool, int, float):
            if parameter.annotation in (kind, kind.__name__) or type(parameter.default) is kind:
                return checked(name, value, int | float if kind is int else kind)
    return value


class UserAgent(Agent):
    """Calls `predict`, or a plain function, with one world's observation at a time."""

    def __init__(self, make_policy: Callable[[int], Any], batch: Batch, stochastic: bool) -> None:
        super().__init__(batch.agent_spec)
        self._make_policy, self._policy, self._episodes = make_policy, make_policy(0), 0
        self._as_dict, self._stochastic = batch.as_dict, stochastic

    @property
    def is_function(self) -> bool:
        """Whether the policy is a plain function, which is not told when an episode starts."""
        return not hasattr(self._policy, "predict")

    def initial_state(self, seeds: np.ndarray) -> State:
        # What a function remembers of one episode would spoil the next without a word.
        if self._episodes and self.is_function:
            self._policy = self._make_policy(self._episodes)
        self._episodes += 1
        return np.full(len(seeds), None, object), np.ones(len(seeds), bool)

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        (policy_states, is_new), team = state, self.agent_spec.n_robots
        for first in rows[::team].tolist():
            world = slice(first, first + team)
            observation = self.agent_spec.sensors.present(observations[world], self._as_dict)
            if not self.is_function:
                action, policy_states[first] = self._policy.predict(
                    observation,
                    state=policy_states[first],
                    episode_start=is_new[first : first + 1].copy(),
                    deterministic=not self._stochastic,
                )
            else:
                action = self._policy(observation)
            is_new[first] = False
            if np.size(action) != actions[world].size:
                shape = self.agent_spec.action_space(team).shape
                raise InputError(f"The agent's action has shape {np.shape(action)}, not {shape}.")
            actions[world] = np.reshape(action, (team, -1))
