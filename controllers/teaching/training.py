"""`ethogym train TASK --agent fuzzy --from FILE...`: fuzzy modelling of recorded driving."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.batch import Batch
from ...runtime.progress import progress, say
from ...utils.errors import InputError
from ...utils.files import PathLike, write_text
from ...utils.settings import Settings, setting
from .fitting import Shape, fit_rules
from .inputs import Input, parse_inputs
from .recording import keep_earlier
from .rule_base import RuleBase
from .samples import HELD_OUT_SHARE, Samples, Split, hold_out, read_episodes
from .writing import BEHAVIOUR, MOST_SETS, NamedRules

PROGRAM_FILE = "taught.bg"
PLOT_FILE = "sets.png"
_SAMPLES_A_NUMBER = 10


@dataclasses.dataclass(frozen=True)
class RuleSettings(Settings):
    """The arguments of fitting rules."""

    inputs: tuple[str, ...] = setting(
        (), "Sensors that the rules may use. NAME=FIRST..LAST is the smallest of several."
    )
    rules: int = setting(12, "The most rules, counting the background rule.", 2, 50)
    sets: int = setting(3, "The most sets for each input.", 2, MOST_SETS)
    consequents: Literal["constant", "linear"] = setting(
        "constant", "Or linear in the inputs: a closer fit, and harder to read."
    )
    tries: int = setting(4, "Clusterings to begin from. The best fit is kept.", 1, 1000)
    seed: int = setting(0, "Seed of the clusterings, and of which episodes are held out.", 0)


@dataclasses.dataclass(frozen=True)
class TeachingSettings(RuleSettings):
    """The arguments of turning recordings into rules."""

    from_: tuple[str, ...] = setting((), "One or more files from --record.")


def train(
    task_id: str, task_arguments: Mapping[str, Any], settings: TeachingSettings, out: PathLike
) -> Path:
    """Fit rules to the recordings, and return the program's path."""
    if not settings.from_:
        raise InputError(
            "On this task fuzzy rules are made from recordings. Make one with `ethogym play` or "
            "`watch` and --record FILE.npz, then add --from FILE.npz --inputs NAMES. To learn "
            "from an agent, give --teacher AGENT in place of --from."
        )
    if task_arguments:
        raise InputError(
            f"Recordings bring their own arguments. Leave out {', '.join(task_arguments)}."
        )
    spec = Batch(task_id, 1).agent_spec
    inputs = parse_inputs(settings.inputs, spec.sensors, own_names(spec))
    episodes = read_episodes(settings.from_, spec, inputs)
    check_enough(sum(len(episode.actions) for episode in episodes), settings, len(inputs))
    rng = np.random.default_rng(settings.seed)
    return save_rules(fit_named_rules(inputs, spec, hold_out(episodes, rng), settings, rng), out)


class Taught(NamedTuple):
    """Rules, some lines on how well they fit, and the inputs that they were fitted to."""

    rules: NamedRules
    report: list[str]
    inputs: np.ndarray


def fit_named_rules(
    inputs: Sequence[Input],
    spec: AgentSpec,
    split: Split,
    settings: RuleSettings,
    rng: np.random.Generator,
) -> Taught:
    """Return the rules that best fit some samples."""
    varying = _varying(inputs, split.fitted.inputs)
    inputs = [inputs[i] for i in varying]
    fitted, held_out = (
        Samples(part.inputs[:, varying], part.actions.clip(*spec.action_bounds))
        for part in (split.fitted, split.held_out)
    )

    choices = np.unique(fitted.actions).astype(int).tolist() if spec.is_discrete else []
    # A choice is no quantity to average, so each gets a vote of its own.
    targets = (fitted.actions == choices).astype(float) if choices else fitted.actions
    if not np.ptp(targets, axis=0).any():
        raise InputError("The recorded action never changes, so there are no rules to find.")
    bounds = (0.0, 1.0) if choices else spec.action_bounds
    shape = Shape(settings.rules, settings.sets, settings.consequents == "linear", bounds)
    rules = _best_fit(fitted.inputs, targets, shape, settings.tries, rng)

    outputs = [f"vote{choice}" for choice in choices] or spec.action_names
    named = NamedRules(rules, inputs, _ranges(inputs, spec, fitted), outputs, choices)
    report = [
        f"{len(rules.conditions)} rules for {spec.task_id}, from {len(fitted.actions):,} samples.",
        f"Held out: {split.about_held_out}, {len(held_out.actions):,} samples.",
        *_errors(named, fitted, held_out, spec),
    ]
    return Taught(named, report, fitted.inputs)


