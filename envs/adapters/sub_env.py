"""One environment of a batch, for `get_attr`, `set_attr`, `call` and `env_method`."""

import dataclasses
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ...utils.errors import InputError, suggest
from ..core.drawing import Panel
from ..maps.layout import Layout
from ..robots.channels import Observation
from .base import METADATA, TIME_LIMITS, Adapter, SeededWorld, plain_spec

# All worlds of a batch share these. The fixed ones cannot be changed at all.
_SHARED = (*TIME_LIMITS, "render_mode")
_FIXED = ("observation_space", "action_space", "n_envs", "num_envs", "share_policy", "num_threads")


class VectorAdapter(Adapter):
    """Base of the interfaces to a batch."""

    num_envs: int
    _rows_per_world = 1
    _sub_env_type: type["SubEnv"]

    @property
    def poses(self) -> np.ndarray:
        """The true pose of each robot, as a new (worlds, n_robots, 3) array.

        A pose is x and y in metres, and the heading in radians. It is ground truth, for plots and
        tests: agents must not use it. Reading it before the first `reset` raises `ResetNeeded`.

        Example:
            ```python
            import gymnasium as gym
            import ethogym

            envs = gym.make_vec("ethogym/DoorPassing-v0", num_envs=4)
            envs.reset(seed=0)
            headings = envs.unwrapped.poses[:, 0, 2]
            ```
        """
        return self._batch.poses()

    @cached_property
    def envs(self) -> list["SubEnv"]:
        """A stand-in for each row's environment, as in `SyncVectorEnv` and `DummyVecEnv`."""
        return [self._sub_env_type(self, row) for row in range(self.num_envs)]

    def _set_each(self, envs: Sequence["SubEnv"], name: str, values: Sequence[Any]) -> None:
        """Set an attribute of these environments, or raise and change nothing."""
        worlds = [env._world for env in envs]
        if not envs:
            return
        if name in _FIXED:
            raise InputError(f"{name} cannot be changed. Make a new environment with it.")
        if name in _SHARED:
            if len(set(envs)) < len(self.envs) or any(value != values[0] for value in values):
                raise InputError(f"The worlds of a native batch share {name}: set it for them all.")
            setattr(self, name, values[0])
        elif name in self._argument_names:
            if len(set(envs)) < len(set(worlds)) * self._rows_per_world:
                raise InputError(f"The robots of a world share {name}: set it for all their rows.")
            self._change(worlds, name, values)
        else:
            if not hasattr(type(envs[0]), name) and name not in vars(envs[0]):
                hint = suggest(name, [*self._argument_names, TIME_LIMITS[0]])
                message = f"{self._batch.entry.name} stores {name!r} but does not use it. {hint}"
                warnings.warn(message, stacklevel=3)
            for env, value in zip(envs, values, strict=True):
                object.__setattr__(env, name, value)


class SubEnv(SeededWorld, gymnasium.Env[Observation, Any]):
    """Has the members of the single environment, but only its batch can step it."""

    metadata = METADATA
    _parent: VectorAdapter

    def __init__(self, parent: VectorAdapter, row: int) -> None:
        batch, robots = parent._batch, parent._batch.n_robots // parent._rows_per_world
        vars(self).update(
            _parent=parent,
            _row=row,
            _world=row // parent._rows_per_world,
            observation_space=batch.agent_spec.observation_space(robots, batch.as_dict),
            action_space=batch.agent_spec.action_space(robots),
        )

    def __getattr__(self, name: str) -> Any:
        parent = vars(self).get("_parent")
        if parent is not None and name in ("_batch", "readings", *TIME_LIMITS):
            return getattr(parent, name)
        if parent is not None and name in vars(parent).get("_argument_names", ()):
            return parent._arguments(self._world)[name]
        raise AttributeError(f"The environment has no attribute {name!r}.")

    def __setattr__(self, name: str, value: Any) -> None:
        self._parent._set_each([self], name, [value])

    @property
    def render_mode(self) -> str | None:  # type: ignore[override]
        """That of the batch."""
        return self._parent.render_mode

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        """What `gym.make` needs to make this world on its own."""
        spec, limit = gymnasium.spec(self._batch.entry.id), self._batch.max_steps
        kwargs = {**spec.kwargs, **self._parent._arguments(self._world)}
        limit = None if limit == -1 else limit
        return plain_spec(dataclasses.replace(spec, kwargs=kwargs, max_episode_steps=limit))

    @property
    def poses(self) -> np.ndarray:
        """The true x, y and heading of each robot of this world."""
        return self._batch.poses()[self._world]

    @property
    def layout(self) -> Layout:
        """The layout of the current episode."""
        return self._batch.layout(self._world)

    @property
    def panels(self) -> Sequence[Panel]:
        """Drawn beside this world's arena."""
        return self._parent._panels_of(self._world)

    @panels.setter
    def panels(self, panels: Sequence[Panel]) -> None:
        if self._world == 0:
            self._parent.panels = panels
        else:
            self._parent._other_panels[self._world] = panels

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if self._parent._rows_per_world > 1:
            raise InputError("A robot cannot be reset without its team. Reset the VecEnv itself.")
        self._parent._reset_worlds([self._world], [seed], options)
        batch, w = self._batch, self._world
        return batch.agent_spec.sensors.present(batch.observations[w], batch.as_dict), batch.info(w)

    def step(self, action: Any) -> Any:
        raise NotImplementedError("The worlds of a native batch step together: step the batch.")

    def render(self) -> np.ndarray | None:
        if self.render_mode == "rgb_array":
            return self._parent._frame(self._world)
        return self._parent._render_first() if self._row == 0 else None
