"""What the four interfaces have in common: inspection and rendering of their batch."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..batch import Batch
from ..errors import InputError, suggest
from ..layouts.layout import Layout
from ..render.panel import Panel
from ..sim.robots import STEP_SECONDS

if TYPE_CHECKING:
    from ..render.renderer import Renderer
    from ..render.window import Window

METADATA: dict[str, Any] = {
    "render_modes": ["human", "rgb_array"],
    "render_fps": round(1 / STEP_SECONDS),
}


class BatchView:
    """Base of the interfaces. It draws nothing, and imports no pygame, until it is asked to."""

    def __init__(self, batch: Batch, render_mode: str | None) -> None:
        if render_mode is not None and render_mode not in METADATA["render_modes"]:
            hint = suggest(render_mode, METADATA["render_modes"])
            raise InputError(f"render_mode cannot be {render_mode!r}. {hint}")
        self._batch = batch
        self.render_mode = render_mode
        self.panels: Sequence[Panel] = ()
        """Drawn beside the arena of the first world: set it to `agent.panels(state)`."""
        self._renderer: Renderer | None = None
        self._window: Window | None = None

    def readings(self, observation: Any) -> dict[str, np.ndarray]:
        """Return an observation as named (n_robots, k) arrays in SI units, batched if it is."""
        return self._batch.interface.sensors.readings(observation)

    def _frame(self, w: int) -> np.ndarray:
        self._batch.require_reset("render", [w])
        if self._renderer is None:
            from ..render.renderer import Renderer

            self._renderer = Renderer(self._batch)
        return self._renderer.draw(w, self.panels if w == 0 else ())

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
        return {**self.__dict__, "_renderer": None, "_window": None, "panels": ()}


class OneWorldView(BatchView):
    """Base of the interfaces to a single world."""

    @property
    def poses(self) -> np.ndarray:
        """The true x, y and heading of each robot, as a new (n_robots, 3) array."""
        return self._batch.poses()[0]

    @property
    def layout(self) -> Layout:
        """The layout of the current episode."""
        return self._batch.layout(0)


class ManyWorldsView(BatchView):
    """Base of the interfaces to a batch."""

    @property
    def poses(self) -> np.ndarray:
        """The true x, y and heading of each robot, as a new (worlds, n_robots, 3) array."""
        return self._batch.poses()