def save_rules(taught: Taught, out: PathLike) -> Path:
    """Write the program and the plot of its sets, print its errors, and return its path."""
    path = _write(taught.rules.program(taught.report), Path(out, PROGRAM_FILE))
    taught.rules.plot(taught.inputs, Path(out, PLOT_FILE))
    print("\n".join([*taught.report, f"The sets are plotted in {Path(out, PLOT_FILE)}"]))
    return path


def own_names(spec: AgentSpec) -> list[str]:
    """Return the names that the program needs for itself."""
    votes = [f"vote{choice}" for choice in range(int(spec.action_bounds[1]) + 1)]
    return [*spec.action_names, *votes, "most_votes", BEHAVIOUR]


def check_enough(count: int, settings: RuleSettings, n_inputs: int) -> None:
    """Refuse too few samples for the rules that were asked for."""
    numbers = settings.rules * (1 + n_inputs * (settings.consequents == "linear"))
    needed = round(_SAMPLES_A_NUMBER * numbers / (1 - HELD_OUT_SHARE))
    if count < needed:
        raise InputError(
            f"Too few samples: the recordings have {count:,} steps of driving, and "
            f"{settings.rules} rules need {needed:,}. Record more, or ask for fewer --rules."
        )


def _varying(inputs: Sequence[Input], values: np.ndarray) -> list[int]:
    varying = np.flatnonzero(np.ptp(values, axis=0) > 1e-6).tolist()
    still = ", ".join(it.name for i, it in enumerate(inputs) if i not in varying)
    if not varying:
        raise InputError(f"No input changes in the recordings ({still}). Choose other --inputs.")
    if still:
        say(f"Left out, because they never change in the recordings: {still}.")
    return varying


def _best_fit(
    inputs: np.ndarray, targets: np.ndarray, shape: Shape, tries: int, rng: np.random.Generator
) -> RuleBase:
    """Choose by the fitted samples, so that the held-out error stays a fair one."""
    fits: list[tuple[float, RuleBase]] = []
    try:
        with progress("Fitting rules", tries) as bar:
            for _ in range(tries):
                rules = fit_rules(inputs, targets, shape, rng)
                misses = rules.outputs(inputs).clip(*shape.bounds) - targets
                fits.append((float(np.sqrt(np.mean(misses**2))), rules))
                bar.advance(note=f"least error {min(error for error, _ in fits):.3f}")
    except KeyboardInterrupt:
        if not fits:
            raise
        say(f"Stopped. Keeping the best of the {len(fits)} finished.")
    return min(fits, key=lambda fit: fit[0])[1]


def _ranges(inputs: Sequence[Input], spec: AgentSpec, samples: Samples) -> np.ndarray:
    """Return what each input can be. A position's range is wider in a larger floor plan."""
    sensors = spec.sensors
    bounds = np.array([sensors.low, sensors.high])
    values = np.column_stack([it.values(bounds, sensors.names) for it in inputs])
    values = np.vstack([values, samples.inputs])
    return np.column_stack([values.min(axis=0), values.max(axis=0)])


def _errors(named: NamedRules, fitted: Samples, held_out: Samples, spec: AgentSpec) -> list[str]:
    """Return lines that set the error beside that of an agent which ignores its sensors."""
    outputs = [named.rules.outputs(part.inputs) for part in (held_out, fitted)]
    if named.choices:
        held, own = (np.take(named.choices, votes.argmax(axis=1))[:, None] for votes in outputs)
        commonest = np.bincount(fitted.actions.astype(int).ravel()).argmax()
        return [
            f"Wrong choices: {np.mean(held != held_out.actions):.1%} held out, "
            f"{np.mean(own != fitted.actions):.1%} fitted, "
            f"{np.mean(commonest != held_out.actions):.1%} for the commonest choice."
        ]
    held, own = (output.clip(*spec.action_bounds) for output in outputs)
    guesses = ((held, held_out), (own, fitted), (fitted.actions.mean(axis=0), held_out))
    errors = [np.sqrt(np.mean((guess - part.actions) ** 2, axis=0)) for guess, part in guesses]
    return [
        f"RMS error of {name}: {a:.3f} held out, {b:.3f} fitted, {c:.3f} for the mean action."
        for name, a, b, c in zip(named.outputs, *errors, strict=True)
    ]


def _write(program: str, path: Path) -> Path:
    """People edit these programs, so one that is there already is kept under another name."""
    if path.is_file() and path.read_bytes().replace(b"\r\n", b"\n") != program.encode():
        keep_earlier(path)
    write_text(path, program)
    return path
