"""What every shipped agent is: SB3's `predict` over a policy for rows of robots."""

import functools
import hashlib
import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Panel
from ...envs.core.registry import TASKS
from ...utils.errors import InputError
from .states import Ranges, StateCheck
from .states import State as State
from .wrappers import is_stacked

Arrays = tuple[np.ndarray, State, np.ndarray, np.ndarray]
"""The arguments of `act` as one, for a `BoundKernel` that holds the agent's constants."""

LARGEST_OBSERVATION = 100.0
"""Noise that a wrapper adds may take an observation past 1, so `act` must bear this much."""

_ONE_FRAME = "An agent takes one frame at a time, so run it without any frame stack."


class Agent(ABC):
    """A controller for one robot, run for any number of robots at once.

    It sees observations only. All that changes during an episode is in its state, one row a
    robot, so a robot acts the same whatever else is in the batch.
    """

    drives_teams = False
    repeats_actions = False
    """Whether it holds an action for several steps, even one that `overrule` gave it."""

    def __init__(self, spec: AgentSpec, seed: int | None = None) -> None:
        self.agent_spec = spec
        self._rng = np.random.default_rng(seed)

    def initial_state(self, seeds: np.ndarray) -> State:
        """Return the state of robots that begin an episode: a row for each uint64 seed."""
        return ()

    def state_ranges(self) -> Ranges:
        """Return the range of each number in the state that is used as an index."""
        return {}

    def panels_for(self, state: State) -> list[Panel]:
        """Return what `panels` does, for a state that has been checked."""
        return []

    def state_depends_on(self) -> tuple[np.ndarray, ...]:
        """Return the constants that two agents of this class must share to use one state."""
        return ()

    @abstractmethod
    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        """Write `actions` and update `state`, for the int64 `rows` only.

        `observations` (robots, size) and `actions` (robots, action size) are C-ordered float32,
        a discrete choice too. Several threads may call this at once, with different rows.
        """

    def overrule(self, state: State, actions: np.ndarray, rows: np.ndarray) -> None:
        """Tell it that these rows take `actions`, and not what `act` has just chosen."""
        return

    def panels(self, state: State | None) -> list[Panel]:
        """Return drawings of the agent's internals, such as its map or its active behaviours.

        Args:
            state: What `predict` last returned, or None before the first step.

        Returns:
            Panels for the first robot or two, to set as `env.unwrapped.panels`. The list is
            empty if the agent has nothing to show.

        Raises:
            InputError: If the state is not this agent's.

        Example:
            >>> import gymnasium as gym, ethogym
            >>> env = gym.make("ethogym/DoorPassing-v0", render_mode="rgb_array")
            >>> agent = ethogym.make_agent("immune", env)
            >>> action, state = agent.predict(env.reset(seed=0)[0])
            >>> env.unwrapped.panels = agent.panels(state)
            >>> frame = env.render()
        """
        return [] if state is None else self.panels_for(self._check.arrays(state))

    def predict(
        self,
        observation: Any,
        state: State | None = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, State]:
        """Choose an action, as a Stable-Baselines3 model's `predict` does.

        Args:
            observation: What `reset` or `step` returned, unchanged: one observation or a batch,
                flat or a dict, of a team or of one robot.
            state: What the last call returned, or None to start afresh. It is updated in
                place, so deep-copy it to branch.
            episode_start: True or False for each environment. Where it is true, the state
                starts afresh.
            deterministic: Has no effect. The classical controllers are stochastic, and the
                `seed` of `make_agent` seeds them.

        Returns:
            The action, or a batch of actions, and the state to pass to the next call.

        Raises:
            InputError: If the observation is not this task's or has a value beyond ±100, or
                the state is of another agent, task or map. Such a call changes nothing.

        Example:
            >>> import gymnasium as gym, ethogym
            >>> env = gym.make("ethogym/DoorPassing-v0")
            >>> agent, state = ethogym.make_agent("immune", env), None
            >>> observation, info = env.reset(seed=0)
            >>> for _ in range(100):
            ...     action, state = agent.predict(observation, state)
            ...     observation, reward, terminated, truncated, info = env.step(action)
        """
        spec = self.agent_spec
        per_robot = self._checked_observation(observation)
        *batch_shape, n_robots, size = per_robot.shape
        observations = per_robot.reshape(-1, size).copy()
        rng_before = self._rng.bit_generator.state if state is None else None
        state, arrays = self._resume(state, episode_start, len(observations), n_robots)
        actions = np.zeros((len(observations), spec.action_size), np.float32)
        try:
            self.act(observations, arrays, actions, np.arange(len(observations)))
        except InputError:
            if rng_before is not None:
                self._rng.bit_generator.state = rng_before
            raise
        if spec.is_discrete:
            return actions.astype(np.int64).reshape(batch_shape), state
        return actions.reshape(*batch_shape, n_robots * spec.action_size), state

    def _checked_observation(self, observation: Any) -> np.ndarray:
        """Return an observation as (..., robots, size)."""
        sensors = self.agent_spec.sensors
        try:
            with np.errstate(over="ignore"):
                per_robot = sensors.rows(observation)
        except OverflowError:
            per_robot = np.full((1, 1), np.inf)
        if not per_robot.size:
            raise InputError("The observation is empty. Pass what reset or step returned.")
        if not np.abs(per_robot).max() <= LARGEST_OBSERVATION:
            raise InputError(
                "The observation holds NaN, infinity or a number far outside [-1, 1]. "
                "Pass it on unchanged."
            )
        if self.agent_spec.is_discrete and per_robot.shape[-2] > 1:
            raise InputError(f"Give each environment a row of its own, of {sensors.size} numbers.")
        if is_stacked(observation, self.agent_spec):
            raise InputError(f"The observation is a stack of frames. {_ONE_FRAME}")
        if per_robot.shape[-2] not in (1, self.agent_spec.n_robots):
            self._check_team(per_robot.shape[-2])
        return per_robot

    def _check_team(self, size: int) -> None:
        """A team of another size looks just like a stack of frames."""
        team, entry = self.agent_spec.n_robots, TASKS.get(self.agent_spec.task_id)
        doubt = f"The observation is as long as {size} robots', but this agent's task has {team}."
        if entry and not entry.is_users and not hasattr(entry.settings_type, "n_robots"):
            raise InputError(f"{doubt} Give each environment a row of its own. {_ONE_FRAME}")
        warnings.warn(f"{doubt} It is taken for such a team. {_ONE_FRAME}", stacklevel=4)

    def _resume(
        self, state: State | None, episode_start: Any, n_rows: int, rows_an_entry: int
    ) -> tuple[State, State]:
        """Return the state to hand back, and its arrays. Nothing changes until all is checked."""
        starts = None if episode_start is None else _starts(episode_start)
        if state is None:
            arrays = self.initial_state(self._new_seeds(n_rows))
            return self._check.labelled(arrays), arrays
        arrays = self._check.arrays(state)
        if arrays and len(arrays[0]) != n_rows:
            raise InputError(
                f"The state is of {len(arrays[0])} robot(s) and the observation of {n_rows}. "
                "Keep a state for each environment, starting from None."
            )
        if starts is not None:
            each, spare = divmod(n_rows, len(starts))
            if spare or each not in (1, rows_an_entry, self.agent_spec.n_robots, n_rows):
                raise InputError("episode_start must have one entry for each environment.")
            rows = np.flatnonzero(starts.repeat(each))
            fresh = self.initial_state(self._new_seeds(len(rows)))
            for array, blank in zip(arrays, fresh, strict=True):
                array[rows] = blank
        return state, arrays

    def _new_seeds(self, count: int) -> np.ndarray:
        return self._rng.integers(2**63, size=count, dtype=np.uint64)

    @functools.cached_property
    def _check(self) -> StateCheck:
        spec, sensors = self.agent_spec, self.agent_spec.sensors
        digest = hashlib.sha256(f"{type(self).__name__} {spec.task_id}".encode())
        for array in (sensors.low, sensors.high, *self.state_depends_on()):
            digest.update(array.tobytes())
        example = self.initial_state(np.zeros(1, np.uint64))
        return StateCheck(digest.hexdigest(), example, self.state_ranges())


def _starts(episode_start: Any) -> np.ndarray | None:
    """Return a row of flags, or None if no episode starts."""
    try:
        flags = np.asarray(episode_start).ravel()
    except (TypeError, ValueError):
        flags = np.array([None])
    if flags.dtype.kind not in "biu" and (flags.dtype.kind != "f" or np.isnan(flags).any()):
        raise InputError("episode_start must be None, or True or False for each environment.")
    return flags.astype(bool) if np.count_nonzero(flags) else None
