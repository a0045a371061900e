"""Running a task's `step` and `observe` that are written in NumPy, and checking what they give."""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...utils.errors import InputError, suggest
from ...utils.jit import BoundKernel
from ..robots.sensors import Computed
from .task import Outcome, Task
from .worlds import Store, Worlds, as_array, truth_of_each


class NumpyStep:
    """Has the same `run` as a compiled step."""

    def __init__(self, task: Task, store: Store, add_noise: BoundKernel) -> None:
        self._task, self._name, self._store = task, type(task).__name__, store
        self._computed = [n for n, sensor in task.sensors.items() if isinstance(sensor, Computed)]
        self._add_noise = add_noise
        # Threads would only pass the GIL to and fro, and a user's code need not be thread-safe.
        self._one_at_a_time = threading.Lock()

    def run(self, ids: np.ndarray) -> Any:
        """Fill in the rewards, the metrics and the `Computed` readings of some worlds."""
        state, worlds = self._store.state, Worlds(self._store, ids)
        if not len(ids):
            return
        with self._one_at_a_time:
            if state.worlds["steps"][ids[0]]:
                self._score(self._task.step(worlds), ids)
            self._fill(self._task.observe(worlds), ids)
            worlds._keep()
            for name in self._task.metrics:
                state.results[name][ids] = _finite(f"The metric {name!r}", worlds[name])

    def _score(self, outcome: Outcome, ids: np.ndarray) -> None:
        if not isinstance(outcome, Outcome) or not isinstance(outcome.rewards, Mapping):
            raise InputError(
                f"{self._name}.step must return Outcome({{{self._task.rewards[0]!r}: ...}}), "
                f"not {outcome!r}."
            )
        state, n = self._store.state, len(ids)
        terms = {name: self._term(name, value, n) for name, value in outcome.rewards.items()}
        state.results["terminated"][ids] = truth_of_each("terminated", outcome.terminated, n)
        state.results["is_success"][ids] = truth_of_each("success", outcome.success, n)
        for name in self._task.rewards:
            state.rewards[name][ids] = terms.get(name, 0.0)

    def _term(self, name: str, value: Any, n_worlds: int) -> np.ndarray:
        what = f"The reward {name!r} of {self._name}.step"
        if name not in self._task.rewards:
            raise InputError(f"{what} is not in its rewards. {suggest(name, self._task.rewards)}")
        term, team = _finite(what, value), (n_worlds, self._task.n_robots)
        if term.shape == team:
            return term
        # NumPy's own lone number is what comes of summing over the worlds by mistake.
        if term.shape == (n_worlds,) or type(value) in (int, float, bool):
            return term[..., None] / self._task.n_robots
        raise InputError(
            f"{what} has the shape {term.shape}. It must be (worlds, robots), here {team}, or "
            "(worlds,), or a plain Python number. Check the axis of each sum and broadcast."
        )

    def _fill(self, observed: Mapping[str, Any], ids: np.ndarray) -> None:
        if not isinstance(observed, Mapping):
            raise InputError(f"{self._name}.observe must return a dict, not {observed!r}.")
        for name in observed:
            if name not in self._computed:
                hint = suggest(name, self._computed)
                raise InputError(f"{self._name} has no Computed sensor {name!r}. {hint}")
        channels = self._store.channels
        for name in self._computed:
            what, readings = f"{name!r} of {self._name}.observe", self._store.state.readings[name]
            if name not in observed:
                raise InputError(f"{self._name}.observe must return the Computed sensor {name!r}.")
            values, shape = _finite(what, observed[name]), (len(ids), *readings.shape[1:])
            # An axis of robots or of numbers that has length 1 may be left out.
            if values.shape != shape and (
                values.shape[:1] != shape[:1] or _long_axes(values.shape) != _long_axes(shape)
            ):
                raise InputError(
                    f"{what} has the shape {values.shape}. It must be (worlds, robots, size), "
                    f"here {shape}."
                )
            readings[ids] = values.reshape(shape) - channels.origin[channels.slices[name]]
        if self._computed:
            self._add_noise.run(ids)


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape[1:] if length != 1]


def _finite(what: str, value: Any) -> np.ndarray:
    array = as_array(what, value)
    if not np.isfinite(array).all():
        raise InputError(f"{what} holds NaN or infinity. Look for a division by 0, or the like.")
    return array
