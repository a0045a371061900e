"""The mapping task: its declarations, how an episode begins, its score and its drawing."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from ...core.drawing import Panel
from ...core.task import Kernel, argument, compiled
from ...core.worlds import World
from ...maps.generators.mapping_arenas import MAPPING_LAYOUTS
from ...maps.layout import Layout, LayoutSource, NamedLayouts
from ...robots.sensors import MapView
from . import kernels
from .ground_truth import SCORE
from .mappers import MAP_CELL, NOTE
from .team import CELL, MappingTeam, blank_map, draw_map


class SwarmMapping(MappingTeam):
    """Build one map of a room as a team of e-pucks, and stay in radio contact.

    The task is from Stefan Klaus's 2015 MSc report at Aberystwyth University.

    Four robots (radius 0.037 m, axle 0.052 m, 0.15 kg, 0.126 m/s) explore a room of 1.2 x 2 m.

    ## Observation of each robot

    The observation maps each sensor's range linearly onto [-1, 1].

    | Index | Name | Meaning | Range |
    |---|---|---|---|
    | 0-7 | `ir` | ps0 to ps7, at -0.3, -0.8, -1.57, -2.64, 2.64, 1.57, 0.8 and 0.3 rad | 0 to 4095 counts |
    | 8-19 | `range_bearing` | Distance to the nearest linked robot in each of twelve sectors, or 0.6. Sector 0 is centred ahead, and the rest follow anticlockwise. Bearings err by up to ±0.15 rad | 0 to 0.6 m |
    | 20-22 | `pose` | x, y and heading. Exact, unless `odometry_drift` is set | The layout's bounds, ±π |
    | 23 | `linked` | In the group that keeps the map | 0, 1 |
    | 24-48 | `map_view` | The shared map at 5 x 5 points 0.14 m apart, turned with the robot: front row first, left to right | 0 free, 0.5 unknown, 1 occupied |

    At 0, 5, 10, 20, 30 and 40 mm from the rim, `ir` reads 4095, 3474, 2211, 676, 306 and 100,
    linear in between, with a standard deviation of 30. With no echo it is uniform from 0 to 99. Two
    robots have a link within 0.6 m if no wall is between them.

    ## Action of each robot

    `[left, right]`: each wheel's speed, from -1 to 1, as a share of 0.126 m/s.

    ## The map

    Cells are 0.07 m. The map is built from the robots' readings, never from the true geometry.

    By default a robot's findings reach the map only while links, of any number of hops, join it to
    the largest group of two or more. It keeps them until then. In a tie the group with the
    lowest-numbered robot counts, and a team of one always does.

    A robot that is not linked still reads the shared map: its `map_view` shows what the others add,
    which a real robot could not see. Only its own findings wait.

    | `mapper` | Method |
    |---|---|
    | `"probabilistic"` | The one that the report planned. Each echo adds 1 to its cell's log-odds, and each of the first four misses takes off 0.4. An echo is ignored where range and bearing says that it may be a teammate |
    | `"compass"` | The one that it built. Within 10° of north, east, south or west, or 5° of a diagonal, each sensor with an echo marks a neighbouring cell. The robot's own cell is marked free. It takes other robots for walls |

    ## Reward of each robot

    | Term | Value |
    |---|---|
    | `coverage` | 100 times the coverage that its findings add, or take away |
    | `link` | -0.005 for each step that it is not `linked` |
    | `collision` | -0.1 for each |

    ## Episode

    The robots start linked, gathered at random at the room's lower end, with a blank map. An
    episode is 200 s (2,000 steps). We count a `coverage` of 0.9 as success. It does not end the
    episode.

    | Metric in `info` | Meaning |
    |---|---|
    | `coverage` | Share mapped correctly of the reachable floor cells, and of the cells with at least 2 cm of reachable wall |
    | `map_precision` | Share of the cells marked occupied that hold any solid. 1 while none is marked |
    | `map_recall` | Share of those wall cells that are marked occupied |
    | `connected` | Share of the time with the whole team linked |
    | `link_quality` | Mean of the smooth link reward that the report's section 4.2 plans. Our version rises from 0 to 1 as the nearest linked robot moves out to 0.4 m, and falls to 0 at 0.6 m |
    | `paper_fitness` | Mean over robots and steps of the report's equation 2: speed x straightness x (1 - strongest `ir`) x distance x place. Distance is the mean over all robots in range, as a share of 0.6 m (1 for a team of one). Place is y as a share of the room's length |

    ## Score

    `coverage` x (1 + `connected`) / 2.

    ## Arguments

    | Name | Default | Meaning |
    |---|---|---|
    | `layout` | `"random"` | Up to six boxes, new at each reset. Or the report's rooms, drawn from its descriptions: `training` (boxes), `A` (angled), `B` (corridor), `C` (one large obstacle). Or a floor plan, or a folder, glob or list of them |
    | `resolution`, `grey_is_unknown`, `floor_colour` | `None`, `True`, `"auto"` | How a floor plan is read |
    | `n_robots` | 4 | The size of the team |
    | `mapper` | `"probabilistic"` | Or `"compass"` |
    | `sharing` | `"linked"` | When a robot's findings reach the map. `"always"` is the report's behaviour |
    | `odometry_drift` | 0 | The standard deviation of each wheel's count, in metres per square root of a metre. It bends the map too |
    """  # noqa: E501

    layout: str | Layout = argument("random", "A built-in layout, a floor plan, or a set of them.")
    mapper: Literal["probabilistic", "compass"] = argument(
        "probabilistic", "The mapper that the report planned, or the one that it built."
    )
    sharing: Literal["linked", "always"] = argument(
        "linked", "When a robot's findings reach the shared map."
    )

    rewards = ("coverage", "link", "collision")
    metrics = (
        "coverage",
        "map_precision",
        "map_recall",
        "connected",
        "link_quality",
        "paper_fitness",
    )
    score_shaping = {"coverage": 0.01, "link": 0.025}

    noise_order = "by robot"
    shares_generator = True
    metrics_in_picture = ("coverage", "map_precision", "connected")

    def __init__(self) -> None:
        self.sensors = self.sensors_with(MapView(side=5, spacing=0.14, cell_size=CELL))

    def built_in_layouts(self) -> NamedLayouts:
        return MAPPING_LAYOUTS

    def begin(self, world: World) -> None:
        world["cells"] = partial(blank_map, self.begin_map(world))

    @compiled
    def step(self, layouts: LayoutSource) -> Kernel:
        cells, constants = self.cells_and_constants(layouts)
        values = kernels.Values(
            room=np.zeros((), kernels.ROOM),
            cells=np.zeros(cells, MAP_CELL),
            scores=np.zeros((), SCORE),
            totals=np.zeros((), kernels.TOTALS),
            notes=np.zeros((self.n_robots, cells), NOTE),
            noted_cells=np.zeros((self.n_robots, cells), np.int32),
            noted_count=np.zeros((self.n_robots, 1), np.int64),
            groups=np.zeros((2, self.n_robots), np.int64),
        )
        constants = constants._replace(
            compass=self.mapper == "compass", always_share=self.sharing == "always"
        )
        return Kernel(kernels.step, values, constants, (float,) * 6, scratch=("noted_cells",))

    def episode_score(self, world: World, info: Mapping[str, Any]) -> float:
        return info["coverage"] * (1 + info["connected"]) / 2

    def arena_panels(self, world: World) -> list[Panel]:
        return [Panel("Shared map", partial(draw_map, world))]
