"""What the clustering agents share: their detectors, the goal, and leaving a puck (Rule 2)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.sim.chassis import STEP_SECONDS, Chassis
from ...utils.errors import InputError
from ...utils.jit import Record, kernel, record_type
from ...utils.noise import uniform
from ...utils.settings import Settings, setting
from ..navigation.steering import Tracking, set_wheels, spin

SECTORS = 5  # The paper's rules and antibodies are written for this many, from left to right.
NO_GOAL = SECTORS
# Of sectors with equal readings, the one that needs the least turning is the goal.
_CENTRE_OUTWARDS = (2, 1, 3, 0, 4)

FORAGER = record_type(
    noise="u8",
    obstacles=("u1", (SECTORS,)),
    goal="i8",  # a sector, or NO_GOAL
    reversing="i8",  # steps to go
    turning="f8",  # rad to go, on the spot
    advancing="i8",  # steps to go
    side="f8",  # of the turn under way: 1 left, -1 right, 0 none
    choice="i8",  # the rule or antibody in charge
)


@dataclass(frozen=True)
class ForagingSettings(Settings):
    """The arguments of all clustering agents. `tuned.py` replaces some defaults on one id."""

    reverse_seconds: float = setting(1.0, "How long to back away from a dropped puck.", 0, 60)
    min_turn: float = setting(45.0, "The smallest random turn, in degrees.", 0, 360)
    max_turn: float = setting(180.0, "The largest random turn, in degrees.", 0, 360)
    turn_after_drop: bool = setting(True, "Turn at random after backing away.")


@dataclass(frozen=True)
class TrackingSettings(ForagingSettings):
    """The arguments of the agents that follow a goal."""

    gain_x: float = setting(10.0, "Kanayama's Kx, in 1/s.", 0, 1e4)
    gain_y: float = setting(64.0, "Kanayama's Ky, in 1/m^2.", 0, 1e4)
    gain_heading: float = setting(50.0, "Kanayama's Ktheta, in 1/m.", 0, 1e4)
    lead: float = setting(0.005, "How far ahead the tracked posture lies, in metres.", 0, 1)

    @property
    def tracking(self) -> Tracking:
        """The same for kernels."""
        return Tracking(self.gain_x, self.gain_y, self.gain_heading, self.lead)


class ForagerConfig(NamedTuple):
    """A robot's constants, and the first column of each sensor in its observation."""

    chassis: Chassis
    sector_angles: np.ndarray  # rad
    sector_width: float
    obstacle: int
    concentration: int
    holding: int
    microswitch: int
    reverse_steps: int
    min_turn: float  # rad
    max_turn: float
    turn_after_drop: bool


def forager_config(spec: AgentSpec, settings: ForagingSettings) -> ForagerConfig:
    """Return the constants for kernels."""
    if settings.min_turn > settings.max_turn:
        raise InputError(
            f"min_turn ({settings.min_turn:g}) is above max_turn ({settings.max_turn:g}). Set both."
        )
    columns, sectors = spec.sensors.slices, spec.sensors.declared["concentration"]
    return ForagerConfig(
        spec.chassis,
        sectors.angles,
        sectors.sector_width,
        columns["obstacle"].start,
        columns["concentration"].start,
        columns["holding"].start,
        columns["microswitch"].start,
        round(settings.reverse_seconds / STEP_SECONDS),
        math.radians(settings.min_turn),
        math.radians(settings.max_turn),
        settings.turn_after_drop,
    )


def new_foragers(seeds: np.ndarray) -> np.ndarray:
    """Return the state of robots that begin an episode."""
    foragers = np.zeros(len(seeds), FORAGER)
    foragers["noise"], foragers["goal"] = seeds, NO_GOAL
    return foragers


@kernel
def detect(observation: np.ndarray, config: ForagerConfig, forager: Record) -> bool:
    """Note the obstacles and the goal, and return whether there is any obstacle.

    The goal is the sector with the most pucks while one is held, and else that with the fewest.
    Empty sectors, which read -1, do not count.
    """
    sign = 1.0 if observation[config.holding] > 0 else -1.0
    best, blocked = -math.inf, False
    forager.goal = NO_GOAL
    for sector in _CENTRE_OUTWARDS:
        forager.obstacles[sector] = observation[config.obstacle + sector] > 0
        blocked |= forager.obstacles[sector] > 0
        reading = observation[config.concentration + sector]
        if reading > -1 and sign * reading > best:
            best, forager.goal = sign * reading, sector
    return blocked


@kernel
def keep_side(forager: Record) -> float:
    """Return the side of the turn under way, and toss a coin for a new one."""
    if forager.side == 0:
        forager.side = math.copysign(1.0, uniform(forager, -1.0, 1.0))
    return forager.side


@kernel
def random_turn(forager: Record, config: ForagerConfig) -> float:
    """Return a random angle to the side of the turn under way."""
    return keep_side(forager) * uniform(forager, config.min_turn, config.max_turn)


@kernel
def leave_puck(
    observation: np.ndarray, config: ForagerConfig, forager: Record, wheels: np.ndarray
) -> bool:
    """Rule 2: back away once the microswitch trips, and turn. Return whether that is under way."""
    if observation[config.microswitch] > 0 and forager.reversing == 0 and forager.turning == 0:
        forager.reversing, forager.advancing, forager.side = config.reverse_steps, 0, 0.0
        if config.turn_after_drop:
            forager.turning = random_turn(forager, config)
    if forager.reversing > 0:
        forager.reversing -= 1
        set_wheels(-config.chassis.max_speed, 0.0, config.chassis, wheels)
    elif forager.turning != 0:
        forager.turning = spin(forager.turning, config.chassis, wheels)
    else:
        return False
    return True
