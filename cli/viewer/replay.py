"""Playing a recording again, and checking each observation against the stored one."""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from ...controllers.core.agent import Agent, State
from ...controllers.teaching.recording import Episode, Recording
from ...envs.core.batch import Batch
from ...envs.core.registry import NAMESPACE, TASKS
from ...runtime.progress import say
from ...runtime.task_identity import plan_digest
from ...utils.errors import InputError
from .playback import Playback


def recorded_batch(recording: Recording, path: Path, layout: str | list[str] | None) -> Batch:
    """Return the world of the recording at `path`. `layout` says where its floor plan is now."""
    arguments = dict(recording.arguments)
    if recording.plan_digest is not None:
        arguments["layout"] = layout or _find_plans(arguments.get("layout"), path)
    elif layout is not None:
        raise InputError(f"{path} was recorded in a built-in layout. Leave out --layout.")
    # `module:Id` would import the module, which a data file must not be able to ask for.
    task = recording.task_id.rpartition(":")[2]
    if task not in TASKS and not task.startswith(f"{NAMESPACE}/"):
        raise InputError(
            f"Cannot replay {path}: {task} is not one of Ethogym's tasks, and a recording never "
            "imports code. To keep an episode of your own task for viewing, use --save."
        )
    try:
        batch = Batch(task, 1, max_episode_steps=recording.max_steps, **arguments)
    except (InputError, TypeError) as error:
        raise InputError(f"Cannot replay {path}. {error}") from None
    if plan_digest(batch) != recording.plan_digest:
        # No refusal: another version of a library may trace the same picture differently.
        say(
            f"Warning: the floor plan {arguments.get('layout')} differs from the one that {path} "
            "was recorded in. If it has been edited, give the original with --layout."
        )
    first, action_shape = recording.episodes[0], (batch.n_robots, batch.agent_spec.action_size)
    has_same_sensors = first.observations[:1].shape == batch.observations.shape
    if not has_same_sensors or first.actions[0].shape != action_shape:
        raise InputError(f"{path} has other robots or sensors than its task. Record it again.")
    return batch


def _find_plans(stored: object, recording_path: Path) -> str | list[str]:
    if isinstance(stored, list):
        return [_find_plan(str(entry), recording_path) for entry in stored]
    return _find_plan(str(stored), recording_path)


def _find_plan(stored: str, recording_path: Path) -> str:
    # A Windows path splits at either kind of slash, so this suits a recording from any system.
    parts, beside = PureWindowsPath(stored).parts, recording_path.parent
    for place in (Path(stored), beside.joinpath(*parts[-2:]), beside.joinpath(*parts[-1:])):
        if place.is_file():
            return str(place)
    raise InputError(
        f"{recording_path} needs the floor plan {stored}, which is not there. Put it beside the "
        "recording, or say where it is with --layout."
    )


def chosen_episodes(recording: Recording, seed: int | None, count: int | None) -> list[Episode]:
    """Return up to `count` episodes, beginning with that of `seed`. None leaves none out."""
    seeds = [episode.seed for episode in recording.episodes]
    if seed is not None and seed not in seeds:
        raise InputError(f"The recording has seeds {seeds[0]} to {seeds[-1]}, and not {seed}.")
    return recording.episodes[0 if seed is None else seeds.index(seed) :][:count]


class _RecordedActions(Agent):
    """Takes the actions that it has been given, one after another."""

    actions: np.ndarray

    def initial_state(self, seeds: np.ndarray) -> State:
        return (np.zeros(len(seeds), np.int64),)

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        (steps,) = state
        actions[rows] = self.actions[steps[rows], rows]
        steps[rows] += 1


class Replay(Playback):
    """Simulates recorded episodes afresh, from their seeds and actions."""

    def __init__(self, batch: Batch, episodes: Sequence[Episode], warn: bool = True) -> None:
        self._episodes, self._warn = episodes, warn
        self._recorded = _RecordedActions(batch.agent_spec)
        self.first_differences: dict[int, int] = {}
        """For each seed whose replay has left the recording, the step at which it did."""
        super().__init__(batch, self._recorded, [episode.seed for episode in episodes])

    @property
    def max_steps(self) -> int:
        return sum(len(episode.actions) for episode in self._episodes)

    @property
    def _has_ended(self) -> bool:
        return super()._has_ended or self._steps == len(self._recorded.actions)

    def restart(self) -> None:
        self._recorded.actions = self._episodes[self._index].actions
        super().restart()
        self._compare()

    def _step(self) -> None:
        super()._step()
        self._compare()

    def _compare(self) -> None:
        episode = self._episodes[self._index]
        is_same = (
            self.batch.observations[0].tobytes() == episode.observations[self._steps].tobytes()
        )
        ended_early = self._has_ended and self._steps < len(episode.actions)
        if (is_same and not ended_early) or episode.seed in self.first_differences:
            return
        self.first_differences[episode.seed] = self._steps
        if self._warn:
            say(f"Warning: seed {episode.seed} differs from the recording at step {self._steps}.")

    def _summary(self) -> str:
        step = self.first_differences.get(self._episodes[self._index].seed)
        verdict = "replayed exactly" if step is None else f"differs from step {step}"
        return f"{super()._summary()}; {verdict}"
