"""Running a saved policy, without torch.

The network is a compiled loop, because a BLAS product rounds a row differently in batches of
different sizes, and an episode must not depend on those beside it.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...utils.jit import Record, allocating_kernel, kernel
from ...utils.noise import normal, uniform
from ...utils.settings import Settings, setting
from ..core.agent import Agent, State
from ..core.saved import SavedAgent
from ..core.states import Ranges
from .features.feature_set import RAW
from .pipeline import Pipeline, PolicyState
from .policy import Policy, load_policy


@dataclasses.dataclass(frozen=True)
class PolicySettings(Settings):
    """The arguments of `ppo`, `dqn` and agents that were saved by their trainers."""

    stochastic: bool | None = setting(None, "Sample actions as PPO trains. None: as it was saved.")


class _Network(NamedTuple):
    """A `Policy` in the form that kernels take."""

    mean: np.ndarray
    deviation: np.ndarray
    input_limit: float
    sizes: np.ndarray
    weights: np.ndarray  # all layers, end to end
    biases: np.ndarray
    spread: np.ndarray
    rectifies: bool
    squashes: bool
    chooses: bool
    stochastic: bool


class PolicyAgent(Agent):
    """Decides every `repeat` steps from its latest frames, and holds the action in between."""

    def __init__(self, spec: AgentSpec, policy: Policy, seed: int | None = None) -> None:
        super().__init__(spec, seed)
        self.policy, config = policy, policy.config
        self.pipeline, self.repeats_actions = Pipeline(config, spec), config.repeat > 1
        self._network = _Network(
            mean=policy.mean.astype(np.float32),
            deviation=policy.deviation.astype(np.float32),
            input_limit=config.input_limit,
            sizes=np.array(policy.sizes),
            weights=np.concatenate([it.ravel() for it in policy.weights], dtype=np.float32),
            biases=np.concatenate(policy.biases, dtype=np.float32),
            spread=policy.spread.astype(np.float32),
            rectifies=config.activation == "relu",
            squashes=config.output == "tanh",
            chooses=config.output == "argmax",
            stochastic=config.stochastic,
        )

    def initial_state(self, seeds: np.ndarray) -> State:
        return self.pipeline.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        return self.pipeline.state_ranges()

    def state_depends_on(self) -> tuple[np.ndarray, ...]:
        kinds = self.policy.config.features
        return () if kinds == RAW else (np.array(kinds),)

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        own = PolicyState.of(state)
        if len(deciding := self.pipeline.deciding(own, rows)):
            self.pipeline.observe(observations, own, deciding)
        _act(self._network, own.clocks, own.frames, own.held, deciding, actions, rows)

    def overrule(self, state: State, actions: np.ndarray, rows: np.ndarray) -> None:
        PolicyState.of(state).held[rows] = actions[rows]

    def latest_inputs(self, state: State, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return those of `rows` that have just decided, and what their networks were given."""
        own = PolicyState.of(state)
        decided = self.pipeline.deciding(own, rows, steps_ago=1)
        return decided, own.inputs[decided]


def load_agent(saved: SavedAgent, spec: AgentSpec, seed: int | None, **arguments: Any) -> Agent:
    """Return the agent that `ethogym train` saved."""
    settings = PolicySettings.from_arguments(arguments, f"The agent {saved.path.stem}")
    policy = load_policy(saved, spec)
    if settings.stochastic is not None:
        config = dataclasses.replace(policy.config, stochastic=settings.stochastic)
        policy = dataclasses.replace(policy, config=config)
    return PolicyAgent(spec, policy, seed)


@allocating_kernel
def _act(
    network: _Network,
    clocks: np.ndarray,
    frames: np.ndarray,
    held: np.ndarray,
    deciding: np.ndarray,
    actions: np.ndarray,
    rows: np.ndarray,
) -> None:
    # Each call has scratch space of its own, so that threads can share the agent.
    values = np.empty(network.sizes.max(), np.float32)
    sums = np.empty_like(values)
    for row in deciding:
        _standardise(network, frames[row], values)
        _forward(network, values, sums)
        _decide(network, clocks[row], sums[: network.sizes[-1]], held[row])
    for row in rows:
        clocks[row].steps += 1
        for k in range(actions.shape[1]):
            actions[row, k] = held[row, k]


@kernel
def _standardise(network: _Network, frames: np.ndarray, inputs: np.ndarray) -> None:
    """The compiled form of `scaling.standardised`."""
    for k, value in enumerate(frames.flat):
        standard = (value - network.mean[k]) / network.deviation[k]
        inputs[k] = min(max(standard, -network.input_limit), network.input_limit)


@kernel
def _forward(network: _Network, values: np.ndarray, sums: np.ndarray) -> None:
    """From the inputs in `values`, leave the last layer's output in `sums`."""
    weights, biases, n_layers = network.weights, network.biases, len(network.sizes) - 1
    for layer in range(n_layers):
        n_inputs, n_units = network.sizes[layer], network.sizes[layer + 1]
        for unit in range(n_units):
            sums[unit] = biases[unit]
        # With units innermost the loop is vectorised, yet each sum keeps one order.
        for k in range(n_inputs):
            value, fan_out = values[k], weights[k * n_units :]
            for unit in range(n_units):
                sums[unit] += value * fan_out[unit]
        weights, biases = weights[n_inputs * n_units :], biases[n_units:]
        if layer < n_layers - 1:
            for unit in range(n_units):
                values[unit] = max(sums[unit], 0) if network.rectifies else math.tanh(sums[unit])


@kernel
def _decide(network: _Network, clock: Record, outputs: np.ndarray, action: np.ndarray) -> None:
    if network.stochastic:
        for k in range(len(outputs)):
            if network.chooses:
                # The largest logit after Gumbel noise is a draw from their softmax.
                outputs[k] -= math.log(-math.log(uniform(clock, 1e-300, 1.0)))
            else:
                outputs[k] += network.spread[k] * normal(clock)
    if network.chooses:
        action[0] = outputs.argmax()
    else:
        for k, output in enumerate(outputs):
            action[k] = math.tanh(output) if network.squashes else min(max(output, -1.0), 1.0)
