"""From actions to the wheels' commands, some steps later."""

import numpy as np

from ...utils.jit import BoundKernel, kernel
from ..robots.drive import Drive
from .worlds import State


@kernel
def _to_wheels(
    drive: Drive,
    worlds: np.ndarray,
    actions: np.ndarray,
    queue: np.ndarray,
    wheels: np.ndarray,
    ids: np.ndarray,
) -> None:
    """`queue` is a ring of each world's last actions. The oldest is carried out."""
    slots = queue.shape[1]
    for w in ids:
        world = worlds[w]
        newest, oldest = world.steps % slots, (world.steps + 1) % slots
        has_arrived = world.steps >= slots - 1
        for i in range(wheels.shape[1]):
            queue[w, newest, i, 0], queue[w, newest, i, 1] = actions[w, i, 0], actions[w, i, 1]
            left, right = drive.wheel_commands(queue[w, oldest, i, 0], queue[w, oldest, i, 1])
            wheels[w, i, 0] = left * world.wheel_gains[0] * has_arrived
            wheels[w, i, 1] = right * world.wheel_gains[1] * has_arrived


def command_stage(
    drive: Drive, latency: int, state: State
) -> tuple[np.ndarray, BoundKernel | None]:
    """Return the array for the drive's actions, and the kernel that passes them on, if any."""
    if drive.is_direct and not latency:
        return state.wheels, None
    actions, (n_worlds, *team) = np.zeros_like(state.wheels), state.wheels.shape
    queue = np.zeros((n_worlds, latency + 1, *team), np.float32)
    return actions, BoundKernel(_to_wheels, drive, state.worlds, actions, queue, state.wheels)
