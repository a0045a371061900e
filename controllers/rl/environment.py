"""The native `VecEnv` for training, with features, action repeat and a frame stack."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ...envs.adapters.sb3_vec_env import NativeVecEnv
from ...runtime.timing import timed
from ..core.rollout import training_seeds
from ..policies.pipeline import Pipeline, PolicyState
from ..policies.policy import PolicyConfig


class DecisionEnv(NativeVecEnv):
    """Holds each action for `config.repeat` steps, and observes through a policy's `Pipeline`.

    Wrappers could do the same, but would build every row's `info` at every step. The first
    episode in each environment is truncated at a random step, so that they do not reset together.
    """

    def __init__(
        self,
        task: str,
        n_worlds: int,
        config: PolicyConfig,
        rng: np.random.Generator,
        collision_cost: float = 0.0,
        **arguments: Any,
    ) -> None:
        super().__init__(task, n_worlds, share_policy=True, **arguments)
        self.agent_spec = self._batch.agent_spec
        self._rng, self._collision_cost = rng, collision_cost
        self._pipeline = Pipeline(config, self.agent_spec)
        self._arrays = self._pipeline.initial_state(np.zeros(self.num_envs, np.uint64))
        self._state = PolicyState.of(self._arrays)
        self.observation_space = spaces.Box(
            -np.inf, np.inf, self._state.inputs.shape[1:], np.float32
        )
        self._cut_at = np.full(n_worlds, np.inf)
        self.finished: list[tuple[float, bool, float]] = []
        """The team's return, success and score in each whole episode, until it is cleared."""

    def reset(self) -> np.ndarray:
        batch = self._batch
        self._begin(batch.all_ids, training_seeds(self._rng, batch.n_worlds).tolist())
        self._cut_at[:] = self._rng.uniform(0, batch.max_steps, batch.n_worlds)
        return self._state.inputs.copy()

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        batch, results = self._batch, self._batch.results
        with timed("simulator"):
            rewards = self._hold(np.reshape(self._actions, (batch.n_worlds, -1)))
        self._state.held[:] = np.reshape(self._actions, self._state.held.shape)
        self._state.clocks["steps"] += self._pipeline.config.repeat
        self._observe(np.arange(self.num_envs))
        over = results["ended"] | (results["steps"] >= self._cut_at)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if over.any():
            worlds, stacks = np.flatnonzero(over), self._state.inputs.copy()
            for row in batch.rows_of(worlds).tolist():
                infos[row] = {
                    "terminal_observation": stacks[row],
                    "TimeLimit.truncated": not results["terminated"][row // batch.n_robots],
                }
            whole = results[results["ended"]]
            self.finished += whole[["episode_return", "is_success", "score"]].tolist()
            self._cut_at[worlds] = np.inf
            self._begin(worlds)
        return self._state.inputs.copy(), rewards, over.repeat(batch.n_robots), infos

    def _hold(self, actions: np.ndarray) -> np.ndarray:
        """Step each world until its decision or its episode ends. Return each robot's reward."""
        batch = self._batch
        running, rewards = batch.all_ids, np.zeros_like(batch.robot_rewards)
        before = batch.results["collisions"].copy()
        for _ in range(self._pipeline.config.repeat):
            any_ended = batch.step(actions, running)
            rewards[running] += batch.robot_rewards[running]
            if any_ended:
                running = np.flatnonzero(~batch.results["ended"])
                if not len(running):
                    break
        if self._collision_cost:
            each = self._collision_cost / batch.n_robots
            rewards -= each * (batch.results["collisions"] - before)[:, None]
        return rewards.ravel().astype(np.float32)

    def _begin(self, worlds: np.ndarray, seeds: list[int] | None = None) -> None:
        with timed("resets"):
            self._batch.reset(worlds, seeds)
        rows = self._batch.rows_of(worlds)
        blanks = self._pipeline.initial_state(np.zeros(len(rows), np.uint64))
        for array, blank in zip(self._arrays, blanks, strict=True):
            array[rows] = blank
        self._observe(rows)

    def _observe(self, rows: np.ndarray) -> None:
        observations = self._batch.observations.reshape(self.num_envs, -1)
        with timed("features"):
            self._pipeline.observe(observations, self._state, rows)
