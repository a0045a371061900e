"""A BG program that also reads the lidar planners' map and plan."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Panel
from ...envs.robots.channels import Channels
from ..bg.agent import BGAgent, BGSettings, checked_agent
from ..bg.compiler import Compiled
from ..bg.program import load
from ..core.agent import Agent, State
from ..core.states import Ranges
from ..navigation.config import GuideSettings, PlannerSettings, can_be_guided
from ..navigation.guide import Guide
from ..navigation.memory import Memory, memory_ranges
from ..navigation.panels import planner_panels
from ..navigation.senses import sense_channels, smooth_actions, write_senses

_MEMORY = len(Memory._fields)


@dataclasses.dataclass(frozen=True)
class GuidedSettings(BGSettings, GuideSettings):
    """The arguments of a BG agent that reads the plan."""


class GuidedProgram(Agent):
    """Its state is the program's, followed by the guide's."""

    def __init__(
        self, program: BGAgent, spec: AgentSpec, seed: int | None, settings: GuideSettings
    ) -> None:
        super().__init__(spec, seed)
        self._program = program
        planning = PlannerSettings(settings.scan_matching, settings.caution)
        self.guide = Guide(spec, planning, write_senses)

    def initial_state(self, seeds: np.ndarray) -> State:
        return *self._program.initial_state(seeds), *self.guide.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        first = len(self._program.initial_state(np.zeros(1, np.uint64)))
        return {**self._program.state_ranges(), **memory_ranges(first)}

    def state_depends_on(self) -> tuple[np.ndarray, ...]:
        return *self._program.state_depends_on(), self.guide.configs["cell"]

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        extended = np.empty((len(observations), self._program.agent_spec.sensors.size), np.float32)
        extended[rows, : observations.shape[1]], actions[rows] = observations[rows], 0
        self.guide.run(observations, state[-_MEMORY:], extended, rows)
        self._program.act(extended, state[:-_MEMORY], actions, rows)
        smooth_actions(self.guide.configs, state[-_MEMORY], actions, rows)

    def overrule(self, state: State, actions: np.ndarray, rows: np.ndarray) -> None:
        self.guide.overrule(state[-_MEMORY:], actions, rows)

    def panels_for(self, state: State) -> list[Panel]:
        robot, memory = self.agent_spec.robot, Memory(*state[-_MEMORY:])
        mapped = planner_panels(robot, self.guide.configs[0], memory)
        return [*mapped, *self._program.panels_for(state[:-_MEMORY])]


def with_senses(compiled: Compiled, spec: AgentSpec) -> AgentSpec:
    """Return the spec with the guide's channels added, if the program needs any of them."""
    senses = Channels(sense_channels(spec.robot.radius))
    inputs = (name for name, it in compiled.blackboard.items() if it.first_read and not it.written)
    if not can_be_guided(spec) or set(inputs).isdisjoint(senses.names):
        return spec
    return dataclasses.replace(spec, sensors=Channels([*spec.sensors.channels, *senses.channels]))


def program_agent(compiled: Compiled, spec: AgentSpec) -> Agent:
    """Return the agent that runs a program, with default settings."""
    program = BGAgent(compiled, with_senses(compiled, spec))
    return (
        program if program.agent_spec is spec else GuidedProgram(program, spec, 0, GuideSettings())
    )


def load_program(path: Path, spec: AgentSpec, seed: int | None, **arguments: Any) -> Agent:
    """Return the agent in a `.bg` file."""
    compiled = load(path).compiled
    if (extended := with_senses(compiled, spec)) is spec:
        return checked_agent(
            compiled, spec, seed, BGSettings.from_arguments(arguments, "A BG agent")
        )
    settings = GuidedSettings.from_arguments(arguments, "A BG agent")
    return GuidedProgram(checked_agent(compiled, extended, seed, settings), spec, seed, settings)
