"""Tsankova et al.'s immune navigator (Rule 3a): antibodies that match strings of five bits."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Panel
from ...utils.errors import InputError
from ...utils.jit import BoundKernel, Record, kernel
from ...utils.settings import setting
from ...utils.tables import choice_of, read_table
from ..core.agent import Agent, Arrays, State
from ..navigation.steering import Tracking, track
from .foraging import (
    SECTORS,
    ForagerConfig,
    TrackingSettings,
    detect,
    forager_config,
    keep_side,
    leave_puck,
    new_foragers,
)
from .network import Kinetics, kinetics, react
from .panels import forager_panels
from .tuned import settings_of

ANTIGEN_KINDS = ("obstacle", "goal")
ACTIONS = ("Front", "RS", "RM", "LS", "LM", "TurnBack")
WILDCARD_SCORE = 0.25
MAX_ANTIBODIES = 64
_NO_ANTIBODY = -1


class Antibody(NamedTuple):
    """Strings have a 0, 1 or # for each sector, from left to right."""

    antigen: str  # the kind that the paratope answers to
    paratope: str
    action: str
    idiotope: str  # the paratopes of the other kind to which it yields


ANTIBODIES = (
    Antibody("obstacle", "#000#", "Front", "#####"),
    Antibody("obstacle", "#110#", "RM", "#####"),
    Antibody("obstacle", "#011#", "LM", "#####"),
    Antibody("obstacle", "#010#", "RS", "#####"),
    Antibody("obstacle", "0111#", "LM", "#####"),
    Antibody("obstacle", "1111#", "RM", "#####"),
    Antibody("goal", "10000", "LM", "##1##"),
    Antibody("goal", "01000", "LS", "##1##"),
    Antibody("goal", "00100", "Front", "##1##"),
    Antibody("goal", "00010", "RS", "##1##"),
    Antibody("goal", "00001", "RM", "##1##"),
    Antibody("goal", "00000", "TurnBack", "##1##"),
)


@dataclass(frozen=True)
class NavigatorSettings(TrackingSettings):
    """The arguments of `immune` on the clustering tasks."""

    antibodies: str | Sequence[Any] = setting(ANTIBODIES, "The table: rows, or a CSV file.")
    idiotypic: bool = setting(True, "Let antibodies stimulate and suppress each other.")
    alpha: float = setting(1560.0, "The weight of a match between antibodies, in 1/s.", 0, 1e5)
    beta: float = setting(50.0, "The weight of a match with an antigen, in 1/s.", 0, 1e5)
    decay: float = setting(100.0, "The natural death rate k, in 1/s.", 0, 1e5)
    small_turn: float = setting(36.0, "The bearing of RS and LS, in degrees.", 0, 90)
    medium_turn: float = setting(72.0, "The bearing of RM and LM, in degrees.", 0, 90)


class Repertoire(NamedTuple):
    """A table of antibodies, with every match worked out."""

    by_obstacles: np.ndarray  # (the epitope as a binary number, antibody): equation 4
    by_goal: np.ndarray  # (the goal's sector or NO_GOAL, antibody)
    affinity: np.ndarray  # equation 3, over the number of antibodies as in equation 2
    bearings: np.ndarray  # rad


class ImmuneNavigator(Agent):
    """The agent `immune` on the puck tasks, after Tsankova et al.

    It leaves pucks by Rule 2, and otherwise goes where the most concentrated antibody points.

    Attributes:
        antibodies: The table in use, as rows of (antigen, paratope, action, idiotope) strings.
            To change it, pass an edited copy to `make_agent`.

    Example:
        >>> import gymnasium as gym, ethogym
        >>> env = gym.make("ethogym/PuckClustering-v0")
        >>> table = list(ethogym.make_agent("immune", env).antibodies)
        >>> table[5] = ("obstacle", "1111#", "TurnBack", "#####")
        >>> agent = ethogym.make_agent("immune", env, antibodies=table)
    """

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        super().__init__(spec, seed)
        settings = settings_of("immune", NavigatorSettings, spec, arguments)
        self.antibodies = read_antibodies(settings.antibodies)
        self._act: Any = BoundKernel(
            _navigate,
            forager_config(spec, settings),
            settings.tracking,
            new_repertoire(self.antibodies, settings),
            kinetics(1.0, 1.0, settings.decay, settings.idiotypic),
        )

    def initial_state(self, seeds: np.ndarray) -> State:
        concentrations = np.full((len(seeds), len(self.antibodies)), 1 / len(self.antibodies))
        return new_foragers(seeds), concentrations, np.zeros_like(concentrations)

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        self._act.run((observations, state, actions, rows))

    def panels_for(self, state: State) -> list[Panel]:
        labels = [f"{a.antigen} {a.paratope}: {a.action}" for a in self.antibodies]
        foragers, concentrations, _ = state
        return forager_panels(foragers[: self.agent_spec.n_robots], labels, concentrations)


