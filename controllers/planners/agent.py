"""A global plan that a local planner follows, as an agent."""

from typing import ClassVar

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Panel
from ..core.agent import Agent, State
from ..core.states import Ranges
from ..navigation.global_planners import AStar, GlobalPlanner
from ..navigation.panels import planner_panels
from ..navigation.stack import LocalController, NavigationStack

LONGEST_HORIZON = 40  # steps


class Planner(Agent):
    """A navigation stack whose local controller writes the actions."""

    global_planner: ClassVar[type[GlobalPlanner]] = AStar

    def __init__(
        self, spec: AgentSpec, seed: int | None, configs: np.ndarray, controller: LocalController
    ) -> None:
        super().__init__(spec, seed)
        self.stack = NavigationStack(spec, configs, controller, self.global_planner)

    def initial_state(self, seeds: np.ndarray) -> State:
        return self.stack.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        return self.stack.state_ranges()

    def state_depends_on(self) -> tuple[np.ndarray, ...]:
        return (self.stack.configs["cell"], self.stack.configs["radius"])

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        self.stack.run(observations, state, actions, rows)

    def overrule(self, state: State, actions: np.ndarray, rows: np.ndarray) -> None:
        self.stack.overrule(state, actions, rows)

    def panels_for(self, state: State) -> list[Panel]:
        return planner_panels(self.agent_spec.robot, self.stack.configs[0], state)
