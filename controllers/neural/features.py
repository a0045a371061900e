"""Feature extractors, which turn observations into a network's inputs.

Each has the inputs' `names`, an `initial_state`, and `read`, which returns a row of inputs for each
of `rows` and updates their state.
"""

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...utils.errors import InputError, suggest
from ..core.agent import State
from .informed import InformedFeatures

INFORMED = "informed"


class ChannelFeatures:
    """Some of the observation's channels. Each reading is a share of its full scale."""

    def __init__(self, spec: AgentSpec, channels: list[str]) -> None:
        sensors = spec.sensors
        for name in channels:
            if name not in sensors.slices:
                hint = suggest(name, sensors.slices)
                raise InputError(f"{spec.task_id} has no sensor {name!r}. {hint}")
        columns = np.r_[tuple(sensors.slices[name] for name in channels)]
        low, high = sensors.low - sensors.origin, sensors.high - sensors.origin
        full_scale = np.maximum(np.abs(low), np.abs(high))
        self.names = tuple(sensors.names[column] for column in columns)
        self.columns = columns
        self.gain = (sensors.half_range / full_scale)[columns]
        self.offset = ((low + sensors.half_range) / full_scale)[columns]

    def initial_state(self, n_rows: int) -> State:
        return ()

    def read(self, observations: np.ndarray, state: State, rows: np.ndarray) -> np.ndarray:
        return observations.take(rows, 0).take(self.columns, 1) * self.gain + self.offset


def make_features(inputs: str, spec: AgentSpec) -> ChannelFeatures | InformedFeatures:
    """Return the features that `inputs` names: "all", "informed", or a list of channels."""
    names = [name.strip().lower() for name in inputs.split(",")]
    if names == [INFORMED]:
        return InformedFeatures(spec)
    return ChannelFeatures(spec, list(spec.sensors.slices) if names == ["all"] else names)
