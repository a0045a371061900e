"""The compiled steps of the two puck tasks."""

import math
from typing import NamedTuple

import numpy as np

from ....utils.jit import Record, kernel
from ...core.worlds import State
from ...robots.readings import beam_cone
from ...sim.rays import Beams, disc_echo
from ...sim.scoop import GUARD_RADIUS, SCOOP_REACH, guard_centre
from .clusters import Clusters, Pucks, count_if, find_clusters, neighbours_differ, scatter
from .grippers import NO_PUCK, has_load, puck_in_scoop, work_gripper

_GATHER_REWARD_A_METRE = 5.0
_MERGE_REWARD = 0.25
_COLLISION_PENALTY = 0.05


class Values(NamedTuple):
    """The per-world state of the puck tasks. The first six fields have a number for each puck."""

    x: np.ndarray
    y: np.ndarray
    held: np.ndarray
    labels: np.ndarray
    sizes: np.ndarray
    by_x: np.ndarray
    scatter: np.ndarray
    grippers: np.ndarray  # (robots,) GRIPPER
    load: np.ndarray  # room for the pucks that a scoop pushes


class Constants(NamedTuple):
    """The parameters of the puck task, which all worlds share."""

    arena_size: float
    gripper_reach: float
    inner_edge: np.float32  # the tangents of the angles between the sectors
    outer_edge: np.float32
    pointing_error: float


@kernel
def _count_sectors(
    xs: np.ndarray,
    ys: np.ndarray,
    robot: Record,
    aim: tuple[np.float32, np.float32],
    constants: Constants,
) -> tuple[np.signedinteger, ...]:
    x, y, (cos, sin) = np.float32(robot.x), np.float32(robot.y), aim
    inner, outer = constants.inner_edge, constants.outer_edge
    one = two = three = four = five = np.int32(0)  # pucks in so many sectors from the left
    for puck in range(len(xs)):
        dx, dy = xs[puck] - x, ys[puck] - y
        ahead, leftward = dx * cos + dy * sin, dy * cos - dx * sin
        in_front = ahead > 0
        one = count_if(one, in_front & (leftward > ahead * outer))
        two = count_if(two, in_front & (leftward > ahead * inner))
        three = count_if(three, in_front & (leftward > -ahead * inner))
        four = count_if(four, in_front & (leftward > -ahead * outer))
        five = count_if(five, in_front)
    return np.int64(one), two - one, three - two, four - three, five - four


@kernel
def _read_pucks(
    state: State, constants: Constants, w: int, i: int, pucks: Pucks, carried: int, tripped: bool
) -> None:
    """Read the share of all pucks in each sector (Tsankova et al., equation 1), and the switches.

    The puck that the robot has `carried`, if that is not NO_PUCK, does not count.
    """
    robot, reading = state.robots[w, i], state.readings[w, i]
    noise = reading.concentration[0]
    angle = robot.heading + state.worlds[w].noise_level * constants.pointing_error * noise
    aim = np.float32(math.cos(angle)), np.float32(math.sin(angle))
    counts = _count_sectors(pucks.x, pucks.y, robot, aim, constants)
    first, stop = max(carried, 0), carried + 1
    own = _count_sectors(pucks.x[first:stop], pucks.y[first:stop], robot, aim, constants)
    for sector in range(len(counts)):
        reading.concentration[sector] = (counts[sector] - own[sector]) / len(pucks.x)
    reading.holding[0], reading.microswitch[0] = carried != NO_PUCK, tripped


@kernel
def _work_grippers(
    robots: np.ndarray, grippers: np.ndarray, pucks: Pucks, constants: Constants
) -> tuple[bool, bool]:
    """Return whether any puck has moved, and whether the clusters may have changed."""
    moved = regrouped = False
    for i in range(len(robots)):
        gripper, carried = grippers[i], grippers[i].puck
        old_x, old_y = pucks.x[carried], pucks.y[carried]
        work_gripper(robots[i], gripper, constants.gripper_reach, pucks, constants.arena_size)
        if carried != NO_PUCK:
            moved = True
            regrouped = regrouped or neighbours_differ(pucks, carried, old_x, old_y)
        elif gripper.puck != NO_PUCK:
            moved = regrouped = True
    return moved, regrouped


