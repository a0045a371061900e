"""The concentration dynamics that both papers take from Farmer, Packard and Perelson."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.sim.chassis import STEP_SECONDS
from ...utils.jit import kernel

LEAST_CONCENTRATION = 0.01
"""Growth is in proportion to concentration, so an antibody that died out could never return."""

_LARGEST_EXPONENT = 50.0


class Kinetics(NamedTuple):
    """The constants of Farmer's equation."""

    rate: float  # b, 1/s
    stimulation: float  # 1, or 0 with the idiotypic terms off
    suppression: float  # k1
    decay: float  # k2, 1/s


def kinetics(rate: float, suppression: float, decay: float, idiotypic: bool) -> Kinetics:
    """Return the constants. Unless `idiotypic`, antibodies answer to antigens alone."""
    return Kinetics(rate, float(idiotypic), suppression * idiotypic, decay)


@kernel
def react(
    concentrations: np.ndarray, stimulus: np.ndarray, affinity: np.ndarray, constants: Kinetics
) -> int:
    """Advance equation 2 of both papers by a step, and return the most concentrated antibody.

        dC[i]/dt = (b (stimulus[i] + sum_j m[j, i] C[j] - k1 sum_j m[i, j] C[j]) - k2) C[i]

    `stimulus` comes from the antigens, and is overwritten. `affinity` is m: m[j, i] says how well
    the paratope of i recognises the idiotope of j, which stimulates i and suppresses j. The
    equation has no bounds, so the concentrations are scaled down when they sum to more than 1.
    """
    count = len(concentrations)
    for i in range(count):
        stimulation = suppression = 0.0
        for j in range(count):
            stimulation += affinity[j, i] * concentrations[j]
            suppression += affinity[i, j] * concentrations[j]
        stimulus[i] += constants.stimulation * stimulation - constants.suppression * suppression
    fastest = -math.inf
    for i in range(count):
        stimulus[i] = (constants.rate * stimulus[i] - constants.decay) * STEP_SECONDS
        fastest = max(fastest, stimulus[i])
    # Growth that would overflow is scaled away below in any case.
    excess = max(fastest - _LARGEST_EXPONENT, 0.0)
    total, winner = 0.0, 0
    for i in range(count):
        # Exact for a constant growth rate, so no setting can make the step unstable.
        concentrations[i] *= math.exp(stimulus[i] - excess)
        total += concentrations[i]
        if concentrations[i] > concentrations[winner]:
            winner = i
    for i in range(count):
        concentrations[i] = max(concentrations[i] / max(total, 1.0), LEAST_CONCENTRATION)
    return winner
