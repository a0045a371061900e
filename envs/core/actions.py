"""Checking the actions that a batch is given, and clipping them into its arrays."""

import math
from typing import Any

import numpy as np

from ...utils.errors import InputError
from ...utils.jit import BoundKernel, kernel
from .agent_spec import AgentSpec

ALL_ACCEPTED = -1


@kernel
def accept_actions(
    given: np.ndarray, low: float, high: float, discrete: bool, actions: np.ndarray, ids: np.ndarray
) -> int:
    """Clip the actions into place. If one is invalid, change nothing and return its world."""
    for w in ids:
        for value in given[w]:
            is_choice = low <= value <= high and value == np.floor(value)
            if not (is_choice if discrete else math.isfinite(value)):
                return w
    for w in ids:
        for k in range(given.shape[1]):
            actions[w, k] = min(max(given[w, k], low), high)
    return ALL_ACCEPTED


class ActionInput:
    """Takes actions of any fitting shape into `actions`, which is (worlds, robots, size)."""

    def __init__(self, spec: AgentSpec, actions: np.ndarray) -> None:
        n, team, size = actions.shape
        self._spec = spec
        self._given = np.zeros((n, team * size))
        shapes = [(n, team * size), (n, team, size), *([(n,)] if team * size == 1 else [])]
        shapes += [shape[1:] for shape in shapes] if n == 1 else []
        self._given_as = {shape: self._given.reshape(shape) for shape in shapes}
        limits = (*spec.action_bounds, spec.is_discrete)
        self.kernel = BoundKernel(accept_actions, self._given, *limits, actions.reshape(n, -1))

    def accept(self, actions: Any, ids: np.ndarray) -> None:
        """Take in the actions, or raise and change nothing."""
        try:
            array = np.asarray(actions)
            if array.dtype.kind == "f":  # The usual case, in a third of the time.
                self._given_as[array.shape][...] = array
            else:
                np.copyto(self._given_as[array.shape], array)
        except (KeyError, TypeError, ValueError):
            raise InputError(self._misshapen(actions)) from None
        refused = self.kernel.run(ids)
        if refused != ALL_ACCEPTED:
            where = f" for environment {refused}" if len(self._given) > 1 else ""
            low, high = self._spec.action_bounds
            rule = "finite numbers, with no NaN"
            if self._spec.is_discrete:
                rule = f"a whole number from {low:g} to {high:g}"
            raise InputError(f"The action{where} must be {rule}: {self._given[refused].tolist()}.")

    def _misshapen(self, actions: Any) -> str:
        shape = self._spec.action_space(self._spec.n_robots).shape or ()
        if len(self._given) > 1:
            shape = (len(self._given), *shape)
        try:
            found = f"shape {np.shape(actions)} and type {np.asarray(actions).dtype}"
        except ValueError:
            found = "rows of different lengths"
        return f"The action must be numbers of shape {shape}, but it has {found}."
