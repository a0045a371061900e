"""Each kind of learned agent, as a graph from the observation to the action."""

from typing import Any

import numpy as np

from ...controllers.core.agent import Agent
from ...controllers.neural.agent import NeuralAgent
from ...controllers.neural.features import ChannelFeatures
from ...controllers.policies.agent import PolicyAgent
from ...utils.errors import InputError
from .features import GRAPHS, Step
from .graph import Memory, Tensor

NOISE = "noise"


def action_of(agent: Agent, name: str, observed: Tensor, memory: Memory) -> Tensor:
    """Return an agent's action, or refuse it."""
    if (statistics := getattr(agent, "statistics", None)) is not None and statistics.is_flat:
        mean, deviation, limit = statistics.flat_scales()
        observed = ((observed - mean) / deviation).clip(-limit, limit).rounded()
    if isinstance(agent, PolicyAgent):
        if all(type(part) in GRAPHS for part in agent.features.parts):
            return _policy(agent, observed, memory)
        reason = "it keeps a map and searches it"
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


def _policy(agent: PolicyAgent, observed: Tensor, memory: Memory) -> Tensor:
    policy, graph, spec = agent.policy, observed.graph, agent.agent_spec
    config, size = policy.config, len(policy.mean)
    # It counts from 1 to `repeat`, so that 0 can mean the first step, and it never overflows.
    clock, held = memory.read("clock", 1), memory.read("action", spec.action_size)
    is_first, decides = clock < 0.5, (clock * (config.repeat - clock)) < 0.5
    memory.write("clock", decides.where(1.0, clock + 1))
    memory.when, step = decides, Step(observed, held, is_first, memory)
    parts = [it for part in agent.features.parts for it in GRAPHS[type(part)](part, step)]
    inputs = graph.join(parts + [held] * config.sees_actions).rounded()
    if config.frames > 1:
        older = memory.read("frames", size)[range(size // config.frames, size)]
        stack = is_first.where(graph.join([inputs] * config.frames), graph.join([older, inputs]))
        inputs = memory.write("frames", stack)
    inputs = ((inputs - policy.mean) / policy.deviation).clip(
        -config.input_limit, config.input_limit
    )
    outputs = _layers(inputs, zip(policy.weights, policy.biases, strict=True), config.activation)
    if config.stochastic:
        draw = "Gumbel" if spec.is_discrete else "standard normal"
        about = f"New {draw} draws make it sample, as it was saved to. Zeros switch that off."
        noise = graph.input(NOISE, len(policy.spread), about=about)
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
    (low, high), pushes = (
        agent.agent_spec.action_bounds,
        2 * np.arange(agent.agent_spec.action_size),
    )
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
