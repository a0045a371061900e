"""A global plan that a local planner follows, as an agent."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Panel
from ..core.agent import Agent, State
from ..core.states import Ranges
from ..navigation.config import PlannerSettings
from ..navigation.guide import Guide
from ..navigation.memory import Memory, memory_ranges
from ..navigation.panels import planner_panels


class Planner(Agent):
    """Its local kernel writes the actions."""

    predicts_people: ClassVar[bool] = False

    def __init__(
        self,
        spec: AgentSpec,
        seed: int | None,
        settings: PlannerSettings,
        local: Callable[..., None],
    ) -> None:
        super().__init__(spec, seed)
        self.guide = Guide(spec, settings, local, self.predicts_people)

    def initial_state(self, seeds: np.ndarray) -> State:
        return self.guide.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        return memory_ranges()

    def state_depends_on(self) -> tuple[np.ndarray, ...]:
        return (self.guide.configs["cell"], self.guide.configs["radius"])

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        self.guide.run(observations, state, actions, rows)

    def overrule(self, state: State, actions: np.ndarray, rows: np.ndarray) -> None:
        self.guide.overrule(state, actions, rows)

    def panels_for(self, state: State) -> list[Panel]:
        return planner_panels(self.agent_spec.robot, self.guide.configs[0], Memory(*state))
