"""Running a model that Stable-Baselines3 saved as a `.zip`."""

import json
import threading
import zipfile
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from ...envs.errors import InputError
from ...envs.extras import require_extra
from ...envs.files import MAX_ARCHIVE_BYTES
from ...envs.interface import Interface
from ...envs.settings import Settings
from ..agent import Agent, Memory
from ..progress import say
from .agent import PolicyAgent
from .policy import Form

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

# A file does not name its algorithm, but each saves a setting that those after it here lack.
# DDPG's files load as TD3's.
_TELLTALES = {
    "n_epochs": "PPO",
    "gae_lambda": "A2C",
    "exploration_fraction": "DQN",
    "target_entropy": "SAC",
    "policy_delay": "TD3",
}
# A policy keeps its latest distribution in an attribute, so two threads could swap actions.
_predicting = threading.Lock()


class ModelAgent(Agent):
    """Asks the model itself, a robot or team at a time, so that no batch changes an answer."""

    def __init__(self, interface: Interface, model: "BaseAlgorithm", robots: int) -> None:
        super().__init__(interface)
        self._model, self._robots = model, robots
        self._as_dict = isinstance(model.observation_space, spaces.Dict)

    def act(
        self, observations: np.ndarray, memory: Memory, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        size, present = self._robots, self.interface.sensors.present
        if len(observations) % size:
            raise InputError(f"This model drives a team of {size}. Pass whole teams' observations.")
        for team in np.unique(rows // size):
            observation = present(observations[team * size : (team + 1) * size], self._as_dict)
            with _predicting:
                action = self._model.predict(observation, deterministic=True)[0]
            # Another thread may have the rest of the team.
            own = rows[rows // size == team]
            actions[own] = np.reshape(action, (size, -1))[own % size]


def load_model(path: Path, interface: Interface, seed: int | None, **arguments: Any) -> Agent:
    """Return the agent in an SB3 file, which was trained for one robot or for the whole team."""
    Settings.from_arguments(arguments, f"The agent {path.name}")
    require_extra(f"Loading {path}", "rl")
    algorithm = _algorithm_of(path)
    say(f"Loading {path} runs the code in it. Load only files that you trust.")

    import stable_baselines3

    from .models import export_policy

    try:
        # Acting needs no replay buffer, and SB3 would seed everyone's generators.
        unused = {"buffer_size": 1, "seed": None}
        model = getattr(stable_baselines3, algorithm).load(path, None, "cpu", unused)
    except Exception as error:  # unpickling can raise anything
        raise InputError(
            f"Stable-Baselines3 cannot load {path} as {algorithm}: {error!r:.200}. "
            "Save it again with the library versions installed here."
        ) from None
    robots = _robots_driven(model, interface, path)
    policy = export_policy(model, Form()) if robots == 1 else None
    if policy is None:
        return ModelAgent(interface, model, robots)
    return PolicyAgent(interface, policy, seed)


def _algorithm_of(path: Path) -> str:
    """Read the file's JSON part, which runs nothing."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_ARCHIVE_BYTES:
                raise InputError(f"{path} unpacks to more than {MAX_ARCHIVE_BYTES:,} bytes.")
            data = json.loads(archive.read("data"))
        return next(name for key, name in _TELLTALES.items() if key in data)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError, StopIteration, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path} is damaged, or is not a model that Stable-Baselines3's PPO, A2C, DQN, SAC, "
            "TD3 or DDPG saved. Pass the file that model.save wrote."
        ) from None


def _robots_driven(model: "BaseAlgorithm", interface: Interface, path: Path) -> int:
    as_dict = isinstance(model.observation_space, spaces.Dict)
    for robots in (1, interface.n_robots):
        wanted = interface.observation_space(robots, as_dict), interface.action_space(robots)
        if (model.observation_space, model.action_space) == wanted:
            return robots
    raise InputError(
        f"{path} observes {model.observation_space!s:.100} and acts in {model.action_space}, "
        f"which fits neither a robot nor the team of {interface.task_id}. Run it on the task "
        "that it was trained on. A model that needs a wrapper needs a module:factory of your own."
    )
