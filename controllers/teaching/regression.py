"""Fitting a perceptron to a teacher's actions, with torch."""

import dataclasses
import itertools
from typing import Any

import numpy as np
import torch

from ...envs.core.agent_spec import AgentSpec
from ..policies.policy import INPUT_LIMIT, Policy, PolicyConfig
from ..policies.scaling import standardised

_BATCH_SIZE, _LEARNING_RATE = 512, 3e-3
# An input that hardly varied in the first round may vary later.
_LEAST_DEVIATION = 0.05
_SPREAD = 0.3


class Regression:
    """A network of the shape that PPO trains, so that `--init` can go on from it."""

    def __init__(self, spec: AgentSpec, config: PolicyConfig, hidden: list[int], seed: int) -> None:
        self._is_discrete = spec.is_discrete
        output = "argmax" if spec.is_discrete else "clip"
        form: dict[str, Any] = {"activation": "relu", "output": output, "input_limit": INPUT_LIMIT}
        self._config = dataclasses.replace(config, **form)
        n_outputs = int(spec.action_bounds[1]) + 1 if spec.is_discrete else spec.action_size
        sizes = [config.frames * config.frame_size(spec), *hidden, n_outputs]
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            self._layers = [torch.nn.Linear(*pair) for pair in itertools.pairwise(sizes)]
        parts = [part for layer in self._layers for part in (layer, torch.nn.ReLU())]
        self._network = torch.nn.Sequential(*parts[:-1])
        self._optimiser = torch.optim.Adam(self._network.parameters(), fused=True)
        self._mean, self._deviation = np.zeros(sizes[0], "f4"), np.ones(sizes[0], "f4")
        self._inputs, self._targets = torch.zeros(0, sizes[0]), torch.zeros(0, spec.action_size)

    def __len__(self) -> int:
        return len(self._inputs)

    def add(self, inputs: np.ndarray, actions: np.ndarray) -> None:
        """Keep more samples. The first that it gets set the scaling of its inputs."""
        if not len(self):
            self._mean = inputs.mean(axis=0, dtype=float).astype("f4")
            self._deviation = inputs.std(axis=0, dtype=float).clip(_LEAST_DEVIATION).astype("f4")
        scaled = standardised(inputs, self._mean, self._deviation, INPUT_LIMIT)
        self._inputs = torch.cat([self._inputs, torch.from_numpy(scaled)])
        self._targets = torch.cat([self._targets, torch.from_numpy(actions)])

    def fit(self, updates: int, rng: np.random.Generator) -> float:
        """Learn from all the samples, at a rate that falls to 0. Return the loss near the end."""
        losses = []
        for update in range(updates):
            self._optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - update / updates)
            chosen = torch.from_numpy(rng.integers(len(self), size=_BATCH_SIZE))
            loss = self._loss(self._network(self._inputs[chosen]), self._targets[chosen])
            self._optimiser.zero_grad()
            loss.backward()
            self._optimiser.step()
            losses.append(loss.item())
        return float(np.mean(losses[-20:]))

    def _loss(self, outputs: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        if self._is_discrete:
            return torch.nn.functional.cross_entropy(outputs, targets[:, 0].long())
        # Nearer the median than the mean: between a left and a right turn, it picks one.
        return torch.nn.functional.smooth_l1_loss(outputs, targets, beta=0.2)

    def policy(self) -> Policy:
        """Return the network as it is now."""
        weights = [layer.weight.detach().numpy().T.copy() for layer in self._layers]
        biases = [layer.bias.detach().numpy().copy() for layer in self._layers]
        spread = np.full_like(biases[-1], 0 if self._is_discrete else _SPREAD)
        return Policy(self._config, self._mean, self._deviation, weights, biases, spread)
