"""The class that every task extends: the built-in ones, and yours."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...utils.errors import InputError
from ..maps.layout import NamedLayouts
from ..maps.placement import default_starts
from ..robots.robot import EPUCK, Robot
from ..robots.sensors import Sensor
from .drawing import Canvas, Panel
from .worlds import NewWorld, World, Worlds

MAX_ROBOTS = 500


class Argument(NamedTuple):
    """What `argument` leaves in a class. Each instance has the value in its place."""

    default: Any
    about: str
    low: float
    high: float


def argument(
    default: Any, about: str = "", *, low: float = -math.inf, high: float = math.inf
) -> Any:
    """Declare an argument of a task: a keyword of `gym.make`, and a `--set` of the commands.

    Its type is its annotation, or else that of the default: bool, int, float, str, a `Literal` of
    strings, or any of these `| None`.

    Args:
        default: Its value when none is given.
        about: A line of help, for `ethogym list`.
        low: The lowest number allowed.
        high: The highest number allowed.

    Returns:
        A marker to assign in the class body. In the task's methods, `self.<name>` is the value.

    Example:
        >>> from ethogym import custom
        >>> class Beacons(custom.Task):
        ...     reach: float = custom.argument(0.1, "How near counts as a visit, in m.", low=0)
    """
    return Argument(default, about, low, high)


@dataclass(frozen=True)
class Outcome:
    """What a step has earned, as `Task.step` returns it.

    Args:
        rewards: The value of each reward term. It has the shape (worlds, robots). Or it is
            (worlds,) or a plain number, which the team shares equally. A term left out is 0.
        terminated: Whether each episode has ended, as (worlds,) booleans.
        success: Each world's `info["is_success"]` at this step, as (worlds,) booleans.

    Example:
        >>> import numpy as np
        >>> from ethogym import custom
        >>> arrived = np.array([True, False])
        >>> outcome = custom.Outcome({"goal": arrived}, terminated=arrived, success=arrived)
    """

    rewards: Mapping[str, ArrayLike]
    _: KW_ONLY
    terminated: ArrayLike = False
    success: ArrayLike = False


class SimulatorOptions(NamedTuple):
    """What a built-in task may ask of the simulator."""

    takes_twist: bool = False  # as in `Drive`
    latency: int = 0  # in steps
    n_people: int = 0  # `begin` places them, and the step steers them
    person_radius: float = 0.0
    fine_contacts: bool = False  # whether to notice even a gentle robot's slightest touch
    open_edges: bool = False  # whether robots and beams meet only a layout's `real_walls`
    small_rooms: bool = False  # many short walls, for `sweep_walls`, and gaps that jam a robot


class Task:
    """The rules of a task: what it declares, how an episode begins, and what a step earns.

    One instance serves all the worlds of a batch, so it cannot be changed once it is built. What
    an episode must remember goes in `world[name]`.

    Attributes:
        layout: A floor plan, or a method `layout(self, rng)` that makes one for each episode.
        sensors: What each robot observes, by name and in order.
        rewards: The names of the reward's terms.
        metrics: The names of the world's values, one number each, that go into `info`.
        score_shaping: With `reward="score"`, the weight with which each reward term is paid in
            advance. A term that is left out has none. By default each has 0.01.
        robot: A `Robot`, a preset's name or a robot file's path. By default, an e-puck. In the
            task's methods it is always a `Robot`.
        n_robots: The size of the team.

    Example:
        >>> import gymnasium as gym
        >>> from ethogym import custom
        >>> class GoEast(custom.Task):
        ...     layout = custom.floor_plan(size=(2, 1))
        ...     sensors = {"pose": custom.Odometry()}
        ...     rewards = ["east"]
        ...
        ...     def step(self, worlds):
        ...         moved = worlds.positions - worlds.last_positions
        ...         return custom.Outcome({"east": moved[..., 0]})
        >>> custom.register("GoEast-v0", GoEast, max_episode_steps=100)
        >>> gym.make("GoEast-v0").observation_space.shape
        (3,)
    """

    layout: Any
    sensors: Mapping[str, Sensor]
    rewards: Sequence[str]
    metrics: Sequence[str] = ()
    score_shaping: Mapping[str, float] | None = None
    robot: Robot = EPUCK
    n_robots: int = 1

    def begin(self, world: World) -> None:
        """Begin an episode: set each `world[name]`, and if you like place the robots.

        Args:
            world: One world, whose robots are already at random places.
        """

    def step(self, worlds: Worlds) -> Outcome:
        """Judge the step that the robots have just taken, and update each `worlds[name]`.

        Args:
            worlds: Many worlds at once. Every array has a row for each.

        Returns:
            The rewards, and which episodes have ended or succeeded.
        """
        raise NotImplementedError

    def observe(self, worlds: Worlds) -> Mapping[str, ArrayLike]:
        """Work out the `Computed` sensors. It runs after `begin`, and after each `step`.

        Args:
            worlds: Many worlds at once.

        Returns:
            The readings of each `Computed` sensor by its name, as (worlds, robots, size).
        """
        return {}

    def episode_score(self, world: World, info: Mapping[str, Any]) -> float:
        """Score a finished episode, for the benchmark. By default, success is 1 and failure 0.

        Args:
            world: The world as the episode left it.
            info: Its last `info`, with `steps`, `return` and `max_episode_steps` added.

        Returns:
            A number from 0 to 1, on a scale that depends on no agent.
        """
        return float(info["is_success"])

    def draw(self, canvas: Canvas, world: World) -> None:
        """Draw on the floor, under the robots.

        Args:
            canvas: The arena, in metres.
            world: The world to draw. Changes to it are thrown away.
        """

    # The rest is private: what the papers' tasks need beyond the hooks above.

    noise_order: Literal["by sensor", "by robot"] = "by sensor"
    """The order in which a team's noise is drawn."""
    shares_generator = False
    """Whether an episode draws from its world's own generator, and not from a new one."""
    known_reset_options: tuple[str, ...] | None = None
    """None stands for `start` and the name of each value."""
    loose_pucks: np.ndarray = np.empty((0, 2))
    """Where pucks that can be pushed begin. If there are any, the robots have scoops."""
    simulator_options = SimulatorOptions()
    metrics_in_picture: Sequence[str] | None = None
    points_in_trail = 300

    def built_in_layouts(self) -> NamedLayouts | None:
        """Return what the argument `layout` may name, if the task declares that argument."""
        return None

    def sample_start_poses(self, world: NewWorld) -> np.ndarray:
        """Return each robot's x, y and heading, before `begin`."""
        if (given := world.given_starts()) is not None:
            return given
        robot = self.robot
        return default_starts(world.layout, self.n_robots, robot.radius, world.rng, robot.edges)

    def time_limit_advice(self, world: World, limit: int) -> str | None:
        """Return a warning, if an episode that has just begun needs more steps than the limit."""
        return None

    def draw_on_robot(self, canvas: Canvas, world: World, robot: int) -> None:
        """Draw what a robot carries."""

    def arena_panels(self, world: World) -> list[Panel]:
        """Return further pictures that are as large as the arena."""
        return []

    def __setattr__(self, name: str, value: Any) -> None:
        if "_is_built" in vars(self):
            raise InputError(
                f"{type(self).__name__} cannot set self.{name}, because all worlds share one "
                f"task. Keep it in world[{name!r}], or set it once in __init__."
            )
        super().__setattr__(name, value)


class Kernel(NamedTuple):
    """A compiled `step` and `observe` in one: `function(state, values, constants, ids)`.

    It runs after the sensors have been read, on any thread, and writes its rewards, metrics and
    `Computed` readings into the state. After a reset `world.steps` is 0, and rewards are dropped.
    """

    function: Callable[..., None]
    values: Any
    """A named tuple with an example of each `world[name]`. The function gets a row a world.

    Those that `begin` does not set start at 0. It may set a large one to a function that fills it.
    """
    constants: Any
    metric_types: tuple[type, ...]
    scratch: tuple[str, ...] = ()
    """The values that are never cleared, and seldom written."""
    prepare: Callable[..., None] | None = None
    """Like `function`, but it runs at a reset only, before the sensors are read."""


def compiled(step: Callable[..., Kernel]) -> Any:
    """Mark a `step(self, layouts)` that is called once, and returns its `Kernel`."""
    vars(step)["is_compiled"] = True
    return step
