"""The door task: its declarations, its compiled step, its score and its drawing."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ....utils.jit import Record, kernel
from ...core import colours
from ...core.drawing import Canvas
from ...core.task import Kernel, Task, argument, compiled
from ...core.worlds import NewWorld, State, World
from ...maps.generators.door_rooms import DOOR_WIDTH, SIDE, WALL_THICKNESS, WALL_Y, random_room
from ...maps.layout import LayoutSource, NamedLayouts
from ...maps.placement import starts_in_zone
from ...robots.robot import EPUCK
from ...robots.sensors import Bumper, Ranges, Wheels
from ...sim.chassis import STEP_SECONDS

PASS_DEPTH = 0.12
"""How far beyond the wall's middle the robot's centre must be for a pass to count."""
FAILURE_SECONDS, COLLISION_SECONDS = 800.0, 500.0
_COLLISION_PENALTY = 0.25


class DoorPassing(Task):
    """Find a narrow door in a split room, and pass it as often as possible.

    The task is from Guo, Liu and Cui (2012), *Mobile-robot path planning based on artificial immune
    network*.

    The paper's room is 1 x 1 m, split at y = 0.5 by a wall with a 0.22 m door. The rest is our
    choice: the wall is 0.02 m thick, the door's place is random, and the robot is an e-puck (radius
    0.037 m, axle 0.052 m, 0.126 m/s, 2 m/s²). It is never told where the door is.

    This is a first exercise. Finding the door takes a twentieth of an episode, and `scripted`,
    which then just drives back and forth, is as good as any agent. `DoorMaze-v0` is the harder test.

    ## Observation

    The observation maps each sensor's range linearly onto [-1, 1]. The paper names a laser and
    sonars but gives no figures, so these are ours.

    | Index | Name | Meaning | Range | Noise (standard deviation) |
    |---|---|---|---|---|
    | 0-63 | `laser` | Beams from the centre, evenly from -90° (right) to 90° | 0 to 1.5 m | 1% |
    | 64-71 | `sonar` | Nearest echo in each of eight 45° cones, from the rim. 0 is ahead, and the rest follow anticlockwise | 0 to 1 m | 2% |
    | 72-73 | `wheels` | Left and right speed over the floor: 0 in a stall | ±0.126 m/s | |
    | 74 | `bumper` | Touching something | 0, 1 | |

    ## Action

    `[left, right]`: each wheel's speed, from -1 to 1, as a share of 0.126 m/s.

    ## Reward

    | Term | Value |
    |---|---|
    | `pass` | 1 for each pass |
    | `progress` | Metres gained towards the next pass, by way of the door. Going back loses them again |
    | `collision` | -0.25 for each |

    A pass counts when the robot's centre is 0.12 m beyond the wall's middle, so rocking in the
    doorway earns nothing. That depth and the door's width are not in the observation, but the code
    of `immune` and `random-antibody` knows both. The `progress` term is worked out from the door's
    true place, so it guides a learner in training.

    ## Episode

    The robot starts anywhere in the lower half, facing anywhere. An episode is 100 s (1,000 steps).
    Success is one pass or more, and does not end it. The paper's protocol is `passes=1,
    max_episode_steps=10_000`.

    | Metric in `info` | Meaning |
    |---|---|
    | `passes` | Passes so far |
    | `first_pass_time` | Seconds to the first pass. Until there is one, the time so far |
    | `paper_fitness` | The paper's equation 1: 1 / (`first_pass_time` + 800 s without a pass + 500 s for each collision) |

    ## Score

    The number of passes, divided by the number that a robot would make by shuttling through the
    doorway at top speed: 52.5 in 100 s.

    ## Arguments

    | Name | Default | Meaning |
    |---|---|---|
    | `layout` | `"room"` | `"decoys"` adds two gaps too narrow to pass, and up to two boxes in each half |
    | `door_x` | `None` | The door's middle, from 0.11 to 0.89 m. `None` draws it from 0.15 to 0.85 |
    | `passes` | `None` | End the episode at this many passes |
    | `door_starts` | 0 | The share of episodes that begin just before the door, facing it or facing away. It is for a curriculum |
    """  # noqa: E501

    layout: Literal["room", "decoys"] = argument("room", "With or without narrow gaps and clutter.")
    door_x: float | None = argument(
        None,
        "The door's middle in metres; random if None.",
        low=DOOR_WIDTH / 2,
        high=SIDE - DOOR_WIDTH / 2,
    )
    passes: int | None = argument(None, "End the episode at this many passes.", low=1)
    door_starts: float = argument(
        0.0, "The share of episodes that begin at the door.", low=0, high=1
    )

    robot = EPUCK
    sensors = {
        "laser": Ranges(np.radians(np.linspace(-90, 90, 64)), 1.5, error=0.01, mounts=(0, 0)),
        "sonar": Ranges(np.radians(np.arange(0, 360, 45)), 1.0, cone=math.radians(45), error=0.02),
        "wheels": Wheels().named("left_speed", "right_speed"),
        "bumper": Bumper(),
    }
    rewards = ("pass", "progress", "collision")
    metrics = ("passes", "first_pass_time", "paper_fitness")
    score_shaping = {"pass": 0.01, "progress": 0.04}

    noise_order = "by robot"
    shares_generator = True
    known_reset_options = ("start",)
    metrics_in_picture = ("passes",)

    def built_in_layouts(self) -> NamedLayouts:
        generate = partial(random_room, self.door_x, self.layout == "decoys")
        return {self.layout: partial(LayoutSource, (0.0, 0.0, SIDE, SIDE), generate=generate)}

    def sample_start_poses(self, world: NewWorld) -> np.ndarray:
        if (given := world.given_starts()) is not None:
            return given
        rng = world.rng
        if self.door_starts and rng.random() < self.door_starts:
            x, y = world.layout.goals[0][0], WALL_Y - rng.uniform(0, PASS_DEPTH)
            heading = rng.choice([-0.5, 0.5]) * math.pi + rng.uniform(-0.2, 0.2)
            return np.array([[x, y, heading]])
        lower_half = (0, 0, SIDE, WALL_Y - self.robot.radius)
        return starts_in_zone(world.layout, lower_half, 1, self.robot.radius, rng)

    def begin(self, world: World) -> None:
        world["door_x"] = world.layout.goals[0][0]
        world["direction"] = 1.0 if world.positions[0, 1] < WALL_Y else -1.0

    @compiled
    def step(self, layouts: LayoutSource) -> Kernel:
        constants = _Constants(DOOR_WIDTH / 2 - self.robot.radius, self.passes or -1)
        values = _Values(door_x=np.zeros(()), direction=np.zeros(()), remaining=np.zeros(()))
        return Kernel(_step, values, constants, (int, float, float))

    def episode_score(self, world: World, info: Mapping[str, Any]) -> float:
        reach = self.robot.max_speed * info["steps"] * STEP_SECONDS
        return min(info["passes"] * 2 * PASS_DEPTH / reach, 1.0)

    def draw(self, canvas: Canvas, world: World) -> None:
        x, half_width, half_depth = world["door_x"], DOOR_WIDTH / 2, WALL_THICKNESS / 2
        sill = (x - half_width, WALL_Y - half_depth, x + half_width, WALL_Y + half_depth)
        canvas.box(*sill, colours.faded(colours.GREEN, 0.45))


class _Values(NamedTuple):
    door_x: np.ndarray
    direction: np.ndarray  # of the next pass: 1 is up, and -1 down
    remaining: np.ndarray  # in metres, to the next pass


class _Constants(NamedTuple):
    leeway: float  # how far from the door's middle the robot fits through
    passes_to_end: int


@kernel
def _remaining(robot: Record, door_x: float, direction: float, leeway: float) -> float:
    """Return the distance to the next pass, by way of the door. At 0 or less it is made."""
    depth = (robot.y - WALL_Y) * direction
    if depth >= 0:
        return PASS_DEPTH - depth
    return PASS_DEPTH + math.sqrt(max(abs(robot.x - door_x) - leeway, 0.0) ** 2 + depth**2)


@kernel
def _step(state: State, values: _Values, constants: _Constants, ids: np.ndarray) -> None:
    for w in ids:
        world, robot = state.worlds[w], state.robots[w, 0]
        reward, result = state.rewards[w, 0], state.results[w]
        remaining = _remaining(robot, values.door_x[w], values.direction[w], constants.leeway)
        reward.progress = values.remaining[w] - remaining
        reward.collision = -_COLLISION_PENALTY * robot.bumps
        if result.passes == 0:
            result.first_pass_time = world.steps * STEP_SECONDS
        if remaining <= 0:
            reward["pass"] = 1.0
            result.passes += 1
            values.direction[w] = -values.direction[w]
            remaining = _remaining(robot, values.door_x[w], values.direction[w], constants.leeway)
        values.remaining[w] = remaining
        result.is_success = result.passes > 0
        result.terminated = 0 < constants.passes_to_end <= result.passes
        # The paper's equation 1.
        seconds = result.first_pass_time + (0.0 if result.is_success else FAILURE_SECONDS)
        result.paper_fitness = 1 / (seconds + COLLISION_SECONDS * world.collisions)
