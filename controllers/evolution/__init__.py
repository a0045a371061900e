"""The one evolution loop, and its optimisers. See docs/evolution.md."""

from .loop import evolve
from .optimisers import CmaEs, GeneticAlgorithm, Optimiser

__all__ = ["CmaEs", "GeneticAlgorithm", "Optimiser", "evolve"]
