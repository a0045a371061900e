"""The script that finds the door, and then drives straight back and forth through it."""

import numpy as np

from ...utils.geometry import cross
from ...utils.jit import kernel
from ..core.agent import Arrays
from ..navigation.door_behaviours import BEHAVIOURS, DISCOVER_GOAL, GO_TO_GOAL, behave
from ..navigation.door_perception import (
    CENTRE,
    KNOWN,
    PASS_DEPTH,
    PerceptionConfig,
    depth_past_door,
    perceive,
)

_SPIN = BEHAVIOURS.index("spin_left_45")
# The laser sees a face of the wall, 0.01 m before its middle, and a command acts a little late.
_DEPTHS = (PASS_DEPTH + 0.016, PASS_DEPTH - 0.009)


@kernel
def shuttle_in_door(config: PerceptionConfig, is_discrete: bool, arrays: Arrays) -> None:
    """With behaviours to choose from, it takes the door's whenever it knows where that is."""
    observations, (timers, percepts), actions, rows = arrays
    for row in rows:
        timer, percept, wheels = timers[row], percepts[row], actions[row]
        perceive(observations[row], config, percept)
        choice = GO_TO_GOAL if percept.antigens[KNOWN] else DISCOVER_GOAL
        choice = _SPIN if percept.antigens[CENTRE] else choice
        if is_discrete:
            wheels[0] = choice
        elif percept.antigens[KNOWN] and (timer.turn or depth_past_door(percept) > 0.06):
            ahead = percept.through * np.sign(percept.through.real)
            depth = depth_past_door(percept) * np.sign(percept.through.real)
            kept = timer.turn or 1.0
            timer.turn = -1.0 if depth > _DEPTHS[0] else 1.0 if depth < -_DEPTHS[1] else kept
            turn = ahead.imag + timer.turn * cross(ahead, percept.door)
            wheels[0] = min(max(timer.turn - turn, -1), 1)
            wheels[1] = min(max(timer.turn + turn, -1), 1)
        else:
            timer.turn = 0.0
            behave(choice, percept, config.chassis, wheels)
