"""Tsankova et al.'s Rules 1 to 5, with and without the detectors of puck concentration."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Panel
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.jit import BoundKernel, Record, kernel
from ...utils.settings import setting
from ..core.agent import Agent, Arrays, State
from ..core.states import Ranges
from ..navigation.steering import Tracking, spin, track
from .foraging import (
    NO_GOAL,
    SECTORS,
    ForagerConfig,
    ForagingSettings,
    TrackingSettings,
    detect,
    forager_config,
    keep_side,
    leave_puck,
    new_foragers,
    random_turn,
)
from .panels import forager_panels
from .tuned import settings_of

_RULES = ("2: leave the puck", "3: seek few pucks", "4: seek many pucks", "5: avoid the obstacle")
_LEAVE, _SEEK_FEW, _SEEK_MANY, _AVOID = range(len(_RULES))


@dataclass(frozen=True)
class RulesSettings(TrackingSettings):
    """The arguments of `rules`."""

    advance_seconds: float = setting(0.5, "How long to go straight on after an obstacle.", 0, 60)


class Rules(Agent):
    """Obstacles come first, then leaving a puck, then the goal. Rule 1 is the gripper's own."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        super().__init__(spec, seed)
        settings = settings_of("rules", RulesSettings, spec, arguments)
        advance_steps = round(settings.advance_seconds / STEP_SECONDS)
        config = forager_config(spec, settings)
        self._act: Any = BoundKernel(_follow_rules, config, settings.tracking, advance_steps, True)

    def initial_state(self, seeds: np.ndarray) -> State:
        return (new_foragers(seeds),)

    def state_ranges(self) -> Ranges:
        return {"choice": (0, len(_RULES) - 1)}

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        self._act.run((observations, state, actions, rows))

    def panels_for(self, state: State) -> list[Panel]:
        (foragers,) = state
        team = foragers[: self.agent_spec.n_robots]
        return forager_panels(team, _RULES, np.eye(len(_RULES))[team["choice"]])


class RandomWalk(Rules):
    """Goes straight on until it meets an obstacle or leaves a puck (after Beckers et al.)."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        Agent.__init__(self, spec, seed)
        settings = settings_of("random-walk", ForagingSettings, spec, arguments)
        config, no_gains = forager_config(spec, settings), Tracking(0.0, 0.0, 0.0, 0.0)
        self._act = BoundKernel(_follow_rules, config, no_gains, 0, False)

    def panels_for(self, state: State) -> list[Panel]:
        return []


@kernel
def _avoid(config: ForagerConfig, forager: Record, wheels: np.ndarray) -> None:
    """Rule 5: turn away at random. It keeps to one side until clear, or corners would trap it."""
    if forager.choice != _AVOID or forager.turning == 0:
        if forager.choice != _AVOID or forager.side == 0:
            leftward = 0.0
            for sector in range(SECTORS):
                leftward += forager.obstacles[sector] * np.sign(config.sector_angles[sector])
            forager.side = -np.sign(leftward)
        forager.reversing, forager.choice = 0, _AVOID
        # With no random turn at all, it still turns until it is clear.
        forager.turning = random_turn(forager, config) or keep_side(forager) * config.sector_width
    forager.turning = spin(forager.turning, config.chassis, wheels)


@kernel
def _follow_rules(
    config: ForagerConfig, gains: Tracking, advance_steps: int, seeks_goal: bool, arrays: Arrays
) -> None:
    observations, (foragers,), wheels, rows = arrays
    for row in rows:
        observation, forager = observations[row], foragers[row]
        is_blocked = detect(observation, config, forager)
        if is_blocked or (forager.choice == _AVOID and forager.turning != 0):
            _avoid(config, forager, wheels[row])
            forager.advancing = advance_steps
        elif leave_puck(observation, config, forager, wheels[row]):
            forager.choice, forager.advancing = _LEAVE, 0
        else:
            forager.choice = _SEEK_MANY if observation[config.holding] > 0 else _SEEK_FEW
            bearing = _bearing(config, forager) if seeks_goal else 0.0
            track(bearing, gains, config.chassis, wheels[row])


@kernel
def _bearing(config: ForagerConfig, forager: Record) -> float:
    """Rules 3 and 4: head for the goal once well past an obstacle, or turn back if it has none."""
    if forager.advancing > 0:
        forager.advancing -= 1
        return 0.0
    if forager.goal == NO_GOAL:
        return keep_side(forager) * math.pi
    forager.side = 0.0
    return config.sector_angles[forager.goal]
