"""The agent that runs a script, on whichever range sensor its task has."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.robots.drive import Drive
from ...envs.robots.readings import Kind, interpolate
from ...envs.robots.sensors import Infrared
from ...utils.errors import InputError
from ...utils.geometry import clip
from ...utils.jit import BoundKernel, kernel, record_type
from ...utils.settings import Settings, setting
from ..core.agent import Agent, State
from ..core.states import Ranges
from ..navigation.door_perception import ANTIGENS, AntigenSettings, new_percepts, perception_config
from . import scripts
from .doors import shuttle_in_door
from .scripts import TIMER, Numbers, View
from .tuned import BEST

Script = Literal["stand", "spin", "shuttle", "bounce", "wall", "corridor", "door", "constant"]
_STAND, _SPIN, _SHUTTLE, _BOUNCE, _WALL = range(5)
_FAR = 1000.0
_COUNTS, _DISTANCES = Infrared.counts, Infrared.distances


@dataclass(frozen=True)
class ScriptSettings(Settings):
    """The arguments of `scripted`. Each script uses some. Lengths are in robot radii."""

    script: Script = setting("stand", "Which script to run.")
    speed: float = setting(1.0, "As a share of the top speed.", 0, 1)
    turn: float = setting(0.0, "A steady turn to the left, as a share of the limit.", -1, 1)
    seconds: float = setting(1.0, "How long it shuttles each way, or turns at most.", 0.1, 100)
    distance: float = setting(0.8, "The gap at which an obstacle counts.", 0.01, 20)
    sight: float = setting(8.0, "The length beyond which corridors are all the same.", 0.1, 100)
    width: float = setting(1.2, "The width that it wants free, in its own widths.", 0.5, 5)
    gain: float = setting(1.0, "How hard it steers.", 0, 20)
    daring: float = setting(1.0, "How readily it turns away from its course.", 0, 20)
    caution: float = setting(0.5, "How much it slows, or backs, when it turns.", 0, 3)
    weights: str = setting("", "The action of the script constant, such as 0,1,0.5.")


def scripts_for(spec: AgentSpec) -> tuple[str, ...]:
    """Return the scripts that can play a task."""
    has_door = "laser" in spec.sensors.slices and "odometry" not in spec.sensors.slices
    if not spec.commands_drive:
        return ("door",) if has_door else ("constant",)
    return get_args(Script)[: 6 + has_door]


# The origin is in radii, and the aim in radii a metre.
_BEAM = record_type(column="i8", low="f8", high="f8", origin="c16", aim="c16")


class _Sensing(NamedTuple):
    kind: int
    beams: np.ndarray  # _BEAM
    half_width: float
    goal: int  # the column of the goal's distance, which its cosine and sine follow, or -1
    goal_half_range: float
    switch: int
    drive: Drive


def _beams_of(spec: AgentSpec, name: str) -> np.ndarray:
    sensors, robot = spec.sensors, spec.robot
    sensor, at = sensors.declared[name], sensors.slices[name]
    beams, aims = np.zeros(sensor.size, _BEAM), np.exp(1j * sensor.angles)
    if sensor.kind == Kind.LIDAR:
        origins = np.full(len(aims), complex(*sensor.at))
    else:
        geometry = sensor.beams(robot)
        origins = geometry.mount_x + 1j * geometry.mount_y + geometry.offset * aims
    beams["column"] = np.arange(at.start, at.stop)
    beams["origin"], beams["aim"] = origins / robot.radius, aims / robot.radius
    beams["low"], beams["high"] = sensors.low[at.start], sensors.high[at.start]
    if sensor.kind == Kind.OBSTACLES:
        beams["low"], beams["high"] = 0.0, sensor.max_range
    return beams


def _sensing_of(spec: AgentSpec) -> _Sensing:
    sensors, robot = spec.sensors, spec.robot
    first, sensor = next(iter(sensors.declared.items()))
    names = spec.lidars if first in spec.lidars else [first]
    columns = {name: at.start for name, at in sensors.slices.items()}
    goal = columns.get("goal_distance", columns.get("target_distance", -1))
    return _Sensing(
        kind=int(sensor.kind),
        beams=np.concatenate([_beams_of(spec, name) for name in names]),
        half_width=robot.half_width / robot.radius,
        goal=goal,
        goal_half_range=sensors.half_range[goal] / robot.radius,
        switch=columns.get("microswitch", columns.get("bumper", -1)),
        drive=spec.drive,
    )


class Scripted(Agent):
    """By default it runs the id's best script, with the numbers that were found for it."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        best = BEST.get(spec.task_id, {})
        is_best = str(arguments.get("script", best.get("script"))).lower() == best.get("script")
        settings = ScriptSettings.from_arguments(
            (best if is_best else {}) | arguments, "The agent scripted"
        )
        super().__init__(spec, seed)
        self._script = script = settings.script
        if script not in scripts_for(spec):
            raise InputError(f"{spec.task_id} takes the script {' or '.join(scripts_for(spec))}.")
        self._run: Any
        if script == "constant":
            self._action = _constant_action(spec, settings.weights)
        elif script == "door":
            self._config = perception_config(spec, AntigenSettings(obstacle_distance=0.04))
            self._run = BoundKernel(shuttle_in_door, self._config, spec.is_discrete)
        else:
            numbers = Numbers._make(getattr(settings, name) for name in Numbers._fields)
            self._run = BoundKernel(
                _run, _sensing_of(spec), numbers, get_args(Script).index(script)
            )

    def initial_state(self, seeds: np.ndarray) -> State:
        timers = np.zeros(len(seeds), TIMER)
        timers["noise"] = seeds
        if self._script == "door":
            return timers, new_percepts(self._config, len(seeds))
        return (timers,)

    def state_ranges(self) -> Ranges:
        return {"dominant": (0, len(ANTIGENS) - 1)}

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        if self._script == "constant":
            actions[rows] = self._action
        elif self._script == "door":
            self._run.run((observations, tuple(state), actions, rows))
        else:
            points = np.empty((2, observations.shape[1]), np.float32)
            self._run.run((observations, state[0], points, actions, rows))


