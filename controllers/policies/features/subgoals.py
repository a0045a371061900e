"""The feature `subgoal`: the direction in which a classical agent's planner would go.

A learner that has it is a hybrid. The planner maps and searches, and the network steers.
"""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....utils.errors import InputError
from ....utils.geometry import direction
from ....utils.jit import kernel
from ...bg.agent import BGAgent
from ...bg.program import load
from ...core.states import Ranges, State
from ...exploration.rooms import RoomExplorer
from ...exploration.swarm import SwarmExplorer
from ...navigation.config import PlannerSettings, can_navigate, config_of
from ...navigation.path_features import PATH_FEATURES, path_channels
from ...navigation.stack import NavigationStack
from ...neural.informed import InformedFeatures
from .base import Feature, Step

_BEARING = ("subgoal_ahead", "subgoal_left", "subgoal_bearing")
# Every setting of each planner, for new hybrids and for files that hold none. Never change one.
# Release 0.2 ignores a file's settings, so training with others needs a new format version.
_LIDAR = {
    "scan_matching": False, "caution": 1.5, "max_speed": None, "max_turn_rate": None,
    "effort": 0.55, "margin": 0.08, "speed_margin": 0.15, "turn_margin": 0.3,
}  # fmt: skip
_TEAM = {
    "report_share": 0.325, "report_floor": 0.0562, "spreading": 0.622, "memory_seconds": 1.38,
    "curiosity": 0.097, "turning_back": 0.113, "lookahead": 2.84,
    "steering": 0.933, "avoidance": 0.531, "braking": 0.24,
}  # fmt: skip
_ROOMS = {
    "room_side": 0.7, "entry_depth": 0.06, "caution": 0.1,
    "steering": 50.0, "margin": 0.15, "backwards": False,
}  # fmt: skip


def subgoal(spec: AgentSpec, first: int, seconds: float, saved: Mapping[str, Any]) -> Feature:
    """Return the feature for the planner that fits a task's sensors, with a file's settings."""
    has = spec.sensors.slices.keys()
    if can_navigate(spec):
        return _LidarPath(spec, first, seconds, {**_LIDAR, **saved})
    if has >= {"map_view", "base"}:
        return _TeamFrontier(spec, first, seconds, SwarmExplorer, {**_TEAM, **saved})
    if "map_view" in has:
        return _MappingFrontier(spec, first, seconds)
    if has >= {"sonar", "odometry", "target"}:
        program = load(Path(__file__).with_name("subgoal.bg")).compiled
        return _SonarPath(spec, first, seconds, partial(BGAgent, program), {})
    if has >= {"laser", "odometry"}:
        return _FromAgent(spec, first, seconds, RoomExplorer, {**_ROOMS, **saved})
    raise InputError("No planner fits its sensors.")


@kernel
def _write_bearings(bearings: np.ndarray, out: np.ndarray, first: int, rows: np.ndarray) -> None:
    """`bearings` has an angle for each of `rows`."""
    for k, row in enumerate(rows):
        unit = direction(bearings[k])
        out[row, first], out[row, first + 1] = unit.real, unit.imag
        out[row, first + 2] = bearings[k]


class _FromAgent(Feature):
    """Runs a whole agent, and reads its subgoals in place of its actions."""

    names: tuple[str, ...] = _BEARING

    def __init__(
        self, spec: AgentSpec, first: int, seconds: float, make: Any, settings: dict[str, Any]
    ) -> None:
        super().__init__(spec, first, seconds)
        self._agent, self.settings = make(spec, **settings), settings

    def initial_state(self, seeds: np.ndarray) -> State:
        return self._agent.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        return self._agent.state_ranges()

    def write(self, step: Step) -> None:
        observations, _, state, out, rows = step
        actions = np.zeros((len(observations), 2), np.float32)
        self._agent.act(observations, state, actions, rows)
        bearings, *flags = self._subgoals(state, actions, rows)
        _write_bearings(bearings, out, self.first, rows)
        for column, flag in enumerate(flags, self.first + len(_BEARING)):
            out[rows, column] = flag

    def _subgoals(self, state: State, actions: np.ndarray, rows: np.ndarray) -> State:
        return self._agent.subgoals(state, rows)


class _TeamFrontier(_FromAgent):
    names = (*_BEARING, "is_reporting")


class _SonarPath(_FromAgent):
    def _subgoals(self, state: State, actions: np.ndarray, rows: np.ndarray) -> State:
        ahead, left = actions[rows].astype(float).T
        return (np.arctan2(left, ahead),)


class _MappingFrontier(Feature):
    """The inputs of `neuro-informed`."""

    names = InformedFeatures.names

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        self._informed = InformedFeatures(spec)

    def initial_state(self, seeds: np.ndarray) -> State:
        return self._informed.initial_state(len(seeds))

    def state_ranges(self) -> Ranges:
        return {"frontier_distance": (0, np.inf)}

    def write(self, step: Step) -> None:
        observations, _, state, out, rows = step
        inputs = self._informed.read(observations, state, rows)
        out[rows, self.first : self.first + len(self.names)] = inputs


class _LidarPath(Feature):
    """The navigation stack's path features, which the lidar's `fuzzy` reads too."""

    def __init__(
        self, spec: AgentSpec, first: int, seconds: float, settings: dict[str, Any]
    ) -> None:
        super().__init__(spec, first, seconds)
        channels = path_channels(spec.robot.radius)
        self.names = tuple(name for channel in channels for name in channel.element_names)
        planning = PlannerSettings.from_arguments(settings, "The feature subgoal")
        configs = config_of(spec, planning, predicts_people=False)
        self._stack, self.settings = NavigationStack(spec, configs, PATH_FEATURES), settings

    def initial_state(self, seeds: np.ndarray) -> State:
        return self._stack.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        return self._stack.state_ranges()

    def write(self, step: Step) -> None:
        observations, actions, state, out, rows = step
        self._stack.note_actions(state, actions, rows)
        features = np.empty((len(observations), len(self.names)), np.float32)
        self._stack.run(observations, state, features, rows)
        out[rows, self.first : self.first + len(self.names)] = features[rows]
