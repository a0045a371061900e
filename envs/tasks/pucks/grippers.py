"""The paper's gripper, which carries a puck, and the scoop, which pushes real ones."""

import numpy as np

from ....utils.geometry import clip
from ....utils.jit import Record, kernel, record_type
from ...sim.chassis import in_frame
from ...sim.scoop import PUCK_RADIUS, SCOOP
from .clusters import Pucks, count_if

CAPTURE_RADIUS = 0.015
NO_PUCK = -1
GRIPPER = record_type(puck="i8", tripped="?")
TRIP_LOAD = 3
"""The pucks that trip the microswitch when they are pushed at once, as in Beckers et al."""

_MOUTH_AHEAD, _MOUTH_HALF_WIDTH = SCOOP[0]
_TOUCHING = 2 * PUCK_RADIUS + 0.001


@kernel
def _loose_puck_at(pucks: Pucks, x: float, y: float) -> int:
    """Return the nearest puck that nobody holds within the capture radius, or NO_PUCK."""
    x32, y32, nearest = np.float32(x), np.float32(y), np.float32(CAPTURE_RADIUS**2)
    # Counting takes vector instructions, and mostly spares the search.
    found, candidates = NO_PUCK, np.int32(0)
    for puck in range(len(pucks.x)):
        squared = (pucks.x[puck] - x32) ** 2 + (pucks.y[puck] - y32) ** 2
        candidates = count_if(candidates, (squared <= nearest) > pucks.held[puck])
    for puck in range(len(pucks.x) if candidates else 0):
        squared = (pucks.x[puck] - x32) ** 2 + (pucks.y[puck] - y32) ** 2
        if squared <= nearest and not pucks.held[puck]:
            found, nearest = puck, squared
    return found


@kernel
def work_gripper(robot: Record, gripper: Record, reach: float, pucks: Pucks, side: float) -> None:
    """Carry, scoop or let go with a gripper `reach` ahead of the centre, in an arena of `side`.

    A second puck trips the microswitch, which lets go and stays tripped until the gripper is
    clear of all pucks.
    """
    x = clip(robot.x + reach * robot.cos, PUCK_RADIUS, side - PUCK_RADIUS)
    y = clip(robot.y + reach * robot.sin, PUCK_RADIUS, side - PUCK_RADIUS)
    met = _loose_puck_at(pucks, x, y)
    if gripper.tripped:
        gripper.tripped = met != NO_PUCK
    elif gripper.puck != NO_PUCK:
        pucks.x[gripper.puck], pucks.y[gripper.puck] = x, y
        if met != NO_PUCK:
            pucks.held[gripper.puck] = False
            gripper.puck, gripper.tripped = NO_PUCK, True
    elif met != NO_PUCK:
        gripper.puck, pucks.held[met] = met, True
        pucks.x[met], pucks.y[met] = x, y


@kernel
def puck_in_scoop(robot: Record, pucks: Pucks) -> int:
    """Return the puck whose centre is behind the scoop's tips, or NO_PUCK. Only one fits."""
    n_pucks = found = len(pucks.x)
    # With no early return, the loop takes vector instructions.
    for puck in range(n_pucks):
        ahead, leftward = in_frame(robot, pucks.x[puck], pucks.y[puck])
        is_in = (ahead > 0) & (ahead < _MOUTH_AHEAD) & (abs(leftward) < _MOUTH_HALF_WIDTH)
        found = min(found, puck if is_in else n_pucks)
    return found if found < n_pucks else NO_PUCK


@kernel
def has_load(robot: Record, pucks: Pucks, first: int, load: np.ndarray) -> bool:
    """Tell whether a push on the puck `first` is passed on to fill `load` with touching pucks."""
    load[0], count, passed_on = first, 1, 0
    while passed_on < count < len(load):
        x, y = pucks.x[load[passed_on]], pucks.y[load[passed_on]]
        passed_on += 1
        for puck in range(len(pucks.x)):
            dx, dy = pucks.x[puck] - x, pucks.y[puck] - y
            if dx * dx + dy * dy < _TOUCHING**2 and dx * robot.cos + dy * robot.sin > 0:
                is_new = count < len(load)
                for earlier in load[:count]:
                    is_new &= earlier != puck
                if is_new:
                    load[count] = puck
                    count += 1
    return count == len(load)
