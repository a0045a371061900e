"""The pushing task: what it changes in the clustering task."""

import math

import numpy as np

from ....utils.errors import InputError
from ...core import colours
from ...core.drawing import Canvas, to_world
from ...core.task import Kernel, compiled
from ...core.worlds import NewWorld, World
from ...maps.layout import LayoutSource
from ...maps.placement import too_many_robots
from ...sim.scoop import GUARD_AHEAD, GUARD_RADIUS, PUCK_RADIUS, SCOOP
from . import kernels
from .clustering import DETECTORS, PuckClustering

_CANDIDATES, _FEW, _ROUNDS = 32, 8, 60


class PuckPushing(PuckClustering):
    """Push 49 real pucks into one pile with a scoop.

    The observation, action, reward, episode, score and arguments are those of `PuckClustering-v0`.
    Only the way in which pucks move differs, and the robots start clear of the pucks. The idea is
    from Beckers, Holland and Deneubourg (1994), *From Local Actions to Global Tasks: Stigmergy and
    Collective Robotics*, and the figures are ours.

    - Each puck is a Pymunk body of 20 g, with floor friction of 0.2. Resting pucks sleep, and cost
      almost nothing.
    - The robot has a rigid C-shaped scoop for one puck, which stays in during a turn and is left
      behind on reversing.
    - The microswitch is on while that puck passes a push on to two more.
    - A ring round the scoop, higher than the pucks, meets walls and robots, since bare scoops hook
      into each other. The detectors see other robots' rings, and its contacts are collisions.
    - A puck that is pushed against a wall is hard to get back, as it is for real robots.
    """

    def __init__(self) -> None:
        super().__init__()
        self.loose_pucks, self.gripper_outline = self.first_pucks, SCOOP

    def sample_start_poses(self, world: NewWorld) -> np.ndarray:
        """A robot with a scoop is no disc, and it must keep off the pucks too."""
        given, starts = world.given_starts(), np.empty((0, 3))
        for i in range(self.n_robots):
            if given is None:
                pose = self._random_start(starts, world)
            elif self._have_room(given[i : i + 1], starts)[0]:
                pose = given[i]
            else:
                raise InputError(
                    f"At the start {given[i].tolist()}, the robot or its scoop is on a puck, "
                    "a wall or another robot. Move it between the pucks, facing a gap."
                )
            starts = np.vstack([starts, pose])
        return starts

    def _random_start(self, earlier: np.ndarray, world: NewWorld) -> np.ndarray:
        side = self.arena_size
        for _ in range(_ROUNDS):
            poses = world.rng.uniform((0, 0, -math.pi), (side, side, math.pi), (_CANDIDATES, 3))
            # One of the first few nearly always has room, and each is tried against every puck.
            for some in (poses[:_FEW], poses[_FEW:]):
                if len(free := some[self._have_room(some, earlier)]):
                    return free[0]
        raise too_many_robots(world.layout, self.n_robots, len(earlier))

    def _have_room(self, poses: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        discs, own_radii = _discs(poses), np.array([self.robot.radius, GUARD_RADIUS])
        others = np.vstack([self.first_pucks, _discs(earlier).reshape(-1, 2)])
        radii = np.r_[[PUCK_RADIUS] * len(self.first_pucks), np.tile(own_radii, len(earlier))]
        offsets = discs[:, :, None] - others
        to_others = (np.hypot(offsets[..., 0], offsets[..., 1]) - radii).min(axis=-1)
        to_walls = np.minimum(discs, self.arena_size - discs).min(axis=-1)
        return (np.minimum(to_others, to_walls) >= own_radii).all(axis=-1)

    @compiled
    def step(self, layouts: LayoutSource) -> Kernel:
        gripping = super().step(layouts)
        shared = gripping.constants, DETECTORS.beams(self.robot)
        return gripping._replace(function=kernels.step_with_scoops, constants=shared)

    def draw_on_robot(self, canvas: Canvas, world: World, robot: int) -> None:
        guard = to_world(world.poses[robot], (GUARD_AHEAD, 0))
        canvas.disc(guard, GUARD_RADIUS, colours.MUTED, outline=1)
        super().draw_on_robot(canvas, world, robot)


def _discs(poses: np.ndarray) -> np.ndarray:
    """Return the centres of the body and the guard at each pose: (poses, 2, 2)."""
    ahead = np.array([(math.cos(heading), math.sin(heading)) for heading in poses[:, 2]])
    return np.stack([poses[:, :2], poses[:, :2] + GUARD_AHEAD * ahead.reshape(-1, 2)], axis=1)
