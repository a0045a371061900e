"""The Stable-Baselines3 `VecEnv`, with a row for each world or for each robot."""

import copy
import operator
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import OrderEnforcing, TimeLimit

from ...utils.errors import InputError
from ...utils.extras import missing_extra
from ...utils.settings import checked
from ..core.batch import Batch
from .base import METADATA
from .sub_env import SubEnv, VectorAdapter

try:
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env.base_vec_env import (
        VecEnv,
        VecEnvIndices,
        VecEnvObs,
        VecEnvStepReturn,
    )
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(missing_extra("ethogym.sb3_vec_env", "rl")) from error


class MonitoredSubEnv(SubEnv):
    """Also answers what SB3's `Monitor` is asked."""

    def get_episode_rewards(self) -> list[float]:
        """Return the return of each finished episode."""
        return [total for total, _, _ in self._parent._episodes[self._row]]

    def get_episode_lengths(self) -> list[int]:
        """Return the steps of each finished episode."""
        return [steps for _, steps, _ in self._parent._episodes[self._row]]

    def get_episode_times(self) -> list[float]:
        """Return the seconds from the making of the batch to the end of each episode."""
        return [seconds for _, _, seconds in self._parent._episodes[self._row]]

    def get_total_steps(self) -> int:
        """Return the steps taken so far."""
        steps = self._parent._earlier_steps + self._batch.results["steps"]
        return int(steps[self._world])

    episode_returns = property(get_episode_rewards)
    episode_lengths = property(get_episode_lengths)
    episode_times = property(get_episode_times)
    total_steps = property(get_total_steps)
    _parent: "NativeVecEnv"


