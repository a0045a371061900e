"""The map and the plan as a few numbers, for a controller that reacts and does not search."""

import math

import numpy as np

from ...envs.robots.channels import Channel
from ...utils import lanes
from ...utils.geometry import bearing, clip, length
from ...utils.jit import Record, kernel
from .guide import Step
from .memory import SHOWN_POINTS, Memory, row_of
from .motion import advance, command, top_twist, toward
from .obstacles import Obstacles, gaps_to, gather
from .route import downhill

SECTORS = 12
_SIGHT_RADII = 8.0
_LOOKAHEAD_RADII = (1.2, 2.5, 5.0)
# Their columns.
_PATH, _SECTOR = 0, len(_LOOKAHEAD_RADII)
_AHEAD, _BEHIND, _ROOM, _TARGET, N_SENSES = range(_SECTOR + SECTORS, _SECTOR + SECTORS + 5)


def sense_channels(radius: float) -> list[Channel]:
    """Return what `write_senses` writes."""
    sight = _SIGHT_RADII * radius
    return [
        Channel("path_bearing", len(_LOOKAHEAD_RADII), -math.pi, math.pi),
        Channel("sector", SECTORS, 0, sight),
        *(Channel(name, 1, 0, sight) for name in ("free_ahead", "free_behind", "room_to_turn")),
        Channel("target_distance", 1, 0, sight),
    ]


@kernel
def _sense(config: Record, memory: Memory, obstacles: Obstacles, out: np.ndarray) -> None:
    pilot, sight = memory.pilot, _SIGHT_RADII * config.radius
    place, facing, gone = pilot.next_place, pilot.next_facing, 0.0
    for k in range(len(_LOOKAHEAD_RADII)):
        place = downhill(config, memory, place, (_LOOKAHEAD_RADII[k] - gone) * config.radius)
        out[_PATH + k], gone = (
            bearing(facing, place - pilot.next_place) / math.pi,
            _LOOKAHEAD_RADII[k],
        )
    for column in range(_SECTOR, _TARGET):
        out[column] = sight
    out[_TARGET] = length(pilot.target - pilot.next_place)
    for k in range(gather(config, memory, obstacles)):
        point = obstacles.found[k] * facing.conjugate()
        gap = lanes.lane(gaps_to(config, lanes.spread(point.real), lanes.spread(point.imag)), 0)
        sector = _SECTOR + round(bearing(1 + 0j, point) * (SECTORS / 2 / math.pi)) % SECTORS
        out[sector], out[_ROOM] = (
            min(out[sector], gap),
            min(out[_ROOM], length(point) - config.radius),
        )
        if abs(point.imag) < config.half_width + config.margin:
            way = _AHEAD if point.real > 0 else _BEHIND
            out[way] = min(out[way], gap)
    for column in range(_SECTOR, N_SENSES):
        out[column] = clip(2 * out[column] / sight - 1, -1.0, 1.0)


@kernel
def write_senses(configs: np.ndarray, obstacles: Obstacles, step: Step) -> None:
    """Fill in the last columns of each row, scaled to [-1, 1]."""
    memories, observations, rows = step
    for row in rows:
        _sense(configs[0], row_of(memories, row), obstacles, observations[row, -N_SENSES:])


@kernel
def smooth_actions(
    configs: np.ndarray, pilots: np.ndarray, actions: np.ndarray, rows: np.ndarray
) -> None:
    """Keep each action within the limits that the guide's model of the robot relies on."""
    config = configs[0]
    for row in rows:
        pilot, top = pilots[row], top_twist(config, pilots[row])
        speed = clip(actions[row, 0] * config.max_speed, -top.real, top.real)
        turn_rate = clip(actions[row, 1] * config.max_turn_rate, -top.imag, top.imag)
        twist = toward(config, pilot.next_twist, complex(speed, turn_rate))
        command(config, pilot, twist, actions[row])
        place, facing = pilot.next_place, pilot.next_facing
        for point in range(SHOWN_POINTS):
            pilot.shown[0, point] = place
            place, facing = advance(place, facing, twist, twist)
