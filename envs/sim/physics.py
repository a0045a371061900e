"""The physics of a batch: it builds, steps, renews and restores each world's Space."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...utils.jit import BoundKernel
from .bridge import make_stepper
from .chassis import MOTION_FIELDS, ROBOT
from .scan import tiles_of
from .state import SPACE_LIFETIME, TRAIL_POINTS, Bodies, WorldSpec, blank_worlds
from .stepping import NOT_STEPPED, find_contacts
from .walls import Walls

_BLANK_WORLD = blank_worlds(1).reshape(())
_NONE = np.empty((0, 2))


class Physics:
    """Moves the bodies of `n_worlds` independent worlds."""

    def __init__(self, spec: WorldSpec, n_worlds: int) -> None:
        self._spec = spec
        self.bodies = Bodies.allocate(spec, n_worlds)
        self.bodies.worlds[:] = _BLANK_WORLD
        self._walls: dict[int, Walls] = {}
        # The bodies as they were when each Space was built, from which the log replays.
        self._built_from = [movers.copy() for movers in self._movers()]
        self._connect()

    def _movers(self) -> list[np.ndarray]:
        bodies = self.bodies
        return [each for each in (bodies.robots, bodies.pucks, bodies.people) if each.size]

    def _connect(self) -> None:
        self._find_contacts = BoundKernel(find_contacts, self.bodies)
        self.stepper = make_stepper(self.bodies)
        # Looking a field up takes longer than using it.
        worlds = self.bodies.worlds
        self._ages, self._wants_walls = worlds["space_age"], worlds["wants_walls"]
        self._indexes, self._wall_states = worlds["walls"], worlds["wall_states"]
        self._tiles, self._slices = worlds["tiles"], worlds["slices"]

    def reset(
        self,
        ids: np.ndarray,
        walls: Sequence[Walls],
        poses: np.ndarray,
        pucks: np.ndarray = _NONE,
        people: np.ndarray = _NONE,
    ) -> None:
        """Begin worlds anew, at rest.

        `poses` is (worlds, robots, 3), `pucks` is (pucks, 2), and `people` (worlds, people, 2).
        """
        bodies = self.bodies
        if len(people):
            bodies.people[ids] = 0
            bodies.people["x"][ids], bodies.people["y"][ids] = people[..., 0], people[..., 1]
            bodies.people["radius"][ids] = self._spec.person_radius
        if len(pucks):
            bodies.pucks[ids] = 0
            bodies.pucks["x"][ids], bodies.pucks["y"][ids] = pucks.T
        bodies.worlds[ids] = _BLANK_WORLD
        if bodies.small_rooms:
            bodies.worlds["small_rooms"][ids] = True
        bodies.touching[ids] = False
        bodies.wheels[ids] = 0
        robots = np.zeros(poses.shape[:2], ROBOT)
        for column, name in enumerate(("x", "y", "heading")):
            robots[name] = robots[f"last_{name}"] = poses[..., column]
        bodies.robots[ids] = robots
        self._walls.update(zip(ids.tolist(), walls, strict=True))
        self._build(ids)

    def step(self, ids: np.ndarray, observe: Callable[[np.ndarray], int] = len) -> int:
        """Advance some worlds, and return `observe(ids)`. Other threads may be advancing others.

        The worlds are observed before they are rebuilt, so a failure there loses nothing.
        """
        # The kernel itself refuses worlds that an exception has left outdated.
        while (outdated := self.stepper.step(ids)) == NOT_STEPPED:
            self._rebuild(ids)
        outcome = observe(ids)
        if outdated:
            self._rebuild(ids)
        return outcome

    def _rebuild(self, ids: np.ndarray) -> None:
        """Renew old Spaces and add nearby walls, which needs Python. It is safe to try again."""
        if len(old := ids[self._ages[ids] >= SPACE_LIFETIME]):
            self._build(old)
        self._add_walls(ids)

    def trail(self, w: int, robot: int) -> np.ndarray:
        """Return a robot's recent positions, oldest first, ending where it is now."""
        record = self.bodies.robots[w, robot]
        count = record["trail_length"]
        order = np.arange(max(count - TRAIL_POINTS, 0), count) % TRAIL_POINTS
        corner = np.array(self._indexes[w][["x0", "y0"]].item())
        return np.vstack([self.bodies.trails[w, robot, order] + corner, [record["x"], record["y"]]])

    def _build(self, ids: np.ndarray) -> None:
        """Until the last line the worlds count as too old, so a failure leaves none half built."""
        self._ages[ids] = SPACE_LIFETIME
        self._slices[ids] = 0  # A new Space has no impulses to scale, and a replay starts alike.
        for w in ids.tolist():
            self.stepper.build(w, self._walls[w])
            self._point_at_walls(w)
        self._find_contacts.run(ids)
        self._add_walls(ids)
        for kept, now in zip(self._built_from, self._movers(), strict=True):
            kept[ids] = now[ids]
        self._ages[ids] = 0

    def _point_at_walls(self, w: int) -> None:
        self._indexes[w] = self._walls[w].index[0]
        self._wall_states[w] = self.stepper.spaces[w].wall_states.ctypes.data
        if self._spec.has_lidar or self._spec.small_rooms:
            self._tiles[w] = tiles_of(self._walls[w])

    def _add_walls(self, ids: np.ndarray) -> None:
        for w in ids[self._wants_walls[ids]].tolist():
            self.stepper.spaces[w].add_wanted_walls()
            self._wants_walls[w] = False

    def __getstate__(self) -> dict[str, Any]:
        kept = ("bodies", "_spec", "_walls", "_built_from")
        return {name: self.__dict__[name] for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Replay each world since its Space was built, which restores the hidden contact state."""
        self.__dict__.update(state)
        self._connect()
        bodies = self.bodies
        arrays = [
            array for array in bodies if isinstance(array, np.ndarray) and array is not bodies.log
        ]
        saved = [array.copy() for array in arrays]
        self._replay()
        replayed = bodies.robots[list(MOTION_FIELDS)].copy()
        for array, original in zip(arrays, saved, strict=True):
            array[...] = original
        for w in self._walls:
            self._point_at_walls(w)
        if not np.array_equal(replayed, bodies.robots[list(MOTION_FIELDS)]):
            warnings.warn(
                "This snapshot comes from another Pymunk version or kind of machine. It goes on "
                "from the same poses and speeds, but may not match its original bit for bit.",
                RuntimeWarning,
                stacklevel=2,
            )
            self._build(np.array(list(self._walls), np.int64))

    def _replay(self) -> None:
        # A world that awaits a new Space has nothing to replay.
        replays = self._ages < SPACE_LIFETIME
        ages = self._ages * replays
        for kept, now in zip(self._built_from, self._movers(), strict=True):
            now[replays] = kept[replays]
        self._build(np.array(list(self._walls), np.int64))
        ids, endings = np.arange(len(ages)), set(ages.tolist())
        for age in range(ages.max()):
            if age in endings:
                ids = np.flatnonzero(ages > age)
            self.bodies.wheels[:], self.bodies.people["wanted"] = np.split(
                self.bodies.log[age], [self._spec.n_robots], axis=1
            )
            self.step(ids)
