"""Loading a model that Stable-Baselines3 or sb3-contrib saved as a `.zip`."""

import dataclasses
import importlib.util
import json
import zipfile
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gymnasium import spaces

from ....envs.core.agent_spec import AgentSpec
from ....runtime.progress import say
from ....utils.errors import InputError
from ....utils.extras import require_extra
from ....utils.files import MAX_ARCHIVE_BYTES
from ....utils.settings import Settings, setting
from ...core.agent import Agent
from ...core.wrappers import WrappedSpec
from ...policies.policy import PolicyConfig
from .normalisation import Statistics, find_statistics, is_outside_range, was_normalised
from .zoo import read_config

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

# A file does not name its algorithm, but each saves settings that those after it here lack.
# DDPG's files load as TD3's, and only its classes tell MaskablePPO from PPO.
_TELLTALES = {
    "RecurrentPPO": {"_last_lstm_states"},
    "TRPO": {"cg_max_steps"},
    "ARS": {"n_delta"},
    "QRDQN": {"n_quantiles"},
    "TQC": {"top_quantiles_to_drop_per_net"},
    "CrossQ": {"target_entropy", "policy_delay"},
    "PPO": {"n_epochs"},
    "A2C": {"gae_lambda"},
    "DQN": {"exploration_fraction"},
    "SAC": {"target_entropy"},
    "TD3": {"policy_delay"},
}
_IN_SB3 = ("PPO", "A2C", "DQN", "SAC", "TD3")


@dataclasses.dataclass(frozen=True)
class ModelSettings(Settings):
    """The arguments of an agent in a `.zip`."""

    stochastic: bool = setting(False, "Sample actions as in training.")
    vecnormalize: bool | None | str = setting(  # noqa: RUF036 (text is tried in this order)
        None, "The file of VecNormalize's statistics. None: look for it. False: there is none."
    )
    frame_stack: int | None = setting(None, "VecFrameStack's n_stack. None: RL Zoo's.", 1, 1000)
    ignore_wrappers: bool = setting(False, "Run without the wrappers in RL Zoo's config.yml.")


def load_model(path: Path, spec: AgentSpec, seed: int | None, **arguments: Any) -> Agent:
    """Return the agent in an SB3 file, which was trained for one robot or for the whole team.

    Its `files` are all those that it was built from.
    """
    settings = ModelSettings.from_arguments(arguments, f"The agent {path.name}")
    require_extra(f"Loading {path}", "rl")
    algorithm, config = _algorithm_of(path), read_config(path)
    if config is not None and config.wrappers and not settings.ignore_wrappers:
        raise InputError(
            f"{config.path} says that {path.name} was trained behind {', '.join(config.wrappers)}. "
            "Apply them in a module:factory of your own, or pass the agent's argument "
            "ignore_wrappers=True if they change neither observations nor actions."
        )
    if isinstance(spec, WrappedSpec) and spec.stacks:
        raise InputError(
            f"The agent {path.name} stacks frames itself. Give it the environment without "
            "VecFrameStack, and the argument frame_stack."
        )
    model = _load(path, algorithm)
    frames = settings.frame_stack or (config and config.frame_stack) or 1
    robots = _robots_driven(model, spec, frames, path)
    statistics = _statistics(path, model, spec, settings.vecnormalize)
    if statistics is not None:
        as_dict = isinstance(model.observation_space, spaces.Dict)
        fitting = spec.observation_space(robots, as_dict), model.observation_space
        if statistics.space not in fitting:
            raise InputError(
                f"{statistics.path} is for {statistics.space!s:.100}, which {path.name} does not "
                "observe. Name its own VecNormalize statistics with the argument vecnormalize."
            )
    if algorithm == "MaskablePPO":
        say(f"{path.name} may choose any action here. To mask some, run it from a module:factory.")
    if settings.stochastic and algorithm in ("TD3", "ARS"):
        say(f"{path.name} holds a deterministic policy, so stochastic changes nothing.")

    from ..models import export_policy
    from .model_agents import CompiledModelAgent, ModelAgent, Preprocessing

    files = (path, *(each.path for each in (statistics, config) if each is not None))
    preprocessing = Preprocessing(robots, frames, statistics, files)
    # The compiled loop samples only as actor-critic policies do.
    if robots == frames == 1 and not (settings.stochastic and hasattr(model, "replay_buffer")):
        policy = export_policy(model, PolicyConfig(stochastic=settings.stochastic))
        if policy is not None:
            return CompiledModelAgent(spec, policy, preprocessing, seed)
    return ModelAgent(spec, model, preprocessing, settings.stochastic, seed)


