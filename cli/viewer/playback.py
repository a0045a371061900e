"""Playing an agent's episodes, in a window or without one."""

from collections.abc import Callable, Sequence

import numpy as np

from ...controllers.core.agent import Agent
from ...controllers.core.rollout import Rollout
from ...envs.core.batch import Batch
from ...envs.render.renderer import Renderer
from ...envs.render.window import Window
from ...envs.sim.chassis import STEP_SECONDS
from ...runtime.progress import progress
from ...utils.errors import InputError
from .recorder import Recorder

_STEPS_BETWEEN_REPORTS = 100
_SHORTEST_FRAME_SECONDS = 1 / 30
_SPEEDS = (0.125, 1024.0)
_SPEED_KEYS = {"+": 2.0, "=": 2.0, "[+]": 2.0, "-": 0.5, "[-]": 0.5}


class NoDisplayError(InputError):
    """A window could not be opened, and the playback has not begun."""


class Playback:
    """An agent's episodes in a batch of one world, one after another."""

    def __init__(
        self, batch: Batch, agent: Agent, seeds: Sequence[int], recorder: Recorder | None = None
    ) -> None:
        self.batch, self._agent, self._recorder = batch, agent, recorder
        self._seeds, self._index = seeds, 0
        self._renderer = Renderer(batch)
        self.summaries: list[str] = []
        """A line for each finished episode."""
        self.restart()

    def restart(self) -> None:
        """Go back to the start of this episode, as if it had not been played."""
        seed = self._seeds[self._index]
        del self.summaries[self._index :]
        self._rollout = Rollout(self.batch, self._agent, [seed])
        if self._recorder is not None:
            self._recorder.begin(seed)

    @property
    def max_steps(self) -> int:
        """The total steps if each episode lasts to the time limit."""
        return self.batch.max_steps * len(self._seeds)

    @property
    def is_over(self) -> bool:
        """Whether the last episode has ended."""
        return self._index == len(self._seeds) - 1 and self._has_ended

    @property
    def _has_ended(self) -> bool:
        return not len(self._rollout.running)

    @property
    def _steps(self) -> int:
        return int(self.batch.results["steps"][0])

    def advance(self, steps: int) -> int:
        """Take up to so many steps, and return how many. It stops to show an episode's end."""
        if self._recorder is not None:
            self._recorder.save_if_due()
        if self._has_ended:
            if steps and not self.is_over:
                self._index += 1
                self.restart()
            return 0
        for taken in range(1, steps + 1):
            self._step()
            if self._has_ended:
                self.summaries.append(self._summary())
                return taken
        return steps

    def _step(self) -> None:
        self._rollout.step()
        if self._recorder is not None:
            self._recorder.add(self._rollout.actions[0])

    def frame(self) -> np.ndarray:
        """Return the picture, with the agent's panels."""
        return self._renderer.draw(0, self._agent.panels(self._rollout.state))

    def _summary(self) -> str:
        result, seed = self.batch.results[0], self._seeds[self._index]
        names = ("steps", "episode_return", "collisions", *self.batch.task.metrics)
        figures = ", ".join(f"{name} {result[name]:g}" for name in names)
        return f"seed {seed}: {'' if result['is_success'] else 'no '}success, {figures}"


def play_headless(playback: Playback) -> int:
    """Play to the end at full speed, drawing nothing, and return the number of steps."""
    steps = 0
    with progress("Playing, up to the time limit", playback.max_steps) as bar:
        while not playback.is_over:
            taken = playback.advance(_STEPS_BETWEEN_REPORTS)
            bar.advance(taken)
            steps += taken
    return steps


def pace(speed: float, shortest_frame_seconds: float) -> tuple[int, float]:
    """Return the steps between frames, and the seconds a frame, for so many times real time."""
    steps = int(np.ceil(speed * shortest_frame_seconds / STEP_SECONDS - 1e-9))
    return steps, steps * STEP_SECONDS / speed


def play_in_window(
    playback: Playback,
    title: str,
    speed: float,
    on_keys: Callable[[list[str], set[str]], None] | None = None,
) -> None:
    """Play to the end, or until the user quits. `on_keys` gets the pressed and the held keys."""
    window, paused = Window(title), False
    try:
        while not window.closed:
            window.title = f"{title}, {speed:g} x real time{', paused' * paused}"
            frame = playback.frame()
            try:
                window.show(frame)
            except InputError:
                raise NoDisplayError(
                    "There is no display to open a window on. `ethogym play` needs one for the "
                    "keyboard. `ethogym watch` needs none with --save FILE or --no-window."
                ) from None
            _, seconds = pace(speed, _SHORTEST_FRAME_SECONDS)
            window.wait(_SHORTEST_FRAME_SECONDS if paused else seconds)
            keys = window.poll()
            if window.closed or {"q", "escape"} & set(keys) or (playback.is_over and not paused):
                break
            if on_keys is not None:
                on_keys(keys, window.held_keys)
            for key in keys:
                speed = min(max(speed * _SPEED_KEYS.get(key, 1), _SPEEDS[0]), _SPEEDS[1])
                if key == "space":
                    paused = not paused
                elif key in ("n", "."):
                    paused = True
                    playback.advance(1)
                elif key == "r":
                    playback.restart()
            playback.advance(0 if paused else pace(speed, _SHORTEST_FRAME_SECONDS)[0])
    finally:
        window.close()
