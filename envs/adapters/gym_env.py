"""The Gymnasium `Env`: a batch of one."""

import inspect
import warnings
from typing import Any

import gymnasium
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker, RecordEpisodeStatistics, TimeLimit

from ...utils.settings import checked
from ..core.batch import FIRST_INFO_FIELD, Batch
from ..robots.channels import Observation
from .base import METADATA, SingleWorldAdapter

_PLAIN_WRAPPERS = (
    *(TimeLimit, OrderEnforcing, PassiveEnvChecker, RecordEpisodeStatistics, gymnasium.Wrapper),
    *(gymnasium.ObservationWrapper, gymnasium.ActionWrapper, gymnasium.RewardWrapper),
)
_PLAIN_STEPS = {wrapper.step for wrapper in _PLAIN_WRAPPERS}


def _steps_once(env: Any) -> bool:
    return type(env).step in _PLAIN_STEPS


class SingleEnv(SingleWorldAdapter, gymnasium.Env[Observation, Any]):
    """The Gymnasium `Env` of every task. `gym.make` builds it, and adds the time limit.

    A team of robots is one agent here, with all robots' observations and actions side by side.

    Args:
        task: The task's id. `gym.make` passes it.
        render_mode: "human" for a window, "rgb_array" for frames, or None.
        **arguments: The task's arguments, which `ethogym list TASK` shows.

    Raises:
        InputError: If the task or an argument is unknown, or a value is out of range.

    Example:
        ```python
        import gymnasium as gym
        import ethogym

        env = gym.make("ethogym/DoorPassing-v0", noise=0.5)
        observation, info = env.reset(seed=0)
        observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
        ```
    """

    metadata = METADATA

    def __init__(self, task: str, render_mode: str | None = None, **arguments: Any) -> None:
        # gym.make adds the time limit. Another one here would cap a longer one of the user's.
        batch = Batch(task, 1, max_episode_steps=-1, **arguments)
        super().__init__(batch, render_mode)
        self.observation_space = batch.agent_spec.observation_space(batch.n_robots, batch.as_dict)
        self.action_space = batch.agent_spec.action_space(batch.n_robots)
        self._expose_arguments()

    def _time_limit(self) -> int:
        if "_noted_limit" not in vars(self):
            raise AttributeError("The time limit is the TimeLimit wrapper's: see env.spec.")
        return self._noted_limit

    def _set_time_limit(self, steps: int) -> None:
        message = "The time limit is a wrapper, so this has no effect. Give max_episode_steps to "
        warnings.warn(f"{message}gym.make.", stacklevel=3)
        self._noted_limit: int = steps

    max_episode_steps = _max_episode_steps = property(_time_limit, _set_time_limit)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        # Gymnasium would store on a wrapper what it cannot read here, and that has no effect.
        is_ours = name == "max_episode_steps" or name in self._argument_names
        if not force:
            self._warn_if_misspelt(name)
        return super().set_wrapper_attr(name, value, force=force or is_ours)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        seed = checked("seed", seed, int | None, 0)
        # The batch must know the last step, to score it. The wrapper still does the truncating.
        self._batch.max_steps = self._wrappers_limit()
        self._reset_worlds([0], [self.np_random if seed is None else seed], options)
        if seed is not None:
            self._np_random, self._np_random_seed = self._batch.generators[0], seed
        self._show_if_human()
        return self._observation(), self._batch.info(0)

    def _wrappers_limit(self) -> int:
        """Gymnasium does not tell an environment its time limit, but the wrapper is our caller.

        A limit outside a wrapper that might repeat actions counts other steps, and is ignored.
        """
        frame, limits = inspect.currentframe(), []
        while frame is not None:
            if frame.f_code is TimeLimit.reset.__code__:
                inner = wrapper = frame.f_locals["self"]
                while _steps_once(inner):
                    inner = inner.env
                limits += [wrapper._max_episode_steps] if inner is self else []
            frame = frame.f_back
        return min(limits, default=-1)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        batch = self._batch
        batch.step(action)
        result = batch.result_of(0)
        info = dict(zip(batch.info_keys, result[FIRST_INFO_FIELD:]))  # noqa: B905 (strict is slow)
        if self.render_mode == "human":
            self._render_first()
        observation = self._observation() if batch.as_dict else batch.observations.flatten()
        return observation, result[0], result[1], False, info

    def _observation(self) -> Observation:
        batch = self._batch
        if batch.as_dict:
            return batch.agent_spec.sensors.present(batch.observations[0], as_dict=True)
        return batch.observations.flatten()
