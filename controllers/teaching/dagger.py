"""Episodes in which a teacher says at each step what it would do, whoever drives.

This is the loop of DAgger: Ross, Gordon and Bagnell (2011), *A Reduction of Imitation Learning and
Structured Prediction to No-Regret Online Learning*.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...envs.core.batch import Batch
from ...runtime.timing import timed
from ...utils.errors import InputError
from ..core.agent import Agent, State
from ..core.rollout import Rollout, training_seeds
from ..core.user_agents import episodes_at_once, running_agent, source_of

Observer = Callable[[np.ndarray, State, np.ndarray, np.ndarray], None]
"""Gets the observations, the student's state, the teacher's actions, and the rows that count."""


class _StudentAndTeacher(Agent):
    """Its state is the student's, followed by the teacher's."""

    def __init__(self, student: Agent, teacher: Agent, observe: Observer, drives: bool) -> None:
        super().__init__(student.agent_spec)
        self._student, self._teacher, self._observe = student, teacher, observe
        self._teacher_drives, self._split = drives, 0

    def initial_state(self, seeds: np.ndarray) -> State:
        own = self._student.initial_state(seeds)
        self._split = len(own)
        return *own, *self._teacher.initial_state(seeds)

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        students, teachers = state[: self._split], state[self._split :]
        advice = np.zeros_like(actions)
        with timed("teacher"):
            self._teacher.act(observations, teachers, advice, rows)
        if not np.isfinite(advice).all():
            raise InputError("The teacher gave an action that is NaN or infinite.")
        np.clip(advice, *self.agent_spec.action_bounds, out=advice)
        with timed("features"):  # with the student's network
            self._student.act(observations, students, actions, rows)
            self._observe(observations, students, advice, rows)
        if self._teacher_drives:
            actions[rows] = advice[rows]
            self._student.overrule(students, actions, rows)
        else:
            self._teacher.overrule(teachers, actions, rows)


class Dagger:
    """Plays rounds of episodes on a task, in which a teacher labels every step."""

    def __init__(
        self, task_id: str, arguments: Mapping[str, Any], teacher: str, episodes: int
    ) -> None:
        """Each round has so many episodes."""
        self._source, self._episodes = source_of(teacher, "teacher"), episodes
        worlds = episodes_at_once(self._source, episodes)
        self._batch = Batch(task_id, worlds, **{**arguments, "num_threads": 1})
        self.episodes_begun = 0
        with running_agent(self._source, self._batch, 0):
            pass

    def play_round(
        self, student: Agent, observe: Observer, teacher_drives: bool, rng: np.random.Generator
    ) -> float:
        """Play new episodes, and return their mean score."""
        seeds, scores = training_seeds(rng, self._episodes), []
        with running_agent(self._source, self._batch, int(seeds[0])) as teacher:
            both = _StudentAndTeacher(student, teacher, observe, teacher_drives)
            for some in seeds.reshape(-1, self._batch.n_worlds):
                self.episodes_begun += len(some)
                with timed("resets"):
                    rollout = Rollout(self._batch, both, some)
                with timed("simulator"):
                    scores += rollout.finish()["score"].tolist()
        return float(np.mean(scores))
