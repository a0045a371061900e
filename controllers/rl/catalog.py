"""The shipped networks, and the trainers that learn from rewards with Stable-Baselines3."""

from pathlib import Path

from ..core.entries import LIDAR_TASKS, AgentEntry, Entry, LoaderEntry, TrainerEntry
from ..policies.catalog import has_planner
from .tuned import CLONING, FINE_TUNING, TUNED, Values

_DQN = "A small network, trained by deep Q-learning to choose among the twelve behaviours."
RANKS = ("-low", "", "-high")
"""How the files of three training seeds end, from the lowest validation score to the highest."""


def file_name(task_id: str, name: str, rank: str = "") -> str:
    """Return that of a shipped learner, in the folder `trained`."""
    return f"{task_id.rpartition('/')[2]}-{name}{rank}.npz"


def trained_on(task_id: str) -> str:
    """Return the id on which a task's shipped learners were trained."""
    return LIDAR_TASKS[0] if task_id in LIDAR_TASKS else task_id


def _shipped(name: str, about: str, task_id: str) -> AgentEntry:
    source, folder = trained_on(task_id), Path(__file__).parent / "trained"
    low, median, high = (folder / file_name(source, name, rank) for rank in RANKS)
    about += "" if source == task_id else " It was trained on -v0, with an ideal robot."
    return AgentEntry(name, about, median, (task_id,), (low, high))


def _given(values: Values) -> str:
    features = values.get("features", ("raw",))
    if has_planner(features):
        return " It is a hybrid: a planner finds the way, and the network steers."
    return "" if features == ("raw",) else f" It has the features {', '.join(features)}."


def _ppo(task_id: str) -> AgentEntry:
    about = "A network, trained from scratch by proximal policy optimisation."
    return _shipped("ppo", about + _given(TUNED["ppo"][task_id]), task_id)


def _imitation(task_id: str) -> AgentEntry:
    then = ", and fine-tuned by PPO" if task_id in FINE_TUNING else ""
    about = f"A network, cloned from {CLONING[task_id]['teacher']}{then}."
    return _shipped("imitation", about + _given(CLONING[task_id]), task_id)


def _trainer(name: str, about: str) -> TrainerEntry:
    settings = f"{__package__}.settings:{name.upper()}Settings"
    return TrainerEntry(name, about, settings, f"{__package__}.training:train", None)


ENTRIES: list[Entry] = [
    *map(_ppo, TUNED["ppo"]),
    *(_imitation(task_id) for task_id in CLONING if task_id),
    _shipped("dqn", _DQN, "ethogym/DoorArbitration-v0"),
    _trainer("ppo", "Proximal policy optimisation."),
    _trainer("sac", "Soft actor-critic, for continuous actions."),
    _trainer("dqn", "Deep Q-learning, for discrete actions."),
    LoaderEntry(".zip", f"{__package__}.sb3.loading:load_model"),
]