@kernel
def _score(state: State, values: Values, w: int, moved: bool, regrouped: bool) -> None:
    """Update a world's metrics, and share what its pucks have gained among the robots."""
    result, is_reset = state.results[w], state.worlds[w].steps == 0
    pucks = Pucks(values.x[w], values.y[w], values.held[w])
    old_scatter, old_clusters = values.scatter[w], result.clusters
    if moved or is_reset:
        values.scatter[w] = scatter(pucks)
    if regrouped or is_reset:
        clusters = Clusters(values.labels[w], values.sizes[w], values.by_x[w])
        result.clusters, result.largest_cluster = find_clusters(pucks, clusters)
    result.is_success = result.terminated = result.clusters == 1
    n_robots = state.robots.shape[1]
    for i in range(n_robots):
        reward = state.rewards[w, i]
        reward.gather = _GATHER_REWARD_A_METRE * (old_scatter - values.scatter[w]) / n_robots
        reward.merge = _MERGE_REWARD * (old_clusters - result.clusters) / n_robots
        reward.collision = -_COLLISION_PENALTY * state.robots[w, i].bumps


@kernel
def step_with_grippers(state: State, values: Values, constants: Constants, ids: np.ndarray) -> None:
    """Carry pucks and let them go."""
    for w in ids:
        pucks, grippers = Pucks(values.x[w], values.y[w], values.held[w]), values.grippers[w]
        moved, regrouped = _work_grippers(state.robots[w], grippers, pucks, constants)
        _score(state, values, w, moved, regrouped)
        for i in range(len(grippers)):
            _read_pucks(state, constants, w, i, pucks, grippers[i].puck, grippers[i].tripped)


@kernel
def _follow_bodies(bodies: np.ndarray, pucks: Pucks) -> tuple[bool, bool]:
    """Return whether any puck has moved, and whether the clusters may have changed."""
    moved = regrouped = False
    for puck in range(len(bodies)):
        old_x, old_y = pucks.x[puck], pucks.y[puck]
        pucks.x[puck], pucks.y[puck] = bodies[puck].x, bodies[puck].y
        if pucks.x[puck] != old_x or pucks.y[puck] != old_y:
            moved = True
            regrouped = regrouped or neighbours_differ(pucks, puck, old_x, old_y)
    return moved, regrouped


@kernel
def _detect_guards(robots: np.ndarray, i: int, detectors: Beams, obstacles: np.ndarray) -> None:
    """The detectors see other robots' guards too, which reach further than their range."""
    robot, limit = robots[i], detectors.offset + detectors.max_range
    for j in range(len(robots)):
        other = robots[j]
        if (
            j != i
            and (other.x - robot.x) ** 2 + (other.y - robot.y) ** 2 < (limit + SCOOP_REACH) ** 2
        ):
            x, y = guard_centre(other)
            for beam in range(len(obstacles)):
                cone = beam_cone(robot, detectors, beam, detectors.offset)
                if disc_echo(cone, x, y, GUARD_RADIUS) < limit:
                    obstacles[beam] = 1


@kernel
def step_with_scoops(
    state: State, values: Values, shared: tuple[Constants, Beams], ids: np.ndarray
) -> None:
    """Follow the pucks that Pymunk has moved."""
    constants, detectors = shared
    for w in ids:
        pucks, robots = Pucks(values.x[w], values.y[w], values.held[w]), state.robots[w]
        moved, regrouped = _follow_bodies(state.pucks[w], pucks)
        _score(state, values, w, moved, regrouped)
        for i in range(len(robots)):
            carried = puck_in_scoop(robots[i], pucks)
            tripped = carried != NO_PUCK and has_load(robots[i], pucks, carried, values.load[w])
            _read_pucks(state, constants, w, i, pucks, carried, tripped)
            _detect_guards(robots, i, detectors, state.readings[w, i].obstacle[:])
