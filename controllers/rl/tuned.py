"""The default hyperparameters of each algorithm, and what each id changes in them.

`ethogym train TASK --agent NAME --help` says what each means. The runs are sized for a few
minutes of one core, and the shipped agents come from them unchanged.

The values were set by hand, in informal trials that no command repeats. They are not the result
of a hyperparameter search.
"""

from typing import Any

Values = dict[str, Any]

_COMMON: Values = {
    "reward": None,  # The task's argument, and not a flag. None leaves it as it is.
    "steps": 0,
    # Wheels need a moment to respond, so noise that changes at every step explores nothing.
    "repeat": 5,
    "features": ("raw",),
    "curriculum": "off",
    "collision_cost": 0.0,
    "frames": 1,
    "sees_actions": False,
    "width": 64,
    "depth": 2,
    "gamma": 0.95,
    "validation_episodes": 100,
}
_REPLAY: Values = {
    **_COMMON,
    "decisions": 200_000,
    "worlds": 64,
    "learning_rate": 1e-3,
    "batch_size": 256,
    "buffer_size": 200_000,
    "learning_starts": 5_000,
    "gradient_steps": 1,
    "n_steps": 3,
}

GENERAL: dict[str, Values] = {
    "ppo": {
        **_COMMON,
        "decisions": 500_000,
        "worlds": 128,
        "learning_rate": 2e-3,
        "batch_size": 1024,
        "n_steps": 32,
        "n_epochs": 3,
        "gae_lambda": 0.9,
        "clip_range": 0.2,
        "ent_coef": 0.0,
        "log_std_init": -0.5,
        "stochastic": False,
        "warm_up": 0.0,
    },
    # SB3's first entropy weight, 1, would drown rewards as small as ours for the whole of a run.
    "sac": {**_REPLAY, "ent_coef": 0.01, "tau": 0.02},
    "dqn": {
        **_REPLAY,
        "target_update_interval": 2_500,
        "exploration_fraction": 0.3,
        "exploration_final_eps": 0.03,
    },
}

# Short episodes give more starts, from which the door has yet to be found.
_DOOR: Values = {"steps": 500}
_SMALL_UPDATES: Values = {"n_steps": 16, "batch_size": 512}
_MANY_WORLDS: Values = {"worlds": 256, "n_steps": 16}
_TEAMS: Values = {"worlds": 64, "n_steps": 16, "gamma": 0.97, "sees_actions": True}
# A robot feels neither its wheels nor a puck that it has just left, so it has to remember.
_PUCKS: Values = {"repeat": 4, "frames": 2, "sees_actions": True}
_TRACED_PUCKS: Values = {"features": ("raw", "traces"), "sees_actions": True}

# Where a robot cannot see all that matters, a stochastic policy gets it out of loops.
TUNED: dict[str, dict[str, Values]] = {
    "ppo": {
        "ethogym/FuzzyNavigation-v0": {
            **_MANY_WORLDS,
            "features": ("scan", "body", "trail"),
            "decisions": 1_200_000,
            "steps": 1500,
            "gamma": 0.98,
            "stochastic": True,
        },
        "ethogym/FuzzyBlending-v0": {
            **_SMALL_UPDATES,
            "decisions": 80_000,
            "worlds": 64,
            "n_epochs": 4,
        },
        # A robot that has first learnt to drive forwards never finds out that reversing is quicker.
        "ethogym/DoorPassing-v0": {
            **_MANY_WORLDS,
            "features": ("scan", "body", "traces"),
            "sees_actions": True,
            "curriculum": f"door_starts=1,0.3{',0.05' * 8} max_episode_steps=100,200",
            "decisions": 5_000_000,
            "repeat": 2,
            "gamma": 0.85,
            "ent_coef": 0.001,
            "stochastic": True,
        },
        "ethogym/DoorArbitration-v0": {
            **_DOOR,
            **_SMALL_UPDATES,
            "decisions": 200_000,
            "repeat": 4,
            "ent_coef": 0.01,
            "stochastic": True,
        },
        "ethogym/SwarmMapping-v0": {
            **_TEAMS,
            "reward": "score",
            "features": ("body", "map"),
            "decisions": 1_200_000,
            "stochastic": True,
        },
        "ethogym/PuckClustering-v0": {
            **_TRACED_PUCKS,
            "decisions": 1_500_000,
            "repeat": 4,
            "gamma": 0.98,
            "stochastic": True,
            "validation_episodes": 32,
        },
        "ethogym/PuckPushing-v0": {
            **_TRACED_PUCKS,
            "decisions": 600_000,
            "worlds": 64,
            "steps": 4000,
            "repeat": 4,
            "gamma": 0.97,
            "batch_size": 512,
            "stochastic": True,
            "validation_episodes": 16,
        },
        "ethogym/DoorMaze-v0": {
            **_MANY_WORLDS,
            "features": ("scan", "body", "trail"),
            "decisions": 1_000_000,
            "repeat": 4,
            "stochastic": True,
        },
        "ethogym/SwarmExploration-v0": {
            **_TEAMS,
            "decisions": 800_000,
            "worlds": 32,
            "n_steps": 32,
            "stochastic": True,
        },
        "ethogym/LidarNavigation-v0": {
            "features": ("scan", "body", "trail"),
            "curriculum": "difficulty=0,0.2,0.4",
            "collision_cost": 0.5,
            "decisions": 1_800_000,
            "worlds": 256,
            "steps": 300,
            "repeat": 1,
            "gamma": 0.99,
            "log_std_init": -1.2,
            "learning_rate": 1.5e-3,
        },
    },
    "sac": {
        "ethogym/DoorPassing-v0": _DOOR,
        "ethogym/PuckClustering-v0": _PUCKS,
        "ethogym/PuckPushing-v0": _PUCKS,
    },
    "dqn": {"ethogym/DoorArbitration-v0": {**_DOOR, "repeat": 4}},
}

