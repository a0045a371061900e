"""The hyperparameters of `ethogym train --agent ppo`, `sac` and `dqn`."""

import dataclasses
from typing import Any, ClassVar, Self

from ...utils.settings import Settings, setting
from ..policies.features.feature_set import KINDS, feature_names
from .tuned import FINE_TUNING, GENERAL, TUNED, Values

FEATURES_HELP = f"What the network is given. One or more of: {', '.join(KINDS)}."


def _tuned(about: str, low: float = 0, high: float = 1) -> Any:
    """Declare a setting whose default depends on the task, and is in `tuned.py`."""
    return setting(None, about, low, high)


def with_defaults(settings: Settings, defaults: Values) -> Values:
    """Return a trainer's settings, with a default for each that was not given."""
    values = {k: defaults.get(k, v) if v in (None, ()) else v for k, v in vars(settings).items()}
    return values | {"features": feature_names(values["features"])}


@dataclasses.dataclass(frozen=True)
class AlgorithmSettings(Settings):
    """What the three algorithms have in common. None stands for the task's tuned value."""

    algorithm: ClassVar[str]

    seed: int = setting(0, "Seed of the network and of the training episodes.", 0)
    decisions: int | None = _tuned("Timesteps in all, as SB3 counts. Raise it to extend.", 1, 1e12)
    worlds: int | None = _tuned("Parallel environments, as SB3's n_envs.", 1, 16_384)
    steps: int | None = _tuned("Time limit of a training episode. 0 is the task's own.", 0, 1e9)
    repeat: int | None = _tuned("Action repeat: simulator steps in a timestep.", 1, 1000)
    features: tuple[str, ...] = setting((), FEATURES_HELP)
    frames: int | None = _tuned("Frame stack: the latest observations that it sees.", 1, 64)
    sees_actions: bool | None = _tuned("Each frame also holds the action that led to it.")
    width: int | None = _tuned("Units in each hidden layer.", 1, 2048)
    depth: int | None = _tuned("Hidden layers.", 1, 8)
    learning_rate: float | None = _tuned("Adam's initial rate. It falls linearly to 0.", 1e-9)
    gamma: float | None = _tuned("Discount factor for each timestep.")
    batch_size: int | None = _tuned("Samples in each minibatch.", 2, 1e6)
    curriculum: str | None = _tuned("A task's argument by stages, as difficulty=0,0.5,1. Or off.")
    collision_cost: float | None = _tuned("Taken off the reward for each collision.", 0, 1e6)
    validation_episodes: int | None = _tuned("Episodes that score the result.", 0, 10_000)
    threads: int | None = setting(None, "Simulation threads; by default it picks.", 1, 1024)
    tensorboard: bool = setting(False, "Write TensorBoard logs to the folder's tensorboard/.")

    def tuned_for(self, task_id: str) -> Self:
        """Return these settings with the task's tuned value for each that was not given."""
        return type(self)(**with_defaults(self, self.recipe_for(task_id)))

    def recipe_for(self, task_id: str) -> Values:
        """Return a task's tuned values, and the `reward` to learn from."""
        return GENERAL[self.algorithm] | TUNED[self.algorithm].get(task_id, {})


@dataclasses.dataclass(frozen=True)
class PPOSettings(AlgorithmSettings):
    """Schulman et al., Proximal Policy Optimization Algorithms."""

    algorithm = "ppo"

    n_steps: int | None = _tuned("Timesteps of each robot between updates.", 2, 100_000)
    n_epochs: int | None = _tuned("Epochs in an update.", 1, 1000)
    gae_lambda: float | None = _tuned("Lambda of the advantage estimate.")
    clip_range: float | None = _tuned("How far an update may move a probability ratio.", 1e-6)
    ent_coef: float | None = _tuned("Weight of the entropy bonus.")
    log_std_init: float | None = _tuned("Initial log standard deviation of actions.", -10, 2)
    stochastic: bool | None = _tuned("The saved agent samples its actions, as in training.")
    init: str | None = setting(None, "Go on from this agent.npz, with its features and network.")
    warm_up: float | None = _tuned("Share of the run in which only the critic learns.")

    def recipe_for(self, task_id: str) -> Values:
        values = super().recipe_for(task_id)
        return values | FINE_TUNING[None] | FINE_TUNING.get(task_id, {}) if self.init else values


@dataclasses.dataclass(frozen=True)
class ReplaySettings(AlgorithmSettings):
    """What the algorithms with a replay buffer have in common."""

    buffer_size: int | None = _tuned("Transitions that the replay buffer holds.", 1, 1e8)
    learning_starts: int | None = _tuned("Transitions stored before any update.", 0, 1e8)
    gradient_steps: int | None = _tuned("Updates after each vectorised step.", 1, 10_000)
    n_steps: int | None = _tuned("Timesteps in an n-step return.", 1, 100)


@dataclasses.dataclass(frozen=True)
class SACSettings(ReplaySettings):
    """Haarnoja et al., Soft Actor-Critic Algorithms and Applications."""

    algorithm = "sac"

    ent_coef: float | None = _tuned("Weight of the entropy bonus, which then adapts.", 1e-9)
    tau: float | None = _tuned("Share by which each update moves the target networks.", 1e-9)


@dataclasses.dataclass(frozen=True)
class DQNSettings(ReplaySettings):
    """Mnih et al., Human-level control through deep reinforcement learning."""

    algorithm = "dqn"

    target_update_interval: int | None = _tuned("Timesteps between target updates.", 1, 1e9)
    exploration_fraction: float | None = _tuned("Share of the run in which epsilon falls.", 1e-9)
    exploration_final_eps: float | None = _tuned("The final probability of a random action.")
