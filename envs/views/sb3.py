"""The Stable-Baselines3 `VecEnv`, with a row for each world or for each robot."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..batch import Batch
from ..errors import InputError
from ..extras import missing_extra
from ..settings import checked
from .view import METADATA, ManyWorldsView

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


class NativeVecEnv(ManyWorldsView, VecEnv):
    """Resets in the same step, and reports finished episodes as SB3's `Monitor` does."""

    def __init__(
        self,
        task: str,
        n_envs: int,
        share_policy: bool = False,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        batch = Batch(task, n_envs, **arguments)
        ManyWorldsView.__init__(self, batch, render_mode)
        self._rows_a_world = batch.n_robots if checked("share_policy", share_policy, bool) else 1
        robots_a_row = batch.n_robots // self._rows_a_world
        VecEnv.__init__(
            self,
            batch.n_worlds * self._rows_a_world,
            batch.interface.observation_space(robots_a_row, batch.as_dict),
            batch.interface.action_space(robots_a_row),
        )
        self.metadata = dict(METADATA)
        self._actions: Any = None
        self._returns = np.zeros(self.num_envs)

    def reset(self) -> VecEnvObs:
        batch = self._batch
        # SB3 keeps a seed and options for each row. World w takes the w-th seed, `seed + w`.
        seeds, options = self._seeds[: batch.n_worlds], self._options[:: self._rows_a_world]
        if not any(options):
            batch.reset(batch.all_ids, seeds)
        else:
            for w in range(batch.n_worlds):
                batch.reset([w], [seeds[w]], options[w])
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0
        self.reset_infos = self._infos()
        self._show_if_human()
        return self._observations()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        batch, actions = self._batch, self._actions
        if self._rows_a_world > 1:
            shape = (self.num_envs, batch.interface.action_size)
            if np.shape(actions) != shape:
                raise InputError(f"The actions must have shape {shape}, not {np.shape(actions)}.")
            actions = np.reshape(actions, (batch.n_worlds, -1))
        any_ended = batch.step(actions)
        rewards = batch.robot_rewards.ravel() if self._rows_a_world > 1 else batch.results["reward"]
        self._returns += rewards
        rewards = rewards.astype(np.float32)
        dones = batch.results["ended"].repeat(self._rows_a_world)
        infos = self._infos()
        if any_ended:
            self._start_again(np.flatnonzero(dones).tolist(), infos)
        self._show_if_human()
        return self._observations(), rewards, dones, infos

    def _start_again(self, rows: list[int], infos: list[dict[str, Any]]) -> None:
        batch, present = self._batch, self._batch.interface.sensors.present
        for row in rows:
            result = batch.results[row // self._rows_a_world]
            infos[row]["terminal_observation"] = present(self._rows()[row], batch.as_dict)
            infos[row]["TimeLimit.truncated"] = not result["terminated"]
            infos[row]["episode"] = {"r": float(self._returns[row]), "l": int(result["steps"])}
        self._returns[rows] = 0
        batch.reset(np.flatnonzero(batch.results["ended"]))
        for row in rows:
            self.reset_infos[row] = batch.info(row // self._rows_a_world)

    def _rows(self) -> np.ndarray:
        observations = self._batch.observations
        return observations.reshape(self.num_envs, -1, observations.shape[-1])

    def _observations(self) -> VecEnvObs:
        return self._batch.interface.sensors.present(self._rows(), self._batch.as_dict)

    def _infos(self) -> list[dict[str, Any]]:
        # Filling in copies, a key at a time, is three times as fast as building each dict.
        blank = dict.fromkeys(self._batch.info_keys)
        infos = [blank.copy() for _ in range(self._batch.n_worlds)]
        for key, _, column in self._batch.info_columns:
            for info, value in zip(infos, column.tolist(), strict=True):
                info[key] = value
        if self._rows_a_world == 1:
            return infos
        return [info.copy() for info in infos for _ in range(self._rows_a_world)]

    def get_images(self) -> Sequence[np.ndarray | None]:
        return [self._frame(w) for w in range(self._batch.n_worlds)]

    def render(self, mode: str | None = None) -> np.ndarray | None:
        if self.render_mode == "human":
            return self._render_first()
        return VecEnv.render(self, mode)

    def close(self) -> None:
        self._close_window()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if sorted(self._get_indices(indices)) != list(range(self.num_envs)):
            raise InputError("The worlds of a native batch share their attributes: set them all.")
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise NotImplementedError(
            f"A native batch has no separate environments to call {method_name!r} on. "
            "Call the VecEnv itself, or use SB3's make_vec_env."
        )

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        # SB3 asks this to learn whether `info["episode"]` can be trusted, and it can.
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
