"""The agents that learn: from rewards with Stable-Baselines3, or from a teacher."""

from pathlib import Path

from ..core.entries import AgentEntry, Entry, LoaderEntry, TrainerEntry
from .tuned import CLONING, FINE_TUNING, TUNED, Values

FAMILY = "rl-policy"

_TRAIN = f"{__package__}.training:train"
_TEACHING = f"{__name__.rsplit('.', 2)[0]}.teaching"
_DQN = "A small network, trained by deep Q-learning to choose among the twelve behaviours."
RANKS = ("-low", "", "-high")
"""How the files of three training seeds end, from the lowest validation score to the highest."""


def file_name(task_id: str, name: str, rank: str = "") -> str:
    """Return that of a shipped learner, in the folder `trained`."""
    return f"{task_id.rpartition('/')[2]}-{name}{rank}.npz"


def _shipped(name: str, about: str, task_id: str) -> AgentEntry:
    low, median, high = (
        Path(__file__).parent / "trained" / file_name(task_id, name, r) for r in RANKS
    )
    return AgentEntry(name, about, median, (task_id,), (low, high))


def _given(values: Values) -> str:
    features = values.get("features", ("raw",))
    if "subgoal" in features:
        return " It is a hybrid: a planner finds the way, and the network steers."
    return "" if features == ("raw",) else f" It has the features {', '.join(features)}."


def _ppo(task_id: str) -> AgentEntry:
    about = "A network, trained from scratch by proximal policy optimisation."
    return _shipped("ppo", about + _given(TUNED["ppo"][task_id]), task_id)


def _imitation(task_id: str) -> AgentEntry:
    then = ", and fine-tuned by PPO" if task_id in FINE_TUNING else ""
    about = f"A network, cloned from {CLONING[task_id]['teacher']}{then}."
    return _shipped("imitation", about + _given(CLONING[task_id]), task_id)


ENTRIES: list[Entry] = [
    *map(_ppo, TUNED["ppo"]),
    *(_imitation(task_id) for task_id in CLONING if task_id),
    _shipped("dqn", _DQN, "ethogym/DoorArbitration-v0"),
    TrainerEntry(
        "ppo", "Proximal policy optimisation.", f"{__package__}.settings:PPOSettings", _TRAIN, None
    ),
    TrainerEntry(
        "sac",
        "Soft actor-critic, for continuous actions.",
        f"{__package__}.settings:SACSettings",
        _TRAIN,
        None,
    ),
    TrainerEntry(
        "dqn",
        "Deep Q-learning, for discrete actions.",
        f"{__package__}.settings:DQNSettings",
        _TRAIN,
        None,
    ),
    TrainerEntry(
        "fuzzy",
        "Turn recordings into fuzzy rules.",
        f"{_TEACHING}.training:TeachingSettings",
        f"{_TEACHING}.training:train",
        None,
        flag="--from",
    ),
    TrainerEntry(
        "fuzzy",
        "Teach fuzzy rules from an agent, with DAgger.",
        f"{_TEACHING}.rule_distillation:LessonSettings",
        f"{_TEACHING}.rule_distillation:train",
        None,
        flag="--teacher",
    ),
    TrainerEntry(
        "imitation",
        "Clone an agent with DAgger, or learn from recordings.",
        f"{_TEACHING}.cloning:CloningSettings",
        f"{_TEACHING}.cloning:train",
        None,
    ),
    LoaderEntry(FAMILY, "ethogym.controllers.policies.agent:load_agent"),
    LoaderEntry(".zip", f"{__package__}.sb3.loading:load_model"),
]
