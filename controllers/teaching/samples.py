"""From recordings to pairs of readings and actions, with some episodes held out."""

import glob
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...runtime.progress import say
from ...utils.errors import InputError
from .inputs import Input
from .recording import KEYBOARD, Episode, Recording, load_recording

HELD_OUT_SHARE = 0.2
# A longer rest is a person who is not driving, or a robot of the team that nobody has taken.
_LONGEST_REST = 10


class Samples(NamedTuple):
    """A row for each robot and step."""

    inputs: np.ndarray
    actions: np.ndarray


class Split(NamedTuple):
    """The samples to fit, and those to measure the error on."""

    fitted: Samples
    held_out: Samples
    about_held_out: str


def read_recorded(paths: Sequence[str], spec: AgentSpec) -> Iterator[tuple[Recording, Episode]]:
    """Yield each episode in some files, with its recording."""
    for pattern in paths:
        # Windows shells leave wildcards to the program.
        matches = [] if Path(pattern).exists() else sorted(glob.glob(pattern))  # noqa: PTH207
        for path in matches or [pattern]:
            recording = load_recording(path)
            _check_task(recording, path, spec)
            yield from ((recording, episode) for episode in recording.episodes)


def read_episodes(paths: Sequence[str], spec: AgentSpec, inputs: Sequence[Input]) -> list[Samples]:
    """Return the samples of each episode. A copy counts once, so it is not both fitted and held."""
    episodes: dict[bytes, Samples] = {}
    for recording, episode in read_recorded(paths, spec):
        samples = _samples(recording, episode, inputs)
        if len(samples.actions):
            content = samples.inputs.tobytes() + samples.actions.tobytes()
            episodes[hashlib.sha256(content).digest()] = samples
    return list(episodes.values())


def _check_task(recording: Recording, path: str, spec: AgentSpec) -> None:
    if recording.task_id != spec.task_id:
        raise InputError(
            f"{path} is a recording of {recording.task_id}, not of {spec.task_id}. "
            "Name that task, or leave the file out."
        )
    action_size = recording.episodes[0].actions.shape[-1]
    if recording.sensor_names != spec.sensors.names or action_size != spec.action_size:
        raise InputError(f"{path} has other sensors or actions than its task. Record it again.")


def driven_steps(recording: Recording, episode: Episode) -> np.ndarray:
    """Return for each step and robot whether somebody was driving it."""
    used = np.ones(episode.actions.shape[:2], bool)
    if recording.driver == KEYBOARD:
        steps = np.arange(len(used))[:, None]
        last_driven = np.maximum.accumulate(np.where(episode.actions.any(axis=-1), steps, -np.inf))
        used = steps - last_driven <= _LONGEST_REST
    return used


def _samples(recording: Recording, episode: Episode, inputs: Sequence[Input]) -> Samples:
    used = driven_steps(recording, episode)
    readings = recording.in_si_units(episode.observations[:-1][used])
    values = [it.values(readings, recording.sensor_names) for it in inputs]
    return Samples(np.column_stack(values), episode.actions[used].astype(float))


def hold_out(episodes: Sequence[Samples], rng: np.random.Generator) -> Split:
    """Keep a fifth of the episodes apart, since steps of one episode are too alike to test on."""
    if len(episodes) == 1:
        say("There is one episode, so its last fifth is held out. Record more for a fairer error.")
        cut = round(len(episodes[0].actions) * (1 - HELD_OUT_SHARE))
        fitted, held = zip(*(np.split(array, [cut]) for array in episodes[0]), strict=True)
        return Split(Samples(*fitted), Samples(*held), "the last fifth of the one episode")
    order = rng.permutation(len(episodes)).tolist()
    count = max(round(HELD_OUT_SHARE * len(episodes)), 1)
    parts = [_joined([episodes[i] for i in part]) for part in (order[count:], order[:count])]
    # Of two unequal drives, it is the longer that should teach.
    if len(episodes) == 2:
        parts.sort(key=lambda part: -len(part.actions))
    return Split(parts[0], parts[1], f"{count} of {len(episodes)} episodes")


def _joined(episodes: Sequence[Samples]) -> Samples:
    return Samples(*map(np.concatenate, zip(*episodes, strict=True)))
