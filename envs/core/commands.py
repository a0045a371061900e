"""From actions to the wheels' commands, some steps later."""

import numpy as np

from ...utils.jit import BoundKernel, kernel
from ..robots.drive import Drive
from ..sim.chassis import STEP_SECONDS
from .worlds import State


@kernel
def _to_wheels(
    drive: Drive,
    latency: int,
    worlds: np.ndarray,
    actions: np.ndarray,
    queue: np.ndarray,
    wheels: np.ndarray,
    ids: np.ndarray,
) -> None:
    """`queue` is a ring of each world's last actions. The one that is due is carried out."""
    slots = queue.shape[1]
    for w in ids:
        world = worlds[w]
        age = latency + int(drive.command_delay(world) // STEP_SECONDS)
        newest, due = world.steps % slots, (world.steps - age) % slots
        has_arrived = world.steps >= age
        for i in range(wheels.shape[1]):
            queue[w, newest, i, 0], queue[w, newest, i, 1] = actions[w, i, 0], actions[w, i, 1]
            left, right = drive.wheel_commands(queue[w, due, i, 0], queue[w, due, i, 1])
            wheels[w, i, 0] = left * world.wheel_gains[0] * has_arrived
            wheels[w, i, 1] = right * world.wheel_gains[1] * has_arrived


def command_stage(drive: Drive, latency: int, state: State) -> BoundKernel | None:
    """Return the kernel that passes the drive's actions on, unless they are the commands."""
    if state.actions is state.wheels:
        return None
    n_worlds, *team = state.wheels.shape
    slots = latency + int(drive.longest_delay // STEP_SECONDS) + 1
    queue = np.zeros((n_worlds, slots, *team), np.float32)
    return BoundKernel(_to_wheels, drive, latency, state.worlds, state.actions, queue, state.wheels)
