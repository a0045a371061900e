"""What a run has measured so far: its checkpoint, and its plot."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...runtime.plots import new_figure, save_figure
from ...utils.errors import InputError
from ...utils.files import PathLike, load_archive, require_same_settings, save_archive

_KIND, _VERSION = "evolution checkpoint", 1


class Validated(NamedTuple):
    """The finalist that did best on the validation episodes. Generations count from 1."""

    generation: int
    fitness: float
    genome: np.ndarray


@dataclasses.dataclass
class History:
    """The fitness of every genome of every generation, and the winner of each validation."""

    fitness: list[np.ndarray] = dataclasses.field(default_factory=list)
    validated: list[Validated] = dataclasses.field(default_factory=list)

    @property
    def best(self) -> np.ndarray:
        """The highest fitness of each generation."""
        return np.array([generation.max() for generation in self.fitness])

    @property
    def mean(self) -> np.ndarray:
        """The mean fitness of each generation."""
        return np.array([generation.mean() for generation in self.fitness])


def save_checkpoint(
    path: Path, identity: Mapping[str, Any], history: History, last_genomes: np.ndarray
) -> None:
    """Replace the checkpoint of the run that `identity` describes."""
    arrays = {
        "fitness": np.array(history.fitness),
        "last_genomes": last_genomes,
        "validated_generations": np.array([entry.generation for entry in history.validated]),
        "validated_fitness": np.array([entry.fitness for entry in history.validated]),
        "validated_genomes": np.array([entry.genome for entry in history.validated]),
    }
    save_archive(path, _KIND, _VERSION, {"identity": identity}, arrays)


def load_checkpoint(path: Path, identity: Mapping[str, Any]) -> tuple[History, np.ndarray]:
    """Return a checkpoint's history and last genomes, or refuse it if it is of another run."""
    header, arrays = load_archive(path, _KIND, _VERSION)
    try:
        stored = dict(header["identity"])
        columns = (arrays[f"validated_{name}"] for name in ("generations", "fitness", "genomes"))
        validated = [Validated(int(g), float(f), x) for g, f, x in zip(*columns, strict=True)]
        history, last_genomes = History(list(arrays["fitness"]), validated), arrays["last_genomes"]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged. Choose another folder to start anew.") from None
    require_same_settings(path, stored, identity)
    return history, last_genomes


def plot_fitness(histories: Mapping[str, History], path: PathLike, title: str = "") -> None:
    """Save a plot of each named run's best, mean and validated fitness, in a colour of its own."""
    figure = new_figure(7, 4)
    axes = figure.subplots()
    for index, (name, history) in enumerate(histories.items()):
        colour = f"C{index}"
        generations = np.arange(1, len(history.fitness) + 1)
        label = name if len(histories) > 1 else None
        axes.plot(generations, history.best, color=colour, linewidth=1.2, label=label)
        axes.plot(generations, history.mean, color=colour, linewidth=1, linestyle=":")
        points = [(entry.generation, entry.fitness) for entry in history.validated]
        axes.plot(*zip(*points, strict=True), "o", color=colour, markersize=4, mec="white")
    key = "0.3" if len(histories) > 1 else "C0"
    for style, label in (("-", "best"), (":", "mean"), ("o", "validated")):
        axes.plot([], [], style, color=key, markersize=4, label=label)
    axes.set(xlabel="Generation", ylabel="Fitness")
    axes.locator_params(axis="x", integer=True)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    axes.set_title(title, parse_math=False)
    save_figure(figure, path)
