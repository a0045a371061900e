"""A network as an agent, and its file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...utils.errors import InputError
from ...utils.settings import Settings, checked, setting
from ..core.agent import Agent, State
from ..core.saved import SavedAgent, read_agent, write_agent
from ..core.states import Ranges
from .catalog import FAMILY, INFORMED_WEIGHTS
from .features import INFORMED, make_features
from .hand_set import HAND_SET_NEURONS, hand_set_genome
from .network import Networks, Shape

MAX_HIDDEN = 256
_LARGEST_GENE = 1e30  # Far larger ones would overflow into actions of NaN.


def shape_for(spec: AgentSpec, inputs: str, hidden: int) -> Shape:
    """Return a task's network: two outputs for each number of an action, or one for each choice."""
    choices = int(spec.action_bounds[1]) + 1
    outputs = choices if spec.is_discrete else 2 * spec.action_size
    return Shape(len(make_features(inputs, spec).names), hidden, outputs)


class NeuralAgent(Agent):
    """Every robot runs the same network. Given several genomes, each drives an equal run of rows.

    As in the report, each wheel is the difference of two outputs. A choice is the highest output.
    """

    def __init__(self, spec: AgentSpec, inputs: str, hidden: int, genomes: np.ndarray) -> None:
        super().__init__(spec)
        self.features = make_features(inputs, spec)
        self.networks = Networks(shape_for(spec, inputs, hidden), genomes)

    def initial_state(self, seeds: np.ndarray) -> State:
        return self.features.initial_state(len(seeds))

    def state_ranges(self) -> Ranges:
        return {"frontier_distance": (0, np.inf)}

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        owners = rows * len(self.networks) // len(observations)
        outputs = self.networks(self.features.read(observations, state, rows), owners)
        if self.agent_spec.is_discrete:
            actions[rows, 0] = outputs.argmax(axis=1)
        else:
            low, high = self.agent_spec.action_bounds
            actions[rows] = (high + low + (outputs[:, ::2] - outputs[:, 1::2]) * (high - low)) / 2


def save_agent(
    path: Path, task: str, inputs: str, hidden: int, genome: np.ndarray, about: Mapping[str, Any]
) -> None:
    """Write a network, with a record of how it was trained."""
    header = {"task": task, "inputs": inputs, "hidden": hidden, "training": about}
    write_agent(path, FAMILY, header, {"genome": genome})


def load_agent(saved: SavedAgent, spec: AgentSpec, seed: int | None, **arguments: Any) -> Agent:
    """Return the agent that `save_agent` wrote, if it is for this task."""
    Settings.from_arguments(arguments, "A neural agent")
    path, header, arrays = saved
    if header.get("task") != spec.task_id:
        raise InputError(f"{path} was evolved for {header.get('task')}, not {spec.task_id}.")
    try:
        genome = arrays["genome"].astype(np.float64, casting="safe")
        if genome.ndim != 1 or not (np.abs(genome) < _LARGEST_GENE).all():
            raise ValueError("Its genome is not a row of finite numbers from about 0 to 1.")
        hidden = checked("hidden", header["hidden"], int, 0, MAX_HIDDEN)
        return NeuralAgent(spec, checked("inputs", header["inputs"], str), hidden, genome)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} holds no network that fits this task: {error}") from None


@dataclass(frozen=True)
class _InformedArguments(Settings):
    evolved: bool = setting(True, "False gives the hand-set weights that evolution began with.")


def shipped_informed(spec: AgentSpec, seed: int | None, **arguments: Any) -> Agent:
    """Return the agent `neuro-informed`."""
    if _InformedArguments.from_arguments(arguments, "The agent neuro-informed").evolved:
        return load_agent(read_agent(INFORMED_WEIGHTS[spec.task_id]), spec, seed)
    return NeuralAgent(spec, INFORMED, HAND_SET_NEURONS, hand_set_genome(HAND_SET_NEURONS))
