"""The simulation loop: a batch of worlds of one task. Every kind of environment wraps one."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from ...utils.errors import InputError, suggest
from ...utils.jit import BoundKernel, record_reader, record_type
from ...utils.limits import available_cores
from ...utils.settings import checked
from ...utils.threads import map_slices
from ..maps.layout import Layout
from ..robots.channels import Channels
from ..robots.sensors import RangeAndBearing
from ..sim.physics import Physics
from ..sim.state import WorldSpec
from .actions import ActionInput
from .behaviour_layer import BehaviourLayer
from .commands import command_stage
from .declarations import PAYBACK, build, reward_weights
from .description import wheel_spec
from .episodes import EpisodeSampler, point_at_held
from .memory import array_bytes, shortage
from .registry import find_task, load
from .stages import bind_stages, bind_task
from .task import Task
from .worlds import Episode, State, Store, World, Worlds

Seed = int | np.random.Generator | None

# Handing work to a thread costs about as much as stepping this many robots.
_ROBOTS_A_THREAD = 50
_ADAPTER_ARGUMENTS = ("render_mode", "max_episode_steps", "num_threads", "autoreset_mode")
_NOT_FOR_AGENTS = " (An agent's factory gets an idle copy, because agents see observations only.)"
_OUTCOME_FIELDS = {
    "reward": "f8",
    "terminated": "?",
    "truncated": "?",
    "ended": "?",
    "steps": "i8",
    "episode_return": "f8",
    "_task_return": "f8",  # of the task's own reward; the _ leaves the name free for a metric
}
FIRST_INFO_FIELD = len(_OUTCOME_FIELDS)


class Batch:
    """Worlds that are reset and stepped in place. Each depends on its own seed and actions only.

    After a call, `observations` (worlds, robots, size), `robot_rewards` (worlds, robots) and
    `results` (worlds,) hold the outcome, until the next call overwrites them.
    """

    def __init__(
        self,
        task: str,
        n_worlds: int,
        *,
        max_episode_steps: int | None = None,
        num_threads: int | None = None,
        **arguments: Any,
    ) -> None:
        """A time limit of None is the id's own, and -1 is none. No `num_threads` picks a number."""
        self.entry = find_task(task)
        name = self.entry.name
        self.settings = self.entry.settings_type.from_arguments(arguments, name, _ADAPTER_ARGUMENTS)
        self.task = build(load(self.entry.task), self.settings)
        self._weights = reward_weights(self.task, self.settings)
        self.sampler = EpisodeSampler(self.task, self.settings)
        self.n_worlds: int = checked("The number of environments", n_worlds, int, 1)
        self.n_robots = int(self.task.n_robots)
        self.as_dict: bool = self.settings.observation == "dict"
        self._num_threads: int | None = checked("num_threads", num_threads, int | None, 1)
        # A step in NumPy holds the GIL, so each further thread would only run it once more.
        self._cores = 1 if self.sampler.kernel is None else available_cores()
        self._max_steps = np.zeros(1, np.int64)
        self.max_steps = self.entry.max_steps if max_episode_steps is None else max_episode_steps
        self.episodes: dict[int, Episode] = {}
        """Those that have begun, by world."""
        self.generators: dict[int, np.random.Generator] = {}
        self.advice: str | None = None
        """The one warning about the time limit, once an episode has called for it."""
        self.warns = True
        try:
            # One world shows what each takes. Its arrays cost nothing until they are written.
            self._allocate(1)
            self._require_memory()
            if self.n_worlds > 1:
                self._allocate(self.n_worlds)
            self._connect()
        except MemoryError:
            raise InputError(self._too_large("more memory than there is")) from None

    def _require_memory(self) -> None:
        scratch = self.sampler.kernel.scratch if self.sampler.kernel else ()
        arrays = array_bytes(self, self.sampler, *map(self.store.values.get, scratch))
        n_bodies = self.n_robots + len(self.task.loose_pucks) + self.task.simulator_options.n_people
        if need := shortage(self.n_worlds, arrays, n_bodies):
            raise InputError(self._too_large(need))

    def _too_large(self, need: str) -> str:
        sizes = [n for n in ("layout", "n_robots", "n_pucks") if hasattr(self.settings, n)]
        return (
            f"{self.n_worlds:,} worlds of {self.entry.name} need {need}. Use fewer (num_envs, "
            f"n_envs or --worlds), or a smaller {' or '.join(sizes)}."
        )

    def _allocate(self, n_worlds: int) -> None:
        task, sampler, team = self.task, self.sampler, (n_worlds, self.n_robots)
        self.all_ids, options = np.arange(n_worlds), task.simulator_options
        world_spec = WorldSpec(
            chassis=task.robot.chassis,
            footprint=task.robot.edges,
            n_robots=self.n_robots,
            n_pucks=len(task.loose_pucks),
            n_people=options.n_people,
            person_radius=options.person_radius,
            fine_contacts=options.fine_contacts or not task.robot.is_gentle,
            has_lidar=sampler.has_lidar,
            small_rooms=options.small_rooms,
        )
        self.physics = Physics(world_spec, n_worlds)
        self.agent_spec = wheel_spec(self.entry.id, task, sampler)
        bodies, sensors = self.physics.bodies, self.agent_spec.sensors
        self.layer: BehaviourLayer | None = None
        if self.entry.layer is not None:
            self.layer = layer = load(self.entry.layer)(self.agent_spec, team[0] * team[1])
            self.agent_spec = dataclasses.replace(
                self.agent_spec,
                sensors=Channels([*sensors.channels, *layer.channels]),
                robot_actions=layer.action_space,
            )
        names = [PAYBACK, *task.rewards] if self._weights else task.rewards
        terms = {f"reward_{name}": float for name in names}
        info = {"is_success": bool, "collisions": int, "score": float}
        info |= {**sampler.metric_types, **terms}
        self.info_keys = tuple(info)
        self.results = np.zeros(n_worlds, record_type(**_OUTCOME_FIELDS, **info))
        self.observations = np.zeros((*team, self.agent_spec.sensors.size), np.float32)
        self.robot_rewards = np.zeros(team)
        has_radio = any(isinstance(sensor, RangeAndBearing) for sensor in task.sensors.values())
        drive = self.agent_spec.drive
        is_direct = drive.is_direct and not options.latency
        self.state = State(
            bodies.worlds,
            bodies.robots,
            bodies.pucks,
            bodies.people,
            bodies.wheels,
            actions=bodies.wheels if is_direct else np.zeros_like(bodies.wheels),
            links=np.full((*team, self.n_robots * has_radio), np.inf),
            readings=np.zeros(team, sensors.record),
            rewards=np.zeros(team, record_type(**dict.fromkeys(task.rewards, float))),
            results=self.results,
        )
        values = {k: np.zeros((n_worlds, *v.shape), v.dtype) for k, v in sampler.examples.items()}
        self.store = Store(self.state, task.robot, sensors, values, {})
        self._commands = command_stage(drive, options.latency, self.state)
        self._actions = self.state.actions
        if self.layer is not None:
            self._actions = np.zeros((*team, self.agent_spec.action_size), np.float32)

    def _connect(self) -> None:
        """Make the views and bound kernels, which a snapshot leaves out."""
        spec, store, kernel = self.agent_spec, self.store, self.sampler.kernel
        self.action_input = ActionInput(spec, self._actions)
        outputs = (self.observations, self.robot_rewards, self._max_steps, self._weights)
        self._stages = bind_stages(self.task, store, kernel, *outputs)
        self._prepare = (
            bind_task(kernel.prepare, kernel, store) if kernel and kernel.prepare else None
        )
        # The physics comes last, because it shares most of its code with what a reset compiles.
        kernels = (*self._stages, self._prepare, self.action_input.kernel, self._commands)
        for bound in (*kernels, getattr(self.physics.stepper, "kernel", None)):
            if isinstance(bound, BoundKernel):
                bound.expect(self.all_ids)
        # A behaviour layer takes one row a robot.
        arrays = (self.observations, self._actions, self.state.actions)
        self._rows = [array.reshape(-1, array.shape[-1]) for array in arrays]
        self.info_columns = [(key, f"_{key}", self.results[key]) for key in self.info_keys]
        """Each key of `info`, the key of its mask in a batch, and its values in all worlds."""
        self.result_of = record_reader(self.results)
        """Returns a world's `results` as a tuple of Python numbers."""

    def __getstate__(self) -> dict[str, Any]:
        views = ("action_input", "_stages", "_prepare", "_rows", "info_columns", "result_of")
        return {name: value for name, value in self.__dict__.items() if name not in views}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for w, episode in self.store.episodes.items():
            point_at_held(episode, self.store.values, w)
        self._connect()

    @property
    def max_steps(self) -> int:
        """The step at which episodes are truncated, or -1 for never."""
        return int(self._max_steps[0])

    @max_steps.setter
    def max_steps(self, steps: int) -> None:
        self._max_steps[0] = -1 if steps == -1 else checked("max_episode_steps", steps, int, 1)

    def threads_for(self, ids: np.ndarray) -> int:
        """Return how many threads share the work on these worlds."""
        return self._num_threads or min(self._cores, len(ids) * self.n_robots // _ROBOTS_A_THREAD)

    def rows_of(self, ids: np.ndarray) -> np.ndarray:
        """Return the robots of these worlds, as rows of arrays that have one row a robot."""
        if self.n_robots == 1:
            return ids
        return (ids[:, None] * self.n_robots + np.arange(self.n_robots)).ravel()

    def reset(
        self,
        ids: Sequence[int] | np.ndarray,
        seeds: Sequence[Seed] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Begin new episodes. A world without a seed goes on with its own generator."""
        ids = np.array(ids, np.int64)
        seeds = [None] * len(ids) if seeds is None else seeds
        generators = [self._generator(w, seed) for w, seed in zip(ids.tolist(), seeds, strict=True)]
        episodes = self._sample(generators, self._checked_options(options))
        # Worlds that Ctrl-C leaves half built must ask for another reset.
        for w in ids.tolist():
            self.episodes.pop(w, None)
        starts = np.reshape([episode.starts for episode in episodes], (len(ids), self.n_robots, 3))
        is_open = self.task.simulator_options.open_edges
        walls = [each.layout.real_walls if is_open else each.layout.walls for each in episodes]
        people = np.array(
            [episode.people for episode in episodes if self.task.simulator_options.n_people]
        )
        self.physics.reset(ids, walls, starts, self.task.loose_pucks, people)
        self.state.worlds["noise"][ids] = [rng.integers(2**63) for rng in generators]
        self.state.worlds["noise_level"][ids] = self.settings.noise
        self.results[ids] = self.state.actions[ids] = 0
        for w, rng, episode in zip(ids.tolist(), generators, episodes, strict=True):
            self.generators[w], self.store.episodes[w] = rng, episode
            self.sampler.install(episode, self.store.values, w)
            if self.layer is not None:
                seeds_of_robots = rng.integers(2**63, size=self.n_robots, dtype=np.uint64)
                self.layer.begin(self.rows_of(np.array([w])), seeds_of_robots)
        if self._prepare is not None:
            self._prepare.run(ids)
        map_slices(self._observe, ids, self.threads_for(ids))
        self.episodes.update(zip(ids.tolist(), episodes, strict=True))
        self.check_time_limit(ids, self.max_steps)

    def check_time_limit(self, ids: np.ndarray, limit: int) -> None:
        """Warn once if new episodes need more time. Whoever shortens the default knows that."""
        has_advice = type(self.task).time_limit_advice is not Task.time_limit_advice
        if has_advice and self.advice is None and limit >= self.entry.max_steps:
            advice = (self.task.time_limit_advice(self.world(w), limit) for w in ids.tolist())
            self.advice = next(filter(None, advice), None)
            if self.advice is not None and self.warns:
                warnings.warn(self.advice, stacklevel=1)

    def _generator(self, w: int, seed: Seed) -> np.random.Generator:
        if isinstance(seed, np.random.Generator):
            return seed
        if seed is None and w in self.generators:
            return self.generators[w]
        return np.random.default_rng(checked("seed", seed, int | None, 0))

    def _checked_options(self, options: Mapping[str, Any] | None) -> Mapping[str, Any]:
        options = checked("options", options, Mapping | None) or {}
        for name in options:
            if name not in self.sampler.options:
                # Not an error, because wrappers pass options of their own down the line.
                hint = suggest(name, self.sampler.options)
                message = f"{self.entry.name} ignores the reset option {name!r}. {hint}"
                warnings.warn(message, stacklevel=4)
        return options

    def _sample(
        self, generators: list[np.random.Generator], options: Mapping[str, Any]
    ) -> list[Episode]:
        before = [rng.bit_generator.state for rng in generators]
        try:
            return [self.sampler.sample(rng, options) for rng in generators]
        except BaseException:
            for rng, state in zip(generators, before, strict=True):
                rng.bit_generator.state = state
            raise

    def step(self, actions: Any, ids: np.ndarray | None = None) -> int:
        """Advance the worlds `ids`, or all, and return how many of their episodes have ended.

        `actions` has a row for every world. The rows of the other worlds are ignored.
        """
        if len(self.episodes) < self.n_worlds:
            self.require_reset("step", self.all_ids if ids is None else ids)
        if ids is None:
            ids = self.all_ids
        self.action_input.accept(actions, ids)
        if len(ids) == 1:
            ended = self._advance(ids)
        else:
            ended = sum(map_slices(self._advance, ids, self.threads_for(ids)))
        if ended:
            for w in ids[self.results["ended"][ids]].tolist():
                self._settle(w)
        return ended

    def _settle(self, w: int) -> None:
        """Score an episode. If the reward is the score, pay what is owed, or take back the rest."""
        result = self.results[w]
        result["score"] = score = self.score(w)
        if self._weights:
            result[f"reward_{PAYBACK}"] = owed = score - result["episode_return"]
            result["reward"] += owed
            result["episode_return"] = score
            self.robot_rewards[w] += owed / self.n_robots

    def _advance(self, ids: np.ndarray) -> int:
        if self.layer is not None:
            observations, actions, wheels = self._rows
            self.layer.act(observations, actions, wheels, self.rows_of(ids))
        if self._commands is not None:
            self._commands.run(ids)
        return self.physics.step(ids, self._observe)

    def _observe(self, ids: np.ndarray) -> int:
        ended = 0
        for stage in self._stages:
            ended = stage.run(ids)
        if self.layer is not None:
            self.layer.perceive(self._rows[0], self.rows_of(ids))
        return ended

    def stage(self, function: Callable[..., Any]) -> BoundKernel:
        """Return the stage of a step that runs this kernel, so that it can be timed alone."""
        return next(
            s for s in self._stages if isinstance(s, BoundKernel) and s.function is function
        )

    def require_reset(self, doing: str, ids: Sequence[int] | np.ndarray, hint: str = "") -> None:
        """Raise unless each of these worlds has begun an episode."""
        if any(w not in self.episodes for w in ids):
            raise ResetNeeded(f"Cannot {doing} before the first reset. Call reset() first.{hint}")

    def info(self, w: int) -> dict[str, Any]:
        """Return a world's `info`, in Python numbers. `score` is 0 until the episode has ended."""
        return dict(zip(self.info_keys, self.result_of(w)[FIRST_INFO_FIELD:], strict=True))

    def world(self, w: int) -> World:
        """Return a world as the task's hooks see it. Changes to it are thrown away."""
        return World(Worlds(self.store, np.array([w])), 0)

    def score(self, w: int) -> float:
        """Return the task's score of a world's finished episode."""
        result, info = self.results[w], self.info(w)
        del info["score"]
        info["steps"], info["return"] = int(result["steps"]), float(result["_task_return"])
        info["max_episode_steps"] = self.entry.max_steps if self.max_steps == -1 else self.max_steps
        score = self.task.episode_score(self.world(w), info)
        score = float(score) if isinstance(score, bool | np.bool_) else score
        if isinstance(score, float) and 0 <= score <= 1:  # The full check is slow.
            return float(score)
        return checked(f"What {type(self.task).__name__}.episode_score returns", score, float, 0, 1)

    def layout(self, w: int) -> Layout:
        """Return the layout of a world's current episode."""
        self.require_reset("give the layout", [w], _NOT_FOR_AGENTS)
        return self.episodes[w].layout

    def poses(self) -> np.ndarray:
        """Return the true x, y and heading in [-pi, pi] of all robots: (worlds, robots, 3)."""
        self.require_reset("give poses", self.all_ids, _NOT_FOR_AGENTS)
        robots = self.state.robots
        heading = robots["heading"] - 2 * np.pi * np.round(robots["heading"] / (2 * np.pi))
        return np.stack([robots["x"], robots["y"], heading], axis=-1)
