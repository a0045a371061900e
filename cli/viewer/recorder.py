"""Recording episodes, for `--record`."""

import dataclasses
import time
from pathlib import Path

import numpy as np

from ...controllers.teaching.recording import SUFFIX, Episode, Recording, free_name, save_recording
from ...envs.core.batch import Batch
from ...envs.maps.formats.map_set import MapSet
from ...runtime.task_identity import own_robot, plan_digest
from ...utils.errors import InputError
from ...utils.files import MAX_ARCHIVE_BYTES, replacing

# What is saved must load again, with room for the header.
MAX_RECORDED_BYTES = MAX_ARCHIVE_BYTES * 9 // 10
SECONDS_BETWEEN_SAVES = 1.0
_SHARE_OF_TIME_FOR_SAVING = 0.03


class _EpisodeBuffer:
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
        arguments, digest = dict(vars(batch.settings)), plan_digest(batch)
        if digest is not None:
            # The files that a folder held, so that one which is added later changes nothing.
            files = [str(Path(name).expanduser().resolve()) for name in batch.sampler.layouts.names]
            arguments["layout"] = files if isinstance(batch.sampler.layouts, MapSet) else files[0]
        if (robot := own_robot(batch)) is not None:
            arguments["robot"] = robot
        sensors = batch.agent_spec.sensors
        bounds = np.array([sensors.low, sensors.high])
        self._header = Recording(
            batch.entry.id, arguments, batch.max_steps, driver, digest, sensors.names, bounds
        )
        self._path, self._batch = path, batch
        self._episodes: dict[int, Episode] = {}
        self._buffer: _EpisodeBuffer | None = None
        self._bytes_kept = 0
        self._has_written = self._has_unsaved = False
        self._next_save = time.monotonic() + SECONDS_BETWEEN_SAVES

    def begin(self, seed: int) -> None:
        """Note a reset. The same seed again is a restart, which drops the try before it."""
        if self._buffer is not None and self._buffer.seed != seed:
            episode = self._episodes[self._buffer.seed] = self._buffer.episode()
            self._bytes_kept += episode.observations.nbytes + episode.actions.nbytes
        self._buffer = _EpisodeBuffer(seed, self._batch.observations[0].copy())

    def add(self, actions: np.ndarray) -> None:
        """Note a step, with the actions that led to it."""
        assert self._buffer is not None
        observation = self._batch.observations[0].copy()
        size = (len(self._buffer.steps) + 2) * (observation.nbytes + actions.nbytes)
        if self._bytes_kept + size > MAX_RECORDED_BYTES:
            raise InputError(
                f"A recording is limited to {MAX_RECORDED_BYTES:,} bytes. Record the rest in "
                f"another file, from --seed {self._buffer.seed}."
            )
        self._buffer.steps.append((actions.copy(), observation))
        self._has_unsaved = True

    def save_if_due(self) -> None:
        """Save now and then, because Xlib ends a process that loses its window with no warning."""
        began = time.monotonic()
        if self._has_unsaved and began >= self._next_save:
            self.save()
            ended = time.monotonic()
            rest = (ended - began) / _SHARE_OF_TIME_FOR_SAVING
            self._next_save = ended + max(SECONDS_BETWEEN_SAVES, rest)

    def save(self) -> str:
        """Write all that has been recorded, and return a line that says so."""
        buffer, self._has_unsaved = self._buffer, False
        under_way = {buffer.seed: buffer.episode()} if buffer is not None and buffer.steps else {}
        episodes = list((self._episodes | under_way).values())
        if not episodes:
            if self._has_written:
                self._path.unlink(missing_ok=True)
            return f"No step was taken, so there is no {self._path}"
        if not self._has_written:
            # Another command may have taken the name since this one began.
            self._path, self._has_written = free_name(self._path), True
        save_recording(dataclasses.replace(self._header, episodes=episodes), self._path)
        steps = sum(len(episode.actions) for episode in episodes)
        return f"Recorded {len(episodes)} episode(s), {steps:,} steps, in {self._path}"