_HYBRID: Values = {"features": ("scan", "body", "subgoal")}
_PUCK_CLONING: Values = {**_TRACED_PUCKS, "teacher": "immune", "steps": 3000, "repeat": 2}

# The settings of `imitation`, and what each id changes in them.
CLONING: dict[str | None, Values] = {
    None: {
        "rounds": 6,
        "episodes": 16,
        "steps": 0,
        "updates": 600,
        "repeat": 3,
        "features": ("raw",),
        "frames": 1,
        "sees_actions": False,
        "width": 64,
        "depth": 2,
        "curriculum": "off",
        "stochastic": False,
        "validation_episodes": 100,
    },
    "ethogym/FuzzyNavigation-v0": {
        "teacher": "fuzzy-evolved",
        "features": ("scan", "body", "traces", "subgoal"),
        "rounds": 3,
    },
    "ethogym/DoorPassing-v0": {
        "teacher": "scripted",
        "features": ("scan", "body", "traces"),
        "sees_actions": True,
        "episodes": 64,
        "steps": 300,
        "repeat": 2,
    },
    "ethogym/SwarmMapping-v0": {
        "teacher": "neuro-informed",
        "features": ("body", "map"),
        "episodes": 8,
    },
    "ethogym/PuckClustering-v0": {**_PUCK_CLONING, "episodes": 12, "validation_episodes": 32},
    "ethogym/PuckPushing-v0": {**_PUCK_CLONING, "episodes": 8, "validation_episodes": 16},
    "ethogym/DoorMaze-v0": {**_HYBRID, "teacher": "frontier", "repeat": 2},
    "ethogym/SwarmExploration-v0": {
        "teacher": "frontier",
        "features": ("body", "map", "subgoal"),
        "episodes": 8,
        "validation_episodes": 48,
    },
    "ethogym/LidarNavigation-v0": {
        **_HYBRID,
        "teacher": "dwa",
        "sees_actions": True,
        "curriculum": "difficulty=0.5,1",
        "episodes": 48,
        "steps": 200,
        "rounds": 4,
        "updates": 1200,
        "repeat": 1,
        "width": 96,
    },
}

# What --init changes in the settings of `ppo`. The clones of the other ids ship as they are.
FINE_TUNING: dict[str | None, Values] = {
    None: {
        "reward": None,
        "learning_rate": 4e-4,
        "log_std_init": -1.2,
        "warm_up": 0.08,
        "curriculum": "off",
        "collision_cost": 0.0,
        "stochastic": False,
    },
    "ethogym/FuzzyNavigation-v0": {
        "decisions": 1_200_000,
        "worlds": 128,
        "n_steps": 32,
        "gamma": 0.96,
        "learning_rate": 1.2e-3,
        "log_std_init": -1.0,
        "warm_up": 0.03,
    },
    "ethogym/DoorPassing-v0": {"decisions": 600_000, "steps": 300, "gamma": 0.9, "ent_coef": 0.0},
    "ethogym/DoorMaze-v0": {"decisions": 500_000, "gamma": 0.98},
    "ethogym/SwarmExploration-v0": {
        "reward": "score",
        "decisions": 1_200_000,
        "worlds": 64,
        "gamma": 0.99,
        "gae_lambda": 0.95,
        "validation_episodes": 48,
    },
    "ethogym/LidarNavigation-v0": {
        "curriculum": "difficulty=0.7",
        "decisions": 700_000,
        "worlds": 64,
        "n_steps": 32,
        "batch_size": 512,
        "gamma": 0.985,
        "log_std_init": -1.8,
        "learning_rate": 4e-4,
        "warm_up": 0.04,
    },
}

for _recipes in (TUNED["ppo"], CLONING, FINE_TUNING):
    _recipes["ethogym/LidarNavigation-v1"] = _recipes["ethogym/LidarNavigation-v0"]
