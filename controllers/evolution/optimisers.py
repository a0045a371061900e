"""Optimisers that propose genomes and learn from their fitness. Higher fitness is better."""

from typing import Any, Protocol

import numpy as np

from ...utils.settings import checked


class Optimiser(Protocol):
    """What `evolve` needs of an optimiser: `ask` and `tell`, which it calls in turn.

    The genomes may depend only on the optimiser's arguments and on what it was told, so give it
    a seeded random number generator of its own. It needs no way to save itself: a run resumes
    by telling a new one the stored fitness.

    Example:
        >>> import numpy as np
        >>> class HillClimber:
        ...     rng, best = np.random.default_rng(0), np.full(3, 0.5)
        ...
        ...     def ask(self):
        ...         self.genomes = np.vstack([self.best, self.rng.normal(self.best, 0.1, (7, 3))])
        ...         return self.genomes
        ...
        ...     def tell(self, fitness):
        ...         self.best = self.genomes[fitness.argmax()]
    """

    def ask(self) -> np.ndarray:
        """Propose a generation.

        Returns:
            Genomes, of shape (population, genes). Row 0 is the optimiser's own best guess.
        """

    def tell(self, fitness: np.ndarray) -> None:
        """Learn from the generation that `ask` last returned.

        Args:
            fitness: A number for each genome, of shape (population,). Higher is better.
        """


def roulette(fitness: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `count` indices, with probabilities in proportion to the fitness above the worst."""
    shares = fitness - fitness.min()
    total = shares.sum()
    return rng.choice(len(fitness), count, p=shares / total if total > 0 else None)


class GeneticAlgorithm:
    """The genetic algorithm of Klaus's 2015 report (section 2.1.4), on genes in [0, 1].

    The elite survives. Every other child has two parents, drawn by roulette-wheel selection.

    Args:
        genes: The length of a genome.
        population: Genomes in a generation.
        seed: Seeds the random number generator.
        elite: The share of the population that survives unchanged. At least one genome does.
        crossover: The probability that a gene comes from the second parent.
        mutation: The probability that a gene is drawn anew.
        start: A genome to begin from, with mutants of it. By default all are random.

    Raises:
        InputError: If `elite`, `crossover` or `mutation` is outside [0, 1].

    Example:
        >>> from ethogym.controllers.evolution import GeneticAlgorithm
        >>> optimiser = GeneticAlgorithm(5, population=20)
        >>> genomes = optimiser.ask()
        >>> optimiser.tell(genomes.sum(axis=1))
    """

    def __init__(
        self,
        genes: int,
        *,
        population: int = 100,
        seed: int = 0,
        elite: float = 0.2,
        crossover: float = 0.3,
        mutation: float = 0.05,
        start: np.ndarray | None = None,
    ) -> None:
        self._rng = np.random.default_rng(seed)
        self._n_elite = max(1, round(checked("elite", elite, float, 0, 1) * population))
        self._crossover = checked("crossover", crossover, float, 0, 1)
        self._mutation = checked("mutation", mutation, float, 0, 1)
        if start is None:
            self._genomes = self._rng.random((population, genes))
        else:
            mutants = self._mutated(np.tile(start, (population - 1, 1)))
            self._genomes = np.vstack([start, mutants])

    def ask(self) -> np.ndarray:
        """Return the generation, of shape (population, genes), with the last one's best first."""
        return self._genomes.copy()

    def tell(self, fitness: np.ndarray) -> None:
        """Breed the next generation from each genome's `fitness`. Higher is better."""
        elite = self._genomes[np.argsort(-fitness, kind="stable")[: self._n_elite]]
        n_children = len(fitness) - len(elite)
        first = self._genomes[roulette(fitness, n_children, self._rng)]
        second = self._genomes[roulette(fitness, n_children, self._rng)]
        children = np.where(self._rng.random(first.shape) < self._crossover, second, first)
        self._genomes = np.vstack([elite, self._mutated(children)])

    def _mutated(self, genomes: np.ndarray) -> np.ndarray:
        mutates = self._rng.random(genomes.shape) < self._mutation
        return np.where(mutates, self._rng.random(genomes.shape), genomes)


class CmaEs:
    """Hansen's CMA-ES from the `cma` library, on genes in [0, 1].

    Args:
        genes: The length of a genome.
        population: Genomes in a generation, at least 4. One of them is the distribution's mean,
            which under noisy fitness is often the best genome.
        seed: Seeds the random number generator.
        spread: The initial standard deviation of each gene (sigma), from 1e-6 to 1.
        start: The initial mean. By default each gene is 0.5.

    Raises:
        InputError: If `population` or `spread` is out of range.

    Example:
        >>> from ethogym.controllers.evolution import CmaEs
        >>> optimiser = CmaEs(5, population=8)
        >>> genomes = optimiser.ask()
        >>> optimiser.tell(genomes.sum(axis=1))
    """

    def __init__(
        self,
        genes: int,
        *,
        population: int = 32,
        seed: int = 0,
        spread: float = 0.2,
        start: np.ndarray | None = None,
    ) -> None:
        import cma

        rng = np.random.default_rng(seed)
        options = {
            "popsize": checked("population", population, int, 4) - 1,
            "bounds": [0, 1],
            # These two keep the library away from NumPy's global generator.
            "seed": np.nan,
            "randn": lambda *shape: rng.standard_normal(shape),
            # Two-point adaptation, the default for long genomes, rests on two noisy samples.
            "AdaptSigma": cma.sigma_adaptation.CMAAdaptSigmaCSA,
            "verbose": -9,
        }
        mean = np.full(genes, 0.5) if start is None else start
        spread = checked("spread", spread, float, 1e-6, 1)
        self._strategy = cma.CMAEvolutionStrategy(mean, spread, options)
        self._samples: list[Any] = []

    def ask(self) -> np.ndarray:
        """Return a generation, of shape (population, genes), with the mean first."""
        self._samples = self._strategy.ask()
        return np.vstack([self._strategy.to_phenotype(self._strategy.mean), *self._samples])

    def tell(self, fitness: np.ndarray) -> None:
        """Adapt the distribution to each genome's `fitness`. Higher is better."""
        self._strategy.tell(self._samples, (-fitness[1:]).tolist())
