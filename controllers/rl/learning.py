"""One run of Stable-Baselines3, with our progress bar, curve and checkpoints."""

import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import KVWriter, Logger, TensorBoardOutputFormat
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from ...runtime.progress import progress, say
from ...runtime.timing import add_time
from ...utils.errors import InputError
from ..policies.policy import Policy, PolicyConfig
from .environment import DecisionEnv
from .history import Checkpoint, Point, save_checkpoint
from .models import actor_of, build_model, export_policy, import_policy, model_arrays, restore_model
from .settings import AlgorithmSettings

POINTS_IN_A_CURVE = 50
SECONDS_BETWEEN_CHECKPOINTS = 5.0


class TrainingRun(BaseCallback):
    """Trains a model from where `start` left off, and saves it at `path` as it goes."""

    def __init__(
        self,
        task_id: str,
        stages: Sequence[Mapping[str, Any]],
        settings: AlgorithmSettings,
        path: Path,
        identity: Mapping[str, Any],
        start: Checkpoint,
        first_policy: Policy | None = None,
    ) -> None:
        """`stages` are the task's arguments in equal parts of the run."""
        super().__init__()
        self._given: dict[str, Any] = vars(settings)
        self._path, self._identity = path, identity
        self.curve, self._saved_decisions = list(start.curve), start.decisions
        self._config = PolicyConfig.from_settings(settings)
        # A resumed run must not meet the episodes of its beginning again.
        self._rng = np.random.default_rng([settings.seed, start.decisions])
        self._task_id, self._stages = task_id, stages
        self._update_began: float | None = None
        self._stage = self._stage_at(start.decisions)
        self._env = self._new_env()
        self.model = build_model(self._env, settings, int(self._rng.integers(2**31)))
        if first_policy is not None:
            import_policy(self.model, first_policy)
        self.model.num_timesteps = start.decisions
        if start.arrays:
            try:
                restore_model(self.model, start.arrays)
            except (KeyError, TypeError, ValueError, RuntimeError):
                raise InputError(
                    f"{path} is damaged. Choose another folder to start anew."
                ) from None

    def _stage_at(self, decisions: int) -> int:
        return min(decisions * len(self._stages) // self._given["decisions"], len(self._stages) - 1)

    def _new_env(self) -> DecisionEnv:
        given = self._given
        arguments: dict[str, Any] = {"observation": "flat", "num_threads": given["threads"]}
        if given["steps"]:
            arguments["max_episode_steps"] = given["steps"]
        arguments = {**self._stages[self._stage], **arguments}
        arguments["collision_cost"] = given["collision_cost"]
        return DecisionEnv(self._task_id, given["worlds"], self._config, self._rng, **arguments)

    def _begin_stage(self, stage: int) -> None:
        model: Any = self.model
        self._report()
        self._stage = stage
        model.env.venv = self._env = self._new_env()
        model._last_obs, model._last_original_obs = model.env.reset(), model.env.get_original_obs()
        model._last_episode_starts[:] = True

    def learn(self, label: str) -> Policy:
        """Train up to the settings' `decisions`, and return the policy."""
        total, done = self._given["decisions"], self.model.num_timesteps
        if done < total:
            logger = Logger(None, self._log_writers())
            self.model.set_logger(logger)
            try:
                self._save()
                with progress(label, total, done) as self._bar:
                    self._shown = self._last_point = done
                    # The log is written at the curve's points, and never at SB3's interval.
                    self.model.learn(total - done, self, sys.maxsize, reset_num_timesteps=False)
            except KeyboardInterrupt:
                say(
                    f"{self._saved_decisions:,} decisions are saved in {self._path}. "
                    "Run the same again to resume."
                )
                raise
            finally:
                logger.close()
        policy = export_policy(self.model, self._config)
        assert policy is not None  # build_model makes plain perceptrons only
        return policy

    def _log_writers(self) -> list[KVWriter]:
        if not self._given["tensorboard"]:
            return []
        try:
            return [TensorBoardOutputFormat(str(self._path.with_name("tensorboard")))]
        except AssertionError:  # how SB3 says that it is missing
            raise InputError("--tensorboard needs TensorBoard: pip install tensorboard") from None

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        """Between updates, when the model is in one piece."""
        decisions = self.model.num_timesteps
        self._count_update()
        if (stage := self._stage_at(decisions)) != self._stage:
            self._begin_stage(stage)
        if warm_up := self._given.get("warm_up"):
            # A new critic's advantages are noise, which would spoil an actor that is already good.
            noise = [getattr(self.model.policy, "log_std", torch.zeros(()))]
            for part in (*actor_of(self.model), *noise):
                part.requires_grad_(decisions >= warm_up * self._given["decisions"])
        if decisions - self._last_point >= self._given["decisions"] / POINTS_IN_A_CURVE:
            self._report()
        if time.monotonic() - self._saved_at >= SECONDS_BETWEEN_CHECKPOINTS:
            self._save()

    def _on_rollout_end(self) -> None:
        model = self.model
        if isinstance(model, OffPolicyAlgorithm) and model.replay_buffer is not None:
            # The buffer is not in a checkpoint, so a resumed run fills it before it learns again.
            buffer = model.replay_buffer
            ready = buffer.full or buffer.size() * model.n_envs >= model.learning_starts
            model.gradient_steps = self._given["gradient_steps"] if ready else 0
        shown = min(model.num_timesteps, self._given["decisions"])
        self._bar.advance(shown - self._shown)
        self._shown, self._update_began = shown, time.perf_counter()

    def _count_update(self) -> None:
        if self._update_began is not None:
            add_time("updates", self._update_began)

    def _on_training_end(self) -> None:
        self._count_update()
        self._report()
        self._save()

    def _report(self) -> None:
        self._last_point = decisions = self.model.num_timesteps
        if finished := self._env.finished:
            point = Point(decisions, len(finished), *np.mean(finished, axis=0).tolist())
            finished.clear()
            self.curve.append(point)
            note = f"return {point.mean_return:.4g}, success {point.success_rate:.0%}"
            self._bar.advance(0, f"{note}, score {point.mean_score:.3f}")
            self.logger.record("rollout/ep_rew_mean", point.mean_return)
            self.logger.record("rollout/success_rate", point.success_rate)
        self.logger.dump(decisions)

    def _save(self) -> None:
        decisions = self.model.num_timesteps
        checkpoint = Checkpoint(decisions, self.curve, model_arrays(self.model))
        save_checkpoint(self._path, self._identity, checkpoint)
        self._saved_decisions, self._saved_at = decisions, time.monotonic()
