"""The one evolution loop, with its optimisers, checkpoints and plot."""

from .history import History, draw_fitness, plot_fitness
from .loop import Evaluate, EvolutionSettings, Outcome, evolve
from .optimisers import CmaEs, GeneticAlgorithm, Optimiser, roulette

__all__ = [
    "CmaEs",
    "Evaluate",
    "EvolutionSettings",
    "GeneticAlgorithm",
    "History",
    "Optimiser",
    "Outcome",
    "draw_fitness",
    "evolve",
    "plot_fitness",
    "roulette",
]
