"""Each kind of learned agent, as a graph from the observation to the action."""

from typing import Any

import numpy as np

from ...controllers.core.agent import Agent
from ...controllers.neural.agent import NeuralAgent
from ...controllers.neural.features import ChannelFeatures
from ...controllers.policies.agent import PolicyAgent
from ...controllers.policies.graph import Memory, Tensor
from ...controllers.policies.scaling import standardised
from ...utils.errors import InputError

NOISE = "noise"


def action_of(agent: Agent, name: str, observed: Tensor, memory: Memory) -> Tensor:
    """Return an agent's action, or refuse it."""
    if (statistics := getattr(agent, "statistics", None)) is not None:
        observed = statistics.graph(observed)
    if isinstance(agent, PolicyAgent):
        try:
            return _policy(agent, agent.pipeline.graph(observed, memory), memory)
        except NotImplementedError as error:
            reason = str(error)
    elif isinstance(agent, NeuralAgent) and isinstance(agent.features, ChannelFeatures):
        return _evolved(agent, agent.features, observed)
    elif hasattr(agent, "recurrent_actor"):
        if (actor := agent.recurrent_actor()) is not None:
            return _recurrent(agent, actor, observed, memory)
        reason = (
            "of Stable-Baselines3's models, only one robot's MlpPolicy of PPO, A2C, TRPO, DQN or "
            "SAC, and MlpLstmPolicy, can be written, and with no frame stack"
        )
    else:
        reason = "it is a program, and not just a network"
    raise InputError(
        f"ONNX cannot express the agent {name}: {reason}. To run it outside the simulator, use "
        "ethogym.make_driver."
    )


def _layers(values: Tensor, layers: Any, activation: str) -> Tensor:
    for k, (weights, biases) in enumerate(layers):
        if k:
            values = values.at_least(0) if activation == "relu" else values.map("Tanh")
        values = values @ weights + biases
    return values


def _choice(outputs: Tensor) -> Tensor:
    return outputs.map("ArgMax", keepdims=1).cast("f8")


def _policy(agent: PolicyAgent, frames: Tensor, memory: Memory) -> Tensor:
    policy, config, spec = agent.policy, agent.policy.config, agent.agent_spec
    inputs = standardised(frames, policy.mean, policy.deviation, config.input_limit)
    outputs = _layers(inputs, zip(policy.weights, policy.biases, strict=True), config.activation)
    if config.stochastic:
        draw = "Gumbel" if spec.is_discrete else "standard normal"
        about = f"New {draw} draws make it sample, as it was saved to. Zeros switch that off."
        noise = frames.graph.input(NOISE, len(policy.spread), about=about)
        outputs += noise if spec.is_discrete else noise * policy.spread
    if config.output == "argmax":
        return memory.write("action", _choice(outputs))
    return memory.write(
        "action", outputs.map("Tanh") if config.output == "tanh" else outputs.clip(-1, 1)
    )


def _evolved(agent: NeuralAgent, features: ChannelFeatures, observed: Tensor) -> Tensor:
    values = observed[features.columns] * features.gain + features.offset
    for layer in agent.networks.layers():
        values = (values @ layer[:, :-1].T + layer[:, -1]).map("Sigmoid")
    if agent.agent_spec.is_discrete:
        return _choice(values)
    low, high = agent.agent_spec.action_bounds
    pushes = 2 * np.arange(agent.agent_spec.action_size)
    return (high + low + (values[pushes] - values[pushes + 1]) * (high - low)) / 2


def _recurrent(agent: Agent, actor: Any, observed: Tensor, memory: Memory) -> Tensor:
    values = observed
    for k, (from_inputs, from_hidden, biases) in enumerate(actor.cells):
        units = len(from_hidden)
        hidden, cell = (memory.read(f"lstm_{part}{k}", units) for part in ("hidden", "cell"))
        sums = (values @ from_inputs + hidden @ from_hidden + biases).reshape(4, units)
        gates = sums.map("Sigmoid")  # in torch's order: input, forget, (new), output
        cell = memory.write(f"lstm_cell{k}", gates[1] * cell + gates[0] * sums[2].map("Tanh"))
        values = memory.write(f"lstm_hidden{k}", gates[3] * cell.map("Tanh"))
    outputs = _layers(values, actor.layers, actor.activation)
    spec = agent.agent_spec
    return _choice(outputs) if spec.is_discrete else outputs.clip(*spec.action_bounds)
