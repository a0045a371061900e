"""A robot's lidars, from a bag's scans and tf."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...envs.robots.body import Body
from ...envs.robots.sensors import MAX_READINGS
from ..logs.log import Scans

_MOST_TILT = math.radians(10)
_NEARLY_WHOLE = math.radians(355)
_LEAST_VIEW = math.radians(10)


def fit_lidars(
    robot: Body, nominal: Sequence[dict[str, Any]], scanners: Sequence[Scans], notes: list[str]
) -> list[dict[str, Any]]:
    """Return the keys of each lidar that the scans show. The nearest nominal one has the rest."""
    lidars = []
    for scans in scanners:
        if scans.mount is None and len(scanners) > 1:
            notes.append(f"{scans.topic} is left out, as tf does not place {scans.frame}.")
        elif scans.mount is not None and abs(scans.mount[2, 2]) < math.cos(_MOST_TILT):
            notes.append(f"{scans.topic} is left out, as it does not scan level with the floor.")
        elif view := _view(scans, notes):
            keys = _mount(robot, scans, notes) | view | _readings(scans)
            at = keys.get("at", (0, 0))
            lidars.append(min(nominal, key=lambda it: math.dist(it["at"], at), default={}) | keys)
    return lidars


def _mount(robot: Body, scans: Scans, notes: list[str]) -> dict[str, Any]:
    if scans.mount is None:
        notes.append(
            f"tf does not place {scans.frame} on the robot, so the lidar's at, yaw and upside_down "
            "are not measured. Record /tf_static too, or name the robot's frame with --base-frame."
        )
        return {}
    x, y, z = scans.mount[:3, 3].round(4).tolist()
    if robot.inset(x, y) < 0:
        share = (robot.rim(np.array([math.atan2(y, x)]))[0] - 1e-3) / math.hypot(x, y)
        notes.append(
            f"The lidar of {scans.topic} is at [{x:g}, {y:g}], outside the robot, where it would "
            "see through walls. It is moved in to the edge. Enlarge the footprint, and fit again."
        )
        x, y = round(float(x * share), 4), round(float(y * share), 4)
    keys = {
        "at": [x + 0.0, y + 0.0],
        "yaw": round(math.atan2(round(scans.mount[1, 0], 6) + 0.0, scans.mount[0, 0]), 4),
        "upside_down": bool(scans.mount[2, 2] < 0),
    }
    return keys | ({"height": z} if scans.is_from_floor and z > 0.01 else {})


def _view(scans: Scans, notes: list[str]) -> dict[str, Any]:
    """A simulated field is centred on `yaw`, and that must be the frame's for drivers' sake."""
    span = float(np.ptp(scans.angles))
    spacing = span / (len(scans.angles) - 1)
    if span + spacing > _NEARLY_WHOLE:
        return {"beams": min(round(math.tau / spacing), MAX_READINGS), "field_of_view": 6.2832}
    off_centre = abs(math.remainder(scans.angles.mean(), math.tau)) if span > 0 else 0.0
    view = span - 2 * off_centre
    covers = f"{scans.topic} covers {scans.angles.min():.2f} to {scans.angles.max():.2f} rad"
    if not view > _LEAST_VIEW:
        notes.append(f"{covers}, and is left out: a lidar must see to both sides of its x axis.")
        return {}
    if off_centre > 2 * spacing:
        notes.append(f"{covers}. A simulated lidar is centred, so it gets {view / 2:.2f} each way.")
    return {"beams": min(round(view / spacing) + 1, MAX_READINGS), "field_of_view": round(view, 4)}


def _readings(scans: Scans) -> dict[str, Any]:
    keys = {"dropout": min(round(scans.dropout, 3), 0.9)}
    if 0 <= scans.min_range < 0.9 * scans.max_range and 0.1 <= scans.max_range <= 1000:
        keys |= {"min_range": round(scans.min_range, 3), "max_range": round(scans.max_range, 3)}
    if 1 <= scans.rate <= 1000:
        keys["rate"] = round(scans.rate, 1)
    return keys
