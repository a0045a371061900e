"""The clustering task: its declarations, how an episode begins, its score and its drawing."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from ....utils.errors import InputError
from ...core import colours
from ...core.drawing import Canvas, to_world
from ...core.task import MAX_ROBOTS, Kernel, Task, argument, compiled
from ...core.worlds import NewWorld, World
from ...maps.layout import Layout, LayoutSource, NamedLayouts
from ...maps.placement import starts_in_zone
from ...maps.shapes import box
from ...robots.robot import FORAGER
from ...robots.sensors import Computed, ObstacleDetectors, PuckConcentration
from ...sim.scoop import PUCK_RADIUS
from . import kernels
from .clusters import CLUSTER_DISTANCE
from .grippers import GRIPPER, NO_PUCK, TRIP_LOAD

_SECTORS = PuckConcentration()
DETECTORS = ObstacleDetectors(_SECTORS.angles, 0.072, cone=_SECTORS.sector_width, error=0.05)


class PuckClustering(Task):
    """Gather 49 pucks into one pile, with a gripper that carries one at a time.

    The robots know neither where they are nor where the pile is. The task is from Tsankova,
    Georgieva, Zezulka and Bradac (2005), *Immune navigation control for stigmergy based foraging
    behaviour of autonomous mobile robots*.

    The paper gives a 0.9 x 0.9 m arena, pucks of radius 0.015 m on a 7 x 7 grid, and two robots of
    radius 0.036 m. We chose a top speed of 0.1 m/s, an axle of 0.052 m, and five sectors of 36°
    that cover the front half.

    ## The gripper

    The gripper scoops a puck whose centre comes within 0.015 m of the gripper's. A second puck
    there trips the microswitch, which lets go and stays tripped until the gripper is clear.
    Reversing is the controller's job. Other pucks are driven over, and may pile up.

    ## Observation of each robot

    The observation maps each sensor's range linearly onto [-1, 1].

    | Index | Name | Meaning | Range | Noise (standard deviation) |
    |---|---|---|---|---|
    | 0-4 | `obstacle` | A wall or a robot within 0.072 m of the rim, in the sectors at 72, 36, 0, -36 and -72° | 0, 1 | 5% of the distance |
    | 5-9 | `concentration` | The share of all pucks in each sector, at any distance (the paper's equation 1). The robot's own puck does not count | 0 to 1 | 0.02 rad in pointing |
    | 10 | `holding` | A puck is in the gripper or scoop | 0, 1 | |
    | 11 | `microswitch` | The robot has run its puck into others, and should back away | 0, 1 | |

    ## Action of each robot

    `[left, right]`: each wheel's speed, from -1 to 1, as a share of 0.1 m/s. The gripper works by
    itself.

    ## Reward

    | Term | Value |
    |---|---|
    | `gather` | 5 for each metre by which the pucks' summed distance to their centroid falls. Shared equally |
    | `merge` | 0.25 for each cluster fewer. Shared equally |
    | `collision` | -0.05 for each, to the robot that has it |

    Undoing a gain loses its reward again. `gather` and `merge` come from the true place of every
    puck, which no robot observes.

    ## Episode

    The pucks start on their grid, and the robots anywhere, facing anywhere. A cluster is pucks with
    gaps of at most one diameter, and a held puck counts where it is. One cluster is success, and
    ends the episode. The limit is 30 min (18,000 steps).

    | Metric in `info` | Meaning |
    |---|---|
    | `clusters` | Their number. A lone puck is one |
    | `largest_cluster` | The pucks in the largest |

    ## Score

    Half of it is the share of the clusters that have been merged, and half is the share of the time
    limit that is left.

    ## Arguments

    | Name | Default | Meaning |
    |---|---|---|
    | `n_robots` | 2 | The size of the team |
    | `n_pucks` | 49 | From 2 to 5,000. They start on a square grid, whose spacing must be above two diameters |
    | `arena_size` | 0.9 | The side in metres, from 0.3 to 30 |
    | `layout` | `"arena"` | The only one |
    """  # noqa: E501

    layout: Literal["arena"] = argument("arena", "The paper's empty square.")
    n_robots: int = argument(2, "The size of the team.", low=1, high=MAX_ROBOTS)
    n_pucks: int = argument(
        49, "The number of pucks, which start on a square grid.", low=2, high=5000
    )
    arena_size: float = argument(0.9, "The side of the arena in metres.", low=0.3, high=30)

    robot = FORAGER
    sensors = {
        "obstacle": DETECTORS,
        "concentration": _SECTORS,
        "holding": Computed(1, 0, 1),
        "microswitch": Computed(1, 0, 1),
    }
    rewards = ("gather", "merge", "collision")
    metrics = ("clusters", "largest_cluster")
    score_shaping = {"gather": 0.003, "merge": 0.03}

    noise_order = "by robot"
    shares_generator = True
    known_reset_options = ("start",)
    points_in_trail = 60

    def __init__(self) -> None:
        side, per_row = self.arena_size, math.ceil(math.sqrt(self.n_pucks))
        spacing = side / (per_row + 1)
        if spacing <= CLUSTER_DISTANCE * 1.001:
            raise InputError(
                f"{self.n_pucks} pucks in an arena of {side:g} m would start as one cluster. "
                f"Use fewer, or an arena_size above {CLUSTER_DISTANCE * (per_row + 1):.2f}."
            )
        rows, columns = np.divmod(np.arange(self.n_pucks), per_row)
        self.first_pucks = (np.stack([columns, rows], axis=1) + 1) * spacing
        self.gripper_reach = self.robot.radius + PUCK_RADIUS
        angles = np.radians(np.linspace(75, 285, 15))
        arc = 1.12 * PUCK_RADIUS * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        self.gripper_outline = arc + np.array([self.gripper_reach, 0])

    def built_in_layouts(self) -> NamedLayouts:
        arena = Layout("arena", [box(0, 0, self.arena_size, self.arena_size)])
        return {"arena": partial(LayoutSource.of, arena)}

    def sample_start_poses(self, world: NewWorld) -> np.ndarray:
        if (given := world.given_starts()) is not None:
            return given
        arena = world.layout
        return starts_in_zone(arena, arena.bounds, self.n_robots, self.robot.radius, world.rng)

    def begin(self, world: World) -> None:
        world["x"], world["y"] = self.first_pucks.T
        world["by_x"] = np.argsort(self.first_pucks[:, 0], kind="stable")
        world["grippers"] = (NO_PUCK, False)

    @compiled
    def step(self, layouts: LayoutSource) -> Kernel:
        values = kernels.Values(
            **{name: np.zeros(self.n_pucks, np.float32) for name in ("x", "y")},
            **{name: np.zeros(self.n_pucks, np.int64) for name in ("labels", "sizes", "by_x")},
            held=np.zeros(self.n_pucks, bool),
            scatter=np.zeros(()),
            grippers=np.zeros(self.n_robots, GRIPPER),
            load=np.zeros(TRIP_LOAD, np.int64),
        )
        inner, outer = (np.float32(math.tan(_SECTORS.sector_width * n / 2)) for n in (1, 3))
        constants = kernels.Constants(
            self.arena_size, self.gripper_reach, inner, outer, _SECTORS.pointing_error
        )
        return Kernel(kernels.step_with_grippers, values, constants, (int, int))

    def episode_score(self, world: World, info: Mapping[str, Any]) -> float:
        gathered = (self.n_pucks - info["clusters"]) / (self.n_pucks - 1)
        return (gathered + 1 - min(info["steps"] / info["max_episode_steps"], 1)) / 2

    def draw(self, canvas: Canvas, world: World) -> None:
        sizes = world["sizes"]
        # Colours go by rank in size, so that the growing pile keeps its own.
        ranks = np.argsort(np.argsort(-sizes, kind="stable"))
        for x, y, label in zip(world["x"], world["y"], world["labels"], strict=True):
            colour = colours.series(ranks[label] + 2) if sizes[label] > 1 else colours.FAINT
            canvas.disc((x, y), PUCK_RADIUS, colours.WALL)
            canvas.disc((x, y), PUCK_RADIUS - canvas.pixel, colour)

    def draw_on_robot(self, canvas: Canvas, world: World, robot: int) -> None:
        colour = colours.ALERT if world.reading("microswitch")[robot, 0] else colours.INK
        canvas.line(to_world(world.poses[robot], self.gripper_outline), colour, 2.5)
