"""The door agents: Guo et al.'s immune network, and a random choice of the same antibodies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Panel
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.errors import InputError
from ...utils.files import PathLike
from ...utils.geometry import clip
from ...utils.jit import BoundKernel, Record, kernel, record_type
from ...utils.noise import uniform
from ...utils.settings import Settings, setting
from ..core.agent import Agent, Arrays, State
from ..core.saved import SavedAgent, write_agent
from ..core.states import Ranges
from ..navigation.door_behaviours import BEHAVIOURS
from ..navigation.door_perception import (
    ANTIGENS,
    KNOWN,
    AntigenSettings,
    PerceptionConfig,
    new_percepts,
    perceive,
    perception_config,
)
from .behaviours import drive
from .catalog import DOOR_FAMILY
from .door_maps import DESIGNED_IDIOTOPE, DESIGNED_PARATOPE, MAP_SHAPE, read_map
from .network import Kinetics, kinetics, react
from .panels import door_panels

_LEAST_IMPROVEMENT = 0.005  # m; less may be sensor noise
_COUNT = len(BEHAVIOURS)

# Each robot has maps of its own: it learns, and a whole generation can share one batch.
_NETWORK = record_type(
    innate=("f4", MAP_SHAPE),  # the paratope map before reinforcement
    paratope=("f4", MAP_SHAPE),
    idiotope=("f4", MAP_SHAPE),
    concentrations=("f8", (_COUNT,)),
    stimulus=("f8", (_COUNT,)),
    affinity=("f4", (_COUNT, _COUNT)),
    choice="i8",
    knew_door="?",
    trial_steps="i8",  # until the antibody on trial is judged
    trial_choice="i8",
    trial_antigen="i8",
    trial_relief="f8",
)
_RANDOM_CHOICE = record_type(noise="u8", choice="i8", steps_left="i8")


@dataclass(frozen=True)
class NetworkSettings(AntigenSettings):
    """The constants of the door's network."""

    idiotypic: bool = setting(True, "Let antibodies stimulate and suppress each other.")
    rate: float = setting(100.0, "Farmer's rate constant b, in 1/s.", 0, 1e5)
    suppression: float = setting(1.0, "Farmer's k1: suppression over stimulation.", 0, 100)
    decay: float = setting(10.0, "Farmer's death rate k2, in 1/s.", 0, 1e5)
    minor_weight: float = setting(0.5, "An antigen's concentration unless it is dominant.", 0, 1)
    reward: float = setting(0.03, "What an antibody that helps gains in the paratope map.", 0, 1)
    penalty: float = setting(0.1, "What one that does not help loses.", 0, 1)
    reinforce_seconds: float = setting(0.5, "The time between the two measurements.", 0.1, 1000)
    forgetting: float = setting(0.02, "The share of what is learnt that fades each time.", 0, 1)


@dataclass(frozen=True)
class ImmuneSettings(NetworkSettings):
    """The arguments of `immune` on the door tasks."""

    paratope: str | np.ndarray | Sequence[Any] = setting(
        tuple(DESIGNED_PARATOPE), "How well each antibody suits each antigen."
    )
    idiotope: str | np.ndarray | Sequence[Any] = setting(
        tuple(DESIGNED_IDIOTOPE), "How far each antibody is disallowed under each antigen."
    )


@dataclass(frozen=True)
class RandomSettings(Settings):
    """The arguments of `random-antibody`."""

    hold_seconds: float = setting(0.1, "How long each choice is kept.", 0.1, 1000)


class _Learning(NamedTuple):
    reward: float
    penalty: float
    steps: int
    forgetting: float