def _algorithm_of(path: Path) -> str:
    """Read the file's JSON part, which runs nothing."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_ARCHIVE_BYTES:
                raise InputError(f"{path} unpacks to more than {MAX_ARCHIVE_BYTES:,} bytes.")
            data = json.loads(archive.read("data"))
        name = next(name for name, keys in _TELLTALES.items() if keys <= set(data))
        classes = (dict(data).get(key) or {} for key in ("policy_class", "rollout_buffer_class"))
        is_masked = any("maskable" in dict(each).get("__module__", "") for each in classes)
        return "MaskablePPO" if name == "PPO" and is_masked else name
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (
        ValueError,
        KeyError,
        TypeError,
        StopIteration,
        RecursionError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError(
            f"{path} is damaged, or is not a model that an algorithm of Stable-Baselines3 or "
            "sb3-contrib saved. Pass the file that model.save wrote."
        ) from None


def _load(path: Path, algorithm: str) -> "BaseAlgorithm":
    library = "stable_baselines3" if algorithm in _IN_SB3 else "sb3_contrib"
    if importlib.util.find_spec(library) is None:
        raise InputError(f"{path} is a model of {algorithm}. Run pip install sb3-contrib.")
    say(f"Loading {path} runs the code in it. Load only files that you trust.")

    from .model_agents import borrowed_generator

    try:
        # Acting needs no replay buffer, and HER's would need an environment.
        unused: dict[str, Any] = {"buffer_size": 1, "optimize_memory_usage": False}
        unused |= {"replay_buffer_class": None, "replay_buffer_kwargs": {}}
        unused["seed"] = None  # SB3 would seed everyone's generators.
        with borrowed_generator():
            loader = getattr(importlib.import_module(library), algorithm)
            return loader.load(path, env=None, device="cpu", custom_objects=unused)
    except Exception as error:  # unpickling can raise anything
        raise InputError(
            f"Stable-Baselines3 cannot load {path} as {algorithm}: {error!r:.200}. "
            "Save it again with the library versions installed here."
        ) from None


def _robots_driven(model: "BaseAlgorithm", spec: AgentSpec, frames: int, path: Path) -> int:
    observed = model.observation_space
    as_dict = isinstance(observed, spaces.Dict)
    advice = "Run it on the task that it was trained on."
    for robots in (1, spec.n_robots):
        if model.action_space != spec.action_space(robots):
            continue
        if observed == spec.observation_space(robots * frames, as_dict):
            return robots
        stacked = spaces.flatdim(observed) // (robots * spec.sensors.size)
        if stacked and observed == spec.observation_space(robots * stacked, as_dict):
            advice = f"If it saw frames through VecFrameStack, pass frame_stack={stacked}."
    raise InputError(
        f"{path} observes {observed!s:.100} and acts in {model.action_space}, "
        f"which fits neither a robot nor the team of {spec.task_id}. {advice} "
        "A model that needs another wrapper needs a module:factory of your own."
    )


def _statistics(
    path: Path, model: "BaseAlgorithm", spec: AgentSpec, given: bool | str | None
) -> Statistics | None:
    """Return the statistics that the agent must apply itself."""
    normalised = was_normalised(model, spec.sensors)
    by_env = spec.normalises if isinstance(spec, WrappedSpec) else None
    if by_env:
        if given:
            raise InputError(
                "This environment's VecNormalize would normalise observations a second time. "
                "Leave out the wrapper, or the argument vecnormalize."
            )
        if normalised is False:
            say(f"{path.name} was trained on raw observations, but VecNormalize changes these.")
        return None
    if isinstance(given, str):
        return Statistics(Path(given).expanduser())
    is_needed, has_left_range = bool(given or normalised), is_outside_range(model._last_obs)
    if given is not False and (is_needed or normalised is None):
        if (statistics := find_statistics(path, model, is_needed)) is not None:
            return statistics
        # An environment that normalises only rewards is taken to be the one of its training.
        if is_needed and (given or by_env is None or has_left_range):
            raise InputError(
                f"{path} was trained behind VecNormalize, and acts wrongly without its statistics. "
                f"Save them beside it as {path.stem}_vecnormalize.pkl, or name their file with "
                "the agent's argument vecnormalize=FILE. If only rewards were normalised, pass "
                "vecnormalize=False."
            )
    if has_left_range:
        say(
            f"{path.name} saw values outside [-1, 1] in training, so VecNormalize or another "
            "wrapper changed its observations. Here it gets them unchanged."
        )
    return None
