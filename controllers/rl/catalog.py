"""The agents that Stable-Baselines3 trains."""

from ..entries import AgentEntry, Entry, LoaderEntry, TrainerEntry

FAMILY = "rl-policy"

_TRAIN = f"{__package__}.training:train"
_PPO_TASKS = (
    "FuzzyNavigation",
    "FuzzyBlending",
    "DoorPassing",
    "DoorArbitration",
    "SwarmMapping",
    "PuckClustering",
    "PuckPushing",
)

ENTRIES: list[Entry] = [
    AgentEntry(
        "ppo",
        "A small network, trained by proximal policy optimisation for a minute or two.",
        f"{__package__}.agent:shipped_ppo",
        _PPO_TASKS,
    ),
    AgentEntry(
        "dqn",
        "A small network, trained by deep Q-learning to choose among the twelve behaviours.",
        f"{__package__}.agent:shipped_dqn",
        ("DoorArbitration",),
    ),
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
    LoaderEntry(FAMILY, f"{__package__}.agent:load_agent"),
    LoaderEntry(".zip", f"{__package__}.sb3_agent:load_model"),
]