class _DoorAgent(Agent):
    """Chooses an antibody, and on DoorPassing also drives the wheels as DoorArbitration would."""

    _choose: Any
    """A bound kernel. It updates the percepts, and puts each choice first in its action."""

    def __init__(self, spec: AgentSpec, seed: int | None, settings: AntigenSettings) -> None:
        super().__init__(spec, seed)
        if "laser" not in spec.sensors.slices:
            raise InputError(f"This agent is for the door tasks, not {spec.task_id}.")
        self._config = perception_config(spec, settings)

    def state_ranges(self) -> Ranges:
        antigen, antibody = (0, len(ANTIGENS) - 1), (0, _COUNT - 1)
        return {
            "dominant": antigen,
            "trial_antigen": antigen,
            "choice": antibody,
            "trial_choice": antibody,
        }

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        self._choose.run((observations, state, actions, rows))
        if not self.agent_spec.is_discrete:
            percepts, _ = state
            drive(self._config.chassis, percepts, actions, actions, rows)


class DoorNetwork(_DoorAgent):
    """The agent `immune` on the door tasks, after Guo, Liu and Cui.

    It follows the most concentrated antibody, and reinforces its paratope map as it goes. Each
    map is an array of 12 antibodies (behaviours) by 9 antigens (situations), in [0, 1].

    Attributes:
        paratope: How well each antibody suits each antigen, at the start of an episode.
        idiotope: How far each antibody is disallowed under each antigen.
    """

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        settings = ImmuneSettings.from_arguments(arguments, "The agent immune")
        super().__init__(spec, seed, settings)
        self.paratope = read_map("paratope", settings.paratope)
        self.idiotope = read_map("idiotope", settings.idiotope)
        self._settings = settings
        steps = round(settings.reinforce_seconds / STEP_SECONDS)
        self._choose = BoundKernel(
            _arbitrate,
            self._config,
            kinetics(settings.rate, settings.suppression, settings.decay, settings.idiotypic),
            settings.minor_weight,
            _Learning(settings.reward, settings.penalty, steps, settings.forgetting),
        )

    def initial_state(self, seeds: np.ndarray) -> State:
        networks = np.zeros(len(seeds), _NETWORK)
        networks["concentrations"] = 1 / _COUNT
        state = new_percepts(self._config, len(seeds)), networks
        set_maps(state, self.paratope, self.idiotope)
        return state

    def state_depends_on(self) -> tuple[np.ndarray, ...]:
        return np.asarray(self.paratope), np.asarray(self.idiotope)

    def panels_for(self, state: State) -> list[Panel]:
        percept, network = (array[0] for array in state)
        return door_panels(percept, network["concentrations"], network["choice"])

    def save(self, path: PathLike) -> None:
        """Save the maps and constants as an agent that `make_agent` and `--agent` can load.

        Args:
            path: The `.npz` file to write. One that exists is replaced.

        Raises:
            InputError: If the file cannot be written.

        Example:
            >>> import gymnasium as gym, ethogym
            >>> env = gym.make("ethogym/DoorPassing-v0")
            >>> paratope = ethogym.make_agent("immune", env).paratope
            >>> paratope[0] = 0  # no antigen calls for reversing
            >>> ethogym.make_agent("immune", env, paratope=paratope).save("mine.npz")
            >>> agent = ethogym.make_agent("mine.npz", env)
        """
        maps = {"paratope": self.paratope, "idiotope": self.idiotope}
        constants = {key: value for key, value in vars(self._settings).items() if key not in maps}
        write_agent(path, DOOR_FAMILY, {"constants": constants}, maps)


def set_maps(state: State, paratope: np.ndarray, idiotope: np.ndarray) -> None:
    """Give robots that begin an episode their maps: one for all, or one each."""
    _, networks = state
    networks["innate"] = networks["paratope"] = paratope
    networks["idiotope"] = idiotope


def load_network(
    saved: SavedAgent, spec: AgentSpec, seed: int | None = None, **arguments: Any
) -> DoorNetwork:
    """Return a saved network. `arguments` replace its own maps and constants."""
    path, header, maps = saved
    if not isinstance(header.get("constants"), dict) or maps.keys() != {"paratope", "idiotope"}:
        raise InputError(f"{path} lacks its maps or constants. Train or save the agent again.")
    return DoorNetwork(spec, seed, **{**header["constants"], **maps, **arguments})


