"""Files of each format, as a release wrote or read them. Every later release must open them.

Never change or regenerate a file in `0.*/`: change the code until it opens again. A new version of
a format gets a new folder. No test here depends on the last bits of the physics.
"""

import csv
import json
import math
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

import ethogym
from ethogym import custom
from ethogym.cli import main
from ethogym.controllers import bg
from ethogym.envs.robots.presets import find_robot

FROZEN = Path(__file__).with_name("0.1")
ACTIONS = json.loads((FROZEN / "actions.json").read_text())
POLICIES = json.loads((FROZEN.with_name("0.2") / "policies/actions.json").read_text())

_EVOLVED = "--episodes 1 --validation-episodes 1 --population 4 --workers 1"
# What made each folder of `trained/`, less its --generations.
EVOLUTIONS = {
    "neuro": f"SwarmMapping --agent neuro --inputs ir linked --steps 10 {_EVOLVED}",
    "neuro-informed": f"SwarmMapping --agent neuro-informed --steps 10 {_EVOLVED}",
    "immune": f"DoorPassing --agent immune --rate 80 --steps 150 {_EVOLVED}",
    "fuzzy": "FuzzyNavigation --agent fuzzy --program programs/pilot.bg --rules 3 --steps 10 "
    + _EVOLVED,
}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FROZEN, tmp_path / "copy"))


def run(command, statuses=(0,)):
    with pytest.raises(SystemExit) as ending:
        main(command.split())
    assert ending.value.code in statuses


