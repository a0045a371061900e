"""Tuning the arguments of the clustering agents: one search, and one budget, for all three."""

import dataclasses

import numpy as np

from ...envs.core.batch import Batch
from ...utils.settings import setting
from ..evolution.arguments import Range, Tunable, Tuner, TunerSettings
from .catalog import PUCK_FAMILY, PUCK_TASKS
from .navigator import ImmuneNavigator, NavigatorSettings
from .rules import RandomWalk, Rules, RulesSettings


def _tenfold(start: float) -> Range:
    return Range(start, start / 10, start * 10, is_logarithmic=True)


# The search begins at the hand-set defaults, and never at an earlier search's result.
_HAND_SET = NavigatorSettings()
_TURNS = {
    "min_turn": Range(_HAND_SET.min_turn, 0, 360),
    "max_turn": Range(_HAND_SET.max_turn, 0, 360),
}
# `gain_x` and `gain_y` only ever multiply `lead`, so these two cover the tracking law.
_TRACKING = {"gain_heading": _tenfold(_HAND_SET.gain_heading), "lead": _tenfold(_HAND_SET.lead)}
RANGES = {
    # Not `alpha`, `beta` or `decay`. The score counts no collisions, so a search of those would
    # switch off the network's avoidance of obstacles, which is what the paper is about.
    "immune": {
        **_TURNS,
        **_TRACKING,
        "small_turn": Range(_HAND_SET.small_turn, 0, 90),
        "medium_turn": Range(_HAND_SET.medium_turn, 0, 90),
    },
    "rules": {
        **_TURNS,
        **_TRACKING,
        "advance_seconds": Range(RulesSettings().advance_seconds, 0.1, 10, is_logarithmic=True),
    },
    "random-walk": _TURNS,
}
AGENTS = {
    name: Tunable(name, factory, RANGES[name], tuple(_TURNS))
    for name, factory in zip(RANGES, (ImmuneNavigator, Rules, RandomWalk), strict=True)
}


@dataclasses.dataclass(frozen=True)
class TuningSettings(TunerSettings):
    """The flags of `ethogym train PuckClustering`, for `immune`, `rules` and `random-walk`."""

    generations: int = setting(12, "Generations in all. Raise it to extend a run.", 1, 1e6)
    population: int = setting(12, "Genomes in a generation.", 4, 10_000)
    episodes: int = setting(16, "Episodes that each genome of a generation meets.", 1, 10_000)
    validation_episodes: int = setting(48, "Fixed episodes that choose the champion.", 1, 10_000)
    validate_every: int = setting(4, "Generations between validations.", 1)
    steps: int = setting(9000, "Time limit of an episode. One that reaches it has failed.", 1, 1e6)


class ImmuneTuning(TuningSettings):
    agent = "immune"


class RulesTuning(TuningSettings):
    agent = "rules"


class RandomWalkTuning(TuningSettings):
    agent = "random-walk"


def puck_fitness(batch: Batch, results: np.ndarray) -> np.ndarray:
    """Return the score, where an episode that is cut short lasts the id's own limit."""
    n_pucks, limit = batch.settings.n_pucks, max(batch.entry.max_steps, batch.max_steps)
    gathered = (n_pucks - results["clusters"]) / (n_pucks - 1)
    time_left = (1 - results["steps"] / limit) * results["is_success"]
    return (gathered + time_left) / 2


TUNER = Tuner(PUCK_FAMILY, PUCK_TASKS, lambda spec: AGENTS.values(), puck_fitness, fixes_limit=True)
