"""A training run's progress bar, curve, log and checkpoints. None of it changes what is learnt."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import KVWriter, Logger, TensorBoardOutputFormat

from ...runtime.progress import progress, say
from ...runtime.timing import add_time
from ...utils.errors import InputError
from .history import Checkpoint, Point, save_checkpoint
from .models import model_arrays

POINTS_IN_A_CURVE = 50
SECONDS_BETWEEN_CHECKPOINTS = 5.0


class Monitor(BaseCallback):
    """Follows a model up to `total` decisions, and saves it at `path` as it goes."""

    def __init__(
        self,
        model: Any,
        path: Path,
        identity: Mapping[str, Any],
        curve: Sequence[Point],
        total: int,
    ) -> None:
        super().__init__()
        self.model, self.curve = model, list(curve)
        self._path, self._identity, self._total = path, identity, total
        self._shown = self._last_point = self._saved_decisions = model.num_timesteps
        self._update_began: float | None = None

    @contextmanager
    def watching(self, label: str, tensorboard: bool) -> Iterator[None]:
        """Open the bar and the log. After Ctrl-C, say what is saved."""
        self.model.set_logger(Logger(None, [self._tensorboard()] if tensorboard else []))
        try:
            self._save()
            with progress(label, self._total, self._shown) as self._bar:
                yield
        except KeyboardInterrupt:
            saved = f"{self._saved_decisions:,} decisions are saved in {self._path}."
            say(f"{saved} Run the same again to resume.")
            raise
        finally:
            self.logger.close()

    def report(self) -> None:
        """Add the episodes that have ended since the last point to the curve, as one point."""
        self._last_point = decisions = self.model.num_timesteps
        if finished := self.training_env.unwrapped.finished:  # type: ignore[attr-defined]
            point = Point(decisions, len(finished), *np.mean(finished, axis=0).tolist())
            finished.clear()
            self.curve.append(point)
            note = f"return {point.mean_return:.4g}, success {point.success_rate:.0%}"
            self._bar.advance(0, f"{note}, score {point.mean_score:.3f}")
            self.logger.record("rollout/ep_rew_mean", point.mean_return)
            self.logger.record("rollout/success_rate", point.success_rate)
        self.logger.dump(decisions)

    def _tensorboard(self) -> KVWriter:
        try:
            return TensorBoardOutputFormat(str(self._path.with_name("tensorboard")))
        except AssertionError:  # how SB3 says that it is missing
            raise InputError("--tensorboard needs TensorBoard: pip install tensorboard") from None

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        """Between updates, when the model is in one piece."""
        self._count_update()
        if self.model.num_timesteps - self._last_point >= self._total / POINTS_IN_A_CURVE:
            self.report()
        if time.monotonic() - self._saved_at >= SECONDS_BETWEEN_CHECKPOINTS:
            self._save()

    def _on_rollout_end(self) -> None:
        shown = min(self.model.num_timesteps, self._total)
        self._bar.advance(shown - self._shown)
        self._shown, self._update_began = shown, time.perf_counter()

    def _count_update(self) -> None:
        if self._update_began is not None:
            add_time("updates", self._update_began)

    def _on_training_end(self) -> None:
        self._count_update()
        self.report()
        self._save()

    def _save(self) -> None:
        decisions = self.model.num_timesteps
        checkpoint = Checkpoint(decisions, self.curve, model_arrays(self.model))
        save_checkpoint(self._path, self._identity, checkpoint)
        self._saved_decisions, self._saved_at = decisions, time.monotonic()
