"""Adding episodes to a Minari dataset so that no interruption can spoil it.

HDF5 cannot change a file safely, so episodes go into a copy, which then takes the dataset's place.
"""

import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gymnasium
import h5py
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_storage import MinariStorage
from minari.storage.datasets_root_dir import get_dataset_path

from ..runtime.workers import interrupts_deferred
from ..utils.errors import InputError
from ..utils.files import require_same_settings, write_text

_SETTINGS, _WRITER = "ethogym", "ethogym_writer"  # Release 0.2 wrote only the first key.
# In this order they are replaced: Minari reads only the episodes that the metadata counts.
_FILES = _EPISODES, _METADATA = "main_data.hdf5", "metadata.json"
# The copying takes at most a tenth of the time, however large the dataset grows.
_LEAST_SECONDS, _SECONDS_PER_COPY_SECOND = 1.0, 10
_INDEX_BYTES, _BYTES_PER_ARRAY = 1 << 17, 1 << 13  # more than HDF5 needs beside the numbers


@contextmanager
def writing() -> Iterator[None]:
    """Report a disk that is full, or a folder that cannot be written, as bad input."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write the dataset: {error}. Make room and run the same again to resume, or "
            "set MINARI_DATASETS_PATH to another folder."
        ) from None


class DatasetWriter:
    """Writes one dataset, whose lock the caller holds."""

    def __init__(self, dataset_id: str) -> None:
        # Minari cannot measure a dataset's size by a relative path.
        self._id, self._folder = dataset_id, get_dataset_path(dataset_id).absolute()
        self._data, self._draft = self._folder / "data", self._folder / ".draft"
        self._copy: minari.MinariDataset | None = None  # None unless the draft is whole
        self._due = 0.0
        self.saved = 0
        """How many episodes the dataset has."""
        self.is_from_0_2 = False

    @property
    def exists(self) -> bool:
        """Whether there is anything but a draft in the dataset's place."""
        return self._folder.is_file() or any(self._folder.glob("[!.]*"))

    def create(self, env: gymnasium.Env[Any, Any], settings: Any, **metadata: str) -> None:
        """Make an empty dataset."""
        with writing(), interrupts_deferred():
            for namespace in Path(self._id).parents[:-1]:
                file = get_dataset_path(namespace.as_posix()) / "namespace_metadata.json"
                if not file.exists():
                    write_text(file, "{}")
            self._clear_draft()
            storage = MinariStorage.new(
                self._draft, env.observation_space, env.action_space, env.spec
            )
            metadata = {"dataset_id": self._id, **metadata, "minari_version": minari.__version__}
            storage.update_metadata({**metadata, _SETTINGS: settings, _WRITER: 1})
            self._begin_episodes(storage)
            self._sync()
            self._draft.rename(self._data)

    def open(self, settings: Mapping[str, Any]) -> None:
        """Refuse a dataset that has other settings, or that does not have each seed once."""
        with self._reading():
            storage = minari.MinariDataset(self._data).storage
            metadata, self.saved = storage.metadata, storage.total_episodes
            try:
                require_same_settings(self._folder, metadata[_SETTINGS], settings)
            except InputError as error:
                raise InputError(f"{error} --dataset names another.") from None
            episodes = list(storage.get_episode_metadata(range(self.saved))) if self.saved else []
            seeds = [episode.get("seed") for episode in episodes]
            steps = sum(episode["total_steps"] for episode in episodes)
            first = settings["seed"]
            if seeds != list(range(first, first + self.saved)) or steps != storage.total_steps:
                raise self._damaged("does not hold one whole episode for each seed")
            self.is_from_0_2 = _WRITER not in metadata

    def add(self, episode: EpisodeBuffer) -> None:
        """Add an episode, and save every so often."""
        with writing():
            if self._copy is None:
                began = time.monotonic()
                self._copy = self._copied()
                took = time.monotonic() - began
                self._due = began + max(_LEAST_SECONDS, _SECONDS_PER_COPY_SECOND * took)
            self._reserve(episode)
            with interrupts_deferred():
                copy, self._copy = self._copy, None
                copy.update_dataset_from_buffer([episode])
                self._copy = copy
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """Put the episodes that have been added into the dataset."""
        with writing(), interrupts_deferred():
            copy, self._copy = self._copy, None
            if copy is not None and (total := copy.storage.total_episodes) > self.saved:
                self._sync()
                for name in _FILES:
                    (self._draft / name).replace(self._data / name)
                self.saved, self.is_from_0_2 = total, False
            shutil.rmtree(self._draft, ignore_errors=True)

    def _copied(self) -> minari.MinariDataset:
        """Return a draft that holds the counted episodes, and nothing else."""
        self._clear_draft()
        shutil.copyfile(self._data / _METADATA, self._draft / _METADATA)
        # Release 0.2 wrote in place, so any of its files may hold part of a further episode.
        if not self.is_from_0_2:
            with self._reading(), h5py.File(self._data / _EPISODES) as file:
                is_all_counted = len(file) == self.saved
            if is_all_counted:
                shutil.copyfile(self._data / _EPISODES, self._draft / _EPISODES)
                self._sync()
                return minari.MinariDataset(self._draft)
        (self._draft / _EPISODES).touch()
        storage = MinariStorage.read(self._draft)
        storage.update_metadata({"total_episodes": 0, "total_steps": 0, _WRITER: 1})
        self._begin_episodes(storage)
        for episode, attributes in self._stored():
            self._reserve(episode)
            with interrupts_deferred():
                storage.update_episodes([episode])
                if attributes:
                    storage.update_episode_metadata([attributes], [episode.id])
        return minari.MinariDataset(storage)

    def _stored(self) -> Iterator[tuple[EpisodeBuffer, dict[str, Any]]]:
        """Yield each counted episode, and any attributes that the user has given it."""
        with self._reading():
            storage = MinariStorage.read(self._data)
            for index in range(self.saved):
                (columns,) = storage.get_episodes([index])
                (about,) = storage.get_episode_metadata([index])
                own = {k: v for k, v in about.items() if k not in ("id", "seed", "total_steps")}
                yield EpisodeBuffer(seed=about["seed"], **columns), own

    def _begin_episodes(self, storage: MinariStorage) -> None:
        # As in `_reserve`, but an empty file must be empty again for HDF5 to take it.
        for content in (bytes(_INDEX_BYTES), b""):
            (self._draft / _EPISODES).write_bytes(content)
        storage.update_episodes([])

    def _reserve(self, episode: EpisodeBuffer) -> None:
        """Lengthen the file, since HDF5 crashes if the disk fills. It cuts off what is spare."""
        parts = (episode.observations, episode.actions, episode.rewards, episode.infos)
        arrays = [
            a for part in parts for a in (part.values() if isinstance(part, dict) else [part])
        ]
        size = sum(2 * np.asarray(array).nbytes + _BYTES_PER_ARRAY for array in arrays)
        path = self._draft / _EPISODES
        before = path.stat().st_size
        try:
            with path.open("ab") as file:
                file.write(bytes(size + _INDEX_BYTES))
        except BaseException:
            os.truncate(path, before)
            raise

    def _clear_draft(self) -> None:
        shutil.rmtree(self._draft, ignore_errors=True)
        self._draft.mkdir(parents=True)

    def _sync(self) -> None:
        for name in _FILES:
            with (self._draft / name).open("ab") as file:
                os.fsync(file.fileno())

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # Between them, Minari, HDF5 and JSON raise many kinds.
            raise self._damaged(f"is not ours, or is damaged ({error!r:.200})") from None

    def _damaged(self, fault: str) -> InputError:
        return InputError(
            f"{self._folder} {fault}. Give another --dataset, or delete it to collect it anew."
        )
