"""What `watch` and `play` do: play episodes, and save the results however they end."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...controllers.core.user_agents import running_agent, source_of
from ...controllers.teaching.recording import KEYBOARD, load_recording
from ...envs.core.batch import Batch
from ...envs.tasks.mapping.export import save_map
from ...envs.tasks.mapping.team import MappingTeam
from ...runtime.code_bundle import begin_run
from ...runtime.progress import say
from ...runtime.workers import interrupts_deferred
from ...utils.errors import InputError
from ..dropped import warn
from .animation import check_suffix, fitting_speed, save_animation
from .keyboard import KeyboardAgent
from .playback import NoDisplayError, Playback, play_headless, play_in_window
from .recorder import Recorder
from .replay import Replay, chosen_episodes, recorded_batch


@dataclass(frozen=True)
class Outputs:
    """Where the episodes are shown or saved, and how fast."""

    speed: float | None
    animation: Path | None
    map_file: Path | None
    window: bool

    @property
    def is_video(self) -> bool:
        """Whether more than the last frame is saved."""
        return self.animation is not None and self.animation.suffix.lower() != ".png"

    def check(self, batch: Batch) -> None:
        """Refuse now what could not be written after the playback."""
        if self.animation is not None:
            check_suffix(self.animation)
        if self.speed is not None and not self.is_video and (self.animation or not self.window):
            warn("--speed has no effect without a window or a video.")
        if self.map_file is None:
            return
        if not isinstance(batch.task, MappingTeam):
            raise InputError(f"{batch.entry.name} builds no map. --save-map is for SwarmMapping.")
        if self.map_file.suffix.lower() not in (".png", ".yaml", ".yml"):
            raise InputError(f"Cannot tell what map {self.map_file} is. End it in .png or .yaml.")
        if self.animation is not None and self.animation.resolve() == self.map_file.resolve():
            raise InputError(f"--save and --save-map both name {self.map_file}. Change one.")


def watch_agent(
    batch: Batch,
    name: str,
    arguments: Mapping[str, Any],
    seeds: Sequence[int],
    trace: bool,
    record: Path | None,
    outputs: Outputs,
) -> None:
    """Play an agent's episodes."""
    outputs.check(batch)
    recorder = None if record is None else Recorder(record, batch, name)
    begin_run()
    source = source_of(name, name)
    with ExitStack() as stack:

        def new_playback(recorder: Recorder | None = None, **extra: bool) -> Playback:
            agent = running_agent(source, batch, seeds[0], **{**arguments, **extra})
            return Playback(batch, stack.enter_context(agent), seeds, recorder)

        speed = _speed(outputs, new_playback)
        playback = new_playback(recorder, trace=True) if trace else new_playback(recorder)
        _play(playback, name, speed, outputs, recorder)


def watch_recording(
    path: Path,
    seed: int | None,
    count: int | None,
    layout: str | list[str] | None,
    outputs: Outputs,
) -> bool:
    """Replay a recording, and return whether all that was played matched it."""
    recording = load_recording(path)
    episodes = chosen_episodes(recording, seed, count)
    batch = recorded_batch(recording, path, layout)
    outputs.check(batch)
    speed = _speed(outputs, lambda: Replay(batch, episodes, warn=False))
    replay = Replay(batch, episodes)
    _play(replay, path.name, speed, outputs)
    if replay.first_differences:
        say(
            f"The replay does not match the observations in {path}. An exact one needs the "
            "versions of Ethogym and its dependencies, and the kind of machine, that recorded it."
        )
    return not replay.first_differences


def drive(batch: Batch, seeds: Sequence[int], record: Path | None) -> None:
    """Let a person drive with the keyboard."""
    driver = KeyboardAgent(batch.agent_spec)
    recorder = None if record is None else Recorder(record, batch, KEYBOARD)
    playback = Playback(batch, driver, seeds, recorder)
    with _saving_results(playback, recorder):
        play_in_window(playback, f"{batch.entry.name}: arrow keys drive", 1.0, driver.read_keys)


def _speed(outputs: Outputs, new_playback: Callable[[], Playback]) -> float:
    return outputs.speed or (fitting_speed(new_playback()) if outputs.is_video else 1.0)


def _play(
    playback: Playback, title: str, speed: float, outputs: Outputs, recorder: Recorder | None = None
) -> None:
    with _saving_results(playback, recorder, outputs.map_file):
        if outputs.animation is not None:
            save_animation(playback, outputs.animation, speed)
        elif not outputs.window:
            play_headless(playback)
        else:
            try:
                play_in_window(playback, f"{playback.batch.entry.name}: {title}", speed)
            except NoDisplayError:
                has_results = recorder or outputs.map_file or isinstance(playback, Replay)
                if not has_results:
                    raise
                say("There is no display, so this plays without a window.")
                play_headless(playback)
    if outputs.animation is not None:
        print(f"Saved {outputs.animation}")


@contextmanager
def _saving_results(
    playback: Playback, recorder: Recorder | None, map_file: Path | None = None
) -> Iterator[None]:
    """Write and report a playback's results, even after Ctrl-C or a fault in the agent."""
    try:
        yield
    finally:
        # Files come before any printing, which fails if the terminal or the pipe has gone.
        # An impatient second Ctrl-C must not cost the recording.
        with interrupts_deferred():
            lines = [*playback.summaries, *([] if recorder is None else [recorder.save()])]
            if map_file is not None:
                save_map(playback.batch, map_file)
                lines.append(f"Saved {map_file}")
            for line in lines:
                print(line)