class NativeVecEnv(VectorAdapter, VecEnv):
    """The Stable-Baselines3 `VecEnv` that `ethogym.sb3_vec_env` returns.

    It resets in the same step, and reports finished episodes as SB3's `Monitor` does.
    """

    _sub_env_type = MonitoredSubEnv

    def __init__(
        self,
        task: str,
        n_envs: int,
        share_policy: bool = False,
        render_mode: str | None = "rgb_array",
        seed: int | None = None,
        **arguments: Any,
    ) -> None:
        batch = Batch(task, n_envs, **arguments)
        VectorAdapter.__init__(self, batch, render_mode)
        self._rows_per_world = batch.n_robots if checked("share_policy", share_policy, bool) else 1
        robots_per_row = batch.n_robots // self._rows_per_world
        VecEnv.__init__(
            self,
            batch.n_worlds * self._rows_per_world,
            batch.agent_spec.observation_space(robots_per_row, batch.as_dict),
            batch.agent_spec.action_space(robots_per_row),
        )
        self.metadata = dict(METADATA)
        self._actions: Any = None
        self._returns = np.zeros(self.num_envs)
        self._episodes: dict[int, list[tuple[float, int, float]]] = defaultdict(list)
        self._earlier_steps = np.zeros(batch.n_worlds, np.int64)
        self._made_at = time.time()
        self._expose_arguments()
        if seed is not None:
            self.action_space.seed(self.seed(seed)[0])

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Have the next reset seed world `w` with `seed + w`. Return the seed of each row."""
        seed = operator.index(seed) if isinstance(seed, bool | np.ndarray) else seed
        seeds = VecEnv.seed(self, checked("seed", seed, int | None, 0))
        self._seeds = [seeds[row // self._rows_per_world] for row in range(self.num_envs)]
        return self._seeds

    def reset(self) -> VecEnvObs:
        worlds, seeds = range(self._batch.n_worlds), self._seeds[:: self._rows_per_world]
        if not any(self._options):
            self._reset_worlds(worlds, seeds)
        else:
            options = self._options_of_worlds()
            for w in worlds:
                self._try_options(w, seeds[w], options[w])
            for w in worlds:
                self._reset_worlds([w], [seeds[w]], options[w])
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = self._infos({})
        self._show_if_human()
        return self._observations()

    def _options_of_worlds(self) -> list[dict[str, Any]]:
        if len(self._options) != self.num_envs:
            raise InputError(
                f"Give set_options one dict, or {self.num_envs} of them, not {len(self._options)}."
            )
        options: list[dict[str, Any]] = [{} for _ in range(self._batch.n_worlds)]
        for row, given in enumerate(self._options):
            w = row // self._rows_per_world
            if given and options[w] and not data_equivalence(given, options[w], exact=True):
                raise InputError(f"The rows of world {w} have different options. Give them one.")
            options[w] = checked("options", given, Mapping | None) or options[w]
        return options

    def _try_options(self, w: int, seed: int | None, options: dict[str, Any]) -> None:
        """Raise for a world's bad option before any other world has been reset."""
        batch = self._upcoming(w)
        rng = copy.deepcopy(self._generator(w)) if seed is None else np.random.default_rng(seed)
        batch.sampler.sample(rng, options)

    def _reset_worlds(
        self, ids: Sequence[int], seeds: Sequence[Any], options: Mapping[str, Any] | None = None
    ) -> None:
        steps = self._batch.results["steps"][ids]
        super()._reset_worlds(ids, seeds, options)
        self._earlier_steps[ids] += steps
        self._returns[self._batch.rows_of(np.array(ids)) if self._rows_per_world > 1 else ids] = 0

    def step_async(self, actions: np.ndarray) -> None:
        self.__dict__["_actions"] = actions  # past __setattr__, for speed

    def step_wait(self) -> VecEnvStepReturn:
        batch, actions = self._batch, self._actions
        if self._rows_per_world > 1:
            shape = (self.num_envs, batch.agent_spec.action_size)
            if np.shape(actions) != shape:
                raise InputError(f"The actions must have shape {shape}, not {np.shape(actions)}.")
            actions = np.reshape(actions, (batch.n_worlds, -1))
        any_ended = batch.step(actions)
        rewards = (
            batch.robot_rewards.ravel() if self._rows_per_world > 1 else batch.results["reward"]
        )
        np.add(self._returns, rewards, out=self._returns)
        rewards = rewards.astype(np.float32)
        dones = batch.results["ended"].repeat(self._rows_per_world)
        infos = self._infos({"TimeLimit.truncated": False})
        if any_ended:
            self._autoreset(np.flatnonzero(dones).tolist(), infos)
        self._show_if_human()
        return self._observations(), rewards, dones, infos

    def _autoreset(self, rows: list[int], infos: list[dict[str, Any]]) -> None:
        batch, present = self._batch, self._batch.agent_spec.sensors.present
        seconds = time.time() - self._made_at
        for row in rows:
            result = batch.results[row // self._rows_per_world]
            infos[row]["terminal_observation"] = present(self._rows()[row], batch.as_dict)
            infos[row]["TimeLimit.truncated"] = not result["terminated"]
            total, steps = float(self._returns[row]), int(result["steps"])
            infos[row]["episode"] = {"r": round(total, 6), "l": steps, "t": round(seconds, 6)}
            self._episodes[row].append((total, steps, seconds))
        self._returns[rows] = 0
        ended = np.flatnonzero(batch.results["ended"])
        self._earlier_steps[ended] += batch.results["steps"][ended]
        batch.reset(ended)
        for row in rows:
            self.reset_infos[row] = batch.info(row // self._rows_per_world)

    def _rows(self) -> np.ndarray:
        observations = self._batch.observations
        return observations.reshape(self.num_envs, -1, observations.shape[-1])

    def _observations(self) -> VecEnvObs:
        return self._batch.agent_spec.sensors.present(self._rows(), self._batch.as_dict)

    def _infos(self, more: dict[str, Any]) -> list[dict[str, Any]]:
        # Filling in copies, a key at a time, is three times as fast as building each dict.
        blank = dict.fromkeys(self._batch.info_keys) | more
        infos = [blank.copy() for _ in range(self._batch.n_worlds)]
        for key, _, column in self._batch.info_columns:
            for info, value in zip(infos, column.tolist(), strict=True):
                info[key] = value
        if self._rows_per_world == 1:
            return infos
        return [info.copy() for info in infos for _ in range(self._rows_per_world)]

    def get_images(self) -> Sequence[np.ndarray | None]:
        return [self._frame(w) for w in range(self._batch.n_worlds)]

    def render(self, mode: str | None = None) -> np.ndarray | None:
        if self.render_mode == "human":
            return self._render_first()
        return VecEnv.render(self, mode)

    def close(self) -> None:
        self._close_window()

    def _envs_at(self, indices: VecEnvIndices) -> list[SubEnv]:
        rows = [indices] if isinstance(indices, np.integer) else self._get_indices(indices)
        return [self.envs[row] for row in rows]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "render_mode" and indices is None:  # asked of every new VecEnv and wrapper
            return [self.render_mode] * self.num_envs
        # What the environments lack, such as `num_envs`, is the batch's.
        is_own = not hasattr(MonitoredSubEnv, attr_name) and attr_name in vars(self)
        default = [getattr(self, attr_name)] if is_own else []
        return [getattr(env, attr_name, *default) for env in self._envs_at(indices)]

    def has_attr(self, attr_name: str) -> bool:
        # Without reading it, because poses exist only after a reset.
        return hasattr(MonitoredSubEnv, attr_name) or hasattr(self.envs[0], attr_name)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set an attribute. An argument of the task holds from each environment's next episode."""
        envs = self._envs_at(indices)
        self._set_each(envs, attr_name, [value] * len(envs))

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "set_wrapper_attr":  # at once, since some attributes are shared
            self.set_attr(args[0], args[1], indices)
            return [True for _ in self._envs_at(indices)]
        return [getattr(env, method_name)(*args, **kwargs) for env in self._envs_at(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        # The wrappers whose work is done here. SB3 trusts `info["episode"]` only from a Monitor.
        done_here = [Monitor, OrderEnforcing, *[TimeLimit] * (self._batch.max_steps != -1)]
        is_wrapped = any(issubclass(wrapper, wrapper_class) for wrapper in done_here)
        return [is_wrapped for _ in self._envs_at(indices)]
