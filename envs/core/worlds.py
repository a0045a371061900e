"""What a task's hooks are handed: the truth about one world, or about many at once."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...utils.errors import InputError, suggest
from ..maps.layout import MAX_COORDINATE, Layout
from ..maps.placement import as_numbers, free_point, given_starts
from ..robots.channels import Channels
from ..robots.readings import find_in_sight
from ..robots.robot import Robot
from ..robots.sensors import Computed

Values = dict[str, Any]

_NOBODY = np.empty((0, 2))


class Episode(NamedTuple):
    """What `begin` made, and the generator with which the episode goes on."""

    layout: Layout
    starts: np.ndarray  # (robots, 3): x, y, heading
    values: Values
    rng: np.random.Generator
    people: np.ndarray  # (people, 2): x, y
    held: dict[str, np.ndarray]  # as in `NewWorld.hold`


class State(NamedTuple):
    """The structured arrays that a task's step shares with the loop. Row `w` is world `w`."""

    worlds: np.ndarray  # (worlds,) sim.state.WORLD
    robots: np.ndarray  # (worlds, robots) sim.drive.ROBOT
    pucks: np.ndarray  # (worlds, loose pucks) sim.state.PUCK
    people: np.ndarray  # (worlds, people) sim.people.PERSON
    wheels: np.ndarray  # (worlds, robots, 2): the last left and right command
    actions: np.ndarray  # (worlds, robots, 2): the drive's last action, which may be that array
    links: np.ndarray  # (worlds, robots, robots) with a radio: distance, or infinity for no link
    readings: np.ndarray  # (worlds, robots): a float32 array for each channel, in SI units
    rewards: np.ndarray  # (worlds, robots): a number for each reward term, zeroed before a step
    results: np.ndarray  # (worlds,): `terminated`, `is_success` and each metric


class Store(NamedTuple):
    """All that a batch keeps of its task's worlds."""

    state: State
    robot: Robot
    channels: Channels
    values: Values
    episodes: dict[int, Episode]


def as_array(what: str, value: Any) -> np.ndarray:
    """Return booleans, whole numbers or floats as an array."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must be numbers or booleans, not {value!r}.")
    return array


def fitted(name: str, value: Any, shape: tuple[int, ...], kind: np.dtype) -> np.ndarray:
    """Return a new array for one of the task's values, which keeps its first shape and type."""
    array = as_array(f"The value {name!r}", value)
    if not np.can_cast(array.dtype, kind, "same_kind"):
        example = "0.0" if array.dtype.kind == "f" else "0"
        raise InputError(
            f"The value {name!r} began as {kind}, which cannot hold {array.dtype}. "
            f"In begin, write it like {example}."
        )
    is_one_number_each = array.shape == (*shape, 1) or array.shape == shape
    if not is_one_number_each and not isinstance(value, int | float):
        raise InputError(f"The value {name!r} must keep its shape, {shape}, not {array.shape}.")
    return array.astype(kind).reshape(shape) if is_one_number_each else np.full(shape, value, kind)


def _unknown(name: str, values: Values) -> InputError:
    return InputError(f"begin has set no value {name!r}. {suggest(name, values)}")


class _Truth:
    """Shapes are those of one `World`. In `Worlds` each has a leading axis, a row a world."""

    if not TYPE_CHECKING:  # It would make mypy accept any attribute.

        def __getattr__(self, name: str) -> Any:
            hint = f"Keep a value of your own as world[{name!r}], from begin on."
            if name in ("layout", "rng", "free_point"):
                hint = "Each single World has it, as in `for world in worlds` or `worlds.where`."
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}. {hint}")

    def _robots(self, *fields: str) -> np.ndarray:
        """Return a new array of these fields of the robots, side by side on the last axis."""
        raise NotImplementedError

    @property
    def positions(self) -> np.ndarray:
        """Each robot's true x and y: (robots, 2)."""
        return self._robots("x", "y")

    @property
    def headings(self) -> np.ndarray:
        """Each robot's true heading, in [-pi, pi]: (robots,)."""
        headings = self._robots("heading")[..., 0]
        return headings - 2 * np.pi * np.round(headings / (2 * np.pi))


