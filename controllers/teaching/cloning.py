"""`ethogym train TASK --agent imitation`: a network that clones an agent, or recordings."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.batch import Batch
from ...runtime.progress import progress, say
from ...runtime.timing import time_report, timed
from ...utils.errors import InputError
from ...utils.extras import require_extra
from ...utils.settings import Settings, setting
from ..core.agent import State
from ..policies.agent import PolicyAgent
from ..policies.policy import PolicyConfig, save_policy
from ..rl.curriculum import OFF, stages_of, with_recipe
from ..rl.plan import MAX_BUFFER_BYTES
from ..rl.settings import FEATURES_HELP, with_defaults
from ..rl.training import one_torch_thread, say_settings, validate_and_save
from ..rl.tuned import CLONING
from .dagger import Dagger
from .recording import keep_earlier
from .samples import driven_steps, read_recorded

if TYPE_CHECKING:
    from .regression import Regression


@dataclasses.dataclass(frozen=True)
class CloningSettings(Settings):
    """The arguments of `imitation`. None stands for the task's tuned value."""

    teacher: str | None = setting(None, "Any agent: a name, a file or module:factory.")
    from_: tuple[str, ...] = setting((), "Or files from --record, to learn from without a teacher.")
    seed: int = setting(0, "Seed of the network and of the episodes.", 0)
    rounds: int | None = setting(None, "The teacher drives in the first only.", 1, 1000)
    episodes: int | None = setting(None, "In each round.", 1, 4096)
    steps: int | None = setting(None, "Time limit of those episodes. 0 is the task's own.", 0, 1e9)
    updates: int | None = setting(None, "Minibatches after each round.", 1, 1e7)
    repeat: int | None = setting(None, "Action repeat: simulator steps in a decision.", 1, 1000)
    features: tuple[str, ...] = setting((), FEATURES_HELP)
    frames: int | None = setting(None, "Frame stack: the latest frames that it sees.", 1, 64)
    sees_actions: bool | None = setting(None, "Each frame also holds the action that led to it.")
    width: int | None = setting(None, "Units in each hidden layer.", 1, 2048)
    depth: int | None = setting(None, "Hidden layers.", 1, 8)
    curriculum: str | None = setting(
        None, "A task's argument by rounds, as difficulty=0.5,1. Or off."
    )
    stochastic: bool | None = setting(None, "The saved agent adds noise to its actions.")
    validation_episodes: int | None = setting(None, "Episodes that score the result.", 0, 10_000)
    threads: int | None = setting(None, "Threads for the validation; by default it picks.", 1, 1024)

    def tuned_for(self, task_id: str) -> Self:
        """Return these settings with the task's tuned value for each that was not given."""
        values = with_defaults(self, CLONING[None] | CLONING.get(task_id, {}))
        if self.from_:
            values |= {"teacher": self.teacher, "curriculum": OFF}
        return type(self)(**values)


