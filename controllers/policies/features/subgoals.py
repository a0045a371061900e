"""The feature `subgoal`: the way that a classical agent's planner would go.

A learner that has it is a hybrid. The planner maps and searches, and the network steers.
"""

from pathlib import Path

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....utils.errors import InputError
from ....utils.geometry import bearing, direction
from ....utils.jit import kernel
from ...bg.agent import BGAgent
from ...bg.program import load
from ...core.agent import Agent
from ...core.states import Ranges, State
from ...exploration.rooms import RoomExplorer
from ...exploration.swarm import SwarmExplorer
from ...navigation.config import PlannerSettings, can_be_guided
from ...navigation.guide import Guide
from ...navigation.memory import memory_ranges
from ...navigation.motion import note_action
from ...navigation.senses import sense_channels, write_senses
from ...neural.informed import InformedFeatures
from .base import Feature, Place, Step, read_facing

_BEARING = ("subgoal_ahead", "subgoal_left", "subgoal_bearing")


def subgoal(spec: AgentSpec, first: int, seconds: float) -> Feature:
    """Return the feature for the planner that fits a task's sensors."""
    has = spec.sensors.slices.keys()
    if can_be_guided(spec):
        return _LidarPath(spec, first, seconds)
    if has >= {"map_view", "base"}:
        return _TeamFrontier(spec, first, seconds, SwarmExplorer(spec))
    if "map_view" in has:
        return _MappingFrontier(spec, first, seconds)
    if has >= {"sonar", "odometry", "target"}:
        program = load(Path(__file__).with_name("subgoal.bg")).compiled
        return _SonarPath(spec, first, seconds, BGAgent(program, spec))
    if has >= {"laser", "odometry"}:
        return _NextRoom(spec, first, seconds, RoomExplorer(spec))
    raise InputError("No planner fits its sensors.")


@kernel
def _write_bearings(ways: np.ndarray, out: np.ndarray, first: int, rows: np.ndarray) -> None:
    """`ways` has an angle for each of `rows`."""
    for k, row in enumerate(rows):
        way = direction(ways[k])
        out[row, first], out[row, first + 1], out[row, first + 2] = way.real, way.imag, ways[k]


class _FromAgent(Feature):
    """Runs a whole agent, and throws its actions away."""

    names: tuple[str, ...] = _BEARING

    def __init__(self, spec: AgentSpec, first: int, seconds: float, agent: Agent) -> None:
        super().__init__(spec, first, seconds)
        self._agent = agent

    def initial_state(self, seeds: np.ndarray) -> State:
        return self._agent.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        return self._agent.state_ranges()

    def _run(self, step: Step) -> np.ndarray:
        observations, _, state, _, rows = step
        actions = np.zeros((len(observations), 2), np.float32)
        self._agent.act(observations, state, actions, rows)
        return actions


class _SonarPath(_FromAgent):
    def write(self, step: Step) -> None:
        ahead, left = self._run(step)[step[4]].astype(float).T
        _write_bearings(np.arctan2(left, ahead), step[3], self.first, step[4])


class _NextRoom(_FromAgent):
    def write(self, step: Step) -> None:
        self._run(step)
        _write_bearings(step[2][0]["error"][step[4]], step[3], self.first, step[4])


class _TeamFrontier(_FromAgent):
    names = (*_BEARING, "is_reporting")

    def write(self, step: Step) -> None:
        self._run(step)
        observations, _, (scouts, _), out, rows = step
        ways = np.empty(len(rows))
        _waypoint_bearings(Place.of_robot(self.spec), observations, scouts, ways, rows)
        _write_bearings(ways, out, self.first, rows)
        out[rows, self.first + len(_BEARING)] = scouts["is_reporting"][rows]


@kernel
def _waypoint_bearings(
    odometry: Place,
    observations: np.ndarray,
    scouts: np.ndarray,
    ways: np.ndarray,
    rows: np.ndarray,
) -> None:
    for k, row in enumerate(rows):
        way = scouts[row].waypoint - scouts[row].place
        ways[k] = bearing(read_facing(odometry, observations[row]), way)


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
    """What the lidar's `fuzzy` reads of the map and the plan."""

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        channels = sense_channels(spec.robot.radius)
        self.names = tuple(name for channel in channels for name in channel.element_names)
        self._guide = Guide(spec, PlannerSettings(scan_matching=False), write_senses)

    def initial_state(self, seeds: np.ndarray) -> State:
        return self._guide.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        return memory_ranges()

    def write(self, step: Step) -> None:
        observations, actions, state, out, rows = step
        _note_actions(self._guide.configs, state[0], actions, rows)
        senses = np.empty((len(observations), len(self.names)), np.float32)
        self._guide.run(observations, state, senses, rows)
        out[rows, self.first : self.first + len(self.names)] = senses[rows]


@kernel
def _note_actions(
    configs: np.ndarray, pilots: np.ndarray, actions: np.ndarray, rows: np.ndarray
) -> None:
    for row in rows:
        note_action(configs[0], pilots[row], actions[row])
