"""The inputs of `neuro-informed`: obstacles, teammates and unmapped floor, as the robot faces them.

They come from the robot's own observations and what it remembers of them. Saved networks and
hybrids rely on every number here, so never change one.
"""

import math
from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.maps.search import SEARCH_NODE
from ...envs.robots.readings import interpolate
from ...envs.robots.sensors import Computed, Infrared, MapView, Odometry, RangeAndBearing
from ...utils.errors import InputError
from ...utils.jit import BoundKernel, Record, kernel, record_type
from ..core.agent import State
from ..navigation.frontiers import (
    KNOWN_CELL,
    FrontierCosts,
    MappingSensors,
    Pose,
    find_frontier,
    remember_view,
)

_SENSORS = {
    "ir": Infrared,
    "range_bearing": RangeAndBearing,
    "pose": Odometry,
    "linked": Computed,
    "map_view": MapView,
}
_N_IR = 8
# A direction is a pair: how much it lies ahead, and how hard to turn left for it.
_PAIR = ("f8", (2,))
_INPUTS = record_type(
    near=("f8", (_N_IR,)),
    team=_PAIR,
    crowd=_PAIR,
    way_back=_PAIR,
    frontier=_PAIR,
    frontier_near="f8",
    company="f8",
    unlinked="f8",
)
_PLAN = record_type(
    steps="i8", team_x="f8", team_y="f8", waypoint_x="f8", waypoint_y="f8", frontier_distance="f8"
)

_STEPS_BETWEEN_SEARCHES, _SEARCH_LIMIT, _WAYPOINT_STEPS = 4, 600, 4
_COSTS = (2.0, 0.0, 0.15, 0.0)  # as in FrontierCosts: it stays near its team
_CROWDED = 0.25  # m
_ARRIVED = 0.08  # m


class InformedFeatures:
    """Reduces a mapping robot's observation to 19 features, each in [-1, 1]."""

    names: tuple[str, ...] = (
        *(f"near{beam}" for beam in range(_N_IR)),
        *(f"{name}_{part}" for name in (_INPUTS.names or ())[1:5] for part in ("ahead", "left")),
        *(_INPUTS.names or ())[5:],
    )

    def __init__(self, spec: AgentSpec) -> None:
        sensors, declared = spec.sensors, spec.sensors.declared
        fits = all(isinstance(declared.get(name), kind) for name, kind in _SENSORS.items())
        if not fits or declared["ir"].size != _N_IR:
            raise InputError(f"The informed inputs are for the mapping tasks, not {spec.task_id}.")
        geometry = MappingSensors.of(spec, "pose")
        self._record, self.grid = sensors.record, geometry.grid
        self._extract: Any = BoundKernel(_extract, geometry)

    def initial_state(self, n_rows: int) -> State:
        known = np.zeros((n_rows, self.grid.rows, self.grid.columns), KNOWN_CELL)
        return np.zeros(n_rows, _PLAN), known

    def read(self, observations: np.ndarray, state: State, rows: np.ndarray) -> np.ndarray:
        inputs = np.zeros(len(rows), _INPUTS)
        seen, queue = observations.view(self._record).ravel(), np.empty(_SEARCH_LIMIT, SEARCH_NODE)
        self._extract.run((seen, *state, queue, inputs, rows))
        return inputs.view(np.float64).reshape(len(rows), len(self.names))


@kernel
def _point(pair: np.ndarray, ahead: float, leftward: float, strength: float) -> None:
    """Write a direction in the robot's frame. Whatever lies behind asks for a full turn."""
    length = math.sqrt(ahead * ahead + leftward * leftward)
    if length > 0:
        pair[0] = strength * ahead / length
        pair[1] = strength * (leftward / length if ahead > 0 else math.copysign(1.0, leftward))


@kernel
def _point_at(pair: np.ndarray, pose: Pose, x: float, y: float) -> None:
    dx, dy = x - pose.x, y - pose.y
    _point(pair, dx * pose.cos + dy * pose.sin, dy * pose.cos - dx * pose.sin, 1.0)


@kernel
def _locate_team(
    seen: Record, geometry: MappingSensors, pose: Pose, plan: Record, inputs: Record
) -> None:
    """Point at the middle of the teammates in sight, the nearest one, and where they last were."""
    ahead, leftward, count, nearest = 0.0, 0.0, 0, _CROWDED
    for sector in range(len(geometry.sectors)):
        if seen.range_bearing[sector] < 0.9999:
            distance = (seen.range_bearing[sector] + 1) / 2 * geometry.radio_range
            cos, sin = geometry.sectors[sector].real, geometry.sectors[sector].imag
            ahead, leftward, count = ahead + distance * cos, leftward + distance * sin, count + 1
            if distance < nearest:
                nearest = distance
                _point(inputs.crowd[:], cos, sin, 1 - distance / _CROWDED)
    ahead, leftward = ahead / max(count, 1), leftward / max(count, 1)
    _point(inputs.team[:], ahead, leftward, (ahead**2 + leftward**2) / geometry.radio_range**2)
    inputs.company = min(count / 3, 1.0)
    inputs.unlinked = seen.linked[0] < 0
    has_arrived = (plan.team_x - pose.x) ** 2 + (plan.team_y - pose.y) ** 2 < _ARRIVED**2
    if inputs.unlinked and not has_arrived and plan.steps > 0:
        _point_at(inputs.way_back[:], pose, plan.team_x, plan.team_y)
    else:
        # A robot that finds nobody where the team was gives up.
        weight = 0.0 if inputs.unlinked else 1.0
        plan.team_x = pose.x + weight * (ahead * pose.cos - leftward * pose.sin)
        plan.team_y = pose.y + weight * (ahead * pose.sin + leftward * pose.cos)


@kernel
def _extract(geometry: MappingSensors, arrays: tuple[np.ndarray, ...]) -> None:
    observations, plans, maps, queue, all_inputs, rows = arrays
    x0, y0, x1, y1 = geometry.bounds
    grid, ir_counts, ir_distances = geometry.grid, geometry.ir_counts, geometry.ir_distances
    for k, row in enumerate(rows):
        seen, plan, inputs = observations[row], plans[row], all_inputs[k]
        x, y, heading = seen.pose[:]
        x_m, y_m = x0 + (x + 1) / 2 * (x1 - x0), y0 + (y + 1) / 2 * (y1 - y0)
        pose = Pose(x_m, y_m, math.cos(math.pi * heading), math.sin(math.pi * heading))
        for beam in range(_N_IR):
            counts = (seen.ir[beam] + 1) / 2 * ir_counts[0]
            if counts > ir_counts[-1]:
                distance = interpolate(counts, ir_counts, ir_distances)
                inputs.near[beam] = 1 - distance / ir_distances[-1]
        _locate_team(seen, geometry, pose, plan, inputs)
        view = seen.map_view[:]
        remember_view(maps[row], grid, pose, view, geometry.view_side, geometry.view_spacing, True)
        if plan.steps % _STEPS_BETWEEN_SEARCHES == 0:
            costs = FrontierCosts(plan.team_x, plan.team_y, *_COSTS, view[:0], _WAYPOINT_STEPS, -1)
            found = find_frontier(maps[row], grid, pose, costs, queue)
            plan.waypoint_x, plan.waypoint_y, plan.frontier_distance = found
        if plan.frontier_distance < math.inf:
            _point_at(inputs.frontier[:], pose, plan.waypoint_x, plan.waypoint_y)
            inputs.frontier_near = grid.cell / plan.frontier_distance
        plan.steps += 1
