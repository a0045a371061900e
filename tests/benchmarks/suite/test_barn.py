import csv
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ethogym import InputError, benchmark
from ethogym.benchmarks.report import open_report
from ethogym.benchmarks.suite.barn import barn_score
from ethogym.benchmarks.suite.plan import make_plan

WORLDS = Path("clone/jackal_helper/worlds/BARN")
POST = (
    "<model name='c{}'><static>1</static><pose frame=''>{} {} 0 0 0 0</pose><link name='link'>"
    "<collision name='c'><geometry><cylinder><radius>0.075</radius><length>1</length></cylinder>"
    "</geometry></collision></link></model>"
)
# From the start to (-2.325, 5.075), 3 m up, and on to the goal.
LENGTH = math.hypot(0.075, 2.075) + 3 + math.hypot(0.075, 4.925)


def write_world(number, *posts):
    posts = [(-4.425, 0.075), (-0.075, 9.525), *posts]
    models = "".join(POST.format(i, *post) for i, post in enumerate(posts))
    (WORLDS / f"world_{number}.world").write_text(f"<sdf><world>{models}</world></sdf>")
    np.save(WORLDS / f"path_files/path_{number}.npy", [[15, 0], [15, 0], [15, 20]])


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    """World 6 has a post straight ahead. The others are open."""
    monkeypatch.chdir(tmp_path)
    (WORLDS / "path_files").mkdir(parents=True)
    for number in (0, 1, 12):
        write_world(number)
    write_world(6, (-2.25, 6))


def straight(speed, wait=0):
    def factory(env):
        steps = iter(range(10_000))
        return lambda observation: [speed / 2 * (next(steps) >= wait), 0]

    return factory


def run(agents, worlds="0", **arguments):
    """A shipped agent is named to leave the others out, and its episodes are dropped."""
    arguments = {"episodes": 1, "data": "clone", **arguments}
    results = benchmark("barn", agents={"random": "random", **agents}, worlds=worlds, **arguments)
    assert not results.failures
    return [episode for episode in results.episodes if episode["agent"] != "random"]


def test_the_score_is_clipped_at_two_and_eight_optimal_times():
    assert [barn_score(True, s, 10) for s in (3, 10, 20, 40, 99)] == [0.5, 0.5, 0.25, 0.125, 0.125]
    assert barn_score(False, 20, 10) == 0


def test_the_clock_runs_for_100_s_from_the_first_tenth_of_a_metre():
    agents = {"steady": straight(0.5), "late": straight(0.09, wait=200)}
    agents |= {"slow": straight(0.088), "still": straight(0)}
    steady, late, slow, still = run(agents)
    assert steady["seconds"] == pytest.approx(8.9 / 0.5, abs=0.11)
    assert steady["score"] == pytest.approx(LENGTH / 2 / steady["seconds"], abs=1e-5)
    assert (late["is_success"], late["seconds"]) == (True, pytest.approx(8.9 / 0.09, abs=0.15))
    assert (slow["timed_out"], slow["seconds"]) == (True, pytest.approx(100.05, abs=0.051))
    assert (still["timed_out"], still["steps"], still["score"]) == (True, 300, 0)


def test_the_report_has_each_outcome_and_needs_no_clone(ethogym):
    fast = {"fast": straight(2)}
    episodes = run(fast, "0,6", episodes=2, out="out", latency=2)
    assert [(e["world"], e["collided"], e["score"]) for e in episodes] == [
        *[(0, False, 0.5)] * 2,
        *[(6, True, 0)] * 2,
    ]
    alone = run(fast, [6], latency=2)[0]
    assert alone | {"case": ""} == episodes[2] | {"case": ""}
    shutil.rmtree("clone")
    text = " ".join(ethogym("report out --out again").split())
    assert "BARN worlds=0,6 latency=2" in text
    assert "not a Gazebo score" in text
    summary = next(csv.DictReader(Path("again/report.csv").read_text().splitlines()))
    figures = [float(summary[name]) for name in ("score", "success", "collisions", "timeouts")]
    assert figures == [0.25, 0.5, 0.5, 0]
    assert float(summary["seconds"]) == pytest.approx(8.9 / 2, abs=0.15)
    assert len(Path("again/worlds.csv").read_text().splitlines()) == 1 + 2 * 2
    with Image.open("again/hardest-worlds.png") as picture:
        assert (np.asarray(picture)[..., :3] == (213, 94, 0)).all(axis=-1).any()


def test_dwa_is_set_beside_the_gazebo_log():
    Path("clone/res").mkdir()
    lines = ["0 1 0 0 30.0 4", "0 0 0 1 100.0 4", "1 1 0 0 20.0 4", "12 1 0 0 25.0 4"]
    lines += ["12 1 0 0 25.0 4"]
    Path("clone/res/dwa_out.txt").write_text(
        "\r\n".join([*lines, "6 1 0 0 50.0 4", "18 0 1 0 3 4"])
    )
    speeds = iter([2, 1.5, 2, 1])

    def factory(env):
        return straight(next(speeds))(env)

    run({"dwa copy": factory}, "0-1,6,12", out="out")
    ours, theirs = open_report(Path("out")).further_tables()[0].rows
    # The times rank 1, 2, 3 here and 3, 1, 2 there: 1 - 6 x (4 + 1 + 1) / 24.
    assert (ours[2], ours[-1]) == ("75.0%", "-0.50 in 3 worlds")
    # Each world weighs the same, however many runs it has, and however many of them succeed.
    assert theirs[2:6] == ["87.5%", "0.0%", "12.5%", "31.2 s"]


def test_a_factorys_environment_does_not_have_the_world():
    seen = []

    def factory(env):
        env.reset()
        seen.extend([env.spec.kwargs.get("layout"), env.unwrapped.layout.name])
        return straight(0)(env)

    run({"spy": factory}, max_episode_steps=2)
    assert seen == [None, "clutter"]


def test_the_default_is_ten_runs_in_each_test_world():
    for number in range(18, 300, 6):
        write_world(number)
    plan = make_plan("barn", None, ["random"], None, {"data": WORLDS})
    (case, _), worlds = plan.evaluations[0], [world.number for world in plan.barn.worlds]
    assert (case.title, worlds, len(set(plan.seeds))) == ("BARN", [*range(0, 300, 6)], 500)
    assert case.batch(1).agent_spec.sensors.slices["lidar"] == slice(0, 720)


def test_an_edited_world_stops_a_resume():
    run({}, "0,1", out="out", max_episode_steps=2)
    write_world(1, (-1, 7))
    with pytest.raises(InputError, match=r"world_1\.world has been edited"):
        run({}, "0,1", out="out", max_episode_steps=2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--suite barn", "git clone https://github.com/Daffan/the-barn-challenge"),
        ("--suite barn --data .", "has no folder"),
        ("--suite barn --data clone --worlds 0,18", "world_18.world is missing"),
        ("--suite barn --data clone --worlds 7-3", "worlds cannot be '7-3'"),
        ("--suite barn --data clone --worlds 300", "worlds cannot be '300'"),
        ("--suite barn --data clone --worlds 12", "path_12.npy is not a list"),
        ("--suite barn --data clone --worlds 0 --layout office", "its own worlds"),
        ("--suite barn --data clone --worlds 0 --task DoorPassing", "Leave out --task"),
        ("--data clone", "goes with --suite barn"),
    ],
)
def test_bad_input_names_the_fix(ethogym, flags, message):
    np.save(WORLDS / "path_files/path_12.npy", np.array([[{}, {}]]), allow_pickle=True)
    assert message in " ".join(ethogym(f"bench {flags}", 2).split())
