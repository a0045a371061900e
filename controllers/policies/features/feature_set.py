"""The features that a policy names, side by side."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....envs.core.registry import load
from ....envs.sim.chassis import STEP_SECONDS
from ....utils.errors import InputError, suggest
from ...core.states import Ranges, State
from ..catalog import SUBGOAL
from .base import Feature, Step

RAW = ("raw",)
KINDS = {
    "raw": "body:Raw",
    "scan": "scans:Scan",
    "body": "body:Body",
    "traces": "body:Traces",
    "trail": "trail:Trail",
    "map": "unmapped:Unmapped",
    SUBGOAL: "subgoals:subgoal",
}


def feature_names(words: Sequence[str]) -> tuple[str, ...]:
    """Return the kinds that some words name, in the order of `KINDS`."""
    if not all(isinstance(word, str) for word in words):
        raise InputError(f"The features must be words, not {words!r}.")
    named = " ".join(words).lower().replace(",", " ").split()
    for name in named or [""]:
        if name not in KINDS:
            raise InputError(f"There is no feature {name!r}. {suggest(name, KINDS)}")
    return tuple(kind for kind in KINDS if kind in named)


class FeatureSet:
    """Turns a robot's observation into one frame of a policy's input."""

    def __init__(
        self, kinds: Sequence[str], spec: AgentSpec, repeat: int, subgoal_settings: Any = None
    ) -> None:
        self.parts: list[Feature] = []
        self.names: tuple[str, ...] = ()
        for kind in kinds:
            saved = [subgoal_settings or {}] if kind == SUBGOAL else []
            try:
                part = load(f"{__package__}.{KINDS[kind]}")(
                    spec, len(self.names), repeat * STEP_SECONDS, *saved
                )
            except InputError as error:
                raise InputError(
                    f"The feature {kind} does not fit {spec.task_id}. {error}"
                ) from None
            self.parts.append(part)
            self.names += part.names
        if not self.names:
            raise InputError(f"On {spec.task_id}, {' '.join(kinds)} gives no input. Add raw.")
        sizes = (len(part.initial_state(np.zeros(1, np.uint64))) for part in self.parts)
        self._spans = list(itertools.pairwise([0, *itertools.accumulate(sizes)]))
        self._is_raw = tuple(kinds) == RAW

    def initial_state(self, seeds: np.ndarray) -> State:
        """Return what they remember as an episode begins."""
        return tuple(array for part in self.parts for array in part.initial_state(seeds))

    def state_ranges(self, first: int) -> Ranges:
        """Return the limits of a state that begins at position `first` of an agent's."""
        return {
            key + first + start if isinstance(key, int) else key: limits
            for part, (start, _) in zip(self.parts, self._spans, strict=True)
            for key, limits in part.state_ranges().items()
        }

    def read(
        self, observations: np.ndarray, actions: np.ndarray, state: State, rows: np.ndarray
    ) -> np.ndarray:
        """Return a row for every robot, of which `rows` are filled. `actions` led to this step."""
        if self._is_raw:
            return observations
        out = np.empty((len(observations), len(self.names)), np.float32)
        for part, (start, stop) in zip(self.parts, self._spans, strict=True):
            part.write(Step(observations, actions, state[start:stop], out, rows))
        return out
