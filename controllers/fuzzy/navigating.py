"""A BG program that also reads the lidar planners' map and plan."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Panel
from ...envs.robots.channels import Channels
from ...utils.jit import BoundKernel
from ..bg.agent import BGAgent, BGSettings, checked_agent
from ..bg.compiler import Compiled
from ..bg.program import load
from ..core.agent import Agent, State
from ..core.states import Ranges
from ..navigation.config import NavigationSettings, PlannerSettings, can_navigate, config_of
from ..navigation.panels import planner_panels
from ..navigation.path_features import PATH_FEATURES, path_channels, smooth_actions
from ..navigation.stack import STATE_SIZE, NavigationStack, split


@dataclasses.dataclass(frozen=True)
class NavigatingSettings(BGSettings, NavigationSettings):
    """The arguments of a BG agent that reads the plan."""


class NavigatingProgram(Agent):
    """Its state is the program's, followed by the navigation stack's."""

    def __init__(
        self, program: BGAgent, spec: AgentSpec, seed: int | None, settings: NavigationSettings
    ) -> None:
        super().__init__(spec, seed)
        self._program = program
        planning = PlannerSettings(scan_matching=settings.scan_matching, caution=settings.caution)
        configs = config_of(spec, planning, predicts_people=False)
        self.stack = NavigationStack(spec, configs, PATH_FEATURES)
        self._smooth = BoundKernel(smooth_actions, configs, spec.drive)

    def initial_state(self, seeds: np.ndarray) -> State:
        return *self._program.initial_state(seeds), *self.stack.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        first = len(self._program.initial_state(np.zeros(1, np.uint64)))
        return {**self._program.state_ranges(), **self.stack.state_ranges(first)}

    def state_depends_on(self) -> tuple[np.ndarray, ...]:
        return *self._program.state_depends_on(), self.stack.configs["cell"]

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        extended = np.empty((len(observations), self._program.agent_spec.sensors.size), np.float32)
        extended[rows, : observations.shape[1]], actions[rows] = observations[rows], 0
        self.stack.run(observations, state, extended, rows)
        self._program.act(extended, state[:-STATE_SIZE], actions, rows)
        states, controllers = split(state)
        self._smooth.run((states.motion, controllers, actions, rows))

    def overrule(self, state: State, actions: np.ndarray, rows: np.ndarray) -> None:
        self.stack.overrule(state, actions, rows)

    def panels_for(self, state: State) -> list[Panel]:
        mapped = planner_panels(self.agent_spec.robot, self.stack.configs[0], state)
        return [*mapped, *self._program.panels_for(state[:-STATE_SIZE])]


def with_path_features(compiled: Compiled, spec: AgentSpec) -> AgentSpec:
    """Return the spec with the path features added, if the program needs any of them."""
    added = Channels(path_channels(spec.robot.radius))
    inputs = (name for name, it in compiled.blackboard.items() if it.first_read and not it.written)
    if not can_navigate(spec) or set(inputs).isdisjoint(added.names):
        return spec
    return dataclasses.replace(spec, sensors=Channels([*spec.sensors.channels, *added.channels]))


def program_agent(compiled: Compiled, spec: AgentSpec) -> Agent:
    """Return the agent that runs a program, with default settings."""
    program = BGAgent(compiled, with_path_features(compiled, spec))
    if program.agent_spec is spec:
        return program
    return NavigatingProgram(program, spec, 0, NavigationSettings())


def load_program(path: Path, spec: AgentSpec, seed: int | None, **arguments: Any) -> Agent:
    """Return the agent in a `.bg` file."""
    compiled = load(path).compiled
    if (extended := with_path_features(compiled, spec)) is spec:
        return checked_agent(
            compiled, spec, seed, BGSettings.from_arguments(arguments, "A BG agent")
        )
    settings = NavigatingSettings.from_arguments(arguments, "A BG agent")
    return NavigatingProgram(
        checked_agent(compiled, extended, seed, settings), spec, seed, settings
    )
