"""The fitness of networks: a weighted sum of what their episodes end with."""

import dataclasses
import math
import re
from collections.abc import Iterable, Mapping

import numpy as np

from ...envs.core.batch import Batch
from ...utils.errors import InputError, suggest
from ..core.rollout import Rollout
from ..evolution.population import PopulationEvaluator
from .agent import NeuralAgent

_LONGEST_SUM = 1000
_TERM = re.compile(r"([+-]) ?(?:((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) ?\* ?)?([a-z_]\w*) ?")


def parse_fitness(text: str, metrics: Iterable[str]) -> dict[str, float]:
    """Return the weight of each field of a result in a sum such as `reward - 0.1 * collisions`."""
    if len(text) > _LONGEST_SUM:
        raise InputError(f"fitness is longer than the limit of {_LONGEST_SUM:,} characters.")
    # The reward terms in a result are those of the last step only.
    fields = {"reward": "episode_return", "steps": "steps", "score": "score"}
    fields |= {name: name for name in metrics if not name.startswith("reward_")}
    rest = " ".join(text.lower().split())
    rest = rest if rest.startswith(("+", "-")) else f"+{rest}"
    weights: dict[str, float] = {}
    while rest:
        term = _TERM.match(rest)
        if term is None or not math.isfinite(weight := float(term[1] + (term[2] or "1"))):
            raise InputError(f"Write fitness as a sum like 'reward - 2*collisions', not {text!r}.")
        if term[3] not in fields:
            raise InputError(f"This task has no metric {term[3]!r}. {suggest(term[3], fields)}")
        weights[fields[term[3]]] = weights.get(fields[term[3]], 0.0) + weight
        rest = rest[term.end() :]
    return weights


@dataclasses.dataclass(frozen=True)
class NetworkFitness(PopulationEvaluator):
    """The weighted sum that `parse_fitness` returned, for networks of one shape."""

    inputs: str
    hidden: int
    weights: Mapping[str, float]

    most_worlds = 256

    def start(self, batch: Batch, genomes: np.ndarray, seeds: np.ndarray) -> Rollout:
        agent = NeuralAgent(batch.agent_spec, self.inputs, self.hidden, genomes)
        return Rollout(batch, agent, seeds)

    def value(self, batch: Batch, results: np.ndarray) -> np.ndarray:
        return np.sum([weight * results[name] for name, weight in self.weights.items()], axis=0)
