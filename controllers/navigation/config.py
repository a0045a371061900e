"""The navigation stack's settings, and its constants for one robot and its lidars."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.robots.body import MAX_CORNERS
from ...envs.robots.lidar import Lidar
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.errors import InputError
from ...utils.jit import record_type
from ...utils.settings import Settings, setting
from .costmaps import traversal_costs

_CHANNELS = ("velocity", "odometry", "goal_position")
# No step may skip more than this, or a rollout would miss what lies between two poses.
_LONGEST_STEP_INNER_RADII = 1.5
_CORNERING_SHARE = 0.25  # of the traction
_BRAKING_RADII = 8.0


@dataclass(frozen=True)
class NavigationSettings(Settings):
    """The arguments of the map and the global plan."""

    scan_matching: bool = setting(True, "Correct the odometry by matching scans to the map.")
    caution: float = setting(1.5, "What the plan pays extra for floor beside an obstacle.", 0, 10)


@dataclass(frozen=True)
class PlannerSettings(NavigationSettings):
    """The arguments that both local planners have."""

    max_speed: float | None = setting(None, "In m/s, if less than the robot's.", 0.001)
    max_turn_rate: float | None = setting(None, "In rad/s, if less than the robot's.", 0.01)
    effort: float = setting(0.55, "The share of the robot's acceleration that it uses.", 0.01, 1)
    margin: float = setting(0.08, "The gap that it keeps at a crawl, in robot radii.", 0, 0.3)
    speed_margin: float = setting(0.15, "Further gap, for each length of a step.", 0, 1)
    turn_margin: float = setting(0.3, "Further gap, for each length that a corner swings.", 0, 2)


def can_navigate(spec: AgentSpec) -> bool:
    """Tell whether a task has the sensors of LidarNavigation."""
    sensors = spec.sensors
    has_channels = "lidar" in spec.lidars and sensors.slices.keys() >= set(_CHANNELS)
    return has_channels and "measured_turn_rate" in sensors.names


def as_record(**values: Any) -> np.ndarray:
    """Return an array of one record, whose fields a kernel reads by these names."""
    fields = {name: (np.asarray(it).dtype, np.shape(it)) for name, it in values.items()}
    return np.array([tuple(values.values())], record_type(**fields))


def config_of(spec: AgentSpec, settings: PlannerSettings, predicts_people: bool) -> np.ndarray:
    """Return the `config` of the stack's kernels, once for each lidar. Any will do for the rest."""
    robot, sensors = spec.robot, spec.sensors
    if not can_navigate(spec):
        raise InputError(f"A planner needs the observation of LidarNavigation, not {spec.task_id}.")
    lidars, sides = spec.lidars.values(), np.column_stack(robot.sides())
    sight = min(it.max_range for it in [it for it in lidars if it.looks_ahead] or lidars)
    braking = settings.effort * robot.acceleration
    room = min(_BRAKING_RADII * robot.radius, max(sight - robot.radius, robot.radius) / 2)
    cell = min(robot.radius / 3, max(robot.half_width / 2, robot.radius / 6))
    margin = settings.margin * robot.radius
    longest_step = _LONGEST_STEP_INNER_RADII * robot.inner_radius
    safe_speed = min(math.sqrt(2 * braking * room), longest_step / STEP_SECONDS)
    # The model of motion knows no skidding, so by default it keeps well away from it.
    hardest_turn = robot.max_speed * robot.max_turn_rate
    share = min(math.sqrt(_CORNERING_SHARE * robot.traction / hardest_turn), 1.0)
    speed = settings.max_speed or share * robot.max_speed
    turn_rate = settings.max_turn_rate or share * robot.max_turn_rate
    costs = traversal_costs(robot.radius, robot.half_width + margin, cell, settings.caution)
    shared = dict(
        radius=float(robot.radius),
        half_width=float(robot.half_width),
        # The most that a controller asks for, and its change in one step.
        top_speed=float(min(robot.max_speed, speed, safe_speed)),
        top_turn_rate=float(min(robot.max_turn_rate, turn_rate)),
        speed_step=braking * STEP_SECONDS,
        turn_step=settings.effort * robot.turn_acceleration * STEP_SECONDS,
        n_sides=len(sides),  # Each is an outward normal, and its distance from the centre.
        sides=np.resize(sides, (MAX_CORNERS, 3)).astype(np.float32),
        scan_steps=max(math.ceil(1 / it.scans_a_step - 1e-9) for it in lidars),  # between two scans
        **{f"{name}_column": sensors.slices[name].start for name in _CHANNELS},
        odometry_range=float(sensors.high[sensors.slices["odometry"].start]),
        cell=cell,
        traversal_cost=costs,  # of each level of the costmap, where open floor is 1
        margin=margin,
        speed_margin=settings.speed_margin * STEP_SECONDS,
        turn_margin=settings.turn_margin * STEP_SECONDS * (robot.radius - robot.inner_radius),
        scan_matching=settings.scan_matching,
        predicts_people=predicts_people,
    )
    stops = itertools.accumulate(lidar.size for lidar in lidars)
    return np.concatenate(
        [
            as_record(**shared, **_lidar_fields(lidar, sensors.slices[name].start, stop))
            for (name, lidar), stop in zip(spec.lidars.items(), stops, strict=True)
        ]
    )


def _lidar_fields(lidar: Lidar, column: int, stop_beam: int) -> dict[str, Any]:
    # A scan that stays the same for longer than this is of a view that does, as down a corridor.
    longest_hold = round(2 * lidar.timeout / STEP_SECONDS) if lidar.scans_a_step < 1 else 0
    return {
        "lidar_column": column,
        "first_beam": stop_beam - lidar.size,
        "stop_beam": stop_beam,
        "lidar_at": complex(*lidar.at),
        "first_angle": float(lidar.angles.min()),
        **{it: float(getattr(lidar, it)) for it in ("spacing", "min_range", "max_range", "error")},
        "sees_all_round": lidar.field_of_view == 2 * math.pi,
        "upside_down": lidar.upside_down,
        "longest_hold": longest_hold,
    }
