"""Saving episodes as GIF, MP4 or a last frame."""

import itertools
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
from PIL import Image

from ...envs.core import colours
from ...envs.sim.chassis import STEP_SECONDS
from ...runtime.progress import progress
from ...utils.errors import InputError
from ...utils.files import replacing
from .playback import Playback, pace, play_headless

FITTING_SECONDS = 20.0
# A GIF is put together in memory.
MAX_GIF_FRAMES = 2000
_SHORTEST_FRAME_SECONDS = 0.06
_LAST_FRAME_MILLISECONDS = 1500


def fitting_speed(playback: Playback) -> float:
    """Play the episodes once, and return the whole-number speed that keeps their video short."""
    return float(np.ceil(play_headless(playback) * STEP_SECONDS / FITTING_SECONDS - 1e-9))


def check_suffix(path: Path) -> None:
    """Refuse a name that `save_animation` has no format for."""
    if path.suffix.lower() not in (".gif", ".mp4", ".png"):
        raise InputError(f"Cannot tell what to save from {path}. End it in .gif, .mp4 or .png.")


def save_animation(playback: Playback, path: Path, speed: float) -> None:
    """Write the episodes to a file. After Ctrl-C the file holds the frames drawn so far."""
    check_suffix(path)
    steps, seconds = pace(speed, _SHORTEST_FRAME_SECONDS)
    with replacing(path) as draft:
        if path.suffix.lower() == ".png":
            play_headless(playback)
            Image.fromarray(playback.frame()).save(draft)
        else:
            write = write_gif if path.suffix.lower() == ".gif" else _write_mp4
            with closing(_frames(playback, steps)) as frames:
                write(frames, draft, seconds)


def _frames(playback: Playback, steps: int) -> Generator[np.ndarray, None, None]:
    yield playback.frame()
    with progress("Drawing, up to the time limit", playback.max_steps) as bar:
        while not playback.is_over:
            bar.advance(playback.advance(steps))
            yield playback.frame()


def write_gif(frames: Iterable[np.ndarray], path: Path, seconds: float) -> None:
    """Write frames that each last so many seconds."""
    palette, pictures = _palette(), []
    try:
        for frame in frames:
            pictures.append(
                Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE)
            )
            if len(pictures) > MAX_GIF_FRAMES:
                raise InputError(
                    f"A GIF is limited to {MAX_GIF_FRAMES} frames. Raise --speed, or save an .mp4."
                )
    except KeyboardInterrupt:
        if not pictures:
            raise
    durations = [round(1000 * seconds)] * (len(pictures) - 1) + [_LAST_FRAME_MILLISECONDS]
    pictures[0].save(path, save_all=True, append_images=pictures[1:], duration=durations, loop=0)


def _palette() -> Image.Image:
    """One palette for all frames keeps still parts from flickering, and so the file small."""
    inks = np.array([*colours.SERIES, colours.ALERT, colours.INK, colours.WALL, colours.MUTED])
    ramps = [np.linspace(colours.FLOOR, inks, 14)[1:], np.linspace(colours.INK, inks, 5)[1:-1]]
    under_sonar = 0.84 * np.array(colours.FLOOR) + 0.16 * np.array(colours.SKY)
    ramps.append(np.linspace(under_sonar, inks, 6)[:-1])
    entries = np.vstack(
        [colours.PAPER, colours.FLOOR, colours.FAINT, *(r.reshape(-1, 3) for r in ramps)]
    )
    palette = Image.new("P", (1, 1))
    palette.putpalette(entries.round().astype(np.uint8).tobytes())
    return palette


def _write_mp4(frames: Iterator[np.ndarray], path: Path, seconds: float) -> None:
    import imageio_ffmpeg

    first = next(frames)
    writer = imageio_ffmpeg.write_frames(
        str(path.absolute()), first.shape[1::-1], fps=1 / seconds, quality=7, macro_block_size=2
    )
    with closing(writer), suppress(KeyboardInterrupt):
        for frame in itertools.chain([None, first], frames):  # None starts the generator.
            writer.send(frame)
