"""How fast a robot may drive toward what it cannot see. Drivers and ONNX files share these rules.

Each beam allows a speed. A sector allows the most that any of its beams does, so that a few
dropouts cost nothing, and the robot may go as fast as the worst sector in its way allows.
"""

import math

import numpy as np

from ...envs.robots.lidar import Lidar
from ...envs.robots.robot import Robot
from ...envs.sim.chassis import STEP_SECONDS
from .base import wrapped

ANY_SPEED = 1e9
SILENT_SPEED = 0.25
"""In m/s, for a reading of 0. Many lidars send that for open floor, as well as for an error."""
ERROR_CODES = 0.02
"""In m. Some lidars send a code as a tiny range, where others send 0."""
_HALF_WAY, _HALF_SECTOR = math.radians(30) + 1e-6, math.radians(5)
_REACTION_STEPS, _MOST_BRAKING = 3, 4.0  # m/s^2, which tyres on a floor can give


def crawl_speed(robot: Robot) -> float:
    """Return what a beam allows that reports an error, in m/s."""
    return min(robot.max_speed / 5, 0.2)


def stopping_speed(robot: Robot, distance: float) -> float:
    """Return the speed from which the robot stops within a distance, or else a crawl."""
    braking = min(robot.acceleration / 2, _MOST_BRAKING)
    lag = braking * _REACTION_STEPS * STEP_SECONDS
    return max(math.sqrt(lag**2 + 2 * braking * max(distance, 0)) - lag, crawl_speed(robot))


def sectors_in_the_way(angles: np.ndarray) -> list[np.ndarray]:
    """Return the beams of each sector as (sectors, beams), for driving ahead and for reversing."""
    ways = []
    for direction in (0, math.pi):
        offsets = wrapped(np.asarray(angles) - direction)
        order = np.argsort(offsets)
        middles = offsets[np.abs(offsets) <= _HALF_WAY, None]
        first, stop = (
            np.searchsorted(offsets[order], middles + side * _HALF_SECTOR) for side in (-1, 1)
        )
        ways.append(order[np.minimum(first + np.arange((stop - first).max(initial=1)), stop - 1)])
    return ways


def speed_limits(allowed: np.ndarray, ways: list[np.ndarray]) -> np.ndarray:
    """Return the top speed ahead and in reverse, from what each beam allows."""
    return np.array([allowed[sectors].max(axis=1).min(initial=ANY_SPEED) for sectors in ways])


def body_ranges(robot: Robot, lidar: Lidar, angles: np.ndarray) -> np.ndarray:
    """Return the range in each direction below which an echo is of the robot itself."""
    aims, at = np.exp(1j * angles), complex(*lidar.at)
    if robot.footprint is None:
        along = (at * aims.conj()).real
        rim = np.sqrt(np.maximum(along**2 + robot.radius**2 - abs(at) ** 2, 0)) - along
    else:
        rim = np.full(len(angles), np.inf)
        for (x, y), offset in zip(*robot.sides(), strict=True):
            facing, room = x * aims.real + y * aims.imag, offset - x * at.real - y * at.imag
            rim = np.where(facing > 1e-9, np.minimum(rim, room / np.maximum(facing, 1e-9)), rim)
    # Noise can put a wall that the robot touches a little inside it.
    inside = rim - np.minimum(3 * lidar.error + 0.005, rim / 10)
    return np.maximum(inside, np.minimum(rim, 0.999 * lidar.min_range))
