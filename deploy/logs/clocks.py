"""Putting commands and poses on one clock.

A Twist has no stamp, so a command's time is the recorder's. A pose's stamp is the robot's, which
is free of the network's jitter, but may be of another computer or of a simulation.
"""

import numpy as np
from scipy.ndimage import median_filter

_NEIGHBOURS = 21
_LEAP = 1.0  # s: a stamp that is this far out of line is wrong
_EARLIEST, _NOTABLE, _LATEST = -0.005, 0.05, 0.3  # s from a stamp to its receipt, on one clock


def on_one_clock(
    command_times: np.ndarray, received: np.ndarray, stamps: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the times of the commands and of the poses. A wrong stamp becomes NaN."""
    lateness = received - stamps
    usual = median_filter(lateness, _NEIGHBOURS, mode="nearest")
    is_sound = np.abs(lateness - usual) < _LEAP
    leaps = np.abs(np.diff(usual)) > _LEAP + np.diff(received)
    if 2 * len(np.unique(stamps)) <= len(stamps) or leaps.any():
        notes.append("The poses' stamps stand still or leap, so the recorder's times are used.")
        return command_times, received
    stamps = np.where(is_sound, stamps, np.nan)
    least, middle, most = np.percentile(usual, [5, 50, 95])
    if least >= _EARLIEST and most <= _LATEST:
        if middle > _NOTABLE:
            notes.append(
                f"Poses were recorded {middle:.2f} s after their stamps. If that is because the "
                "clocks differ, the true delay is longer by as much."
            )
        return command_times, stamps
    notes.append(
        f"The poses' clock is {abs(middle):,.2f} s {'behind' if middle > 0 else 'ahead of'} the "
        "recorder's. That is made up for, but the delay now includes the time that a pose takes "
        "to arrive."
    )
    return command_times - np.interp(command_times, received, usual), stamps
