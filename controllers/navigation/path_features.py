"""Path features: the map and the route as a few numbers, for a controller that only reacts."""

import math

import numpy as np

from ...envs.robots.channels import Channel
from ...envs.robots.drive import Drive
from ...utils import lanes
from ...utils.geometry import bearing, clip, length
from ...utils.jit import Record, kernel, record_type
from .motion import advance, command, limited, read_twist, top_twist, toward
from .obstacles import Obstacles, gaps_to, gather
from .panels import SHOWN, SHOWN_POINTS
from .route import downhill
from .stack import LocalController, Step
from .state import NavState, row_of

SECTORS = 12
_SIGHT_RADII = 8.0
_LOOKAHEAD_RADII = (1.2, 2.5, 5.0)
# Their columns.
_PATH, _SECTOR = 0, len(_LOOKAHEAD_RADII)
_AHEAD, _BEHIND, _ROOM, _TARGET, _SIZE = range(_SECTOR + SECTORS, _SECTOR + SECTORS + 5)


def path_channels(radius: float) -> list[Channel]:
    """Return what `_write_features` writes."""
    sight = _SIGHT_RADII * radius
    return [
        Channel("path_bearing", len(_LOOKAHEAD_RADII), -math.pi, math.pi),
        Channel("sector", SECTORS, 0, sight),
        *(Channel(name, 1, 0, sight) for name in ("free_ahead", "free_behind", "room_to_turn")),
        Channel("target_distance", 1, 0, sight),
    ]


@kernel
def _measure(config: Record, nav: NavState, obstacles: Obstacles, out: np.ndarray) -> None:
    sight = _SIGHT_RADII * config.radius
    here, forward = nav.motion.next_position, nav.motion.next_forward
    position, gone = here, 0.0
    for k, radii in enumerate(_LOOKAHEAD_RADII):
        position, gone = downhill(config, nav, position, (radii - gone) * config.radius), radii
        out[_PATH + k] = bearing(forward, position - here) / math.pi
    for column in range(_SECTOR, _TARGET):
        out[column] = sight
    out[_TARGET] = length(nav.goal.target - here)
    for k in range(gather(config, nav, obstacles)):
        point = obstacles.found[k] * forward.conjugate()
        gap = lanes.lane(gaps_to(config, lanes.spread(point.real), lanes.spread(point.imag)), 0)
        sector = _SECTOR + round(bearing(1 + 0j, point) * (SECTORS / 2 / math.pi)) % SECTORS
        out[sector] = min(out[sector], gap)
        out[_ROOM] = min(out[_ROOM], length(point) - config.radius)
        if abs(point.imag) < config.half_width + config.margin:
            column = _AHEAD if point.real > 0 else _BEHIND
            out[column] = min(out[column], gap)
    for column in range(_SECTOR, _SIZE):
        out[column] = clip(2 * out[column] / sight - 1, -1.0, 1.0)


@kernel
def _write_features(configs: np.ndarray, drive: Drive, obstacles: Obstacles, step: Step) -> None:
    """Fill in the last columns of each row, scaled to [-1, 1]."""
    states, _, observations, rows = step
    for row in rows:
        _measure(configs[0], row_of(states, row), obstacles, observations[row, -_SIZE:])


PATH_FEATURES = LocalController(_write_features, record_type(shown=SHOWN))
"""Takes the place of a stack's local controller."""


@kernel
def smooth_actions(configs: np.ndarray, drive: Drive, arrays: tuple[np.ndarray, ...]) -> None:
    """Keep each action within the limits that the motion model relies on."""
    config, (motions, controllers, actions, rows) = configs[0], arrays
    for row in rows:
        motion, top = motions[row], top_twist(config, drive, motions[row])
        wanted = limited(drive.twist_of_action(actions[row, 0], actions[row, 1]), -top.speed, top)
        twist = toward(config, drive, read_twist(motion.next_twist), wanted)
        command(drive, motion, twist, actions[row])
        position, forward = motion.next_position, motion.next_forward
        for point in range(SHOWN_POINTS):
            controllers[row].shown[0, point] = position
            position, forward = advance(position, forward, twist, twist)
