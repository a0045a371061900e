"""The maze of doors: its declarations, its compiled step, its score and its drawing."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ....utils.jit import Record, kernel, record_type
from ...core import colours
from ...core.drawing import Canvas
from ...core.task import Kernel, SimulatorOptions, Task, argument, compiled
from ...core.worlds import NewWorld, State, World
from ...maps.generators.room_grids import grid_bounds, random_rooms
from ...maps.layout import LayoutSource, NamedLayouts
from ...maps.placement import starts_in_zone
from ...maps.shortest_path import shortest_path
from ...robots.sensors import Odometry
from ...sim.chassis import STEP_SECONDS, Chassis
from .task import DoorPassing
from .tour import ENTRY_DEPTH, ORDERS, ROOM_SIDE, reference_tours

_STOP, _PAR = record_type(position=("f8", (2,)), enters="?"), record_type(stop="i8", metres="f8")
_SLACK = 0.001
_PATCHES = 4  # along a room's side
_REWARD_FOR_ALL_ROOMS, _PATCH_REWARD, _COLLISION_PENALTY = 10.0, 0.01, 0.05


class DoorMaze(Task):
    """Enter every room of an unknown maze, as soon as you can.

    The robot and its laser and sonars are those of `DoorPassing-v0`: an e-puck (radius 0.037 m,
    0.126 m/s). Here it also has odometry, and passing the same door again earns nothing.

    The rooms are 0.7 m square. Doors are 0.22 m wide and at random places, and there is just one
    way between any two rooms, so several are dead ends. Each wall has up to two gaps that are too
    narrow to pass. Each room but the first has up to two boxes.

    ## Observation

    The observation maps each sensor's range linearly onto [-1, 1].

    | Index | Name | Meaning | Range | Noise (standard deviation) |
    |---|---|---|---|---|
    | 0-63 | `laser` | Beams from the centre, evenly from -90° (right) to 90° | 0 to 1.5 m | 1% |
    | 64-71 | `sonar` | Nearest echo in each of eight 45° cones, from the rim. 0 is ahead, and the rest follow anticlockwise | 0 to 1 m | 2% |
    | 72-73 | `wheels` | Left and right speed over the floor: 0 in a stall | ±0.126 m/s | |
    | 74 | `bumper` | Touching something | 0, 1 | |
    | 75-77 | `odometry` | x, y and heading | The layout's bounds, ±π | None, unless `odometry_drift` is set |

    ## Action

    `[left, right]`: each wheel's speed, from -1 to 1, as a share of 0.126 m/s.

    ## Reward

    | Term | Value |
    |---|---|
    | `room` | On entering a new room, 10 times what that adds to the score |
    | `ground` | 0.01 for the first visit to each of a room's 4 x 4 patches of floor |
    | `collision` | -0.05 for each |

    ## Episode

    The robot starts anywhere in a random room, facing anywhere. It has entered another once its
    centre is 0.06 m inside. Entering all of them is success, and ends the episode. The limit is 200 s
    (2,000 steps).

    | Metric in `info` | Meaning |
    |---|---|
    | `rooms` | The rooms entered so far, not counting the first |

    ## Score

    The robot is timed against a driver that knows the plan. That driver takes the shortest way from
    door to door at top speed, and loses no time to turning. The par for n rooms is its time to enter
    so many, on the best of three tours: with the smallest, the largest or the nearest branch first.

    The robot's n-th new room earns the par divided by the robot's time, and at most 1. A room that is
    never entered earns 0. The score is the mean over the rooms. No real driver reaches 1.

    ## Arguments

    | Name | Default | Meaning |
    |---|---|---|
    | `rooms` | 3 | The number along each side, from 2 to 10. Above 3, give a longer time limit |
    | `odometry_drift` | 0 | The standard deviation of each wheel's count, in metres per square root of a metre |
    | `layout` | `"rooms"` | The only one. It is new at each reset |
    """  # noqa: E501

    layout: Literal["rooms"] = argument("rooms", "A new maze for each episode.")
    rooms: int = argument(3, "The number of rooms along each side.", low=2, high=10)
    odometry_drift: float = argument(
        0.0, "Each wheel's error, in m per square root of m.", low=0, high=1
    )

    robot = DoorPassing.robot
    rewards = ("room", "ground", "collision")
    metrics = ("rooms",)
    score_shaping = {"room": 1 / _REWARD_FOR_ALL_ROOMS, "ground": 0.05}

    known_reset_options = ("start",)
    points_in_trail = 1024
    simulator_options = SimulatorOptions(small_rooms=True)

    def __init__(self) -> None:
        odometry = Odometry(drift=self.odometry_drift).named("x", "y", "heading")
        self.sensors = {**DoorPassing.sensors, "odometry": odometry}

    def built_in_layouts(self) -> NamedLayouts:
        generate = partial(random_rooms, self.rooms, ROOM_SIDE, True)
        return {
            "rooms": partial(LayoutSource, grid_bounds(self.rooms, ROOM_SIDE), generate=generate)
        }

    def sample_start_poses(self, world: NewWorld) -> np.ndarray:
        if (given := world.given_starts()) is not None:
            return given
        (x, y), reach = world.layout.starts[0], ROOM_SIDE / 2 - ENTRY_DEPTH
        zone = (x - reach, y - reach, x + reach, y + reach)
        return starts_in_zone(world.layout, zone, 1, self.robot.radius, world.rng)

    def begin(self, world: World) -> None:
        x, y = world.positions[0].tolist()
        world["stops"] = stops = np.zeros((len(ORDERS), 3 * self.rooms**2), _STOP)
        for row, tour in zip(
            stops, reference_tours(world.layout, x, y, self.robot.radius), strict=True
        ):
            row[: len(tour)] = [((at.real, at.imag), room is not None) for at, room in tour]
        world["entered"] = entered = np.zeros((self.rooms, self.rooms), bool)
        entered[int(x / ROOM_SIDE), int(y / ROOM_SIDE)] = True

    @compiled
    def step(self, layouts: LayoutSource) -> Kernel:
        values = _Values(
            entered=np.zeros((self.rooms, self.rooms), bool),
            trodden=np.zeros((_PATCHES * self.rooms, _PATCHES * self.rooms), bool),
            stops=np.zeros((len(ORDERS), 3 * self.rooms**2), _STOP),
            par=np.zeros(len(ORDERS), _PAR),
            earned=np.zeros(()),
        )
        return Kernel(_step, values, self.robot.chassis, (int,))

    def episode_score(self, world: World, info: Mapping[str, Any]) -> float:
        return min(float(world["earned"]), 1.0)

    def time_limit_advice(self, world: World, limit: int) -> str | None:
        enough = 1000 * math.ceil(0.2 * self.rooms**2)
        if limit >= enough:
            return None
        return (
            "A maze of this size takes longer than the time limit, even for a good agent. "
            f"Give max_episode_steps={enough} (or --steps {enough})."
        )

    def draw(self, canvas: Canvas, world: World) -> None:
        for x, y in np.argwhere(world["entered"]) * ROOM_SIDE:
            canvas.box(x, y, x + ROOM_SIDE, y + ROOM_SIDE, colours.faded(colours.GREEN, 0.15))


class _Values(NamedTuple):
    entered: np.ndarray  # by column and row
    trodden: np.ndarray  # likewise, for each patch
    stops: np.ndarray  # _STOP: those of each reference tour
    par: np.ndarray  # _PAR: how far each has got when it has entered as many rooms
    earned: np.ndarray  # the score so far


@kernel
def _index(metres: float, count: int, a_room: int) -> int:
    return min(max(int(metres * a_room / ROOM_SIDE), 0), count * a_room - 1)


@kernel
def _tour_on(walls: Record, stops: np.ndarray, par: Record, radius: float) -> None:
    """Take a reference tour to its next new room. Its stops may lie just at a doorpost."""
    while par.stop + 1 < len(stops):
        here, there = stops[par.stop].position[:], stops[par.stop + 1].position[:]
        straight = math.hypot(there[0] - here[0], there[1] - here[1])
        length = shortest_path(walls, here, there, _SLACK, radius - _SLACK, straight + ROOM_SIDE)
        par.metres += max(length + _SLACK, straight) if length < math.inf else straight
        par.stop += 1
        if stops[par.stop].enters:
            return


@kernel
def _step(state: State, values: _Values, chassis: Chassis, ids: np.ndarray) -> None:
    rooms, new_rooms = values.entered.shape[1], values.entered.shape[1] ** 2 - 1
    for w in ids:
        robot, reward, result = state.robots[w, 0], state.rewards[w, 0], state.results[w]
        patch_x, patch_y = _index(robot.x, rooms, _PATCHES), _index(robot.y, rooms, _PATCHES)
        reward.ground = 0.0 if values.trodden[w, patch_x, patch_y] else _PATCH_REWARD
        values.trodden[w, patch_x, patch_y] = True
        column, row = patch_x // _PATCHES, patch_y // _PATCHES
        off_middle = max(
            abs(robot.x - (column + 0.5) * ROOM_SIDE), abs(robot.y - (row + 0.5) * ROOM_SIDE)
        )
        if off_middle <= ROOM_SIDE / 2 - ENTRY_DEPTH and not values.entered[w, column, row]:
            least = math.inf
            for tour, par in enumerate(values.par[w]):
                _tour_on(state.worlds[w].walls, values.stops[w, tour], par, chassis.radius)
                least = min(least, par.metres)
            reach = state.worlds[w].steps * STEP_SECONDS * chassis.max_speed
            earned = min(least / reach, 1.0) / new_rooms
            values.entered[w, column, row], reward.room = True, _REWARD_FOR_ALL_ROOMS * earned
            values.earned[w] += earned
            result.rooms += 1
        reward.collision = -_COLLISION_PENALTY * robot.bumps
        result.is_success = result.terminated = result.rooms == new_rooms
