"""What the four interfaces have in common: the arguments, seeds and pictures of their batch."""

import dataclasses
import enum
import os
import uuid
import warnings
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ...utils.errors import InputError, suggest
from ...utils.settings import checked
from ...utils.unused import warn_unused
from ..core.batch import Batch
from ..core.drawing import Panel
from ..maps.layout import Layout
from ..robots.robot import Robot
from ..sim.chassis import STEP_SECONDS
from .mixed_batch import MixedBatch

if TYPE_CHECKING:
    from ..render.renderer import Renderer
    from ..render.window import Window

METADATA: dict[str, Any] = {
    "render_modes": ["human", "rgb_array"],
    "render_fps": round(1 / STEP_SECONDS),
}
# The second is the attribute of Gymnasium's TimeLimit.
TIME_LIMITS = ("max_episode_steps", "_max_episode_steps")


def plain_spec(spec: EnvSpec | None) -> EnvSpec | None:
    """Return the spec with paths, lists, robots, enums and NumPy's numbers as JSON has them."""
    if spec is None:
        return None
    return dataclasses.replace(spec, kwargs={k: _plain(v) for k, v in spec.kwargs.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    if isinstance(value, Robot):
        return value.description()
    if isinstance(value, enum.Enum):
        return value.value
    return value.item() if isinstance(value, np.generic) else value


class Adapter:
    """Base of the interfaces. It draws nothing, and imports no pygame, until it is asked to.

    Each argument of the task is an attribute. A new value holds from the next episode.
    """

    _argument_names: tuple[str, ...] = ()
    _copied_at: int | None = None  # the steps that a copy had taken, until its first reset
    _last_copy_reset: tuple[Any, ...] = ()  # of this process

    def __init__(self, batch: Batch, render_mode: str | None) -> None:
        self._batch = batch
        self.render_mode = render_mode
        self._world_seeds: dict[int, int] = {}
        self._origin = os.getpid(), uuid.uuid4()
        self._other_panels: dict[int, Sequence[Panel]] = {}
        self.panels: Sequence[Panel] = ()
        """What `render` draws beside the first world's arena. It is empty at first.

        Example:
            ```python
            import gymnasium as gym
            import ethogym

            env = gym.make("ethogym/DoorPassing-v0", render_mode="rgb_array")
            agent = ethogym.make_agent("immune", env)
            action, state = agent.predict(env.reset(seed=0)[0])
            env.unwrapped.panels = agent.panels(state)
            frame = env.render()
            ```
        """
        self._renderer: Renderer | None = None
        self._window: Window | None = None

    def _expose_arguments(self) -> None:
        """Make attributes of the task's arguments, but for names that the interface has taken."""
        taken = {*dir(self)} - {"layout"}
        self._argument_names = tuple(name for name in self._arguments(0) if name not in taken)
        self._show_arguments()

    def _show_arguments(self) -> None:
        # Not by __getattr__, which would slow every step. `layout` is the episode's own.
        arguments = self._arguments(0)
        vars(self).update({n: arguments[n] for n in self._argument_names if n != "layout"})

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._argument_names:
            self._change(range(self._batch.n_worlds), name, [value] * self._batch.n_worlds)
            return
        if name == "spec":
            value = plain_spec(value)
        elif name == "render_mode" and value is not None and value not in METADATA["render_modes"]:
            hint = suggest(value, METADATA["render_modes"])
            raise InputError(f"render_mode cannot be {value!r}. {hint}")
        elif name in ("num_threads", "share_policy"):
            warnings.warn(f"A new {name} has no effect. Make a new environment.", stacklevel=2)
        elif name[0] != "_" and name not in vars(self):
            self._warn_if_misspelt(name)
        object.__setattr__(self, name, value)

    def _warn_if_misspelt(self, name: str) -> None:
        """Libraries keep attributes of their own here, so only a near miss is suspect."""
        if name not in self._argument_names and not hasattr(type(self), name):
            for meant in get_close_matches(name.lower(), self._argument_names, 1, 0.8):
                warn_unused(f"The attribute {name!r}", f"on the task. Did you mean {meant!r}?")

    def _arguments(self, w: int) -> dict[str, Any]:
        """Return the task's arguments for a world's next episode."""
        return vars(self._upcoming(w).settings)

    def _upcoming(self, w: int) -> Batch:
        """Return the batch that will run a world's next episode."""
        return self._batch.upcoming[w] if isinstance(self._batch, MixedBatch) else self._batch

    def _change(self, worlds: Sequence[int], name: str, values: Sequence[Any]) -> None:
        mixed = self._batch if isinstance(self._batch, MixedBatch) else MixedBatch(self._batch)
        before = self._arguments(0)
        mixed.change(worlds, name, values)
        self._batch = cast(Batch, mixed.simplest())
        self._show_arguments()
        if (spec := vars(self).get("spec")) is not None:
            changed = {n: v for n, v in self._arguments(0).items() if n == name or v != before[n]}
            self.spec = dataclasses.replace(spec, kwargs=spec.kwargs | changed)

    def _time_limit(self) -> int:
        return self._batch.max_steps

    def _set_time_limit(self, steps: int) -> None:
        self._batch.max_steps = steps

    max_episode_steps = _max_episode_steps = property(_time_limit, _set_time_limit)

    def _generator(self, w: int) -> np.random.Generator:
        if w not in self._batch.generators:
            self._batch.generators[w] = np.random.default_rng()
        return self._batch.generators[w]

    def _reset_worlds(
        self, ids: Sequence[int], seeds: Sequence[Any], options: Mapping[str, Any] | None = None
    ) -> None:
        """Begin the episodes that the user asks for, as opposed to those of an autoreset."""
        if self._copied_at is not None and not isinstance(seeds[0], int | np.integer):
            self._warn_of_equal_copies(seeds[0] or self._batch.generators.get(ids[0]))
        self._batch.reset(ids, seeds, options)
        self._copied_at = None
        for w, seed in zip(ids, seeds, strict=True):
            if seed is not None and not isinstance(seed, np.random.Generator):
                self._world_seeds[w] = int(seed)
        if isinstance(self._batch, MixedBatch):
            self._batch = cast(Batch, self._batch.simplest())

    def _warn_of_equal_copies(self, rng: Any) -> None:
        """A copy that steps is a snapshot. Copies that begin with a reset should differ."""
        has_stepped = self._copied_at != self._batch.results["steps"].sum()
        if has_stepped or not isinstance(rng, np.random.Generator):
            return
        this = self._origin, str(rng.bit_generator.state)
        previous, Adapter._last_copy_reset = Adapter._last_copy_reset, this
        if this == previous or self._origin[0] != os.getpid():
            warnings.warn(
                "This environment was copied after a reset, so all its copies will play the same "
                "episodes. Reset each copy with a seed of its own, or make the copies (SuperSuit's "
                "concat_vec_envs does) before the first reset.",
                stacklevel=4,
            )

    def readings(self, observation: Any) -> dict[str, np.ndarray]:
        """Convert an observation to named sensor readings in SI units.

        Args:
            observation: An observation of this environment, flat or a dict, or a batch of them.

        Returns:
            For each sensor, an array of shape (n_robots, values) in metres, radians and seconds.
            A batch of observations adds a first axis.

        Raises:
            InputError: If the observation does not fit this task's sensors.

        Example:
            ```python
            import gymnasium as gym
            import ethogym

            env = gym.make("ethogym/DoorPassing-v0")
            observation, info = env.reset(seed=0)
            nearest_wall = env.unwrapped.readings(observation)["laser"].min()
            ```
        """
        return self._batch.agent_spec.sensors.readings(observation)

    def _frame(self, w: int) -> np.ndarray:
        self._batch.require_reset("render", [w])
        batch = self._batch.current[w] if isinstance(self._batch, MixedBatch) else self._batch
        if self._renderer is None or self._renderer._batch is not batch:
            from ..render.renderer import Renderer

            self._renderer = Renderer(batch)
        return self._renderer.draw(w, self._panels_of(w))

    def _panels_of(self, w: int) -> Sequence[Panel]:
        return self.panels if w == 0 else self._other_panels.get(w, ())

    def _render_first(self) -> np.ndarray | None:
        """Return the first world's picture, or show it in real time, as `render_mode` says."""
        if self.render_mode == "rgb_array":
            return self._frame(0)
        if self.render_mode == "human":
            frame = self._frame(0)
            if self._window is None:
                from ..render.window import Window

                self._window = Window(self._batch.entry.id)
            self._window.show(frame)
            self._window.poll()
            self._window.wait(STEP_SECONDS)
        return None

    def _show_if_human(self) -> None:
        if self.render_mode == "human":
            self._render_first()

    def _close_window(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        # A snapshot makes its own surfaces and window when it first draws.
        blank: dict[str, Any] = {"_renderer": None, "_window": None, "panels": ()}
        steps = int(self._batch.results["steps"].sum())
        return {**self.__dict__, **blank, "_other_panels": {}, "_copied_at": steps}


class SingleWorldAdapter(Adapter):
    """Base of the interfaces to a single world."""

    @property
    def poses(self) -> np.ndarray:
        """The true pose of each robot, as a new (n_robots, 3) array.

        A pose is x and y in metres, and the heading in radians. It is ground truth, for plots and
        tests: agents must not use it. Reading it before the first `reset` raises `ResetNeeded`.

        Example:
            ```python
            import gymnasium as gym
            import ethogym

            env = gym.make("ethogym/DoorPassing-v0")
            env.reset(seed=0)
            x, y, heading = env.unwrapped.poses[0]
            ```
        """
        return self._batch.poses()[0]

    @property
    def layout(self) -> Layout:
        """The floor plan of the current episode, with `name`, `bounds` and `is_free(x, y)`.

        Lengths are in metres. Reading it before the first `reset` raises `ResetNeeded`.

        Example:
            ```python
            import gymnasium as gym
            import ethogym

            env = gym.make("ethogym/FuzzyNavigation-v0")
            env.reset(seed=0)
            x_min, y_min, x_max, y_max = env.unwrapped.layout.bounds
            ```
        """
        return self._batch.layout(0)

    def render(self) -> np.ndarray | None:
        """Return an RGB frame, or show it in a window, as `render_mode` says."""
        return self._render_first()

    def close(self) -> None:
        """Close the window, if there is one."""
        self._close_window()


class SeededWorld:
    """Gives one world of an adapter Gymnasium's `np_random` and `np_random_seed`."""

    _parent: Any
    _world = 0

    @property
    def np_random(self) -> np.random.Generator:
        """The random number generator from which episodes are sampled."""
        return self._parent._generator(self._world)

    @np_random.setter
    def np_random(self, rng: np.random.Generator) -> None:
        self._parent._batch.generators[self._world] = checked("np_random", rng, np.random.Generator)
        self._parent._world_seeds[self._world] = -1

    @property
    def np_random_seed(self) -> int:
        """The seed of `np_random`, or -1 if it was set directly."""
        drawn = getattr(self.np_random.bit_generator.seed_seq, "entropy", -1)
        return self._parent._world_seeds.get(self._world, drawn)