def archive(path):
    with np.load(path, allow_pickle=False) as content:
        arrays = dict(content)
    return json.loads(str(arrays.pop("header"))), arrays


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def actions_of(path, task, **arguments):
    """Return an agent's actions at every fifth of 60 made-up observations."""
    env = gym.make(task)
    agent, state, actions = ethogym.make_agent(path, env, **arguments), None, []
    columns = np.arange(env.observation_space.shape[0])
    for step in range(60):
        observation = ((columns * (step // 5 + 3) + 41 * (step // 5)) % 199 / 100 - 1) ** 3
        action, state = agent.predict(observation.astype(np.float32), state)
        actions.append(action.tolist())
    return actions[4::5]


@pytest.mark.parametrize("path", ACTIONS)
def test_a_saved_agent_takes_the_actions_that_it_took(path):
    task, expected = ACTIONS[path]["task"], ACTIONS[path]["actions"]
    assert len(np.unique(expected, axis=0)) > 1
    np.testing.assert_allclose(actions_of(path, task), expected, atol=1e-4)


@pytest.mark.parametrize("name", POLICIES)
def test_a_policy_with_features_takes_the_actions_that_it_took(name):
    path = FROZEN.with_name("0.2") / "policies" / name
    header, expected = archive(path)[0], POLICIES[name]
    assert header["version"] == 2
    assert len(np.unique(expected, axis=0)) > 1
    np.testing.assert_allclose(actions_of(path, header["task"]), expected, atol=1e-3)


def test_a_puck_agents_saved_arguments_are_its_arguments():
    path, task = FROZEN.with_name("0.2") / "trained/rules/agent.npz", "ethogym/PuckClustering-v0"
    arguments = archive(path)[0]["arguments"]
    assert arguments.keys() == {"min_turn", "max_turn", "gain_heading", "lead", "advance_seconds"}
    actions = actions_of(path, task)
    assert actions == actions_of("rules", task, **arguments)
    assert actions != actions_of("rules", task)


@pytest.mark.parametrize(
    ("name", "task", "key", "value"),
    [
        ("dwa", "LidarNavigation", "caution", 2.64),
        ("frontier", "SwarmExploration", "steering", 0.933),
    ],
)
def test_other_tuned_agents_keep_their_arguments(name, task, key, value):
    path, task = FROZEN.with_name("0.2") / f"trained/{name}/agent.npz", f"ethogym/{task}-v0"
    arguments = archive(path)[0]["arguments"]
    assert arguments[key] == value
    assert actions_of(path, task) == actions_of(name, task, **arguments)


def test_a_robots_file_gives_that_robot():
    path = FROZEN.with_name("0.2") / "robots/cart.yaml"
    lidar = custom.Lidar(
        360, at=(0.25, 0), field_of_view=4.712, min_range=0.1, max_range=15, error=0.01, height=0.35
    )
    assert find_robot(path) == custom.Robot(
        footprint=[[0.4, 0.3], [0.4, -0.3], [-0.2, -0.3], [-0.2, 0.3]],
        axle=0.45,
        max_speed=1.2,
        max_turn_rate=2,
        max_acceleration=2.5,
        max_turn_acceleration=4,
        mass=30,
        lidar=lidar,
    )


def test_a_saved_immune_network_keeps_its_maps_and_constants():
    agent = ethogym.make_agent("trained/immune/agent.npz", gym.make("ethogym/DoorPassing-v0"))
    agent.save("again.npz")
    (old, old_maps), (new, new_maps) = archive("trained/immune/agent.npz"), archive("again.npz")
    assert old["constants"]["rate"] == 80
    assert old["constants"].items() <= new["constants"].items()
    np.testing.assert_equal(new_maps, old_maps)


@pytest.mark.parametrize("name", EVOLUTIONS)
def test_an_evolution_resumes(name):
    path = f"trained/{name}/checkpoint.npz"
    before = archive(path)[1]
    done = len(before["fitness"])
    run(f"train {EVOLUTIONS[name]} --generations {done + 1} --out trained/{name}")
    after = archive(path)[1]
    assert after["fitness"].shape == (done + 1, 4)
    np.testing.assert_equal(after["fitness"][:done], before["fitness"])
    np.testing.assert_equal(after["validated_genomes"], before["validated_genomes"])


@pytest.mark.parametrize("name", ["ppo", "sac", "dqn"])
def test_an_rl_run_gives_back_its_agent_and_resumes(name):
    folder = Path("trained", name)
    settings = archive(folder / "checkpoint.npz")[0]["identity"]
    # Each setting is spelt out, because a later release may have other defaults.
    command = f"train {settings.pop('task')} --agent {settings.pop('algorithm')} --out {folder} "
    command += " ".join(f"--{key}={value}" for key, value in settings.items())
    network, curve = archive(folder / "agent.npz")[1], rows_of(folder / "curve.csv")
    (folder / "agent.npz").unlink()

    run(f"{command} --validation-episodes 0 --decisions 128")
    for key, array in archive(folder / "agent.npz")[1].items():
        np.testing.assert_allclose(array, network[key], rtol=1e-6)

    run(f"{command} --validation-episodes 0 --decisions 256")
    longer = rows_of(folder / "curve.csv")
    assert all(old.items() <= new.items() for old, new in zip(curve, longer, strict=False))
    assert int(longer[-1]["decisions"]) > 128
    assert (archive(folder / "agent.npz")[1]["weights_0"] != network["weights_0"]).any()


def test_a_results_folder_reports(capsys):
    run("report results --out report")
    printed = capsys.readouterr().out
    assert "broken:agent failed on DoorPassing-v0 max_episode_steps=200: RuntimeError" in printed
    assert "3 episodes are missing" in printed
    rows = rows_of("report/report.csv")
    assert [(row["agent"], float(row["success"])) for row in rows] == [("immune", 1), ("random", 0)]
    assert float(rows[0]["passes"]) == pytest.approx((5 + 6 + 5) / 3)
    olds = rows_of("results/report.csv")
    # `random` never passed, and release 0.1 gave the time limit as its mean time.
    assert (olds[1].pop("first_pass_time"), rows[1]["first_pass_time"]) == ("20.0", "")
    for old, new in zip(olds, rows, strict=True):
        assert (old.pop("case"), old.pop("agent")) == (new["case"], new["agent"])
        assert [float(new[key]) for key in old] == pytest.approx(list(map(float, old.values())))
    assert Path("report/report.html").read_text().count("data:image/png") >= 2


def test_a_recording_replays_to_its_end_in_the_plan_beside_it(capsys):
    # Status 1 says that some last bit differs, as it may on another machine.
    run("watch plans/recording.npz --no-window", statuses=(0, 1))
    printed = capsys.readouterr()
    lines = [line.split(", episode_return")[0] for line in printed.out.splitlines()]
    assert lines == ["seed 5: no success, steps 15", "seed 6: no success, steps 15"]
    assert "floor plan" not in printed.err


def test_a_recordings_actions_lead_to_its_observations():
    header, arrays = archive("plans/recording.npz")
    env = gym.make(header["id"], **header["arguments"] | {"layout": "plans/room.yaml"})
    observations = []
    for seed, actions in zip(header["seeds"], np.split(arrays["actions"], 2), strict=True):
        observations += [env.reset(seed=seed)[0], *(env.step(action[0])[0] for action in actions)]
    np.testing.assert_allclose(observations, arrays["observations"][:, 0], atol=0.01)


def test_a_recording_teaches(capsys):
    flags = "--inputs sonar3 left_speed --rules 2 --tries 1 --out new"
    run(f"train FuzzyNavigation --agent fuzzy --from plans/recording.npz {flags}")
    printed = capsys.readouterr().out
    assert "Held out: 1 of 2 episodes, 15 samples" in printed
    assert "0.536 for the mean action" in printed


def free_cells(layout, xs, ys):
    return ["".join(".#"[not layout.is_free(x, y)] for x in xs) for y in ys]


def test_our_own_layouts():
    room = ethogym.load_layout("plans/room.yaml")
    assert room.bounds == (0, 0, 8, 6)
    solid = [(5.09, 1), (6, 5.5), (6.5, 5), (0.9, 0.4), (1.5, 5.1), (7.45, 1)]
    beside = [(5.11, 1), (6.2, 5.5), (6.5, 4.8), (0.9, 0.6), (1.7, 5.1), (7.55, 1)]
    assert [room.is_free(*point) for point in solid + beside] == [False] * 6 + [True] * 6
    env = gym.make("ethogym/FuzzyNavigation-v0", layout=room, noise=0)
    readings = env.unwrapped.readings(env.reset(seed=0)[0])
    assert env.unwrapped.poses[0] == pytest.approx([3.6, 2, 0.25])
    assert readings["target"][0, :2] == pytest.approx([7, 3], abs=1e-5)
    assert free_cells(ethogym.load_layout("plans/outline.yaml"), [1, 3], [3, 1]) == [".#", ".."]


@pytest.mark.parametrize("name", ["sketch.png", "grid.map"])
def test_pictures_and_grids(name):
    layout = ethogym.load_layout(f"plans/{name}", resolution=2)
    assert free_cells(layout, [1, 3, 5, 7], [5, 3, 1]) == [".#..", ".#..", "...#"]


def test_a_ros_map_keeps_its_frame():
    layout = ethogym.load_layout("plans/ros.yaml")
    assert layout.bounds == pytest.approx((8.5, -2, 10, 0))
    cells = free_cells(layout, [8.75, 9.25, 9.75], [-0.25, -0.75, -1.25, -1.75])
    assert cells == ["..#", "...", "##.", "..."]


def test_a_saved_map_is_a_layout():
    with Image.open("plans/saved-map.pgm") as picture:
        greys = np.array(picture)
    xs, ys = (np.arange(18) + 0.5) * 0.07 - 0.03, (np.arange(29)[::-1] + 0.5) * 0.07 - 0.015
    cells = free_cells(ethogym.load_layout("plans/saved-map.yaml"), xs, ys)
    assert cells == ["".join(".#"[int(grey != 254)] for grey in row) for row in greys]
    assert "".join(cells).count(".") == 104


def test_every_part_of_the_bg_language():
    program = bg.load("programs/language.bg")
    first, second = program.step(range=0.3), program.step()
    expected = {"arithmetic": 0.6 + 3 + 0.5, "round_degree": 0.5, "rising_degree": 0.5, "turn": -5}
    expected |= {"speed": 0.75, "pace": (1 + 0.5 * 4) / 1.5, "course": math.pi / 2, "way": 1}
    assert {name: first[name] for name in expected} == pytest.approx(expected)
    counters = [[board[name] for name in ("total", "age", "mode")] for board in (first, second)]
    assert counters == [[11, 1, 1], [12, 2, -1]]


def test_the_immune_agents_tables():
    door, pucks = gym.make("ethogym/DoorPassing-v0"), gym.make("ethogym/PuckClustering-v0")
    agent = ethogym.make_agent("immune", door, paratope="tables/paratope.csv")
    np.testing.assert_allclose(agent.paratope, np.arange(108).reshape(12, 9) / 200)
    agent = ethogym.make_agent("immune", pucks, antibodies="tables/antibodies.csv")
    assert list(agent.antibodies) == [
        ("obstacle", "#110#", "RM", "#####"),
        ("goal", "00100", "Front", "##1##"),
        ("goal", "00000", "TurnBack", "##1##"),
    ]


@pytest.mark.parametrize(
    ("path", "command"),
    [
        ("trained/neuro/agent.npz", "watch SwarmMapping --agent trained/neuro/agent.npz"),
        ("trained/neuro/checkpoint.npz", f"train {EVOLUTIONS['neuro']} --out trained/neuro"),
        ("trained/ppo/checkpoint.npz", "train PuckClustering --agent ppo --out trained/ppo"),
        ("plans/recording.npz", "watch plans/recording.npz"),
        ("results/run.json", "report results"),
        ("plans/room.yaml", "watch FuzzyNavigation --layout plans/room.yaml"),
        ("trained/taught/taught.bg", "watch FuzzyNavigation --agent trained/taught/taught.bg"),
    ],
)
def test_a_file_of_a_later_version_asks_for_an_upgrade(path, command, capsys):
    if path.endswith(".npz"):
        header, arrays = archive(path)
        np.savez(path, header=json.dumps(header | {"version": 99}), **arrays)
    else:
        text = Path(path).read_text()
        for mark in ('"version": ', "version: ", "version "):
            text = text.replace(f"{mark}1", f"{mark}99")
        Path(path).write_text(text)
    run(command, statuses=(2,))
    assert "Upgrade" in capsys.readouterr().err