class Worlds(_Truth):
    """Some of a batch's worlds, as `step` and `observe` get them. Arrays have a row for each.

    `worlds[name]` is a value that `begin` set. Assign to it, or change it in place: it keeps its
    shape and type. `len(worlds)` counts the worlds, and iterating gives each as a `World`.

    Example:
        ```py
        def step(self, worlds):
            distance = np.linalg.norm(worlds.relative(worlds["goal"]), axis=-1)
            return custom.Outcome({"near": -distance}, terminated=(distance < 0.1).any(axis=1))
        ```
    """

    def __init__(self, store: Store, ids: np.ndarray) -> None:
        self._store, self._ids = store, ids
        self._values: Values = {}

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._values:
            self._values[name] = self._kept(name).take(self._ids, axis=0)
        return self._values[name]

    def __setitem__(self, name: str, value: ArrayLike) -> None:
        kept = self._kept(name)
        self._values[name] = fitted(name, value, (len(self), *kept.shape[1:]), kept.dtype)

    def __iter__(self) -> Iterator["World"]:
        return (World(self, row) for row in range(len(self)))

    def _kept(self, name: str) -> np.ndarray:
        if name not in self._store.values:
            raise _unknown(name, self._store.values)
        return self._store.values[name]

    def _keep(self) -> None:
        for name, values in self._values.items():
            self._store.values[name][self._ids] = values

    def _robots(self, *fields: str) -> np.ndarray:
        robots = self._store.state.robots
        columns = np.empty((len(self), robots.shape[1], len(fields)))
        for column, field in enumerate(fields):
            columns[..., column] = robots[field][self._ids]
        return columns

    @property
    def last_positions(self) -> np.ndarray:
        """Where the robots were before this step: (worlds, robots, 2)."""
        return self._robots("last_x", "last_y")

    @property
    def actions(self) -> np.ndarray:
        """This step's left and right commands, clipped to [-1, 1]: (worlds, robots, 2)."""
        return self._store.state.actions[self._ids].astype(float)

    @property
    def collisions(self) -> np.ndarray:
        """The contacts that each robot began in this step: (worlds, robots)."""
        return self._store.state.robots["bumps"][self._ids]

    @property
    def steps(self) -> np.ndarray:
        """The steps that each episode has had, this one included: (worlds,)."""
        return self._store.state.worlds["steps"][self._ids]

    def reading(self, sensor: str) -> np.ndarray:
        """Return what a sensor reads now.

        Args:
            sensor: Its name in the task's `sensors`.

        Returns:
            The readings in SI units, as (worlds, robots, size).

        Raises:
            InputError: If there is no such sensor, or it is `Computed`.
        """
        declared = self._store.channels.declared
        if sensor not in declared or isinstance(declared[sensor], Computed):
            hint = suggest(
                sensor, (n for n, it in declared.items() if not isinstance(it, Computed))
            )
            raise InputError(f"There is no sensor {sensor!r}, or it is Computed. {hint}")
        return self._reading(sensor)

    def _reading(self, sensor: str) -> np.ndarray:
        state, _, channels, *_ = self._store
        return state.readings[sensor][self._ids] + channels.origin[channels.slices[sensor]]

    def relative(self, points: ArrayLike) -> np.ndarray:
        """Return points in each robot's own frame.

        Args:
            points: x and y in m: one for all (2,), one a world (worlds, 2), or one a robot
                (worlds, robots, 2).

        Returns:
            How many metres the point is ahead of each robot and to its left: (worlds, robots, 2).
        """
        poses = self._robots("x", "y", "cos", "sin")
        offsets = self._points("relative", points) - poses[..., :2]
        dx, dy, cos, sin = offsets[..., 0], offsets[..., 1], poses[..., 2], poses[..., 3]
        offsets[..., 0], offsets[..., 1] = dx * cos + dy * sin, dy * cos - dx * sin
        return offsets

    def in_sight(self, points: ArrayLike) -> np.ndarray:
        """Tell whether each robot's centre has a straight line to a point, with no wall on it.

        Args:
            points: x and y in m, as for `relative`.

        Returns:
            Booleans, as (worlds, robots). Other robots do not block the line.

        Raises:
            InputError: If the points have another shape, or are not finite.
        """
        state = self._store.state
        ends = np.empty((len(self), state.robots.shape[1], 2))
        ends[...] = self._points("in_sight", points)
        if not (np.abs(ends) <= 2 * MAX_COORDINATE).all():
            raise InputError("in_sight takes finite points, in metres. Look for a division by 0.")
        seen = np.empty(ends.shape[:2], bool)
        find_in_sight(state.worlds, state.robots, ends, seen, self._ids)
        return seen

    def _points(self, method: str, points: ArrayLike) -> np.ndarray:
        """Return points in a shape that broadcasts to (worlds, robots, 2)."""
        at = as_array("points", points)
        shapes = ((2,), (len(self), 2), (len(self), self._store.state.robots.shape[1], 2))
        if at.shape not in shapes:
            raise InputError(f"{method} takes points of a shape in {shapes}, not {at.shape}.")
        return at[:, None] if at.ndim == 2 else at

    def where(self, mask: ArrayLike) -> list["World"]:
        """Pick out single worlds, to handle rare events and to draw random numbers.

        Args:
            mask: A boolean for each world.

        Returns:
            Each `World` in which the mask is true.
        """
        rows = truth_of_each("The mask of where", mask, len(self)).nonzero()[0]
        return [World(self, row) for row in rows.tolist()]


