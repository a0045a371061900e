"""Episodes for people to look at, and the window that plays them."""

from collections.abc import Callable, Sequence

import numpy as np

from ..controllers.agent import Agent
from ..controllers.rollout import Rollout
from ..envs.batch import Batch
from ..envs.render.renderer import Renderer
from ..envs.render.window import Window
from ..envs.sim.robots import STEP_SECONDS

_SHORTEST_FRAME_SECONDS = 1 / 30
_SPEEDS = (0.125, 1024.0)
_SPEED_KEYS = {"+": 2.0, "=": 2.0, "[+]": 2.0, "-": 0.5, "[-]": 0.5}


class Show:
    """An agent's episodes in a batch of one world, one after another."""

    def __init__(self, batch: Batch, agent: Agent, seeds: Sequence[int]) -> None:
        self.batch, self._agent = batch, agent
        self._seeds = list(seeds)
        self._renderer = Renderer(batch)
        self.summaries: list[str] = []
        """A line for each finished episode."""
        self.restart()

    def restart(self) -> None:
        """Go back to the start of this episode."""
        self._rollout = Rollout(self.batch, self._agent, self._seeds[:1])

    @property
    def is_over(self) -> bool:
        """Whether the last episode has ended."""
        return len(self._seeds) == 1 and not len(self._rollout.running)

    def advance(self, steps: int) -> None:
        """Take some steps, stopping at the end of an episode so that it is seen."""
        if not len(self._rollout.running) and not self.is_over:
            del self._seeds[0]
            self.restart()
            return
        for _ in range(steps if len(self._rollout.running) else 0):
            self._rollout.step()
            if not len(self._rollout.running):
                self.summaries.append(self._summary())
                break

    def frame(self) -> np.ndarray:
        """Return the picture, with the agent's panels."""
        return self._renderer.draw(0, self._agent.panels(self._rollout.memory))

    def _summary(self) -> str:
        result = self.batch.results[0]
        names = ("steps", "episode_return", "collisions", *self.batch.task.metrics)
        figures = ", ".join(f"{name} {result[name]:g}" for name in names)
        return f"seed {self._seeds[0]}: {'' if result['is_success'] else 'no '}success, {figures}"


def pace(speed: float, shortest_frame_seconds: float) -> tuple[int, float]:
    """Return the steps between frames, and the seconds a frame, for so many times real time."""
    steps = int(np.ceil(speed * shortest_frame_seconds / STEP_SECONDS - 1e-9))
    return steps, steps * STEP_SECONDS / speed


def show_in_window(
    show: Show,
    title: str,
    speed: float,
    on_keys: Callable[[list[str], set[str]], None] | None = None,
) -> None:
    """Play until the show ends or the user quits. `on_keys` gets the pressed and the held keys."""
    window, paused = Window(title), False
    try:
        while not window.closed:
            window.title = f"{title}, {'paused' if paused else f'{speed:g} x real time'}"
            window.show(show.frame())
            _, seconds = pace(speed, _SHORTEST_FRAME_SECONDS)
            window.wait(_SHORTEST_FRAME_SECONDS if paused else seconds)
            keys = window.poll()
            if "q" in keys or "escape" in keys or (show.is_over and not paused):
                break
            if on_keys is not None:
                on_keys(keys, window.held_keys)
            for key in keys:
                speed = min(max(speed * _SPEED_KEYS.get(key, 1), _SPEEDS[0]), _SPEEDS[1])
                if key == "space":
                    paused = not paused
                elif key in ("n", "."):
                    paused = True
                    show.advance(1)
                elif key == "r":
                    show.restart()
            if not paused:
                show.advance(pace(speed, _SHORTEST_FRAME_SECONDS)[0])
    finally:
        window.close()
