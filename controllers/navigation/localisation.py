"""The robot's pose on its own map: odometry, corrected by matching each scan to the map."""

import numpy as np

from ...utils.geometry import cross, direction, dot, length, unit, wrap_angle
from ...utils.jit import Record, kernel, record_type
from .least_squares import add_to_fit, begin_fit, solve_fit
from .scans import PAST_SCANS, project_scan, wedge_at
from .state import NavState

POSE = record_type(position="c16", heading="f8", odometry="c16", odometry_heading="f8")
_MOST_PAIRS, _MOST_ROUNDS = 400, 4
_TIGHTEST = 0.1  # in cells: the misfit at which a pair counts half
_ODOMETRY_WEIGHT = 8.0  # as many pairs
_BEND, _IGNORED_SHIFT = 0.2, 0.04  # in cells


@kernel
def follow_odometry(pose: Record, position: complex, heading: float) -> None:
    """Move as far as the odometry has. The map's frame is the odometry's at the first step."""
    pose.position += (position - pose.odometry) * direction(pose.heading - pose.odometry_heading)
    pose.heading = wrap_angle(pose.heading + heading - pose.odometry_heading)
    pose.odometry, pose.odometry_heading = position, heading


@kernel
def _match_once(config: Record, nav: NavState, sums: np.ndarray, looseness: float) -> float:
    """Take one step of point-to-line ICP, pairing points by their bearing.

    Each point of the map is compared with the piece of surface that the scan shows in its
    direction. Where surfaces say nothing, as along a corridor, the odometry stands.
    Return about how many cells the scan has moved.
    """
    pose, beams, slot = nav.pose, nav.beams, nav.scan.n_scans % PAST_SCANS
    scale = looseness * config.cell + 1.5 * config.error
    begin_fit(sums, _ODOMETRY_WEIGHT, _ODOMETRY_WEIGHT * (4 * config.radius) ** 2)
    stride = 1 + nav.map.n_points // _MOST_PAIRS
    for number in range(nav.scan.n_scans % stride, nav.map.n_points, stride):
        position = complex(nav.points[number].position)
        wedge, distance = wedge_at(config, nav, slot, position)
        # The piece must be long enough for noise not to turn it.
        spare = int(3 * config.error / max(distance * config.spacing, config.error, 1e-9))
        if not nav.points[number].sightings or wedge <= spare or wedge + spare + 2 >= len(beams):
            continue
        one, other = beams[wedge - spare], beams[wedge + spare + 1]
        if not (one.is_echo and other.is_echo) or min(one.range, other.range) <= config.min_range:
            continue
        along = complex(other.position - one.position)
        middle = (one.position + other.position) * 0.5
        normal = unit(along) * 1j
        # Its neighbours show whether the piece is straight, or bridges a gap, a corner or a curve.
        before, after = beams[wedge - spare - 1].position, beams[wedge + spare + 2].position
        bend = max(abs(dot(normal, before - middle)), abs(dot(normal, after - middle)))
        misfit = dot(normal, position - middle)
        is_beside = length(position - middle) < length(along) + scale
        if abs(misfit) < 5 * scale and is_beside and bend < _BEND * config.cell + 4 * config.error:
            add_to_fit(sums, normal, cross(position - pose.position, normal), misfit, scale)
    shift, turn = solve_fit(sums)
    # Odometry is good at distances, and the fit is never quite 0 on curved surfaces.
    shift *= max(1 - _IGNORED_SHIFT * config.cell / (length(shift) + 1e-12), 0.0)
    pose.position += shift
    pose.heading += turn
    project_scan(config, nav)
    return (length(shift) + abs(turn) * 10 * config.radius) / config.cell


@kernel
def match_scan(config: Record, nav: NavState, sums: np.ndarray) -> None:
    """Correct the pose, and project the scan again. Pairs must agree better in each round."""
    looseness = 0.5
    for _ in range(_MOST_ROUNDS):
        moved = _match_once(config, nav, sums, looseness)
        if looseness <= _TIGHTEST and moved < _TIGHTEST:
            return
        looseness = max(min(looseness, moved) / 2, _TIGHTEST)
