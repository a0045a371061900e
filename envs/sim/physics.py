"""The physics of a batch: it builds, steps, renews and restores each world's Space."""

import warnings
from typing import Any

import numpy as np

from .bridge import make_stepper
from .jit import BoundKernel
from .robots import MOTION_FIELDS, ROBOT, Chassis
from .state import SPACE_LIFETIME, TRAIL_POINTS, WORLD, Bodies
from .stepping import survey
from .walls import Walls

_BLANK_WORLD = np.zeros((), WORLD)
_BLANK_ROBOT = np.zeros((), ROBOT)
_NO_PUCKS = np.empty((0, 2))


class Physics:
    """Moves the bodies of `n_worlds` independent worlds."""

    def __init__(self, chassis: Chassis, n_worlds: int, n_robots: int, n_pucks: int = 0) -> None:
        self.bodies = Bodies.allocate(chassis, n_worlds, n_robots, n_pucks)
        self._walls: dict[int, Walls] = {}
        # The bodies as they were when each Space was built, from which the log replays.
        self._built_from = (self.bodies.robots.copy(), self.bodies.pucks.copy())
        self._connect()

    def _connect(self) -> None:
        self._survey = BoundKernel(survey, self.bodies)
        self._stepper = make_stepper(self.bodies)
        # Looking a field up takes longer than using it.
        worlds = self.bodies.worlds
        self._ages, self._wants_walls = worlds["space_age"], worlds["wants_walls"]

    def reset(self, w: int, walls: Walls, poses: np.ndarray, pucks: np.ndarray = _NO_PUCKS) -> None:
        """Begin world `w` anew: robots at rest at (x, y, heading) rows, and pucks at (x, y)."""
        if len(pucks):
            self.bodies.pucks[w] = 0
            self.bodies.pucks["x"][w], self.bodies.pucks["y"][w] = pucks.T
        self.bodies.worlds[w] = _BLANK_WORLD
        self.bodies.touching[w] = False
        self.bodies.wheels[w] = 0
        robots = self.bodies.robots[w]
        robots[:] = _BLANK_ROBOT
        for column, name in enumerate(("x", "y", "heading")):
            robots[name] = robots[f"last_{name}"] = poses[:, column]
        self._walls[w] = walls
        self._build(w)

    def step(self, ids: np.ndarray) -> None:
        """Advance some worlds. Other threads may be advancing others."""
        if self._stepper.step(ids):
            self._tend(ids)

    def _tend(self, ids: np.ndarray) -> None:
        """Do the work between steps that needs Python: renew old Spaces and add nearby walls."""
        for w in ids[self._ages[ids] == SPACE_LIFETIME].tolist():
            self._build(w)
        for w in ids[self._wants_walls[ids]].tolist():
            self._add_walls(w)

    def trail(self, w: int, robot: int) -> np.ndarray:
        """Return a robot's recent positions, oldest first, ending where it is now."""
        record = self.bodies.robots[w, robot]
        count = record["trail_length"]
        order = np.arange(max(count - TRAIL_POINTS, 0), count) % TRAIL_POINTS
        return np.vstack([self.bodies.trails[w, robot, order], [record["x"], record["y"]]])

    def _build(self, w: int) -> None:
        robots, pucks = self.bodies.robots[w], self.bodies.pucks[w]
        self._stepper.build(w, self._walls[w])
        self._point_at_walls(w)
        self._ages[w] = 0
        self._survey.run(np.array([w]))
        self._add_walls(w)
        self._built_from[0][w], self._built_from[1][w] = robots, pucks

    def _point_at_walls(self, w: int) -> None:
        world = self.bodies.worlds[w]
        world["walls"] = self._walls[w].index[0]
        world["wall_states"] = self._stepper.spaces[w].wall_states.ctypes.data

    def _add_walls(self, w: int) -> None:
        if self._wants_walls[w]:
            self._stepper.spaces[w].add_wanted_walls()
            self._wants_walls[w] = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: self.__dict__[name] for name in ("bodies", "_walls", "_built_from")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Replay each world since its Space was built, which restores the hidden contact state."""
        self.__dict__.update(state)
        self._connect()
        bodies = self.bodies
        arrays = [array for array in bodies[1:] if array is not bodies.log]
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
            for w in self._walls:
                self._build(w)

    def _replay(self) -> None:
        ages = self._ages.copy()
        self.bodies.robots[:], self.bodies.pucks[:] = self._built_from
        for w in self._walls:
            self._build(w)
        ids, endings = np.arange(len(ages)), set(ages.tolist())
        for age in range(ages.max()):
            if age in endings:
                ids = np.flatnonzero(ages > age)
            self.bodies.wheels[:] = self.bodies.log[age]
            self.step(ids)
