"""What the planners' kernels know of the robot, its lidar and their own settings."""

import math
from dataclasses import dataclass

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.robots.body import MAX_CORNERS
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.errors import InputError
from ...utils.jit import record_type
from ...utils.settings import Settings, setting
from .costmaps import slowness_of_levels

_CHANNELS = ("lidar", "velocity", "odometry", "goal_position")
# No step may skip more than this, or a rollout would miss what lies between two poses.
_LONGEST_STEP_INNER_RADII = 1.5
_BRAKING_RADII = 8.0

CONFIG = record_type(
    **dict.fromkeys(("radius", "half_width", "inner_radius", "axle"), "f8"),
    **dict.fromkeys(("max_speed", "max_turn_rate"), "f8"),  # what an action of 1 stands for
    **dict.fromkeys(("top_speed", "top_turn_rate"), "f8"),  # what the planner asks for at most
    **dict.fromkeys(("speed_step", "turn_step"), "f8"),  # and their change in one step
    n_sides="i8",
    sides=("f4", (MAX_CORNERS, 3)),  # each outward normal, and its distance from the centre
    lidar_at="c16",
    **dict.fromkeys(("first_angle", "spacing", "min_range", "max_range", "error"), "f8"),
    sees_all_round="?",
    **{f"{name}_column": "i8" for name in _CHANNELS},
    odometry_range="f8",
    cell="f8",
    slowness=("f8", (256,)),  # of each level of the costmap, where open floor is 1
    **dict.fromkeys(("margin", "speed_margin", "turn_margin"), "f8"),
    scan_matching="?",
    predicts_people="?",
)


@dataclass(frozen=True)
class GuideSettings(Settings):
    """The arguments of the map and the global plan."""

    scan_matching: bool = setting(True, "Correct the odometry by matching scans to the map.")
    caution: float = setting(1.5, "What the plan pays extra for floor beside an obstacle.", 0, 10)


@dataclass(frozen=True)
class PlannerSettings(GuideSettings):
    """The arguments that both local planners have."""

    max_speed: float | None = setting(None, "In m/s, if less than the robot's.", 0.001)
    max_turn_rate: float | None = setting(None, "In rad/s, if less than the robot's.", 0.01)
    effort: float = setting(0.55, "The share of the robot's acceleration that it uses.", 0.01, 1)
    margin: float = setting(0.08, "The gap that it keeps at a crawl, in robot radii.", 0, 0.3)
    speed_margin: float = setting(0.15, "Further gap, for each length of a step.", 0, 1)
    turn_margin: float = setting(0.3, "Further gap, for each length that a corner swings.", 0, 2)


def can_be_guided(spec: AgentSpec) -> bool:
    """Tell whether a task has the sensors and the actions of LidarNavigation."""
    return spec.drive.takes_twist and spec.sensors.slices.keys() >= set(_CHANNELS)


def config_of(spec: AgentSpec, settings: PlannerSettings, predicts_people: bool) -> np.ndarray:
    """Return an array that holds one CONFIG."""
    robot, sensors = spec.robot, spec.sensors
    if not can_be_guided(spec):
        raise InputError(f"A planner needs the observation of LidarNavigation, not {spec.task_id}.")
    lidar, normals_and_offsets = sensors.declared["lidar"], np.column_stack(robot.sides())
    braking = settings.effort * robot.max_acceleration
    room = min(_BRAKING_RADII * robot.radius, max(lidar.max_range - robot.radius, robot.radius) / 2)
    cell = min(robot.radius / 3, max(robot.half_width / 2, robot.radius / 6))
    margin = settings.margin * robot.radius
    figures = {
        **{name: getattr(robot, name) for name in ("radius", "half_width", "inner_radius", "axle")},
        "max_speed": robot.max_speed,
        "max_turn_rate": robot.max_turn_rate,
        "top_speed": min(
            robot.max_speed,
            settings.max_speed or math.inf,
            math.sqrt(2 * braking * room),
            _LONGEST_STEP_INNER_RADII * robot.inner_radius / STEP_SECONDS,
        ),
        "top_turn_rate": min(robot.max_turn_rate, settings.max_turn_rate or math.inf),
        "speed_step": braking * STEP_SECONDS,
        "turn_step": settings.effort * robot.turn_acceleration * STEP_SECONDS,
        "n_sides": len(normals_and_offsets),
        "sides": np.resize(normals_and_offsets, (MAX_CORNERS, 3)),
        "lidar_at": complex(*lidar.at),
        "first_angle": lidar.angles[0],
        **{name: getattr(lidar, name) for name in ("spacing", "min_range", "max_range", "error")},
        "sees_all_round": lidar.field_of_view == 2 * math.pi,
        **{f"{name}_column": sensors.slices[name].start for name in _CHANNELS},
        "odometry_range": sensors.high[sensors.slices["odometry"].start],
        "cell": cell,
        "slowness": slowness_of_levels(
            robot.radius, robot.half_width + margin, cell, settings.caution
        ),
        "margin": margin,
        "speed_margin": settings.speed_margin * STEP_SECONDS,
        "turn_margin": settings.turn_margin * STEP_SECONDS * (robot.radius - robot.inner_radius),
        "scan_matching": settings.scan_matching,
        "predicts_people": predicts_people,
    }
    config = np.zeros(1, CONFIG)
    for name, value in figures.items():
        config[name] = value
    return config
