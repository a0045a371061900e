"""The planners' defaults. Each is what `ethogym train LidarNavigation --agent NAME` prints.

That search begins from the hand-set defaults in the agents' `Settings`.
"""

from collections.abc import Mapping
from typing import Any, TypeVar

from ...envs.core.agent_spec import AgentSpec
from ..core.entries import LIDAR_TASKS
from ..navigation.config import PlannerSettings

_LIDAR_V0: dict[str, dict[str, float]] = {
    "dwa": {
        "caution": 2.64,
        "effort": 0.586,
        "margin": 0.0793,
        "speed_margin": 0.241,
        "turn_margin": 0.11,
        "heading_weight": 0.245,
        "clearance_weight": 8.18,
        "reach": 3.62,
        "speed_weight": 0.102,
    },
    "mppi": {
        "caution": 0.858,
        "effort": 0.578,
        "margin": 0.0746,
        "speed_margin": 0.204,
        "turn_margin": 0.53,
        "heading_weight": 0.279,
        "clearance_weight": 4.7,
        "reach": 10.4,
        "temperature": 0.0317,
        "speed_noise": 0.894,
        "turn_noise": 0.296,
        "smoothness": 0.824,
        "people_weight": 25.9,
        "people_margin": 0.336,
        "people_doubt": 1.98,
        "people_seconds": 1.71,
        "people_pace": 0.802,
    },
}
TUNED = dict.fromkeys(LIDAR_TASKS, _LIDAR_V0)

Kind = TypeVar("Kind", bound=PlannerSettings)


def with_tuned_defaults(
    agent: str, kind: type[Kind], spec: AgentSpec, arguments: Mapping[str, Any]
) -> Kind:
    """Return a planner's checked arguments, with the id's default for each that was not given."""
    defaults = TUNED.get(spec.task_id, {}).get(agent, {})
    return kind.from_arguments({**defaults, **arguments}, f"The agent {agent}")
