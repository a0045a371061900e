"""The navigation task: its declarations, how an episode begins, its score and its drawing."""

import copy
import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from ....utils.files import is_path
from ...core import colours
from ...core.drawing import Canvas
from ...core.task import Kernel, Task, argument, compiled
from ...core.worlds import NewWorld, World
from ...maps.distances import fill_distances
from ...maps.drivable import drivable
from ...maps.generators.navigation_layouts import NAVIGATION_LAYOUTS
from ...maps.grid import Grid
from ...maps.layout import Layout, LayoutSource, NamedLayouts
from ...maps.placement import as_numbers, first_clear, given_starts, random_points, region_near
from ...maps.regions import NoRoomError, Regions
from ...robots.presets import find_robot
from ...robots.robot import QUAKY, Robot
from ...robots.sensors import Bumper, Computed, Odometry, Position, Sonar, Wheels, local_origin
from ...sim.chassis import STEP_SECONDS
from . import kernels
from .kernels import OUTWARD

_CELL = 0.1
_ARRIVAL_RADIUS = 0.3
_RANDOM_CLEARANCE_RADII = 1.8
_RANDOM_DRAWS = 48
_DELIVERY_DRAWS = 200
# A robot that knows nothing of a building takes this many times the shortest time: often, at worst.
_TIGHT_DETOUR, _AMPLE_DETOUR = 2, 3


