"""Draw the pictures of the task pages and the README: `python docs/pictures.py --out DIR`."""

import argparse
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ethogym.cli.viewer.animation import write_gif
from ethogym.cli.viewer.playback import Playback
from ethogym.controllers.core.user_agents import Factory, running_agent, source_of
from ethogym.envs.core.batch import Batch
from ethogym.envs.render.renderer import Renderer

DOCS = Path(__file__).parent
GIF_FRAMES, GIF_FRAME_SECONDS, GIF_SCALE = 70, 0.12, 0.6


def film(
    task: str, agent: str | Factory, seed: int, stride: int, **arguments: Any
) -> Iterator[Image.Image]:
    """Yield an episode's picture every `stride` steps, without the agent's panels."""
    batch = Batch(task, 1, **arguments)
    with running_agent(source_of(agent, task), batch, 0) as running:
        playback, renderer = Playback(batch, running, [seed]), Renderer(batch)
        while True:
            yield Image.fromarray(renderer.draw(0))
            playback.advance(stride)


def still(task: str, agent: str | Factory, seed: int, step: int, **arguments: Any) -> Image.Image:
    """Return an episode's picture at a step."""
    frames = film(task, agent, seed, step, **arguments)
    next(frames)
    return next(frames)


def tiled(*rows: list[Image.Image]) -> Image.Image:
    """Return rows of pictures as one, with each column as wide as its widest."""
    lefts = np.cumsum([0, *np.max([[cell.width for cell in row] for row in rows], axis=0)])
    tops = np.cumsum([0, *(max(cell.height for cell in row) for row in rows)])
    sheet = Image.new("RGB", (lefts[-1], tops[-1]), "white")
    for row, top in zip(rows, tops.tolist(), strict=False):
        for cell, left in zip(row, lefts.tolist(), strict=False):
            sheet.paste(cell, (left, top))
    return sheet


def beacons() -> Image.Image:
    """Return the example of own-task.md, from the page itself, with robots that seek the beacon."""
    page = (DOCS / "own-task.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {"__name__": "__main__"})

    def seeker(env: Any) -> Callable[[np.ndarray], np.ndarray]:
        def act(observation: np.ndarray) -> np.ndarray:
            readings = env.unwrapped.readings(observation)
            nearness = np.maximum(1 - readings["sonar"] / 0.08, 0)
            turn = readings["beacon"][:, 1] + nearness @ (1, 3, 3, -3, -1)
            return np.column_stack([1 - 1.5 * turn, 1 + 1.5 * turn])

        return act

    return still("Beacons", seeker, 0, 60, n_robots=3)


def animation() -> Iterator[np.ndarray]:
    """Yield the frames of the four tasks, side by side."""
    navigation = film("FuzzyNavigation", "fuzzy-evolved", 5, 8)
    door = film("DoorPassing", "immune", 1, 2)
    mapping = film("SwarmMapping", "neuro-informed", 0, 16)
    pushing = film("PuckPushing", "immune", 0, 32)
    for _ in range(GIF_FRAMES):
        sheet = tiled([next(navigation), next(door)], [next(mapping), next(pushing)])
        size = (round(sheet.width * GIF_SCALE), round(sheet.height * GIF_SCALE))
        yield np.asarray(sheet.resize(size, Image.Resampling.LANCZOS))


STILLS: dict[str, Callable[[], Image.Image]] = {
    "door-passing.png": lambda: still("DoorPassing", "immune", 1, 40),
    "fuzzy-navigation.png": lambda: still("FuzzyNavigation", "fuzzy-evolved", 2, 330),
    "swarm-mapping.png": lambda: still("SwarmMapping", "neuro-informed", 0, 640),
    "puck-tasks.png": lambda: tiled(
        [still("PuckClustering", "immune", 0, 1300), still("PuckPushing", "immune", 0, 900)]
    ),
    "lidar-navigation.png": lambda: tiled(
        [
            still("LidarNavigation", "mppi", 0, 40),
            still("LidarNavigation", "mppi", 4, 35, layout="office", people=8),
        ]
    ),
    "door-maze.png": lambda: still("DoorMaze", "frontier", 0, 300),
    "swarm-exploration.png": lambda: still("SwarmExploration", "frontier", 0, 600),
    "own-task.png": beacons,
}


def main() -> None:
    """Write the pictures that are named, or all of them."""
    known = [*STILLS, "tasks.gif"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"Any of {', '.join(known)}. By default, all.")
    parser.add_argument("--out", type=Path, default=DOCS / "images", help="The folder to write.")
    given = parser.parse_args()
    if unknown := set(given.names) - set(known):
        parser.error(f"there is no picture {min(unknown)}. Choose from: {', '.join(known)}.")
    given.out.mkdir(parents=True, exist_ok=True)
    for name in given.names or known:
        if name in STILLS:
            picture = STILLS[name]().quantize(200, dither=Image.Dither.NONE)
            picture.save(given.out / name, optimize=True)
        else:
            write_gif(animation(), given.out / name, GIF_FRAME_SECONDS)
        print(f"Saved {given.out / name}")


if __name__ == "__main__":
    main()
