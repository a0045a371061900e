"""The sigmoid network of Klaus 2015, section 2.1.2, for many genomes and robots at once."""

import math
from typing import NamedTuple

import numpy as np

from ...utils.jit import kernel

WEIGHT_LIMIT = 5.0


class Shape(NamedTuple):
    """The numbers of neurons. With no hidden ones, the inputs feed the outputs directly."""

    inputs: int
    hidden: int
    outputs: int

    @property
    def genes(self) -> int:
        """The length of a genome: for each neuron in turn, its weights and then its bias."""
        before_outputs = self.hidden or self.inputs
        return self.hidden * (self.inputs + 1) + self.outputs * (before_outputs + 1)


def genome_of(*layers: np.ndarray) -> np.ndarray:
    """Return the genome with these weights: a row for each neuron, with its bias last."""
    return (np.concatenate([layer.ravel() for layer in layers]) / WEIGHT_LIMIT + 1) / 2


class Networks:
    """Networks of one shape, from genomes (n, genes) in [0, 1]."""

    def __init__(self, shape: Shape, genomes: np.ndarray) -> None:
        self.shape = shape
        self._weights = WEIGHT_LIMIT * (2 * np.array(genomes, np.float64, order="C", ndmin=2) - 1)
        if self._weights.shape[1:] != (shape.genes,):
            raise ValueError(f"{shape} needs {shape.genes} genes, not {self._weights.shape[1:]}.")

    def __len__(self) -> int:
        return len(self._weights)

    def layers(self) -> list[np.ndarray]:
        """Return the first network's weights, as `genome_of` takes them."""
        inputs, hidden, outputs = self.shape
        first, last = np.split(self._weights[0], [hidden * (inputs + 1)])
        return [first.reshape(hidden, inputs + 1)] * bool(hidden) + [last.reshape(outputs, -1)]

    def __call__(self, inputs: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """Return the outputs for rows of inputs. `owners` says which network takes each row."""
        if inputs.shape != (len(owners), self.shape.inputs) or np.any(owners >= len(self)):
            raise ValueError(f"{len(self)} of {self.shape} cannot take {inputs.shape}.")
        outputs = np.empty((len(inputs), self.shape.outputs))
        inputs = np.ascontiguousarray(inputs, np.float64)
        _forward(self._weights, owners, inputs, np.empty(self.shape.hidden), outputs)
        return outputs


@kernel
def _forward(
    weights: np.ndarray,
    owners: np.ndarray,
    inputs: np.ndarray,
    hidden: np.ndarray,
    outputs: np.ndarray,
) -> None:
    for row in range(len(inputs)):
        own = weights[owners[row]]
        used = _layer(own, inputs[row], hidden)
        _layer(own[used:], hidden if len(hidden) else inputs[row], outputs[row])


@kernel
def _layer(weights: np.ndarray, inputs: np.ndarray, outputs: np.ndarray) -> int:
    """Equation 1 for each neuron. Return the number of weights used."""
    stride = len(inputs) + 1
    for neuron in range(len(outputs)):
        own = weights[neuron * stride : (neuron + 1) * stride]
        total = own[len(inputs)]
        for source in range(len(inputs)):
            total += own[source] * inputs[source]
        outputs[neuron] = 1.0 / (1.0 + math.exp(-total))
    return len(outputs) * stride
