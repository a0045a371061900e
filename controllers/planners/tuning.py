"""Tuning the planners' arguments: one search, and one budget, for both."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ...utils.settings import setting
from ..core.entries import LIDAR_TASKS
from ..evolution.arguments import Range, Tunable, Tuner, TunerSettings, score_and_success
from ..navigation.config import PlannerSettings
from .catalog import PLANNER_FAMILY
from .dwa import Dwa, DwaSettings
from .mppi import Mppi, MppiSettings

GENERATED_CASES: tuple[dict[str, Any], ...] = (
    {"difficulty": 1},
    {"difficulty": 1, "latency": 2, "variation": 1},
    {"people": 8, "difficulty": 0.2},
    {"layout": "office", "people": 4, "odometry_drift": 0.005},
    {"robot": "turtlebot3", "difficulty": 0.1},
)
"""What the lidar agents are tuned on, unless the task is given arguments."""

# The lowest and highest value. Those that are above 0 are searched by ratios.
_SHARED = {
    "caution": (0.3, 6),
    "effort": (0.35, 0.9),
    "margin": (0.05, 0.16),
    "speed_margin": (0, 0.5),
    "turn_margin": (0, 1.2),
    "heading_weight": (0.05, 5),
    "clearance_weight": (0.05, 10),
}
_DWA = {"reach": (2, 9), "speed_weight": (0.02, 4)}
_MPPI = {
    "reach": (7, 13),
    "temperature": (0.005, 1),
    "speed_noise": (0.1, 1),
    "turn_noise": (0.08, 1),
    "smoothness": (0.4, 0.97),
    "people_weight": (3, 300),
    "people_margin": (0.2, 3),
    "people_doubt": (0, 4),
    "people_seconds": (0.2, 3),
    "people_pace": (0, 1),
}


def _ranges(hand_set: PlannerSettings, own: Mapping[str, tuple[float, float]]) -> dict[str, Range]:
    limits = {**_SHARED, **own}.items()
    return {
        name: Range(getattr(hand_set, name), low, high, low > 0) for name, (low, high) in limits
    }


AGENTS = {
    "dwa": Tunable("dwa", Dwa, _ranges(DwaSettings(), _DWA)),
    "mppi": Tunable("mppi", Mppi, _ranges(MppiSettings(), _MPPI)),
}


@dataclasses.dataclass(frozen=True)
class TuningSettings(TunerSettings):
    """The flags of `ethogym train LidarNavigation`, for `dwa` and `mppi`."""

    generations: int = setting(16, "Generations in all. Raise it to extend a run.", 1, 1e6)
    population: int = setting(11, "Genomes in a generation.", 4, 10_000)
    episodes: int = setting(10, "Episodes in each case that each genome meets.", 1, 10_000)
    validation_episodes: int = setting(40, "Fixed episodes that choose the champion.", 1, 10_000)
    validate_every: int = setting(8, "Generations between validations.", 1)
    steps: int = setting(400, "Time limit of an episode. One that reaches it has failed.", 1, 1e6)


class DwaTuning(TuningSettings):
    agent = "dwa"


class MppiTuning(TuningSettings):
    agent = "mppi"


TUNER = Tuner(
    PLANNER_FAMILY,
    LIDAR_TASKS,
    agents=lambda spec: AGENTS.values(),
    fitness=lambda batch, results: score_and_success(results),
    cases=GENERATED_CASES,
)
