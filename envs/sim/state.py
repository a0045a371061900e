"""The arrays that describe a batch of worlds. Row `w` of each belongs to world `w`."""

from typing import NamedTuple

import numpy as np

from ...utils.jit import Switch, record_type
from .chassis import MOTION_FIELDS, ROBOT, Chassis
from .footprint import ROUND, Footprint, for_kernels
from .people import PERSON
from .walls import INDEX

# A Space in contact cannot be copied exactly, but it can be replayed. Renewing each Space this
# often bounds both the log of commands and the time that a snapshot takes to restore.
SPACE_LIFETIME = 1024
TRAIL_POINTS = 1024

# Factors on the figures of a `RealDrive`.
_SCALES = ("delay_scale", "lag_scale", "friction_scale", "turn_scale", "limit_scale")
WORLD = record_type(
    walls=INDEX,
    wall_states="i8",  # address of one WALL_STATE a segment
    noise="u8",
    noise_level="f8",
    steps="i8",
    space_age="i8",  # steps since the Space was built
    collisions="i8",
    crowd="i8",  # robots in the largest group that may push each other in the next substep
    slices="i8",  # of the last substep
    walked_into="i8",  # contacts that people began while the robot stood still
    tiles="i8",  # address of the walls' INDEX for scans, with a lidar or `small_rooms`
    # How this episode's robot differs from its description.
    power="f8",  # the share of its acceleration that it has
    wheel_gains=("f8", (2,)),
    **dict.fromkeys(_SCALES, "f8"),
    lidar_bias="f8",  # m
    lidar_dropout="f8",  # the share of beams that return no echo
    wants_walls="?",
    is_wedged="?",  # walls press on a robot, or on a row of robots, from opposite sides
    small_rooms="?",  # as in WorldSpec
)

# Adding a wall to a Space costs as much as several steps, so each is added only when a robot
# comes near it. A reset then takes the same time in a room and in a whole building.
WALL_STATE = record_type(state="u1")
WALL_ABSENT, WALL_WANTED, WALL_ADDED = range(3)


PUCK = record_type(**MOTION_FIELDS)


def blank_worlds(count: int) -> np.ndarray:
    """Return worlds that have no Space yet, and whose robots are just as described."""
    worlds = np.zeros(count, WORLD)
    worlds["space_age"] = SPACE_LIFETIME  # No kernel steps it until it has a Space.
    for name in ("power", "wheel_gains", *_SCALES):
        worlds[name] = 1
    return worlds


class WorldSpec(NamedTuple):
    """What each world of a batch is made of."""

    chassis: Chassis
    footprint: np.ndarray = ROUND
    n_robots: int = 1
    n_pucks: int = 0
    n_people: int = 0
    person_radius: float = 0.0
    fine_contacts: bool = False  # whether to look for contacts after every slice of a substep
    has_lidar: bool = False
    small_rooms: bool = False  # as in SimulatorOptions


class Bodies(NamedTuple):
    """All that the physics reads and writes."""

    chassis: Chassis
    fine_contacts: Switch
    has_team: Switch
    has_people: Switch
    small_rooms: bool
    footprint: Footprint
    worlds: np.ndarray  # (worlds,) WORLD
    robots: np.ndarray  # (worlds, robots) ROBOT
    pucks: np.ndarray  # (worlds, loose pucks) PUCK; if there are any, the robots have scoops
    people: np.ndarray  # (worlds, people) PERSON; they meet a world's first robot
    touching: np.ndarray  # (worlds, robots, robots) bool
    crowds: np.ndarray  # (worlds, 2, robots): room for the labels and sizes of those groups
    wheels: np.ndarray  # (worlds, robots, 2): left and right command, as shares of top speed
    log: np.ndarray  # (SPACE_LIFETIME, worlds, robots + people, 2): commands to this Space
    trails: np.ndarray  # (worlds, robots, TRAIL_POINTS, 2): recent places, from the walls' corner

    @classmethod
    def allocate(cls, spec: WorldSpec, n_worlds: int) -> "Bodies":
        """Return zeroed arrays for a batch."""
        n_robots = spec.n_robots
        return cls(
            chassis=spec.chassis,
            fine_contacts=spec.fine_contacts or None,
            has_team=n_robots > 1 or None,
            has_people=spec.n_people > 0 or None,
            small_rooms=spec.small_rooms,
            footprint=for_kernels(spec.footprint),
            worlds=np.zeros(n_worlds, WORLD),
            robots=np.zeros((n_worlds, n_robots), ROBOT),
            pucks=np.zeros((n_worlds, spec.n_pucks), PUCK),
            people=np.zeros((n_worlds, spec.n_people), PERSON),
            touching=np.zeros((n_worlds, n_robots, n_robots), bool),
            crowds=np.zeros((n_worlds, 2, n_robots), np.int64),
            wheels=np.zeros((n_worlds, n_robots, 2), np.float32),
            log=np.zeros((SPACE_LIFETIME, n_worlds, n_robots + spec.n_people, 2), np.float32),
            trails=np.zeros((n_worlds, n_robots, TRAIL_POINTS, 2), np.float32),
        )
