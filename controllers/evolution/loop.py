"""The loop that every evolved agent comes from: ask, evaluate, tell, validate, save."""

import dataclasses
import functools
import json
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ...envs.core.batch import Batch
from ...runtime.code_bundle import CodeBundle, begin_run
from ...runtime.progress import progress, say
from ...runtime.task_identity import task_bundle, task_digests, task_in_force
from ...runtime.workers import Workers
from ...utils.errors import InputError
from ...utils.files import PathLike
from ...utils.settings import Settings, setting
from ..core.rollout import FIRST_VALIDATION_SEED, training_seeds
from .history import History, Validated, load_checkpoint, plot_fitness, save_checkpoint
from .optimisers import CmaEs, Optimiser

Evaluate = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From genomes (n, genes) and episode seeds to fitness (n,). It must be picklable, and a genome's
fitness must not depend on the other genomes of the call."""

FINALISTS = 4
# The settings that may change when a run resumes.
_FREE_SETTINGS = ("generations", "workers", "scheduler")


@dataclasses.dataclass(frozen=True)
class LoopSettings(Settings):
    """What the loop itself needs to know."""

    generations: int = setting(100, "Generations in all. Raise it to extend a run.", 1, 1e6)
    episodes: int = setting(5, "Episodes that each genome of a generation meets.", 1, 10_000)
    validation_episodes: int = setting(32, "Fixed episodes that choose the champion.", 1, 10_000)
    validate_every: int = setting(10, "Generations between validations.", 1)
    seed: int = setting(0, "Seed of the optimiser and of the training episodes.", 0)
    workers: int | None = setting(None, "Local processes; by default one a core.", 1, 1024)
    scheduler: str | None = setting(None, "Address of a Dask scheduler to evaluate on.")


@dataclasses.dataclass(frozen=True)
class EvolutionSettings(LoopSettings):
    """What all evolving trainers have in common. Each adds fields, and changes defaults."""

    population: int = setting(100, "Genomes in a generation.", 4, 10_000)


@dataclasses.dataclass(frozen=True)
class CmaSettings(EvolutionSettings):
    """What the trainers that can use CMA-ES have in common."""

    spread: float = setting(0.15, "CMA-ES's initial step size. Genes run from 0 to 1.", 1e-6, 1)

    def cma_es(self, genes: int, start: np.ndarray | None) -> CmaEs:
        """Return the optimiser that these settings describe."""
        size, seed = self.population, self.seed
        return CmaEs(genes, population=size, seed=seed, spread=self.spread, start=start)


@dataclasses.dataclass(frozen=True)
class Outcome:
    """What `evolve` returns.

    Attributes:
        champion: The genome that did best on the validation episodes, of shape (genes,).
        fitness: Its fitness there. It is a maximum over many, so measure it again to publish it.
    """

    champion: np.ndarray
    fitness: float
    history: History


def evolve(
    optimiser: Optimiser,
    evaluate: Evaluate,
    *,
    out: PathLike,
    generations: int = 100,
    episodes: int = 5,
    validation_episodes: int = 32,
    validate_every: int = 10,
    seed: int = 0,
    workers: int | None = 1,
    scheduler: str | None = None,
    about: Mapping[str, Any] | None = None,
) -> Outcome:
    """Maximise a fitness function, with a checkpoint after each generation.

    If `out` holds a checkpoint, the run resumes from it and ends exactly as an unbroken one would.

    Args:
        optimiser: A new `GeneticAlgorithm`, `CmaEs` or `Optimiser` of your own.
        evaluate: A function from genomes, of shape (n, genes), and episode seeds to n fitness
            values. Higher is better. One genome's fitness must not depend on the others.
        out: The folder for `checkpoint.npz` and `fitness.png`.
        generations: Generations in all, counting those of the checkpoint.
        episodes: The number of episode seeds in a generation. All genomes get the same ones.
        validation_episodes: The number of fixed episode seeds that choose the champion.
        validate_every: Generations between validations.
        seed: Seeds the choice of training episodes. The optimiser has a seed of its own.
        workers: Local processes, or None for one a core. With more than one, `evaluate` must be
            picklable, and a script needs an `if __name__ == "__main__":` guard.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        about: Whatever else decides the fitness, as JSON values, so that the checkpoint of
            another problem is refused.

    Returns:
        An object with the `champion` genome and its validated `fitness`.

    Raises:
        InputError: If an argument is out of range, the checkpoint is of another run, or
            `evaluate` does not return one finite number for each genome.

    Example:
        >>> from ethogym.controllers.evolution import CmaEs, evolve
        >>> def evaluate(genomes, episode_seeds):
        ...     return -((genomes - 0.7) ** 2).sum(axis=1)
        >>> outcome = evolve(CmaEs(2, population=16), evaluate, out="runs/bowl", generations=30)
        >>> outcome.champion.round(1).tolist()
        [0.7, 0.7]
    """
    settings = LoopSettings(
        generations, episodes, validation_episodes, validate_every, seed, workers, scheduler
    )
    return run_evolution(optimiser, evaluate, settings, out, about=about)


def run_evolution(
    optimiser: Optimiser,
    evaluate: Evaluate,
    settings: LoopSettings,
    out: PathLike,
    *,
    about: Mapping[str, Any] | None = None,
    label: str = "Evolving",
    workers: Workers | None = None,
    task: Batch | None = None,
) -> Outcome:
    """Run a new `optimiser`, resuming from `out/checkpoint.npz`, and plot `out/fitness.png`.

    `about` holds, as JSON values, whatever else decides the result, such as the task and its
    arguments. A checkpoint is refused unless that and the settings match. Several runs can share
    `workers`; by default they are started as the settings say. `task` is what `evaluate` plays.
    """
    checkpoint = Path(out, "checkpoint.npz")
    identity = _identity(settings, {**(about or {}), **(task_digests(task) if task else {})})
    history, genomes = _resume(optimiser, checkpoint, identity, settings.generations)
    done = len(history.fitness)
    pool = nullcontext(workers) if workers else Workers(settings.workers, settings.scheduler)
    try:
        with pool as running, progress(label, settings.generations, done) as bar:
            if not running.is_in_process:
                begin_run()
                own_task = task_bundle(task.entry) if task and task.entry.is_users else None
                bundle = CodeBundle.of("The fitness function", evaluate)
                evaluate = functools.partial(_evaluate_bundle, own_task, bundle)
            score = functools.partial(_score, running, evaluate)
            for generation in range(done + 1, settings.generations + 1):
                genomes = optimiser.ask()
                fitness = score(genomes, episode_seeds(settings, generation))
                optimiser.tell(fitness.copy())
                history.fitness.append(fitness)
                if generation == 1 or generation % settings.validate_every == 0:
                    history.validated.append(_validate(score, genomes, history, settings))
                save_checkpoint(checkpoint, identity, history, genomes)
                done = generation
                held_out = max(entry.fitness for entry in history.validated)
                figures = f"best {fitness.max():.4g}, mean {fitness.mean():.4g}"
                bar.advance(note=f"{figures}, champion so far {held_out:.4g}")
            # This one is not saved, or a run that is extended would differ from a longer one.
            if history.validated[-1].generation != done:
                history.validated.append(_validate(score, genomes, history, settings))
    except KeyboardInterrupt:
        if done:
            say(f"Generation {done} is saved in {checkpoint}. Run the same again to resume.")
        raise
    plot_fitness({label: history}, Path(out, "fitness.png"), label)
    champion = max(history.validated, key=lambda entry: entry.fitness)
    found = f"generation {champion.generation}, with validated fitness {champion.fitness:.4g}"
    say(f"{label}: the champion is from {found}")
    return Outcome(champion.genome, champion.fitness, history)


def episode_seeds(settings: LoopSettings, generation: int) -> np.ndarray:
    """Return the seeds of the episodes that every genome of this generation meets."""
    rng = np.random.default_rng([settings.seed, generation])
    return training_seeds(rng, settings.episodes)


def _identity(settings: LoopSettings, about: Mapping[str, Any]) -> dict[str, Any]:
    fixed = {name: value for name, value in vars(settings).items() if name not in _FREE_SETTINGS}
    return json.loads(json.dumps({**fixed, **about}))


def _resume(
    optimiser: Optimiser, checkpoint: Path, identity: Mapping[str, Any], generations: int
) -> tuple[History, np.ndarray]:
    """Bring the optimiser to where the checkpoint left off. Return the last genomes too."""
    genomes = np.empty((0, 0))
    if not checkpoint.exists():
        return History(), genomes
    history, last_genomes = load_checkpoint(checkpoint, identity)
    if len(history.fitness) > generations:
        raise InputError(
            f"{checkpoint} already holds {len(history.fitness)} generations. "
            "Ask for at least that many, or choose another folder."
        )
    for fitness in history.fitness:
        genomes = optimiser.ask()
        if len(genomes) != len(fitness):
            break
        optimiser.tell(fitness.copy())
    # Another kind of processor may round the last bits differently.
    is_same = genomes.shape == last_genomes.shape and np.allclose(genomes, last_genomes, 0, 1e-9)
    if not history.validated or not is_same:
        raise InputError(
            f"{checkpoint} cannot be resumed exactly: it comes from another starting point, "
            "library version or kind of processor. Choose another folder to start anew."
        )
    return history, genomes


def _score(
    workers: Workers, evaluate: Evaluate, genomes: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    shares = np.array_split(genomes, min(workers.count, len(genomes)))
    results = dict(workers.map(functools.partial(_evaluate_share, evaluate, seeds), shares))
    return np.concatenate([results[index] for index in range(len(shares))])


def _evaluate_bundle(
    task: CodeBundle[Any] | None,
    bundle: CodeBundle[Evaluate],
    genomes: np.ndarray,
    seeds: np.ndarray,
) -> np.ndarray:
    with task_in_force(task), bundle.opened() as evaluate:
        return evaluate(genomes, seeds)


def _evaluate_share(evaluate: Evaluate, seeds: np.ndarray, genomes: np.ndarray) -> np.ndarray:
    fitness = np.asarray(evaluate(genomes.copy(), seeds.copy()), dtype=np.float64)
    if fitness.shape != (len(genomes),) or not np.isfinite(fitness).all():
        raise InputError(f"Fitness must be one finite number a genome, not {fitness!r:.200}.")
    return fitness


def _validate(
    score: Evaluate, genomes: np.ndarray, history: History, settings: LoopSettings
) -> Validated:
    """Rerun the latest favourites on fixed episodes: a generation's best is partly just lucky."""
    fittest = 1 + np.argsort(-history.fitness[-1][1:], kind="stable")
    finalists = genomes[[0, *fittest[: FINALISTS - 1]]]
    fitness = score(finalists, FIRST_VALIDATION_SEED + np.arange(settings.validation_episodes))
    return Validated(len(history.fitness), float(fitness.max()), finalists[fitness.argmax()])
