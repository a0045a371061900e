"""The wall follower of docs/teaching.md, taught by its commands.

Run this file as a script for that page's table, which alone uses the evaluation's seeds.
"""

import contextlib
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
import shapely

from ethogym.cli import main
from ethogym.controllers import teaching
from ethogym.controllers.core.rollout import FIRST_EVALUATION_SEED, Rollout
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch

PAGE = Path(__file__).parents[3] / "docs" / "teaching.md"
TEACHER = Path(teaching.__file__).with_name("wall-follower.bg")
RUNS, STEPS, STEPS_TO_FIND_A_WALL = 100, 1200, 200
BAND = (0.1, 0.6)
STRETCH = 0.5
# Apart from the seeds of training, validation and published figures.
FIRST_SEED = 950_000_000


def along_walls(layout, poses):
    """Return the share of poses in the band, and the metres of wall passed on the right."""
    floor, solids = (
        shapely.union_all(list(map(shapely.Polygon, p))) for p in (layout.floors, layout.solids)
    )
    walls = floor.difference(solids).boundary
    places = shapely.line_locate_point(walls, shapely.points(poses[:, :2]))
    dx, dy = (
        shapely.get_coordinates(shapely.line_interpolate_point(walls, places)) - poses[:, :2]
    ).T
    gaps = np.hypot(dx, dy) - 0.25
    in_band = (BAND[0] <= gaps) & (gaps <= BAND[1])
    on_the_right = dx * np.sin(poses[:, 2]) - dy * np.cos(poses[:, 2]) > 0
    # A stretch counts once, so rocking or circling earns nothing.
    return in_band.mean(), STRETCH * len(np.unique(places[in_band & on_the_right] // STRETCH))


def measure(agent, layout, runs=RUNS, first_seed=FIRST_SEED):
    """Return the means of: no collision, time in the band, wall passed, and follows walls."""
    batch, poses = Batch("FuzzyNavigation", runs, max_episode_steps=STEPS, layout=layout), []
    seeds = range(first_seed, first_seed + runs)
    rollout = Rollout(batch, build_agent(agent, batch.agent_spec), seeds)
    clean = rollout.finish(lambda _: poses.append(batch.poses()[:, 0]))["collisions"] == 0
    poses = np.array(poses)[min(STEPS_TO_FIND_A_WALL, len(poses) - 1) :: 5]
    in_band, metres = np.array([along_walls(batch.layout(w), poses[:, w]) for w in range(runs)]).T
    follows = clean & (in_band >= 0.9) & (metres >= 10)
    return clean.mean(), in_band.mean(), metres.mean(), follows.mean()


def teach():
    """Run the page's commands in the present folder, and return the program that they write."""
    shutil.copy(TEACHER, ".")
    commands = re.findall(r"^ethogym (.*walls\.npz.*)$", PAGE.read_text("utf-8"), re.MULTILINE)
    for command in commands[:2]:
        with pytest.raises(SystemExit, match=r"^0$"):
            main(shlex.split(command))
    return Path("runs/walls/taught.bg")


def test_rules_from_the_scripted_follower_follow_walls_in_new_plans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = teach()
    assert 0 < len(re.findall(r"^ *(?:if|background) \(", program.read_text(), re.MULTILINE)) <= 12
    *_, follows = measure(program, "complex")
    assert follows >= 0.9
    clean, *_ = measure(program, "office")
    assert clean >= 0.9


def test_avoiding_collisions_is_not_following(tmp_path):
    (tmp_path / "spin.bg").write_text("left_wheel = -1; right_wheel = 1;")
    clean, *_, follows = measure(tmp_path / "spin.bg", "complex", runs=3)
    assert (clean, follows) == (1, 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        agents = {"Teacher": TEACHER, "Rules": teach()}
        for layout in ("complex", "office"):
            for name, agent in agents.items():
                means = measure(agent, layout, first_seed=FIRST_EVALUATION_SEED)
                cells = "{:.0%} | {:.0%} | {:.1f} m | {:.0%}".format(*means)
                print(f"| `{layout}` | {name} | {cells} |")
