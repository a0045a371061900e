"""The lidar task: its declarations, how an episode begins, its score and its drawing."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ....utils.errors import InputError
from ....utils.unused import UnusedArgumentError, warn_unused
from ...core import colours
from ...core.drawing import Canvas
from ...core.task import Kernel, SimulatorOptions, Task, argument, compiled
from ...core.worlds import NewWorld, World
from ...maps.distances import distance_from
from ...maps.generators.clutter import clutter_bounds, random_clutter
from ...maps.generators.offices import OFFICE_BOUNDS, random_office
from ...maps.layout import Layout, LayoutSource, NamedLayouts
from ...maps.placement import sample_poses
from ...maps.regions import NoRoomError
from ...robots.lidar import Lidar
from ...robots.presets import JACKAL, find_robot
from ...robots.real_drive import MOST_VARIATION
from ...robots.robot import Robot
from ...robots.sensors import MAX_READINGS, Computed
from ...sim.chassis import STEP_SECONDS
from . import kernels
from .routes import Route, RouteSampler
from .walkers import PERSON_RADIUS, WALKER

_ODOMETRY_RANGE = 500.0
_SECONDS_TO_GOAL, _FARTHEST_GOAL = 25.0, 20.0
_GOAL_RANGE_RADII = _LIDAR_RANGE_RADII = 40
_DEFAULT_DIFFICULTY = 0.5


class LidarNavigation(Task):
    """Reach a goal in an unknown place, without touching anything.

    The robot has a lidar, and knows where the goal is, but has no map. The robot, the maps and the
    people in the way are yours to choose. By default a Clearpath Jackal crosses a field of posts.

    ## Observation

    The observation maps each sensor's range linearly onto [-1, 1]. The ranges depend on the robot
    and never on the map, so a policy that is trained on one map runs on any other. The figures are
    the Jackal's.

    | Index | Name | Meaning | Range |
    |---|---|---|---|
    | 0-179 | `lidar` | The distance along each beam, from right (-135°) to left (135°). With no echo, the longest range | 0.1 to 30 m |
    | 180 | `goal_distance` | In a straight line, by odometry | 0 to 40 radii (12.4 m), clipped |
    | 181-182 | `goal_direction` | Cosine and sine of its bearing from the heading | ±1 |
    | 183-184 | `velocity` | The speed and turn rate, as the wheels count them | ±2 m/s, ±4 rad/s |
    | 185-187 | `odometry` | x, y and heading. It begins at (0, 0, 0), and drifts when the wheels slip or `odometry_drift` is set | ±500 m, ±π |
    | 188-189 | `goal_position` | The goal's x and y in the odometry's frame | ±500 m |

    A robot that has no lidar of its own gets an exact one at its centre, which sees all round to 40
    times its radius. A scan is in its lidar's own order, however that is mounted, and a slow
    lidar's is held until the next. Further lidars follow the first, as `lidar_2` and so on.

    ## Action

    `[speed, turn rate]`, each from -1 to 1, as a share of the robot's limit. A positive turn rate
    is to the left. The two limits hold separately. The robot follows as its description says: with
    its delay and lag, and within its limits of acceleration, wheel speed and friction. No command
    moves it in less than half a step (0.05 s).

    ## Reward

    | Term | Value |
    |---|---|
    | `progress` | The share of the whole way that the step has gained. Going back loses it again. It adds up to 1 on arrival |
    | `arrival` | On arrival, the episode's score |
    | `crash` | -0.05 for the collision that ends the episode. Its real cost is the reward that is then lost |

    So a success returns exactly 1 more than its score, and any failure returns less than 1.

    ## Episode

    It ends when the robot's centre comes within `goal_radius` of the goal with no wall between
    (success), at the first collision, or after 100 s (1,000 steps).

    A layout's own starts and goals are used if it lists any, in pairs that are over `goal_radius`
    apart. Otherwise the start is random, and
    the goal is drawn at 70% to 100% of `goal_distance` along the way, or of the longest way that
    there is. The robot can always get there: the way leads through places where it can turn, and
    straight through gaps as wide as itself. `reset(options={"start": [[x, y, heading]], "goal": [x,
    y]})` places either or both, and refuses a goal to which no way is as wide as the robot.

    | Metric in `info` | Meaning |
    |---|---|
    | `shortest_path` | On arrival, the length in m of the shortest path to the goal's edge. Until then, 0 |
    | `spl` | Success weighted by `shortest_path` over the path driven |
    | `walked_into` | How often a person has walked into the robot while it stood still |

    ## Score

    0 without success. Otherwise, the time that `shortest_path` takes at top speed, divided by the
    time taken. That path is exact, for a disc as wide as the robot, and takes no notice of people.

    ## People

    People are discs of radius 0.25 m. Each walks at 0.6 to 1.2 m/s to a random place in sight, and
    then to another, keeping clear of walls and of the others. In `clutter` they shrink with a robot
    that is smaller than the Jackal. They begin near the robot's way, but not next to the robot.

    Touching a person is a collision, unless the robot has stopped and is told to stay: both wheels
    under 0.05 m/s, or 5% of its top speed if that is less. Then it counts as `walked_into`, and so
    is no failure, even if it shoves the robot against a wall. To drive on into that person or
    that wall is a collision.

    ## Arguments

    | Name | Default | Meaning |
    |---|---|---|
    | `robot` | `"jackal-v1"` | A preset, such as `turtlebot3-v1` or `turtlebot4`, a robot file or a `custom.Robot` |
    | `layout` | `"clutter"` | Below, or the path of a floor plan, or a folder, glob or list of them |
    | `resolution`, `grey_is_unknown`, `floor_colour` | `None`, `True`, `"auto"` | How a floor plan is read |
    | `beams` | `None` | The number of beams of each lidar. `None` is the robot's own, which is 180 unless it says otherwise |
    | `difficulty` | 0.5 | From 0 to 1: how dense `clutter` is, and how many dead ends it has. At 0 it is an open field |
    | `goal_distance` | `None` | The longest way to a random goal, in m. If it is given, a layout's own goals are not used. `None` is 25 s at top speed, but at most 20 m |
    | `goal_radius` | `None` | In m. `None` is the radius of the circle round the robot |
    | `max_collisions` | 1 | End the episode at this many collisions |
    | `people` | 0 | The number of people |
    | `people_yield` | `True` | Whether they make way for the robot |
    | `odometry_drift` | 0 | The standard deviation of each wheel's count, in metres per square root of a metre. Try 0.005 |
    | `latency` | 0 | The number of steps by which each action is delayed |
    | `variation` | 0 | How much each episode's robot differs from its description. At 1, each wheel runs up to 10% slow, acceleration is up to 40% less, the lidar reads long or short by up to 6% of the robot's radius, and up to 5% more of its beams return no echo. A robot that is not ideal also has its delay, lag and friction off by up to 30%, its turn gain by up to 10%, and its wheel and reverse limits up to 10% lower. The odometry counts the wheels as they really turn |

    | Layout | Size | What it is (both are our own, and new at each reset) |
    |---|---|---|
    | `clutter` | 16 x 34 radii (4.9 x 10.5 m) | A field of posts between the start and the goal, grown by a cellular automaton. Rows of posts make dead ends in it. It scales with the robot, and a way through it always has room for the robot to turn |
    | `office` | 12 x 9 m | A corridor, rooms, doors of 1 m or more, and furniture |
    """  # noqa: E501

    robot: str | Robot = argument("jackal-v1", "A preset, or the path of a robot file.")  # type: ignore[assignment]
    layout: str | Layout = argument("clutter", "A built-in layout, or the path of floor plans.")
    beams: int | None = argument(
        None, "The lidar's beams, if not the robot's own 180.", low=1, high=MAX_READINGS
    )
    difficulty: float = argument(_DEFAULT_DIFFICULTY, "How dense the clutter is.", low=0, high=1)
    goal_distance: float | None = argument(
        None, "The longest way to a random goal, in m.", low=0.01, high=_ODOMETRY_RANGE / 2
    )
    goal_radius: float | None = argument(
        None, "How near counts as arrival, in m.", low=0.001, high=100
    )
    max_collisions: int = argument(1, "End the episode at this many collisions.", low=1)
    people: int = argument(0, "The number of people who walk about.", low=0, high=200)
    people_yield: bool = argument(True, "Whether people make way for the robot.")
    odometry_drift: float = argument(
        0.0, "Each wheel's error, in m per square root of m.", low=0, high=1
    )
    latency: int = argument(0, "The steps by which each action is delayed.", low=0, high=50)
    variation: float = argument(
        0.0, "How much each episode's robot differs.", low=0, high=MOST_VARIATION
    )

    rewards = ("progress", "arrival", "crash")
    metrics = ("shortest_path", "spl", "walked_into")
    score_shaping = {"progress": 0.25, "arrival": 1.0}

    known_reset_options = ("start", "goal")
    metrics_in_picture = ("walked_into",)
    points_in_trail = 1024
    _counts_wheels = _has_open_edges = True

    def __init__(self) -> None:
        self._robot = robot = find_robot(self.robot)
        is_clutter = isinstance(self.layout, str) and self.layout.lower() == "clutter"
        if self.difficulty != _DEFAULT_DIFFICULTY and not is_clutter:
            raise UnusedArgumentError(
                f"difficulty goes with the layout clutter. Leave it at {_DEFAULT_DIFFICULTY}.",
                difficulty=_DEFAULT_DIFFICULTY,
            )
        if not self.people_yield and not self.people:
            warn_unused("people_yield", "while people is 0.")
        lidars = robot.lidars or {"lidar": Lidar(max_range=_LIDAR_RANGE_RADII * robot.radius)}
        limits, far = np.array([robot.max_speed, robot.max_turn_rate]), _ODOMETRY_RANGE
        self.sensors = {
            **{name: it.changed(beams=self.beams or it.size) for name, it in lidars.items()},
            "goal_distance": Computed(1, 0, _GOAL_RANGE_RADII * robot.radius),
            "goal_direction": Computed(2, -1, 1).named("goal_cos", "goal_sin"),
            "velocity": Computed(2, -limits, limits).named("measured_speed", "measured_turn_rate"),
            "odometry": Computed(3, (-far, -far, -math.pi), (far, far, math.pi)).named(
                "x", "y", "heading"
            ),
            "goal_position": Computed(2, -far, far).named("goal_x", "goal_y"),
        }
        person_radius = PERSON_RADIUS * (min(robot.radius / JACKAL.radius, 1) if is_clutter else 1)
        self.simulator_options = SimulatorOptions(
            takes_twist=True,
            latency=self.latency,
            n_people=self.people,
            person_radius=person_radius,
            fine_contacts=True,
            open_edges=self._has_open_edges,
        )
        self._goal_radius = self.goal_radius or robot.radius
        distance = self.goal_distance or min(_SECONDS_TO_GOAL * robot.max_speed, _FARTHEST_GOAL)
        self._routes = RouteSampler(
            robot, self._goal_radius, distance, self.goal_distance is not None
        )

    def built_in_layouts(self) -> NamedLayouts:
        clutter = partial(random_clutter, self._robot.radius, self.difficulty)
        return {
            "clutter": partial(LayoutSource, clutter_bounds(self._robot.radius), generate=clutter),
            "office": partial(LayoutSource, OFFICE_BOUNDS, generate=random_office),
        }

    def sample_start_poses(self, world: NewWorld) -> np.ndarray:
        """The start, the goal and the people are drawn together."""
        route = self._routes.sample(world)
        if math.dist(route.start[:2], route.goal) > _ODOMETRY_RANGE:
            raise NoRoomError(
                f"The goal is beyond the odometry's range of {_ODOMETRY_RANGE:g} m from the start. "
                "Move one of them."
            )
        world["trip"] = (route.start, route.goal, *route.grid, 0.0, 0.0)
        world.hold("distances", route.distances)
        if self.people:
            world.people = self._place_people(world, route)
            world["walkers"] = walkers = np.zeros(self.people, WALKER)
            walkers["noise"] = world.rng.bit_generator.random_raw(self.people)
        return route.start[None]

    def _place_people(self, world: NewWorld, route: Route) -> np.ndarray:
        """They begin no farther from the goal than the robot is, if there is room."""
        radius, (x, y, _) = self.simulator_options.person_radius, route.start
        way = distance_from(route.distances, route.grid, x, y)
        candidates = []
        for limit in (way, np.finfo(np.float32).max):
            cells = np.flatnonzero(route.distances <= limit)
            points = route.grid.centres(world.rng.permutation(cells)[: 200 * self.people])
            candidates.append(
                points[np.hypot(*(points - (x, y)).T) > self._robot.radius + 5 * radius]
            )
        try:
            return sample_poses(world.layout, candidates, self.people, radius, world.rng)[:, :2]
        except InputError:
            raise NoRoomError(
                f"{self.people} people, each {2 * radius:.2g} m wide, do not fit in the layout "
                f"{world.layout.name} near the robot's way. Use fewer people or a larger layout."
            ) from None

    @compiled
    def step(self, layouts: LayoutSource) -> Kernel:
        robot = self._robot
        values = kernels.Values(
            np.zeros((), kernels.TRIP), np.zeros((), np.int64), np.zeros(self.people, WALKER)
        )
        constants = kernels.Constants(
            drive=robot.drive,
            radius=robot.radius,
            half_width=robot.half_width,
            goal_radius=self._goal_radius,
            max_collisions=self.max_collisions,
            odometry_drift=self.odometry_drift,
            variation=self.variation,
            people_yield=self.people_yield,
            counts_wheels=self._counts_wheels,
        )
        prepare = kernels.prepare if self.variation else None
        return Kernel(kernels.step, values, constants, (float, float, int), ("distances",), prepare)

    def episode_score(self, world: World, info: Mapping[str, Any]) -> float:
        return min(
            info["shortest_path"] / (self._robot.max_speed * info["steps"] * STEP_SECONDS), 1
        )

    def time_limit_advice(self, world: World, limit: int) -> str | None:
        steps = world["trip"]["whole_way"] / (self._robot.max_speed * STEP_SECONDS)
        if 1.5 * steps <= limit:
            return None
        enough = 1000 * math.ceil(4 * steps / 1000)
        return (
            "A goal is too far away for the time limit, so even a good agent may not reach it. "
            f"Give max_episode_steps={enough} (or --steps {enough}), or a shorter goal_distance."
        )

    def draw(self, canvas: Canvas, world: World) -> None:
        (x, y), radius = world["trip"]["goal"], max(self._goal_radius, 6 * canvas.pixel)
        canvas.disc((x, y), radius, colours.faded(colours.GREEN, 0.4))
        canvas.disc((x, y), radius, colours.GREEN, outline=2)
        canvas.text((x, y + radius), "goal", colours.GREEN, 12, "midbottom")
