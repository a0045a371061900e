"""The agents that run a Stable-Baselines3 model as it ran in training."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces

from ....envs.core.agent_spec import AgentSpec
from ....utils.errors import InputError
from ...core.agent import Agent, State
from ...policies.agent import PolicyAgent
from ...policies.pipeline import push_frame
from ...policies.policy import Policy
from ..models import RecurrentActor, recurrent_actor
from .normalisation import Statistics

# A policy keeps its latest distribution in an attribute, and draws from torch's one generator.
_torch_lock = threading.Lock()


@contextlib.contextmanager
def borrowed_generator() -> Iterator[torch.Generator]:
    """Lend torch's global generator to one thread, and put its state back afterwards."""
    with _torch_lock, torch.random.fork_rng(devices=[]):
        yield torch.default_generator


class Preprocessing(NamedTuple):
    """The team size, frame stack and normalisation with which a model was trained."""

    robots: int
    frames: int
    statistics: Statistics | None
    files: tuple[Path, ...]


class CompiledModelAgent(PolicyAgent):
    """Runs one robot's plain perceptron in the compiled loop."""

    def __init__(
        self, spec: AgentSpec, policy: Policy, preprocessing: Preprocessing, seed: int | None
    ) -> None:
        super().__init__(spec, policy, seed)
        self.files, self.statistics = preprocessing.files, preprocessing.statistics

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        if self.statistics is not None:
            # Not in the loop, whose float32 would misread a sensor that hardly varied.
            raw, observations = observations[rows], np.empty_like(observations)
            observations[rows] = self.statistics(raw)
        super().act(observations, state, actions, rows)


class ModelAgent(Agent):
    """Asks the policy itself, a robot or team at a time, so that no batch changes an answer.

    A team's seed, step count and LSTM state are in its first robot's row. Where threads split a
    team, the one that has that row acts for all of it.
    """

    def __init__(
        self,
        spec: AgentSpec,
        model: Any,
        preprocessing: Preprocessing,
        stochastic: bool,
        seed: int | None,
    ) -> None:
        super().__init__(spec, seed)
        self.files = preprocessing.files
        self._model, self._preprocessing, self._stochastic = model, preprocessing, stochastic
        self.drives_teams = preprocessing.robots > 1
        self._as_dict = isinstance(model.observation_space, spaces.Dict)
        self._lstm_shape = getattr(model.policy, "lstm_hidden_state_shape", None)
        self.statistics = statistics = preprocessing.statistics
        self._scales_stack = statistics is not None and statistics.space == model.observation_space

    def initial_state(self, seeds: np.ndarray) -> State:
        n_rows = len(seeds)
        frames = np.zeros(
            (n_rows, self._preprocessing.frames, self.agent_spec.sensors.size), np.float32
        )
        lstm = np.zeros((n_rows, 2, *(self._lstm_shape or (1,))), np.float32)
        return seeds.astype(np.uint64), np.zeros(n_rows, np.uint64), frames, lstm

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        (seeds, steps, frames, lstm), size = state, self._preprocessing.robots
        if len(observations) % size:
            raise InputError(f"This model drives a team of {size}. Pass whole teams' observations.")
        for first in rows[rows % size == 0].tolist():
            team, step = slice(first, first + size), int(steps[first])
            for row in range(first, first + size):
                push_frame(observations[row], actions[row], step == 0, frames[row])
            hidden = tuple(lstm[first]) if self._lstm_shape else None
            action, hidden = self._ask(self._input(frames[team], step), hidden, seeds[first], step)
            if self._lstm_shape:
                lstm[first] = hidden
            actions[team] = np.reshape(action, (size, -1))
            steps[first] += 1

    def recurrent_actor(self) -> RecurrentActor | None:
        """Return the numbers of one robot's plain LSTM policy, or None for any other model."""
        is_plain = self._preprocessing.robots == self._preprocessing.frames == 1
        return recurrent_actor(self._model) if is_plain and not self._stochastic else None

    def _input(self, frames: np.ndarray, step: int) -> Any:
        """Stack as `VecFrameStack` does: oldest first, with zeros from before the episode."""
        present, statistics = self.agent_spec.sensors.present, self._preprocessing.statistics
        stack: Any = present(frames.swapaxes(0, 1), self._as_dict)
        if statistics is not None and not self._scales_stack:
            stack = statistics(stack)
        for part in stack.values() if self._as_dict else [stack]:
            part[: max(0, len(part) - 1 - step)] = 0
        stack = (
            {key: part.ravel() for key, part in stack.items()} if self._as_dict else stack.ravel()
        )
        return statistics(stack) if statistics is not None and self._scales_stack else stack

    def _ask(self, observation: Any, state: Any, seed: np.uint64, step: int) -> tuple[Any, Any]:
        model = self._model
        if not self._stochastic:
            with _torch_lock:
                return model.policy.predict(observation, state, deterministic=True)
        # gSDE keeps its noise for many steps, so those steps draw the same.
        rng = np.random.default_rng([int(seed), step // self._steps_a_draw()])
        if rng.random() < getattr(model, "exploration_rate", 0):
            return rng.integers(model.action_space.n), state
        with borrowed_generator() as generator:
            generator.manual_seed(int(rng.integers(2**63)))
            if model.use_sde:
                model.policy.reset_noise()
            return model.policy.predict(observation, state, deterministic=False)

    def _steps_a_draw(self) -> int:
        model = self._model
        if not model.use_sde:
            return 1
        if model.sde_sample_freq > 0:
            return model.sde_sample_freq
        if not hasattr(model, "train_freq"):
            return model.n_steps
        return model.train_freq.frequency if model.train_freq.unit.value == "step" else 2**63
