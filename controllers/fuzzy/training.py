"""Evolving the blender of a BG program for the paper's fitness."""

import dataclasses
import functools
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from ...envs.core.batch import Batch
from ...runtime.progress import say
from ...utils.errors import InputError
from ...utils.files import PathLike, write_text
from ...utils.settings import checked, setting
from ..bg.compiler import Compiled
from ..bg.program import load
from ..core.entries import LIDAR_TASKS
from ..core.rollout import Rollout
from ..evolution.arguments import score_and_success
from ..evolution.loop import EvolutionSettings, Outcome, run_evolution
from ..evolution.population import PopulationEvaluator
from .catalog import FUZZY, FUZZY_LIDAR, WHEEL_TASK
from .genome import Blender
from .navigating import program_agent
from .pittsburgh import Pittsburgh

AGENT_FILE = "fuzzy-evolved.bg"

Preset = Literal["office", "paper"]
_PRESETS = {
    # setting: (office, paper). The paper's are its Table 1, whose other figures are the defaults.
    "generations": (60, 1033),
    "population": (16, 8),
    "episodes": (16, 2),
    "steps": (2000, 500),
    "annealing": (100, 1033),
    "validation_episodes": (100, 12),
    "validate_every": (10, 25),
}


def _by_preset(name: str, about: str, low: int, high: int) -> Any:
    return setting(None, f"{about} With --preset paper, {_PRESETS[name][1]}.", low, high)


@dataclasses.dataclass(frozen=True)
class FuzzySettings(EvolutionSettings):
    """The arguments of the paper's genetic algorithm."""

    preset: Preset = setting("office", "office, or paper: Table 1 on the three simple plans.")
    mode: Literal["tuning", "discovery"] = setting("tuning", "Or discovery: begin at random.")
    program: str | None = setting(None, "The .bg file whose blender evolves; by default fuzzy's.")
    rules: int = setting(20, "The most rules that the blender may have.", 1, 100)
    crossover: float = setting(0.9, "Pc: the probability of crossing two parents.", 0, 1)
    mutation: float = setting(0.25, "Pm: the probability that a rule mutates.", 0, 1)
    generations: int = _by_preset("generations", "Generations in all.", 1, 10**6)
    population: int = _by_preset("population", "Rule bases in a generation.", 4, 10_000)
    episodes: int = _by_preset("episodes", "Episodes for each rule base.", 1, 10_000)
    steps: int = _by_preset("steps", "Time limit of an episode.", 1, 10**6)
    annealing: int = _by_preset("annealing", "Generations over which mutations shrink.", 1, 10**6)
    validation_episodes: int = _by_preset("validation_episodes", "To choose the best.", 1, 10_000)
    validate_every: int = _by_preset("validate_every", "Generations between validations.", 1, 10**6)

    def __post_init__(self) -> None:
        column = get_args(Preset).index(checked("preset", self.preset, Preset))
        for name, values in _PRESETS.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, values[column])
        super().__post_init__()


@dataclasses.dataclass(frozen=True)
class LidarSettings(FuzzySettings):
    """The same algorithm on LidarNavigation, where planning makes each step cost more."""

    preset: Literal["office"] = setting("office", "The paper's settings are for the sonar task.")
    rules: int = setting(12, "The most rules that the blender may have.", 1, 100)
    generations: int = setting(20, "Generations in all.", 1, 10**6)
    population: int = setting(12, "Rule bases in a generation.", 4, 10_000)
    episodes: int = setting(16, "Episodes for each rule base.", 1, 10_000)
    steps: int = setting(500, "Time limit of an episode.", 1, 10**6)
    annealing: int = setting(30, "Generations over which mutations shrink.", 1, 10**6)
    validation_episodes: int = setting(64, "To choose the best.", 1, 10_000)
    validate_every: int = setting(5, "Generations between validations.", 1, 10**6)


def train(
    task_id: str, task_arguments: Mapping[str, Any], settings: FuzzySettings, out: PathLike
) -> Path:
    """Evolve a blender, and return the path of the program that has the best.

    FuzzyBlending trains on FuzzyNavigation, since a program's result drives both.
    """
    evolve_blender(task_arguments, settings, out, task_id if task_id in LIDAR_TASKS else WHEEL_TASK)
    return Path(out, AGENT_FILE)


def evolve_blender(
    task_arguments: Mapping[str, Any],
    settings: FuzzySettings,
    out: PathLike,
    task: str = WHEEL_TASK,
) -> Outcome:
    """Run or resume the genetic algorithm in `out`, and write its champion there as BG."""
    is_lidar = isinstance(settings, LidarSettings)
    own = FUZZY_LIDAR if is_lidar else FUZZY
    program, result = Path(settings.program or own), Path(out, AGENT_FILE)
    if program.resolve() == result.resolve():
        raise InputError(f"The result would replace {program}. Choose another folder for it.")
    compiled = load(program).compiled
    layout = {"layout": "simple"} if settings.preset == "paper" else {}
    timeout = {} if is_lidar else {"fitness_timeout": settings.steps}
    arguments = {**layout, **timeout, "max_episode_steps": settings.steps, **task_arguments}
    # This finds a mistake in the task's arguments or the program before any worker starts.
    probe = Batch(task, 1, **arguments)
    compiled = compiled.for_robot(probe.agent_spec)
    fitness = (LidarFitness if is_lidar else PaperFitness)(
        task, arguments, compiled, settings.rules
    )
    program_agent(compiled, probe.agent_spec)
    blender = _blender(compiled, settings.rules)
    is_tuning = settings.mode == "tuning"
    optimiser = Pittsburgh(
        blender.coding,
        settings.population,
        settings.seed,
        crossover=settings.crossover,
        mutation=settings.mutation,
        annealing=settings.annealing,
        start=blender.encode(np.random.default_rng([settings.seed, 0])) if is_tuning else None,
    )
    about = {
        **{name: str(value) for name, value in arguments.items()},
        "program": hashlib.sha256(compiled.source.text.encode()).hexdigest()[:16],
    }
    outcome = run_evolution(
        optimiser, fitness, settings, out, about=about, label="Evolving the blender", task=probe
    )
    write_text(result, blender.write(outcome.champion))
    if not is_lidar:
        say(f"The champion's paper fitness on the validation episodes is {outcome.fitness:.0f}.")
    return outcome


@dataclasses.dataclass(frozen=True)
class PaperFitness(PopulationEvaluator):
    """Equation V, as a mean over episodes so that runs of different sizes compare."""

    compiled: Compiled
    rules: int

    def start(self, batch: Batch, genomes: np.ndarray, seeds: np.ndarray) -> Rollout:
        blender = _blender(self.compiled, self.rules)
        rollout = Rollout(batch, program_agent(blender.template, batch.agent_spec), seeds)
        shares = np.split(rollout.state[0], len(genomes))
        for genome, values in zip(genomes, shares, strict=True):
            blender.install(genome, values)
        return rollout

    def value(self, batch: Batch, results: np.ndarray) -> np.ndarray:
        return results["paper_fitness"]


@dataclasses.dataclass(frozen=True)
class LidarFitness(PaperFitness):
    """What the planners are tuned for."""

    most_worlds = 96

    def value(self, batch: Batch, results: np.ndarray) -> np.ndarray:
        return score_and_success(results)


_blender = functools.lru_cache(maxsize=1)(Blender)
