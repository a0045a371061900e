"""How episodes begin: the layout, the robots' poses, and the values that the task keeps."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...utils.errors import InputError, suggest
from ...utils.unused import warn_unused
from ..maps.layout import Layout, LayoutSource
from ..maps.regions import NoRoomError
from ..robots.lidar import Lidar
from .declarations import OWN_LAYOUT, check_names
from .layout_choice import chosen_layouts, is_built_in
from .task import Kernel, Task
from .worlds import Episode, NewWorld, Values, fitted

_PYTHON_TYPES = {"b": bool, "i": int, "u": int, "f": float}
# Until one episode has begun, what fails so often is most likely impossible, and is refused soon.
_FIRST_DRAWS, _LATER_DRAWS = 30, 3000
_DRAWS_A_MAP = 10


class EpisodeSampler:
    """Draws a task's episodes, and knows the form of what they hold."""

    def __init__(self, task: Task, settings: Any) -> None:
        self._task, self._name = task, type(task).__name__
        self.has_lidar = any(isinstance(sensor, Lidar) for sensor in task.sensors.values())
        named = task.built_in_layouts() or {OWN_LAYOUT: self._own_layouts}
        self.layouts = chosen_layouts(task, settings, named)
        self.has_users_maps = not is_built_in(settings.layout, named)
        self.kernel: Kernel | None = None
        self._most_draws, self._warned_of = _FIRST_DRAWS, set[str]()
        self.examples: Values
        """One world's values, which give their shapes and types."""
        if hasattr(task.step, "is_compiled"):
            step: Any = task.step
            self.kernel = kernel = step(self.layouts)
            self.examples = kernel.values._asdict()
            self.metric_types = dict(zip(task.metrics, kernel.metric_types, strict=True))
        else:
            self.examples = self._drawn(np.random.default_rng(0), {}).values
            check_names(f"The values of {self._name}.begin", list(self.examples), ["start"])
            self.metric_types = {name: self._metric_type(name) for name in task.metrics}
        self.options = task.known_reset_options or ("start", *self.examples)
        # A user's task may keep a value called `layout`, which is then what that option sets.
        self._offers_layouts = bool(self.layouts.names) and "layout" not in self.options
        self.options += ("layout",) * self._offers_layouts

    def _own_layouts(self) -> LayoutSource:
        first = self._own_layout(np.random.default_rng(0))
        return LayoutSource(first.bounds, generate=self._own_layout)

    def _own_layout(self, rng: np.random.Generator) -> Layout:
        layout = self._task.layout(rng) if callable(self._task.layout) else self._task.layout
        if not isinstance(layout, Layout):
            raise InputError(
                f"{self._name}.layout must come from floor_plan(...) or ethogym.load_layout(path), "
                f"but it is {layout!r}."
            )
        return layout

    def _metric_type(self, name: str) -> type:
        if name not in self.examples:
            hint = suggest(name, self.examples)
            raise InputError(f"{self._name}.begin must set the metric world[{name!r}]. {hint}")
        if shape := self.examples[name].shape:
            raise InputError(f"The metric {name!r} must be one number, not of shape {shape}.")
        return _PYTHON_TYPES[self.examples[name].dtype.kind]

    def sample(self, rng: np.random.Generator, options: Mapping[str, Any]) -> Episode:
        """Return the start of an episode, or raise for a bad option. It changes `rng` alone."""
        if not self._task.shares_generator:
            # A generator of its own, so that an episode's draws leave later episodes as they are.
            rng = np.random.default_rng(rng.integers(2**63))
        known = {k: v for k, v in options.items() if k in self.options and v is not None}
        key = known.pop("layout", None) if self._offers_layouts else None
        episode = self._drawn(rng, known, None if key is None else self.layouts.chosen(key))
        if self.kernel is None:
            if differing := episode.values.keys() ^ self.examples.keys():
                name = min(differing)
                raise InputError(f"{self._name}.begin must set {name!r} always, or never.")
            for name, like in self.examples.items():
                episode.values[name] = fitted(name, episode.values[name], like.shape, like.dtype)
        return episode

    def _drawn(
        self, rng: np.random.Generator, options: Mapping[str, Any], chosen: Layout | None = None
    ) -> Episode:
        """Draw until everything has room, so that bad luck does not end a long run."""
        layout, failures = chosen or self.layouts.draw(rng), dict[str, NoRoomError]()
        # The user's options are meant for the layout that the seed gives.
        is_free = chosen is None and not options
        can_change = is_free and len(self.layouts.names) != 1
        for draw in range(1, 1 + (self._most_draws if is_free else _FIRST_DRAWS)):
            before = rng.bit_generator.state
            try:
                episode = self._begun(rng, options, layout)
            except NoRoomError as error:
                failures.setdefault(layout.name, error)
                is_hopeless = rng.bit_generator.state == before
                if is_hopeless and not can_change:
                    break
                if can_change and (is_hopeless or draw % _DRAWS_A_MAP == 0):
                    layout = self.layouts.draw(rng)
            else:
                self._most_draws = _LATER_DRAWS
                self._warn_of(failures)
                return episode
        raise next(iter(failures.values()))

    def _warn_of(self, failures: Mapping[str, NoRoomError]) -> None:
        """Drawing again favours some episodes, which matters on a map or a task of the user's."""
        if self.has_users_maps or self.kernel is None:
            for name in sorted(failures.keys() - self._warned_of):
                self._warned_of.add(name)
                message = f"Some episodes of {self._name} are drawn again. {failures[name]}"
                warnings.warn(message, stacklevel=1)

    def _begun(
        self, rng: np.random.Generator, options: Mapping[str, Any], layout: Layout
    ) -> Episode:
        task = self._task
        if self.layouts.generate is not None and layout.bounds != self.layouts.bounds:
            raise InputError(
                f"Every layout of {self._name} must have the same outer bounds, but one has "
                f"{layout.bounds} and another {self.layouts.bounds}. Vary what is inside."
            )
        layout = layout.with_true_circles() if self.has_lidar else layout
        world = NewWorld(layout, task.n_robots, task.robot, rng, options, self.kernel is None)
        is_usual = type(task).sample_start_poses is Task.sample_start_poses
        if is_usual and 0 < len(layout.starts) < task.n_robots:
            warn_unused(f"`starts` in {layout.name}", f"unless it lists {task.n_robots} or more.")
        world.starts = task.sample_start_poses(world)
        if task.begin(world) is not None:  # type: ignore[func-returns-value]
            raise InputError(f"{self._name}.begin must return nothing. Set world[name] instead.")
        if self.kernel is not None and self.layouts.generate is not None:
            layout.derived.clear()  # A batch draws all its episodes before any begins.
        return Episode(layout, world.starts, world.values, rng, world.people, world.held)

    def install(self, episode: Episode, values: Values, w: int) -> None:
        """Move an episode's values into row `w` of the batch's."""
        for name, array in values.items():
            if callable(value := episode.values.pop(name, None)):
                value(array[w])
            elif value is not None:
                array[w] = value
            elif self.kernel is None or name not in self.kernel.scratch:
                array[w : w + 1].view(np.uint8).fill(0)
        point_at_held(episode, values, w)


def point_at_held(episode: Episode, values: Values, w: int) -> None:
    """Give row `w` of the batch's values the addresses of the arrays that an episode holds."""
    for name, array in episode.held.items():
        values[name][w] = array.ctypes.data
