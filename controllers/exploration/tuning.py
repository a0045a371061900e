"""Tuning the arguments of the team's `frontier`."""

import dataclasses

from ...utils.settings import setting
from ..evolution.arguments import Range, Tunable, Tuner, TunerSettings
from .catalog import FRONTIER_FAMILY, SWARM_TASKS
from .swarm import SwarmExplorer, SwarmSettings

_RANGES = {
    name: Range(value, 1, 6) if name == "lookahead" else Range(value, value / 8, value * 8, True)
    for name, value in vars(SwarmSettings()).items()
}
AGENT = Tunable("frontier", SwarmExplorer, _RANGES)


@dataclasses.dataclass(frozen=True)
class TuningSettings(TunerSettings):
    """The flags of `ethogym train SwarmExploration --agent frontier`."""

    agent = "frontier"

    generations: int = setting(24, "Generations in all. Raise it to extend a run.", 1, 1e6)
    population: int = setting(11, "Genomes in a generation.", 4, 10_000)
    episodes: int = setting(8, "Episodes that each genome of a generation meets.", 1, 10_000)
    validate_every: int = setting(8, "Generations between validations.", 1)
    steps: int = setting(2000, "Time limit of an episode.", 1, 1e6)


TUNER = Tuner(FRONTIER_FAMILY, SWARM_TASKS, lambda spec: [AGENT])
