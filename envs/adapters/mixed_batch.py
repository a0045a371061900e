"""Worlds whose arguments were changed after their batch was made."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...utils.errors import InputError
from ...utils.files import is_path
from ...utils.unused import UnusedArgumentError
from ..core.batch import Batch, Seed
from ..robots.presets import find_robot


class MixedBatch:
    """Stands in for a `Batch` while its worlds do not all have the same arguments.

    A task's arguments are compiled into its batch. So new ones get a new batch, to which each
    world moves when its next episode begins. The first batch's arrays gather all outcomes.
    """

    def __init__(self, first: Batch) -> None:
        self.first = first
        self.current = [first] * first.n_worlds
        self.upcoming = [first] * first.n_worlds

    def __getattr__(self, name: str) -> Any:
        if name == "first" or name.startswith("__"):  # while it is copied
            raise AttributeError(name)
        return getattr(self.first, name)

    def change(self, worlds: Sequence[int], name: str, values: Sequence[Any]) -> None:
        """Give each world its value of an argument, or raise and change nothing."""
        upcoming, known = list(self.upcoming), list(dict.fromkeys(self.upcoming + self.current))
        found: list[tuple[Any, Batch]] = []
        for w, value in zip(worlds, values, strict=True):
            wanted = type(upcoming[w].settings)(**{**vars(upcoming[w].settings), name: value})
            # Naming a file again is how a user asks for it to be read again.
            if wanted == upcoming[w].settings and name not in ("layout", "robot"):
                continue
            batch = next((each for settings, each in found if settings == wanted), None)
            if batch is None:
                usable = (it for it in known if it.settings == wanted and _files_are_current(it))
                batch = next(usable, None) or self._new_batch(name, vars(wanted))
                found.append((wanted, batch))
            upcoming[w] = batch
        self.upcoming = upcoming

    def _new_batch(self, name: str, arguments: dict[str, Any]) -> Batch:
        first = self.first
        limits = {"max_episode_steps": first.max_steps, "num_threads": first._num_threads}
        try:
            batch = Batch(first.entry.id, first.n_worlds, **limits, **arguments)
        except UnusedArgumentError as error:
            # Arguments change one at a time, so those of the old layout must not bar a new one.
            if name != "layout":
                raise
            batch = self._new_batch(name, arguments | error.neutral)
            for other, value in error.neutral.items():
                message = f"The new layout has no use for {other}, which is now {value!r}."
                warnings.warn(message, stacklevel=1)
            return batch
        if _observation_format(batch) != _observation_format(first):
            raise InputError(
                f"{name}={arguments[name]!r} would change the observations' shape or scale, on "
                "which agents rely. Make a new environment with it."
            )
        batch.episodes, batch.generators = first.episodes, first.generators
        return batch

    def simplest(self) -> "Batch | MixedBatch":
        """Return the one batch that runs all worlds from now on, if there is one."""
        return self.current[0] if len({*self.current, *self.upcoming}) == 1 else self

    @property
    def task(self) -> Any:
        """The task that holds the running episodes."""
        if len(set(self.current)) > 1:
            raise InputError("This needs all environments to run with the same arguments.")
        return self.current[0].task

    @property
    def max_steps(self) -> int:
        """The time limit, which all worlds share."""
        return self.first.max_steps

    @max_steps.setter
    def max_steps(self, steps: int) -> None:
        for batch in {self.first, *self.current, *self.upcoming}:
            batch.max_steps = steps

    def reset(
        self,
        ids: Sequence[int] | np.ndarray,
        seeds: Sequence[Seed] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Begin new episodes, each in its world's upcoming batch."""
        seed_of = dict(zip(ids, seeds or [None] * len(ids), strict=True))
        for batch, own in _groups(self.upcoming, ids).items():
            batch.reset(own, [seed_of[w] for w in own], options)
            self._gather(batch, own)
            for w in own:
                self.current[w] = batch

    def step(self, actions: Any, ids: np.ndarray | None = None) -> int:
        """Advance each world in its own batch."""
        ids, ended = self.first.all_ids if ids is None else ids, 0
        self.first.require_reset("step", ids)
        self.first.action_input.accept(actions, ids)  # so that one bad row stops all batches
        for batch, own in _groups(self.current, ids).items():
            ended += batch.step(actions, np.array(own))
            self._gather(batch, own)
        return ended

    def poses(self) -> np.ndarray:
        """Return the poses of all robots, each from its own batch."""
        poses = {batch: batch.poses() for batch in set(self.current)}
        return np.stack([poses[batch][w] for w, batch in enumerate(self.current)])

    def _gather(self, batch: Batch, ids: list[int]) -> None:
        for name in ("observations", "robot_rewards", "results"):
            getattr(self.first, name)[ids] = getattr(batch, name)[ids]


def _files_are_current(batch: Batch) -> bool:
    """Tell whether the files of its maps and its robot still hold what it was built from."""
    robot, layouts = getattr(batch.settings, "robot", None), batch.sampler.layouts
    if isinstance(robot, str) and is_path(robot) and find_robot(robot) != batch.task.robot:
        return False
    return not hasattr(layouts, "is_current") or layouts.is_current()


def _groups(batches: list[Batch], ids: Sequence[int] | np.ndarray) -> dict[Batch, list[int]]:
    groups: dict[Batch, list[int]] = {}
    for w in ids:
        groups.setdefault(batches[w], []).append(int(w))
    return groups


def _observation_format(batch: Batch) -> tuple[Any, ...]:
    sensors = batch.agent_spec.sensors
    ranges = sensors.low.tolist(), sensors.high.tolist()
    return batch.n_robots, batch.as_dict, batch.results.dtype, sensors.slices, ranges