class RandomAntibody(_DoorAgent):
    """Draws an antibody uniformly, and keeps it for a while."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        settings = RandomSettings.from_arguments(arguments, "The agent random-antibody")
        super().__init__(spec, seed, AntigenSettings())
        hold_steps = round(settings.hold_seconds / STEP_SECONDS)
        self._choose = BoundKernel(_choose_at_random, self._config, hold_steps)

    def initial_state(self, seeds: np.ndarray) -> State:
        draw = np.zeros(len(seeds), _RANDOM_CHOICE)
        draw["noise"] = seeds
        return new_percepts(self._config, len(seeds)), draw

    def panels_for(self, state: State) -> list[Panel]:
        percept, draw = (array[0] for array in state)
        return door_panels(percept, np.eye(_COUNT)[draw["choice"]], draw["choice"])


@kernel
def _bind(percept: Record, minor_weight: float, network: Record) -> None:
    """Work out the matches of equation 2, over the antigens that are present.

    The paratope of i recognises the idiotope of j as far as i suits the antigens under which j is
    disallowed. So i is stimulated, and j suppressed.
    """
    network.stimulus[:] = 0.0
    network.affinity[:] = 0.0
    for antigen in range(len(ANTIGENS)):
        if percept.antigens[antigen]:
            weight = 1.0 if antigen == percept.dominant else minor_weight
            for i in range(_COUNT):
                match = weight * network.paratope[i, antigen]
                network.stimulus[i] += match
                for j in range(_COUNT):
                    network.affinity[j, i] += match * network.idiotope[j, antigen]


@kernel
def _adjust(
    network: Record, antibody: int, antigen: int, helped: bool, learning: _Learning
) -> None:
    change = learning.reward if helped else -learning.penalty
    network.paratope[antibody, antigen] = clip(network.paratope[antibody, antigen] + change, 0, 1)


@kernel
def _reinforce(percept: Record, learning: _Learning, network: Record) -> None:
    """Section 2.2: reward the antibody on trial if its antigen has eased, and else penalise it.

    The antibody that finds the door is rewarded at once, and all others are penalised.
    """
    antigen, is_found = network.trial_antigen, percept.antigens[KNOWN] and not network.knew_door
    network.knew_door = percept.antigens[KNOWN]
    if network.trial_steps == 0:
        return
    network.trial_steps = 0 if is_found else network.trial_steps - 1
    if is_found:
        for i in range(_COUNT):
            _adjust(network, i, antigen, i == network.choice, learning)
    elif network.trial_steps == 0:
        _forget(learning.forgetting, network)
        has_eased = percept.relief[antigen] > network.trial_relief + _LEAST_IMPROVEMENT
        _adjust(network, network.trial_choice, antigen, has_eased, learning)


@kernel
def _forget(share: float, network: Record) -> None:
    for i in range(_COUNT):
        for antigen in range(len(ANTIGENS)):
            learnt = network.paratope[i, antigen] - network.innate[i, antigen]
            network.paratope[i, antigen] -= share * learnt


@kernel
def _arbitrate(
    config: PerceptionConfig,
    constants: Kinetics,
    minor_weight: float,
    learning: _Learning,
    arrays: Arrays,
) -> None:
    observations, (percepts, networks), choices, rows = arrays
    for row in rows:
        percept, network = percepts[row], networks[row]
        perceive(observations[row], config, percept)
        _reinforce(percept, learning, network)
        _bind(percept, minor_weight, network)
        network.choice = choices[row, 0] = react(
            network.concentrations[:], network.stimulus[:], network.affinity[:], constants
        )
        if network.trial_steps == 0:
            network.trial_steps, network.trial_choice = learning.steps, network.choice
            network.trial_antigen = percept.dominant
            network.trial_relief = percept.relief[percept.dominant]


@kernel
def _choose_at_random(config: PerceptionConfig, hold_steps: int, arrays: Arrays) -> None:
    observations, (percepts, draws), choices, rows = arrays
    for row in rows:
        draw = draws[row]
        perceive(observations[row], config, percepts[row])
        if draw.steps_left == 0:
            draw.choice, draw.steps_left = int(uniform(draw, 0, _COUNT)), hold_steps
        draw.steps_left -= 1
        choices[row, 0] = draw.choice
