"""The Gymnasium `VectorEnv`, which matches `SyncVectorEnv` in each autoreset mode."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ...utils.errors import InputError, suggest
from ...utils.settings import checked
from ..core.batch import Batch
from ..robots.channels import Observation
from .base import METADATA
from .sub_env import SubEnv, VectorAdapter


class _Generators(tuple[np.random.Generator, ...]):
    """One for each world, as in `SyncVectorEnv`. It also draws, as a plain `VectorEnv`'s does."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(vars(self)["own"], name)


class NativeVectorEnv(VectorAdapter, VectorEnv[Observation, Any, np.ndarray]):
    """The Gymnasium `VectorEnv` of every task, which steps all its worlds in compiled code.

    `gym.make_vec` builds it. After `reset(seed=s)`, world `i` plays the same episodes as a single
    environment with the seed `s + i`.

    Args:
        task: The task's id. `gym.make_vec` passes it.
        num_envs: The number of worlds.
        render_mode: "human" for a window on the first world, "rgb_array" for frames, or None.
        autoreset_mode: Gymnasium's "NextStep", "SameStep" or "Disabled".
        **arguments: The task's arguments, `max_episode_steps` (-1 for no time limit) and
            `num_threads`.

    Raises:
        InputError: If the task or an argument is unknown, or a value is out of range.

    Example:
        ```python
        import gymnasium as gym
        import ethogym

        envs = gym.make_vec("ethogym/DoorPassing-v0", num_envs=16)
        observations, infos = envs.reset(seed=0)
        observations, rewards, terminated, truncated, infos = envs.step(envs.action_space.sample())
        ```
    """

    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    _sub_env_type = SubEnv

    def __init__(
        self,
        task: str,
        num_envs: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **arguments: Any,
    ) -> None:
        batch = Batch(task, num_envs, **arguments)
        super().__init__(batch, render_mode)
        self.num_envs = batch.n_worlds
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {**METADATA, "autoreset_mode": self.autoreset_mode}
        spec = batch.agent_spec
        self.single_observation_space = spec.observation_space(batch.n_robots, batch.as_dict)
        self.single_action_space = spec.action_space(batch.n_robots)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._all_true = np.ones(self.num_envs, bool)
        self._any_ended = False
        self._expose_arguments()

    @property  # type: ignore[override]
    def np_random(self) -> tuple[np.random.Generator, ...]:
        """The generator of each world. Drawing from the tuple itself leaves them as they are."""
        generators = _Generators(self.get_attr("np_random"))
        vars(generators)["own"] = self._np_random = self._np_random or np.random.default_rng()
        return generators

    @np_random.setter
    def np_random(self, rng: np.random.Generator) -> None:
        self._np_random = rng

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """The seed of each world's generator."""
        return self.get_attr("np_random_seed")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each environment, or read an attribute, and return the results."""
        members = [getattr(env, name) for env in self.envs]
        return tuple(each(*args, **kwargs) if callable(each) else each for each in members)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return an attribute of each environment."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute to one value, or to a list or tuple with one for each environment.

        An argument of the task holds from each environment's next episode.
        """
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"Give one value, or {self.num_envs} of them, not {len(values)}.")
        self._set_each(self.envs, name, values)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", self._all_true))
        if mask.dtype != bool or mask.shape != (self.num_envs,) or not mask.any():
            raise InputError(f"reset_mask must be {self.num_envs} booleans, at least one true.")
        seeds = self._seeds(seed)
        ids = np.flatnonzero(mask).tolist()
        self._reset_worlds(ids, [seeds[w] for w in ids], options)
        self._show_if_human()
        return self._observations(), self._infos(None if mask.all() else mask)

    def _reset_worlds(
        self, ids: Sequence[int], seeds: Sequence[Any], options: Mapping[str, Any] | None = None
    ) -> None:
        super()._reset_worlds(ids, seeds, options)
        self._any_ended = bool(self._batch.results["ended"].any())

    def _seeds(self, seed: Any) -> Sequence[int | None]:
        if np.ndim(seed) == 0:
            first = checked("seed", seed, int | None, 0)
            return [None if first is None else first + w for w in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"Give one seed, or {self.num_envs} of them, not {len(seed)}.")
        return list(seed)

    def step(
        self, actions: Any
    ) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        batch, results = self._batch, self._batch.results
        if not self._any_ended:
            if batch.step(actions):
                self._any_ended = True
        elif self.autoreset_mode == AutoresetMode.NEXT_STEP:
            waiting = np.flatnonzero(results["ended"])
            self._any_ended = batch.step(actions, np.flatnonzero(~results["ended"])) > 0
            batch.reset(waiting)
        else:
            raise ResetNeeded(
                f"The environments {np.flatnonzero(results['ended']).tolist()} have ended and "
                "autoreset is disabled. Call reset(options={'reset_mask': ...}) first."
            )
        rewards = results["reward"].copy()
        terminated, truncated = results["terminated"].copy(), results["truncated"].copy()
        finals = {}
        if self._any_ended and self.autoreset_mode == AutoresetMode.SAME_STEP:
            finals = self._final_infos(terminated | truncated)
            batch.reset(np.flatnonzero(terminated | truncated))
            self._any_ended = False
        self._show_if_human()
        return self._observations(), rewards, terminated, truncated, self._infos() | finals

    def _observations(self) -> Observation:
        return self._batch.agent_spec.sensors.present(self._batch.observations, self._batch.as_dict)

    def _infos(self, mask: np.ndarray | None = None) -> dict[str, Any]:
        infos, present = {}, self._all_true if mask is None else mask
        for key, mask_key, column in self._batch.info_columns:
            infos[key] = values = column.copy()
            infos[mask_key] = present.copy()
            if mask is not None:
                values[~mask] = 0
        return infos

    def _final_infos(self, ended: np.ndarray) -> dict[str, Any]:
        batch, observations = self._batch, np.full(self.num_envs, None, object)
        for w in np.flatnonzero(ended):
            observations[w] = batch.agent_spec.sensors.present(batch.observations[w], batch.as_dict)
        return {
            "final_obs": observations,
            "_final_obs": ended,
            "final_info": self._infos(ended),
            "_final_info": ended.copy(),
        }

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def close_extras(self, **kwargs: Any) -> None:
        self._close_window()


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    for known in AutoresetMode:
        if mode == known or str(mode).lower() in (known.value.lower(), known.name.lower()):
            return known
    hint = suggest(mode, (known.value for known in AutoresetMode))
    raise InputError(f"autoreset_mode cannot be {mode!r}. {hint}")
