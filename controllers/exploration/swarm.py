"""Frontier exploration by a team, after Yamauchi (1998), with reports to a base.

Each robot goes to the edge of its own map. The robots divide the frontiers by avoiding those near
the teammates that they last heard, and one that carries enough news takes it home.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...envs.core import colours
from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Canvas, Panel
from ...envs.maps.grid import Grid, nearest_cell
from ...envs.maps.search import SEARCH_NODE
from ...envs.robots.readings import interpolate
from ...utils.geometry import bearing, clip, direction, length
from ...utils.jit import BoundKernel, Record, kernel, record_type
from ...utils.noise import uniform
from ...utils.settings import Settings, setting
from ..core.agent import Agent, State
from ..navigation.config import as_record
from ..navigation.frontiers import (
    KNOWN_CELL,
    FrontierCosts,
    MappingSensors,
    Pose,
    find_frontier,
    remember_view,
)
from .tuned import SWARM_DEFAULTS

_SCOUT = record_type(
    noise="u8",
    steps="i8",
    position="c16",
    waypoint="c16",
    bearing="f8",  # of the waypoint
    others="c16",  # the middle of the teammates that it last heard
    since_heard="i8",
    is_reporting="?",
    anchor="c16",  # where it last made progress
    stuck="i8",
    escape="f8",  # the turn with which it backs out
)
_SEARCH_LIMIT = 1500
_STEPS_BETWEEN_SEARCHES, _STUCK_STEPS, _ESCAPE_STEPS = 3, 25, 8
_USUAL_STEPS = 2000
_MAP_COLOURS = np.array([colours.FAINT, colours.WALL, colours.PAPER])


@dataclass(frozen=True)
class SwarmSettings(Settings):
    """The arguments of `frontier` on SwarmExploration. Costs are in metres of driving."""

    report_share: float = setting(0.12, "The share of the map that is worth 1 m's way home.", 0, 9)
    report_floor: float = setting(0.02, "The share that is worth no way at all.", 0, 1)
    spreading: float = setting(1.0, "The cost of a frontier for each metre nearer the team.", 0, 20)
    memory_seconds: float = setting(10.0, "How long it minds where they were.", 0.1, 1000)
    curiosity: float = setting(0.3, "The cost of a frontier in a part that is mapped.", 0, 20)
    turning_back: float = setting(0.15, "The cost of a frontier that lies behind.", 0, 5)
    lookahead: float = setting(2.5, "How far along its path it aims, in cells.", 1, 6)
    steering: float = setting(1.5, "The turn for each radian off course.", 0, 20)
    avoidance: float = setting(3.0, "The turn away from an obstacle that it touches.", 0, 50)
    braking: float = setting(1.5, "The speed that it loses for one just ahead.", 0, 20)


class SwarmExplorer(Agent):
    """Its state is a record, and its copy of the robot's map."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        settings = SwarmSettings.from_arguments(SWARM_DEFAULTS | arguments, "The agent frontier")
        super().__init__(spec, seed)
        geometry = MappingSensors.of(spec, "base")
        self.grid = geometry.grid
        self._explore: Any = BoundKernel(_explore, geometry, as_record(**vars(settings)))

    def initial_state(self, seeds: np.ndarray) -> State:
        scouts = np.zeros(len(seeds), _SCOUT)
        scouts["noise"] = seeds
        return scouts, np.zeros((len(seeds), self.grid.rows, self.grid.columns), KNOWN_CELL)

    def state_depends_on(self) -> tuple[np.ndarray, ...]:
        return (np.array(self.grid),)

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        seen = observations.view(self.agent_spec.sensors.record).ravel()
        self._explore.run((seen, *state, np.empty(_SEARCH_LIMIT, SEARCH_NODE), actions, rows))

    def subgoals(self, state: State, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the bearing of each robot's waypoint, and whether it is going to report."""
        return state[0]["bearing"][rows], state[0]["is_reporting"][rows]

    def panels_for(self, state: State) -> list[Panel]:
        return [Panel("Robot 0's map", partial(_draw, self.grid, state), bounds=self.grid.bounds)]


def _draw(grid: Grid, state: State, canvas: Canvas) -> None:
    scout, known = (array[0] for array in state)
    canvas.image(_MAP_COLOURS[np.minimum(known["value"], 2)], grid.bounds)
    path = np.array([scout["position"], scout["waypoint"]]).view(float).reshape(2, 2)
    canvas.line(path, colours.GREEN if scout["is_reporting"] else colours.VERMILION, 2)
    canvas.disc(path[0], 4 * canvas.pixel, colours.series(0))


@kernel
def _position(geometry: MappingSensors, x: float, y: float) -> complex:
    across, up = (clip(x, -1, 1) + 1) / 2, (clip(y, -1, 1) + 1) / 2
    x0, y0, x1, y1 = geometry.bounds
    return complex(x0 + across * (x1 - x0), y0 + up * (y1 - y0))


@kernel
def _listen(geometry: MappingSensors, seen: Record, scout: Record, forward: complex) -> None:
    total, count, sectors = 0j, 0, len(seen.range_bearing)
    for sector in range(sectors):
        if seen.range_bearing[sector] < 0.9999:
            distance = (seen.range_bearing[sector] + 1) / 2 * geometry.radio_range
            total, count = total + distance * direction(2 * math.pi * sector / sectors), count + 1
    scout.since_heard = 0 if count else scout.since_heard + 1
    if count:
        scout.others = scout.position + total * forward * (1 / count)


@kernel
def _choose_waypoint(
    geometry: MappingSensors,
    tuning: Record,
    seen: Record,
    scout: Record,
    known: np.ndarray,
    pose: Pose,
    queue: np.ndarray,
) -> None:
    base, unreported = _position(geometry, seen.base[0], seen.base[1]), (seen.unreported[0] + 1) / 2
    # Late in an episode, a trip home costs little exploring.
    time_left = max(1 - scout.steps / _USUAL_STEPS, 0.1)
    worth = (tuning.report_floor + tuning.report_share * length(base - scout.position)) * time_left
    scout.is_reporting = seen.linked[0] < 0 and (scout.is_reporting or unreported > worth)
    push = tuning.spreading * math.exp(-abs(scout.since_heard) / (10 * tuning.memory_seconds))
    for _ in range(2):
        home = nearest_cell(geometry.grid, base.real, base.imag) if scout.is_reporting else -1
        costs = FrontierCosts(
            team_x=scout.others.real,
            team_y=scout.others.imag,
            pull=0.0,
            repulsion=push,
            turning_back=tuning.turning_back,
            curiosity=tuning.curiosity,
            overview=seen.map_overview[:],
            waypoint_steps=round(tuning.lookahead),
            home=home,
        )
        x, y, distance = find_frontier(known, geometry.grid, pose, costs, queue)
        scout.waypoint = complex(x, y)
        if distance < math.inf:
            return
        scout.is_reporting = not scout.is_reporting and seen.linked[0] < 0


@kernel
def _steer(
    geometry: MappingSensors,
    tuning: Record,
    seen: Record,
    scout: Record,
    forward: complex,
    wheels: np.ndarray,
) -> None:
    scout.bearing = bearing(forward, scout.waypoint - scout.position)
    error = scout.bearing if length(scout.waypoint - scout.position) > 1e-6 else 0.0
    turn, blocked = clip(tuning.steering * error, -1, 1), 0.0
    for beam in range(len(geometry.ir_angles)):
        counts, angle = (seen.ir[beam] + 1) / 2 * geometry.ir_counts[0], geometry.ir_angles[beam]
        if counts > 2 * geometry.ir_counts[-1] and abs(angle) < 2:
            gap = interpolate(counts, geometry.ir_counts, geometry.ir_distances)
            near = (1 - gap / geometry.ir_distances[-1]) ** 2
            turn -= tuning.avoidance * near * math.copysign(0.2 + math.cos(angle), angle) / 2
            blocked = max(blocked, near * math.cos(angle) ** 4)
    speed = max(math.cos(error), 0.0) * max(1 - tuning.braking * blocked, 0.0)
    scout.stuck += 1
    if (
        length(scout.position - scout.anchor) > 0.05
        or scout.stuck > _STUCK_STEPS + 2 * _ESCAPE_STEPS
    ):
        scout.anchor, scout.stuck, scout.escape = scout.position, 0, uniform(scout, -1.0, 1.0)
    if scout.stuck > _STUCK_STEPS:
        is_backing = scout.stuck <= _STUCK_STEPS + _ESCAPE_STEPS
        speed, turn = (-0.4, scout.escape) if is_backing else (1.0, 0.0)
    most = max(abs(speed) + abs(turn), 1.0)
    wheels[0], wheels[1] = (speed - turn) / most, (speed + turn) / most


@kernel
def _explore(geometry: MappingSensors, tunings: np.ndarray, arrays: tuple[np.ndarray, ...]) -> None:
    observations, scouts, maps, queue, actions, rows = arrays
    for row in rows:
        seen, scout, tuning = observations[row], scouts[row], tunings[0]
        here = scout.position = _position(geometry, seen.pose[0], seen.pose[1])
        forward, view = direction(math.pi * seen.pose[2]), seen.map_view[:]
        pose = Pose(here.real, here.imag, forward.real, forward.imag)
        remember_view(
            maps[row], geometry.grid, pose, view, geometry.view_side, geometry.view_spacing, False
        )
        _listen(geometry, seen, scout, forward)
        if scout.steps % _STEPS_BETWEEN_SEARCHES == 0:
            _choose_waypoint(geometry, tuning, seen, scout, maps[row], pose, queue)
        _steer(geometry, tuning, seen, scout, forward, actions[row])
        scout.steps += 1
