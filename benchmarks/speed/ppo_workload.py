"""PPO's own speed, on our environment and on one that costs nothing."""

from typing import Any

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from ...envs.adapters.sb3_vec_env import NativeVecEnv
from .workloads import Workload

ROLLOUT_STEPS = 64


class _FreeEnv(NativeVecEnv):
    """Has a task's spaces, and gives its first observations again at every step."""

    def reset(self) -> VecEnvObs:
        self._first = super().reset()
        self._empty: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        return self._first

    def step_wait(self) -> VecEnvStepReturn:
        rewards, dones = np.zeros(self.num_envs, np.float32), np.zeros(self.num_envs, bool)
        return self._first, rewards, dones, self._empty


def training(task: str, worlds: int, free: bool, **arguments: Any) -> Workload:
    """Step PPO, one rollout and its update at a time, with settings at which it is fast."""
    envs = (_FreeEnv if free else NativeVecEnv)(task, worlds, **arguments)
    steps = worlds * ROLLOUT_STEPS
    policy = "MlpPolicy" if envs.observation_space.shape else "MultiInputPolicy"
    model = PPO(
        policy, envs, n_steps=ROLLOUT_STEPS, batch_size=steps // 8, n_epochs=4, seed=0, device="cpu"
    )
    return Workload(lambda: model.learn(steps, reset_num_timesteps=False), steps)