def match(one: str, other: str) -> float:
    """Return the sum in equations 3 and 4: 1 for each equal bit, and 0.25 where either has a #."""
    pairs = zip(one, other, strict=True)
    return sum(WILDCARD_SCORE if "#" in pair else float(pair[0] == pair[1]) for pair in pairs)


def read_antibodies(table: str | Sequence[Any]) -> tuple[Antibody, ...]:
    """Return a checked table, from its rows or a CSV file."""
    antibodies = []
    for place, (kind, paratope, action, idiotope) in read_table(
        table, "antibodies", Antibody._fields
    ):
        for column, string in (("paratope", paratope), ("idiotope", idiotope)):
            if not re.fullmatch(f"[01#]{{{SECTORS}}}", string):
                raise InputError(
                    f"{place}: the {column} {string[:40]!r} must be five of 0, 1 and #, such as "
                    "001##. In a spreadsheet, format the column as text to keep leading zeros."
                )
        kind = ANTIGEN_KINDS[choice_of(kind, ANTIGEN_KINDS, "kind of antigen", place)]
        action = ACTIONS[choice_of(action, ACTIONS, "action", place)]
        antibodies.append(Antibody(kind, paratope, action, idiotope))
    if not 1 <= len(antibodies) <= MAX_ANTIBODIES:
        owner = table if isinstance(table, str) else "The table"
        raise InputError(f"{owner} has {len(antibodies)} antibodies. Give 1 to {MAX_ANTIBODIES}.")
    return tuple(antibodies)


def new_repertoire(antibodies: Sequence[Antibody], settings: NavigatorSettings) -> Repertoire:
    """Work out equations 3 and 4 once, for all epitopes."""

    def matches(strings: Sequence[str], kind: str) -> np.ndarray:
        return np.array(
            [[match(s, a.paratope) * (a.antigen == kind) for a in antibodies] for s in strings]
        )

    obstacles = [f"{bits:0{SECTORS}b}" for bits in range(2**SECTORS)]
    goals = [f"{2 ** (SECTORS - 1) >> sector:0{SECTORS}b}" for sector in range(SECTORS + 1)]
    affinity = np.array(
        [
            [match(j.idiotope, i.paratope) * (i.antigen != j.antigen) for i in antibodies]
            for j in antibodies
        ]
    )
    small, medium = settings.small_turn, settings.medium_turn
    bearings = dict(zip(ACTIONS, (0, -small, -medium, small, medium, 180), strict=True))
    return Repertoire(
        settings.beta * matches(obstacles, "obstacle"),
        settings.beta * matches(goals, "goal"),
        settings.alpha * affinity / len(antibodies),
        np.radians([bearings[antibody.action] for antibody in antibodies]),
    )


@kernel
def _stimulate(forager: Record, repertoire: Repertoire, stimulus: np.ndarray) -> None:
    epitope = 0
    for sector in range(SECTORS):
        epitope = 2 * epitope + forager.obstacles[sector]
    for i in range(len(stimulus)):
        stimulus[i] = repertoire.by_obstacles[epitope, i] + repertoire.by_goal[forager.goal, i]


@kernel
def _navigate(
    config: ForagerConfig,
    gains: Tracking,
    repertoire: Repertoire,
    constants: Kinetics,
    arrays: Arrays,
) -> None:
    observations, (foragers, concentrations, stimuli), wheels, rows = arrays
    for row in rows:
        observation = observations[row]
        forager: Record = foragers[row]
        detect(observation, config, forager)
        _stimulate(forager, repertoire, stimuli[row])
        forager.choice = react(concentrations[row], stimuli[row], repertoire.affinity, constants)
        if leave_puck(observation, config, forager, wheels[row]):
            forager.choice = _NO_ANTIBODY
            continue
        bearing: float = repertoire.bearings[forager.choice]
        if bearing == math.pi:
            bearing *= keep_side(forager)
        else:
            forager.side = 0.0
        track(bearing, gains, config.chassis, wheels[row])
