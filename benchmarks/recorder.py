"""Keeping the episodes of a show, for `--record`."""

import dataclasses
import hashlib
import itertools
from pathlib import Path

import numpy as np

from ..controllers.teaching.recording import SUFFIX, Episode, Recording, save_recording
from ..envs.batch import Batch
from ..envs.errors import InputError
from ..envs.files import MAX_ARCHIVE_BYTES, is_path, replacing

# What is saved must load again, with room for the header.
MAX_RECORDED_BYTES = MAX_ARCHIVE_BYTES * 9 // 10


def plan_digest(batch: Batch) -> str | None:
    """Fingerprint the walls, starts and goals of a user's floor plan. It resets the batch."""
    if not is_path(getattr(batch.task.settings, "layout", "")):
        return None
    batch.reset([0], [0])
    plan = batch.layout(0)
    places = repr([[list(map(float, p)) for p in points] for points in (plan.starts, plan.goals)])
    return hashlib.sha256(plan.walls.segments.tobytes() + places.encode()).hexdigest()[:16]


class _Take:
    """An episode under way. A step is one append, so Ctrl-C cannot leave half of it."""

    def __init__(self, seed: int, observation: np.ndarray) -> None:
        self.seed, self.first = seed, observation
        self.steps: list[tuple[np.ndarray, np.ndarray]] = []

    def episode(self) -> Episode:
        actions, observations = zip(*self.steps, strict=True)
        return Episode(self.seed, np.array([self.first, *observations]), np.array(actions))


class Recorder:
    """Records a batch of one world. It refuses a bad path at once, before anyone has driven."""

    def __init__(self, path: Path, batch: Batch, driver: str) -> None:
        if path.suffix.lower() != SUFFIX:
            raise InputError(f"A recording's name ends in {SUFFIX}, and {path} does not.")
        if path.exists():
            raise InputError(f"{path} exists already. Record to another name, or delete it first.")
        with replacing(path):
            pass
        path.unlink()
        arguments, digest = dict(vars(batch.task.settings)), plan_digest(batch)
        if digest is not None:
            arguments["layout"] = str(Path(arguments["layout"]).expanduser().resolve())
        sensors = batch.interface.sensors
        bounds = np.array([sensors.low, sensors.high])
        self._blank = Recording(
            batch.entry.id, arguments, batch.max_steps, driver, digest, sensors.names, bounds
        )
        self._path, self._batch = path, batch
        self._episodes: dict[int, Episode] = {}
        self._take: _Take | None = None
        self._bytes_kept = 0

    def begin(self, seed: int) -> None:
        """Note a reset. The same seed again is a restart, which drops the try before it."""
        if self._take is not None and self._take.seed != seed:
            self._keep(self._take)
        self._take = _Take(seed, self._batch.observations[0].copy())

    def add(self, actions: np.ndarray) -> None:
        """Note a step, with the actions that led to it."""
        assert self._take is not None
        observation = self._batch.observations[0].copy()
        size = (len(self._take.steps) + 2) * (observation.nbytes + actions.nbytes)
        if self._bytes_kept + size > MAX_RECORDED_BYTES:
            raise InputError(
                f"A recording is limited to {MAX_RECORDED_BYTES:,} bytes. Record the rest in "
                f"another file, from --seed {self._take.seed}."
            )
        self._take.steps.append((actions.copy(), observation))

    def _keep(self, take: _Take) -> None:
        if take.steps:
            episode = self._episodes[take.seed] = take.episode()
            self._bytes_kept += episode.observations.nbytes + episode.actions.nbytes

    def save(self) -> str:
        """Write all that has been recorded, and return a line that says so."""
        if self._take is not None:
            self._keep(self._take)
        episodes = list(self._episodes.values())
        if not episodes:
            return f"No step was taken, so {self._path} was not written."
        # Another command may have taken the name in the meantime.
        others = (self._path.with_stem(f"{self._path.stem}-{n}") for n in itertools.count(2))
        path = next(p for p in itertools.chain([self._path], others) if not p.exists())
        save_recording(dataclasses.replace(self._blank, episodes=episodes), path)
        steps = sum(len(episode.actions) for episode in episodes)
        return f"Recorded {len(episodes)} episode(s), {steps:,} steps, in {path}"