def train(
    task_id: str, task_arguments: Mapping[str, Any], settings: CloningSettings, out: Path
) -> Path:
    """Clone the teacher or the recordings, and return the saved agent's path."""
    require_extra("Training imitation", "rl")
    probe = Batch(task_id, 1, **task_arguments)
    settings, spec = with_recipe(settings, probe.entry.id, task_arguments), probe.agent_spec
    given: dict[str, Any] = vars(settings)
    if bool(settings.teacher) == bool(settings.from_):
        raise InputError("Give either --teacher AGENT or --from RECORDING, and not both.")
    if settings.from_ and settings.curriculum != OFF:
        raise InputError("Recordings are as they were made. Leave out --curriculum.")

    from .regression import Regression

    config, saved = PolicyConfig.from_settings(settings), out / "agent.npz"
    described = {"task": spec.task_id, "algorithm": "imitation", **task_arguments, **given}
    record = {"settings": json.loads(json.dumps(described, default=str))}
    rng = np.random.default_rng(settings.seed)
    with one_torch_thread():
        student = Regression(
            spec, config, [given["width"]] * given["depth"], int(rng.integers(2**31))
        )
        if settings.from_:
            student.add(*_from_recordings(settings.from_, spec, student))
            stages = []
        else:
            _check_memory(given, config, probe)
            limit = {"max_episode_steps": settings.steps} if settings.steps else {}
            stages = [
                Dagger(task_id, stage | limit, given["teacher"], given["episodes"])
                for stage in stages_of(settings, probe, task_arguments)
            ]
        say_settings(given)
        keep_earlier(saved)
        with time_report(), progress(f"{probe.entry.name} imitation", given["rounds"]) as bar:
            for done in range(given["rounds"]):
                try:
                    note, stage = "", done * len(stages) // given["rounds"]
                    if stages:
                        note = _play_round(stages[stage], student, spec, done == 0, rng)
                    with timed("updates"):
                        loss = student.fit(given["updates"], rng)
                except KeyboardInterrupt:
                    say(f"The agent of round {done} is saved in {saved}." if done else "Stopped.")
                    raise
                save_policy(saved, student.policy(), spec, record)
                bar.advance(note=f"{len(student):,} samples, loss {loss:.4f}{note}")
    validate_and_save(saved, student.policy(), probe, task_arguments, given, record)
    return saved


def _check_memory(given: dict[str, Any], config: PolicyConfig, probe: Batch) -> None:
    decisions = given["rounds"] * given["episodes"] * (given["steps"] or probe.max_steps)
    size = 4 * decisions / config.repeat * probe.n_robots * config.frames
    if not 0 < size * config.frame_size(probe.agent_spec) <= MAX_BUFFER_BYTES / 2:
        raise InputError(
            f"These settings could store more than {MAX_BUFFER_BYTES / 2e9:.0f} GB of samples. "
            "Lower --rounds, --episodes, --steps or --frames."
        )


def _play_round(
    dagger: Dagger,
    student: "Regression",
    spec: AgentSpec,
    is_first: bool,
    rng: np.random.Generator,
) -> str:
    """Add a round's samples, and return a few words on how it went."""
    agent, inputs, labels = PolicyAgent(spec, student.policy()), [], []

    def observe(_: np.ndarray, state: State, advice: np.ndarray, rows: np.ndarray) -> None:
        decided, given = agent.latest_inputs(state, rows)
        inputs.append(given)
        labels.append(advice[decided])

    score = dagger.play_round(agent, observe, is_first, rng)
    student.add(np.concatenate(inputs), np.concatenate(labels))
    return f", {'teacher' if is_first else 'student'} score {score:.3f}"


def _from_recordings(
    paths: tuple[str, ...], spec: AgentSpec, student: "Regression"
) -> tuple[np.ndarray, np.ndarray]:
    """Play each episode to the student, so that its features remember what they would have."""
    agent, inputs, labels = PolicyAgent(spec, student.policy()), [], []
    for recording, episode in read_recorded(paths, spec):
        if not np.allclose(recording.sensor_bounds, [spec.sensors.low, spec.sensors.high]):
            raise InputError(
                "A recording has another robot or size of layout than this task. Give the "
                f"arguments that it was made with: {recording.arguments}."
            )
        used, rows = driven_steps(recording, episode), np.arange(episode.actions.shape[1])
        state = agent.initial_state(rows.astype(np.uint64))
        for step, actions in enumerate(episode.actions.clip(*spec.action_bounds)):
            agent.act(episode.observations[step], state, np.empty_like(actions), rows)
            agent.overrule(state, actions, rows)
            decided, given = agent.latest_inputs(state, rows[used[step]])
            inputs.append(given)
            labels.append(actions[decided])
    if not sum(map(len, inputs)):
        raise InputError("Nobody drives in these recordings. Record some driving.")
    return np.concatenate(inputs), np.concatenate(labels)