class FuzzyNavigation(Task):
    """Drive to a goal and back home, in an unknown office.

    The task is from Martínez Barberá and Gómez Skarmeta, *A Framework for Defining and Learning
    Fuzzy Behaviours for Autonomous Mobile Robots*. The robot knows where the goal is, but nothing
    of the floor plan.

    The robot is the paper's Quaky-Ant, with the track (0.3625 m) and sonars of the first author's
    ThinkingCapSim. In our version it is a disc of radius 0.25 m, with 0.4 m/s and 1 m/s², and
    sonars that would stick out are moved in to its rim.

    With `robot`, another robot makes the delivery. It gets the same ten sonars on the edge of its
    own footprint, and the speeds below become its top speed. The sonars' shortest reading scales
    with its radius, and so does their longest if it is larger. A robot under 0.3 m wide must come
    within its own width of a target, so that it cannot arrive through a wall. A slow robot may need
    a larger `max_episode_steps`, and you get a warning if it does.

    ## Observation

    The observation maps each sensor's range linearly onto [-1, 1].

    | Index | Name | Meaning | Range |
    |---|---|---|---|
    | 0-9 | `sonar` | Nearest echo in 20° cones at 90, 60, 30, 0, 0, -30, -60, -90, -90 and 90°. The last two are at the rear. The noise has a standard deviation of 5% | 0.135 to 5 m |
    | 10-12 | `odometry` | x, y and heading. Exact, as the paper assumes, unless `odometry_drift` is set | The layout's bounds, ±π |
    | 13-14 | `target` | x and y of the goal, and then of home | The layout's bounds |
    | 15 | `target_distance` | In a straight line, by odometry | 0 to 10 m, clipped |
    | 16-17 | `target_direction` | Cosine and sine of its bearing from the heading | ±1 |
    | 18 | `homeward` | The goal has been reached | 0, 1 |
    | 19-20 | `wheels` | Left and right speed over the floor | ±0.4 m/s |
    | 21 | `bumper` | Touching something | 0, 1 |

    ## Action

    `[left, right]`: each wheel's speed, from -1 to 1, as a share of 0.4 m/s.

    ## Reward

    | Term | Value |
    |---|---|
    | `progress` | Metres gained along the shortest way to the target. Going back loses them again |
    | `arrival` | 5 at the goal, and 5 at home: within 0.3 m, with no wall between |
    | `speed` | On delivery, 0.005 for each step left of `fitness_timeout` |
    | `collision` | -1 for each |

    ## Episode

    Home is where the robot starts, facing anywhere. Start and goal are those of a fixed plan, and
    else random and far apart. They are always over 0.6 m apart, unless you place both, and a plan
    with no such pair is refused. The episode ends at home after the goal (success), at the fifth
    collision, or after 300 s (3,000 steps). `reset(options={"start": [[x, y, heading]], "goal": [x,
    y]})` places either or both.

    | Metric in `info` | Meaning |
    |---|---|
    | `stage` | 0 outward, 1 homeward, 2 delivered |
    | `spl` | Success weighted by the shortest round trip over the path driven. The shortest is found on a 0.1 m grid, which can make it up to about 6% too long |
    | `paper_fitness` | The paper's equation V, were the run to end now: (Timeout - steps) - 25 collisions ± 100 - 5 Way |

    The paper's fitness has two errors, corrected here. Equation IV is upside down: Way is 100 x
    distance left / distance from home to the goal. And as printed it pays for crashing early, so an
    unfinished run is charged its whole timeout, and a Way of 100 for a stage not yet begun.

    ## Score

    0 without a delivery. Otherwise, the time that the shortest round trip takes at top speed,
    divided by the time taken.

    ## Arguments

    | Name | Default | Meaning |
    |---|---|---|
    | `layout` | `"office"` | Below, or the path of a floor plan, or a folder, glob or list of them |
    | `resolution`, `grey_is_unknown`, `floor_colour` | `None`, `True`, `"auto"` | How a floor plan is read |
    | `robot` | `"quaky"` | A preset, the path of a robot's file, or a `custom.Robot` |
    | `odometry_drift` | 0 | The standard deviation of each wheel's count, in metres per square root of a metre. Try 0.005 |
    | `max_collisions` | 5 | End the episode at this many collisions |
    | `fitness_timeout` | 3000 | In steps, for `paper_fitness` and the `speed` reward. It does not end the episode |

    | Layout | Size | What it is (all are our own) |
    |---|---|---|
    | `office` | 12 x 9 m | New at each reset: a corridor, rooms, doors of 1 m or more, and furniture. Always solvable, with the goal far from the start |
    | `wall`, `doorway`, `slalom` | 6 x 4 m | Fixed plans for learning, with the goal behind walls. `simple` draws one of them |
    | `trap`, `rooms`, `maze` | 10 x 7 m | Fixed plans for testing. `trap` is U-shaped. `complex` draws one of them |
    """  # noqa: E501

    layout: str | Layout = argument("office", "A built-in layout, a floor plan, or a set of them.")
    odometry_drift: float = argument(
        0.0, "Each wheel's error, in m per square root of m.", low=0, high=1
    )
    max_collisions: int = argument(5, "End the episode at this many collisions.", low=1)
    fitness_timeout: int = argument(3000, "Timeout of paper_fitness and the speed reward.", low=1)
    robot: str | Robot = argument("quaky", "A preset, or the path of a robot's file.")  # type: ignore[assignment]

    rewards = ("progress", "arrival", "speed", "collision")
    metrics = ("stage", "spl", "paper_fitness")
    score_shaping = {"progress": 0.01, "arrival": 0.005, "collision": 0.01}

    noise_order = "by robot"
    shares_generator = True
    known_reset_options = ("start", "goal")
    metrics_in_picture = ("stage", "paper_fitness")
    points_in_trail = 1024

    def __init__(self) -> None:
        self._robot = robot = find_robot(self.robot)
        papers, size = Sonar(), robot.radius / QUAKY.radius
        self._arrival_radius = min(_ARRIVAL_RADIUS, 2 * robot.half_width)
        # `drivable` lays its own grid, of half a radius.
        self._cell = min(robot.radius / 2, _CELL if robot.footprint is None else math.inf)
        self.sensors = {
            "sonar": Sonar(
                min_range=papers.min_range * size, max_range=papers.max_range * max(size, 1)
            ),
            "odometry": Odometry(drift=self.odometry_drift).named("x", "y", "heading"),
            "target": Position().named("target_x", "target_y"),
            "target_distance": Computed(1, 0, 10),
            "target_direction": Computed(2, -1, 1).named("target_cos", "target_sin"),
            "homeward": Computed(1, 0, 1),
            "wheels": Wheels().named("left_speed", "right_speed"),
            "bumper": Bumper(),
        }

    def built_in_layouts(self) -> NamedLayouts:
        return NAVIGATION_LAYOUTS

    def _regions(self, layout: Layout) -> Regions:
        """Return where the robot can turn round, labelled by where it can drive from there."""
        robot = self._robot
        regions = Regions.of(layout, Grid.covering(layout.bounds, self._cell), robot.radius)
        if robot.footprint is not None:
            regions, joined = copy.copy(regions), drivable(layout, robot.radius, robot.half_width)
            regions.labels, regions.largest = joined.labels, joined.largest
        return regions

    def _roomy_cells(self, layout: Layout) -> np.ndarray:
        robot = self._robot
        if robot.footprint is not None:
            return drivable(layout, robot.radius, robot.half_width).cells
        if (key := (FuzzyNavigation, robot.radius)) not in layout.derived:
            layout.derived[key] = self._regions(layout).labels > 0
        return layout.derived[key]

    def sample_start_poses(self, world: NewWorld) -> np.ndarray:
        """The start and the goal are drawn together, because they must be apart."""
        # Any nearer, and a robot could be at the goal and at home at once.
        nearest = 2 * self._arrival_radius
        for _ in range(_DELIVERY_DRAWS):
            starts, world["targets"] = self._sample_delivery(world)
            if len(world.options) == 2 or math.dist(*world["targets"]) > nearest:
                return starts
        raise NoRoomError(
            f"The layout {world.layout.name} has no start and goal over {nearest:g} m apart "
            f"for this robot, which is {2 * self._robot.half_width:g} m wide. Check its "
            "resolution, and any starts and goals that it lists."
        )

    def _sample_delivery(self, world: NewWorld) -> tuple[np.ndarray, np.ndarray]:
        """Return the starts and the targets: those given, or the layout's, or else random ones."""
        layout, rng = world.layout, world.rng
        start, goal = world.options.get("start"), world.options.get("goal")
        heading = rng.uniform(-math.pi, math.pi)
        if start is None and layout.starts:
            start = [*layout.starts[int(rng.integers(len(layout.starts)))], heading][:3]
        if goal is None and layout.goals:
            goal = layout.goals[int(rng.integers(len(layout.goals)))]
        if goal is not None:
            goal = as_numbers("goal", goal, (2,), "[x, y]")
            self._region_of("goal", goal, layout)
        if start is None:
            start = [*self._random_place(world, far_from=goal), heading]
        starts = given_starts(start, layout, 1, self._robot.radius, self._robot.edges)
        home = starts[0, :2]
        region = self._region_of("start", home, layout)
        if goal is None:
            goal = self._random_place(world, far_from=home)
        if self._region_of("goal", goal, layout) != region:
            raise NoRoomError(
                f"No way wide enough for the robot leads from the start {home.tolist()} to the "
                f"goal {goal.tolist()} in the layout {layout.name}. Move one of them."
            )
        return starts, np.array([goal, home])

    def _region_of(self, name: str, point: np.ndarray, layout: Layout) -> int:
        is_free = layout.is_free(*point)
        label = self._regions(layout).label_near(point, self._arrival_radius) if is_free else 0
        if not label:
            raise NoRoomError(
                f"The {name} {point.tolist()} is inside a wall, outside the layout {layout.name} "
                "or somewhere too narrow for the robot. Choose open floor."
            )
        return label

    def _random_place(self, world: NewWorld, far_from: np.ndarray | None) -> np.ndarray:
        """Return a roomy point: in the largest region, or across the region of `far_from`."""
        regions = self._regions(world.layout)
        cells = regions.largest
        if far_from is not None:
            cells = region_near(regions, far_from, self._arrival_radius)
        points = random_points(regions, cells, _RANDOM_DRAWS, world.rng, jitter=False)
        if far_from is not None:
            distances = np.hypot(*(points - far_from).T)
            points = points[distances >= 0.6 * distances.max()]
        point = first_clear(world.layout, points, _RANDOM_CLEARANCE_RADII * self._robot.radius)
        return points[0] if point is None else point

    def begin(self, world: World) -> None:
        world["grid"] = Grid.covering(world.layout.bounds, self._cell)
        cast(NewWorld, world).hold("roomy", np.ascontiguousarray(self._roomy_cells(world.layout)))
        world["distances"] = lambda unfilled: None  # The step fills as much as it needs.

    @compiled
    def step(self, layouts: LayoutSource) -> Kernel:
        for layout in layouts.fixed:
            self._regions(layout)  # Refuses an unusable one now.
        bounds = [layout.bounds for layout in layouts.fixed] or [layouts.bounds]
        cells = max(
            grid.rows * grid.columns for grid in (Grid.covering(b, self._cell) for b in bounds)
        )
        x, y = local_origin(layouts.bounds[:2], layouts.bounds[2:]).tolist()
        floor = np.zeros((), kernels.GRID), np.zeros((), np.int64)
        ways = np.zeros(2, kernels.WINDOW), np.zeros((2, cells), np.float32)
        values = kernels.Values(np.zeros((2, 2)), *floor, *ways, *np.zeros(2))
        endings = (self._arrival_radius, self.max_collisions, self.fitness_timeout)
        constants = kernels.Constants(x, y, *endings)
        return Kernel(kernels.step, values, constants, (int, float, float))

    def episode_score(self, world: World, info: Mapping[str, Any]) -> float:
        reach = self._robot.max_speed * info["steps"] * STEP_SECONDS
        return min(world["shortest"] / reach, 1.0) * info["is_success"]

    def time_limit_advice(self, world: World, limit: int) -> str | None:
        steps_a_metre = 1 / (self._robot.max_speed * STEP_SECONDS)
        is_built_in = isinstance(self.layout, str) and not is_path(self.layout)
        is_ample = is_built_in and self._robot.max_speed >= QUAKY.max_speed
        if is_ample or _TIGHT_DETOUR * steps_a_metre * world["shortest"] <= limit:
            return None
        # The place farthest from anywhere is one end of the longest way, or very nearly.
        grid = Grid.covering(world.layout.bounds, self._cell)
        roomy, (x, y) = self._roomy_cells(world.layout), world["targets"][OUTWARD]
        distances, index = np.empty(roomy.shape, np.float32), world.layout.walls.index[0]
        for _ in range(2):
            fill_distances(index, roomy.view(np.uint8), grid, x, y, self._arrival_radius, distances)
            roomy = np.isfinite(distances)
            x, y = grid.centres(np.asarray(np.where(roomy, distances, 0).argmax()))
        longest = max(2 * distances[roomy].max(), world["shortest"])
        enough = 1000 * math.ceil(_AMPLE_DETOUR * steps_a_metre * longest / 1000)
        return (
            "A goal on this map is too far away for the time limit, so even a good agent may fail "
            f"to deliver. Give max_episode_steps={enough} (or --steps {enough}), which would do "
            "for any goal, and the same as fitness_timeout."
        )

    def draw(self, canvas: Canvas, world: World) -> None:
        radius = max(self._arrival_radius, 6 * canvas.pixel)
        for stage, (name, colour) in enumerate([("goal", colours.GREEN), ("home", colours.PINK)]):
            x, y = world["targets"][stage]
            if stage == world.reading("homeward")[0, 0]:
                canvas.disc((x, y), radius, colours.faded(colour, 0.4))
            canvas.disc((x, y), radius, colour, outline=2)
            canvas.text((x, y + radius), name, colour, 12, "midbottom")
