"""`ethogym train TASK --agent fuzzy --teacher AGENT`: fuzzy rules, taught with DAgger."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...envs.core.batch import Batch
from ...runtime.progress import progress, say
from ...utils.errors import InputError
from ...utils.files import PathLike
from ...utils.settings import setting
from ..bg.agent import BGAgent
from ..bg.program import parse
from ..core.agent import Agent, State
from ..core.random_agent import RandomAgent
from ..rl.training import validate
from .dagger import Dagger
from .inputs import Input, parse_inputs
from .samples import Samples, hold_out
from .training import RuleSettings, Taught, check_enough, fit_named_rules, own_names, save_rules

_MOST_SAMPLES = 20_000_000


@dataclasses.dataclass(frozen=True)
class DistillationSettings(RuleSettings):
    """The arguments of teaching rules from an agent."""

    teacher: str | None = setting(None, "Any agent: a name, a file or module:factory.")
    rounds: int = setting(
        6, "The teacher drives in the first only. The best round is kept.", 1, 100
    )
    episodes: int = setting(30, "In each round.", 2, 4096)
    steps: int = setting(200, "Time limit of those episodes.", 1, 100_000)
    validation_episodes: int = setting(32, "Episodes that score each round's rules.", 1, 10_000)


def train(
    task_id: str, task_arguments: Mapping[str, Any], settings: DistillationSettings, out: PathLike
) -> Path:
    """Fit rules round after round, and return the path of the best program."""
    if not settings.teacher:
        raise InputError("Name the agent to learn from, as in --teacher immune.")
    validation = Batch(task_id, settings.validation_episodes, **task_arguments)
    spec, rng = validation.agent_spec, np.random.default_rng(settings.seed)
    inputs = parse_inputs(settings.inputs, spec.sensors, own_names(spec))
    if settings.rounds * settings.episodes * settings.steps * spec.n_robots > _MOST_SAMPLES:
        raise InputError(
            f"That is over {_MOST_SAMPLES:,} samples. Lower --rounds, --episodes or --steps."
        )
    arguments = {**task_arguments, "max_episode_steps": settings.steps}
    dagger = Dagger(task_id, arguments, settings.teacher, settings.episodes)
    student: Agent = RandomAgent(spec)
    samples: list[Samples] = []
    results: list[tuple[float, Taught]] = []
    try:
        with progress("Rounds", settings.rounds) as bar:
            for done in range(settings.rounds):
                samples += _play_round(dagger, student, inputs, done == 0, rng)
                check_enough(sum(len(part.actions) for part in samples), settings, len(inputs))
                taught = fit_named_rules(inputs, spec, hold_out(samples, rng), settings, rng)
                student = BGAgent(parse(taught.rules.program([])).compiled, spec)
                found = validate(validation, student)
                line = "Round {}: score {score:.3f}, success {is_success:.0%}.".format(
                    done + 1, **found
                )
                results.append((found["score"], taught._replace(report=[*taught.report, line])))
                say(line)
                bar.advance()
    except KeyboardInterrupt:
        if not results:
            raise
        say(f"Stopped. Keeping the best of the {len(results)} finished rounds.")
    return save_rules(max(results, key=lambda result: result[0])[1], out)


def _play_round(
    dagger: Dagger,
    student: Agent,
    inputs: Sequence[Input],
    teacher_drives: bool,
    rng: np.random.Generator,
) -> list[Samples]:
    """Return the samples of each episode."""
    sensors, team = student.agent_spec.sensors, student.agent_spec.n_robots
    parts = []

    def observe(observations: np.ndarray, _: State, advice: np.ndarray, rows: np.ndarray) -> None:
        readings = sensors.low + (observations[rows] + 1) * sensors.half_range
        values = np.column_stack([it.values(readings, sensors.names) for it in inputs])
        parts.append((values, advice[rows].astype(float), dagger.episodes_begun - rows // team))

    dagger.play_round(student, observe, teacher_drives, rng)
    values, actions, episodes = map(np.concatenate, zip(*parts, strict=True))
    return [Samples(values[episodes == k], actions[episodes == k]) for k in np.unique(episodes)]