def _constant_action(spec: AgentSpec, weights: str) -> np.ndarray:
    low, high = spec.action_bounds
    try:
        action = np.array(weights.split(","), float) if weights else np.full(spec.action_size, high)
    except ValueError:
        action = np.empty(0)
    if len(action) != spec.action_size or not ((low <= action) & (action <= high)).all():
        raise InputError(
            f"weights must be {spec.action_size} numbers from {low:g} to {high:g}, with commas."
        )
    return action


@kernel
def _view(sensing: _Sensing, seen: np.ndarray, xs: np.ndarray, ys: np.ndarray) -> View:
    for k, beam in enumerate(sensing.beams):
        share = (clip(seen[beam.column], -1, 1) + 1) / 2
        distance = beam.low + share * (beam.high - beam.low) if share < 0.9999 else _FAR
        if sensing.kind == Kind.INFRARED:
            counts = share * _COUNTS[0]
            is_lit = counts > 2 * _COUNTS[-1]
            distance = interpolate(counts, _COUNTS, _DISTANCES) if is_lit else _FAR
        elif sensing.kind == Kind.OBSTACLES:
            distance = beam.high / 2 if share > 0.5 else _FAR
        point = beam.origin + distance * beam.aim
        xs[k], ys[k] = point.real, point.imag
    bearing, distance = 0.0, math.inf
    if sensing.goal >= 0:
        bearing = math.atan2(seen[sensing.goal + 2], seen[sensing.goal + 1])
        distance = (seen[sensing.goal] + 1) * sensing.goal_half_range
    return View(
        xs,
        ys,
        sensing.half_width,
        bearing,
        distance,
        sensing.switch >= 0 and seen[sensing.switch] > 0,
    )


@kernel
def _run(sensing: _Sensing, numbers: Numbers, script: int, arrays: tuple[np.ndarray, ...]) -> None:
    observations, timers, points, actions, rows = arrays
    xs, ys = points[0, : len(sensing.beams)], points[1, : len(sensing.beams)]
    for row in rows:
        view, timer = _view(sensing, observations[row], xs, ys), timers[row]
        if script <= _SPIN:
            speed, turn = 0.0, 1.0 * (script == _SPIN)
        elif script == _SHUTTLE:
            speed, turn = scripts.shuttle(numbers, timer)
        elif script == _BOUNCE:
            speed, turn = scripts.bounce(view, numbers, timer)
        elif script == _WALL:
            speed, turn = scripts.wall(view, numbers)
        else:
            speed, turn = scripts.corridor(view, numbers)
        timer.steps, turn = timer.steps + 1, clip(turn, -1, 1)
        actions[row, 0], actions[row, 1] = sensing.drive.action_of_stick(speed, turn)