class World(_Truth):
    """One world, as `begin`, `episode_score`, `draw` and `Worlds.where` give it.

    `world[name]` is a value that the task keeps for the episode.

    Attributes:
        layout: Its floor plan.
        rng: The episode's random number generator. Any other would make seeded episodes differ.

    Example:
        ```py
        def begin(self, world):
            world.place([[0.2, 0.2, world.rng.uniform(0, 1.5)]])
            world["goal"] = world.free_point(clearance=0.1)
        ```
    """

    def __init__(self, worlds: Worlds, row: int) -> None:
        self._worlds, self._row = worlds, row
        self._w = int(worlds._ids[row])
        episode = worlds._store.episodes[self._w]
        self._robot = worlds._store.robot
        self.layout: Layout = episode.layout
        self.rng: np.random.Generator = episode.rng

    def __getitem__(self, name: str) -> Any:
        return self._worlds[name][self._row]

    def __setitem__(self, name: str, value: Any) -> None:
        values = self._worlds[name]
        values[self._row] = fitted(name, value, values.shape[1:], values.dtype)

    def _robots(self, *fields: str) -> np.ndarray:
        robots = self._worlds._store.state.robots[self._w]
        return np.stack([robots[field] for field in fields], axis=-1)

    @property
    def poses(self) -> np.ndarray:
        """Each robot's x, y and unwrapped heading, for drawing: (robots, 3). It is private."""
        return self._robots("x", "y", "heading")

    def reading(self, sensor: str) -> np.ndarray:
        """Return what any sensor reads, for drawing: (robots, size). It is private."""
        return self._worlds._reading(sensor)[self._row]

    def free_point(
        self, zone: ArrayLike | None = None, *, clearance: float | None = None
    ) -> np.ndarray:
        """Draw a random place to which the first robot can drive.

        Args:
            zone: The box (x0, y0, x1, y1) in which it must lie, in m. By default, the layout's.
            clearance: Its least distance from any wall, in m. By default, the robot's radius.

        Returns:
            Its x and y in m.

        Raises:
            InputError: If there is no such place.
        """
        radius = self._robot.radius
        return free_point(self.layout, radius, self.positions[0], self.rng, zone, clearance)

    def place(self, poses: ArrayLike) -> None:
        """Place the robots, unless `reset` was given the option `start`.

        Args:
            poses: An [x, y, heading] for each robot, in m and radians.

        Raises:
            InputError: If a robot has no room there, or this is not in `begin`.
        """
        raise InputError("Robots can be placed in begin only.")


class NewWorld(World):
    """A world in `begin`, before it has bodies. Options of `reset` win over what `begin` sets."""

    starts: np.ndarray

    def __init__(
        self,
        layout: Layout,
        n_robots: int,
        robot: Robot,
        rng: np.random.Generator,
        options: Mapping[str, Any],
        checks_values: bool,
    ) -> None:
        self.layout, self.rng, self.options = layout, rng, options
        self._n_robots, self._robot, self._checks_values = n_robots, robot, checks_values
        self.values: Values = {}
        self.people = _NOBODY
        self.held: dict[str, np.ndarray] = {}

    def hold(self, name: str, array: np.ndarray) -> None:
        """Keep an array whose size differs between episodes. The value `name` is its address."""
        self.held[name] = array

    def _checked_starts(self, poses: ArrayLike) -> np.ndarray:
        robot = self._robot
        return given_starts(poses, self.layout, self._n_robots, robot.radius, robot.edges)

    def given_starts(self) -> np.ndarray | None:
        """Return the poses of the option `start`, if there is one."""
        if "start" not in self.options:
            return None
        return self._checked_starts(self.options["start"])

    def __getitem__(self, name: str) -> Any:
        if name not in self.values:
            raise _unknown(name, self.values)
        return self.values[name][()]

    def __setitem__(self, name: str, value: Any) -> None:
        if not self._checks_values:
            self.values[name] = value
            return
        array = as_array(f"The value {name!r}", value)
        if name in self.options:
            given = as_numbers(name, self.options[name], array.shape, f"of shape {array.shape}")
            if array.dtype.kind != "f" and (given.astype(array.dtype) != given).any():
                raise InputError(f"The option {name!r} holds {array.dtype}, not {given.tolist()}.")
            array = given.astype(array.dtype)
        self.values[name] = array.copy()

    def _robots(self, *fields: str) -> np.ndarray:
        return self.starts[:, [("x", "y", "heading").index(field) for field in fields]]

    def place(self, poses: ArrayLike) -> None:
        if "start" not in self.options:
            self.starts = self._checked_starts(poses)


def truth_of_each(what: str, value: Any, n_worlds: int) -> np.ndarray:
    """Return one boolean a world, from (worlds,), a lone robot's (worlds, 1) or a plain bool."""
    if isinstance(value, bool):
        return np.full(n_worlds, value)
    array = as_array(what, value)
    if array.shape not in ((n_worlds,), (n_worlds, 1)):
        raise InputError(
            f"{what} must have the shape (worlds,), here {(n_worlds,)}, not {array.shape}. "
            "Reduce over the robots alone, as in .any(axis=1)."
        )
    if array.dtype != bool:
        raise InputError(f"{what} must be booleans, not {array.dtype}. Compare, as in x > 0.")
    return array.reshape(n_worlds)
