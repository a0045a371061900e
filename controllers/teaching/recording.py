"""The file that `--record` writes: enough to replay episodes, and to learn from them."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.progress import say
from ...utils.errors import InputError
from ...utils.files import PathLike, load_archive, save_archive
from ...utils.settings import checked

KIND = "recording"
VERSION = 1
SUFFIX = ".npz"
KEYBOARD = "keyboard"


@dataclass(frozen=True)
class Episode:
    """Action `t` answers observation `t`. The last observation is where the episode stopped."""

    seed: int
    observations: np.ndarray  # (steps + 1, robots, size), float32 in [-1, 1]
    actions: np.ndarray  # (steps, robots, action size), float32


@dataclass(frozen=True)
class Recording:
    """Episodes of one task. It names its sensors, so learning from it needs no floor plan."""

    task_id: str
    arguments: dict[str, Any]
    max_steps: int
    driver: str  # the agent as it was named, or KEYBOARD
    plan_digest: str | None  # set if the layout is a user's file
    sensor_names: tuple[str, ...]
    sensor_bounds: np.ndarray  # (2, size): the readings, in SI units, that -1 and 1 stand for
    episodes: list[Episode] = field(default_factory=list)

    def in_si_units(self, observations: np.ndarray) -> np.ndarray:
        """Return observations as the values that a BG program gets."""
        low, high = self.sensor_bounds
        half_range = (high - low) / 2
        return observations * half_range + (low + half_range)


def free_name(path: Path) -> Path:
    """Return the first of `name`, `name-1`, `name-2` and so on that no file has."""
    others = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(1))
    return next(name for name in itertools.chain([path], others) if not name.exists())


def keep_earlier(path: Path) -> None:
    """Move a file that is about to be written to a free name, if it exists."""
    if path.is_file():
        say(f"The earlier {path.name} is now {path.rename(free_name(path))}.")


def save_recording(recording: Recording, path: PathLike) -> None:
    """Write a recording that has at least one episode."""
    episodes = recording.episodes
    header = {
        "id": recording.task_id,
        "arguments": recording.arguments,
        "max_episode_steps": recording.max_steps,
        "driver": recording.driver,
        "plan_digest": recording.plan_digest,
        "sensors": recording.sensor_names,
        "seeds": [episode.seed for episode in episodes],
        "steps": [len(episode.actions) for episode in episodes],
    }
    arrays = {
        "sensor_bounds": recording.sensor_bounds,
        "observations": np.concatenate([episode.observations for episode in episodes]),
        "actions": np.concatenate([episode.actions for episode in episodes]),
    }
    save_archive(path, KIND, VERSION, header, arrays)


def load_recording(path: PathLike) -> Recording:
    """Return the recording in a file, whose parts are checked against each other."""
    header, arrays = load_archive(path, KIND, VERSION)
    try:
        return _assembled(header, arrays)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{path} is damaged: its parts do not fit. Record it again.") from None


def _assembled(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Recording:
    names = tuple(checked("sensor", name, str) for name in header["sensors"])
    seeds = [checked("seed", seed, int, 0) for seed in header["seeds"]]
    steps = np.array([checked("steps", count, int, 1, 2**40) for count in header["steps"]])
    bounds, observations, actions = (
        arrays[n] for n in ("sensor_bounds", "observations", "actions")
    )
    total, n_robots, action_size = actions.shape
    if not (
        0 < total == steps.sum()
        and n_robots * action_size * len(names) > 0
        and observations.shape == (total + len(steps), n_robots, len(names))
        and bounds.shape == (2, len(names))
        and observations.dtype == actions.dtype == np.float32
        and all(np.isfinite(array).all() for array in (bounds, observations, actions))
        and bounds.dtype.kind in "fiu"
        and (bounds[0] <= bounds[1]).all()
        and np.abs(observations).max() <= 1
    ):
        raise ValueError
    parts = zip(
        seeds,
        np.split(observations, np.cumsum(steps + 1)[:-1]),
        np.split(actions, np.cumsum(steps)[:-1]),
        strict=True,
    )
    return Recording(
        checked("id", header["id"], str),
        checked("arguments", header["arguments"], dict),
        checked("max_episode_steps", header["max_episode_steps"], int),
        checked("driver", header["driver"], str),
        header["plan_digest"],
        names,
        bounds,
        [Episode(*part) for part in parts],
    )
