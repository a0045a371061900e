import copy
import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from PIL import Image

from ethogym import InputError, benchmark, custom
from ethogym.envs.core.batch import Batch
from ethogym.envs.maps.formats import map_set
from ethogym.runtime.task_identity import task_digests

NAVIGATION, MAPPING = "ethogym/FuzzyNavigation-v0", "ethogym/SwarmMapping-v0"
ROS = "image: {}\nresolution: 0.5\norigin: [1, 1, 0]\nnegate: 0\n"
ROS += "occupied_thresh: 0.65\nfree_thresh: 0.2\n"
ROBOT = "radius: 0.2\naxle: 0.3\nmax_speed: 0.5\n"
MODEL = (
    '<model name="{0}"><static>1</static><pose>{0} 0 0 0 0 0</pose><link name="l">'
    '<collision name="c"><geometry><cylinder><radius>0.3</radius><length>{1}</length></cylinder>'
    "</geometry></collision></link></model>"
)


@pytest.fixture(autouse=True)
def maps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("maps").mkdir()
    Path("maps/room_10.yaml").write_text("size: [5, 2]\nboxes: [[2, 0, 2.3, 0.6]]")
    Path("maps/room_2.yaml").write_text("outline: [[-2, -1], [0.5, -1], [0.5, 3], [-2, 3]]")
    Path("robot.yaml").write_text(ROBOT)


@pytest.fixture
def blind(own_ids):
    class Blind(custom.Task):
        layout = custom.floor_plan(size=(2, 2))
        sensors = {"bumper": custom.Bumper()}  # noqa: RUF012
        rewards = ("none",)

        def step(self, worlds):
            return custom.Outcome({})

    custom.register("Blind-v0", Blind, max_episode_steps=5)
    return "Blind-v0"


def names(task, layout, **arguments):
    return [Path(n).name for n in Batch(task, 1, layout=layout, **arguments).sampler.layouts.names]


def test_a_folder_counts_each_map_once_and_nothing_else(blind, ethogym):
    white = Image.new("L", (8, 8), 254)
    for name in ("scan.pgm", "Depot.png", ".hidden.png"):
        white.save(f"maps/{name}")
    Path("maps/Depot.yaml").write_text(ROS.format(r"C:\maps\SCAN.pgm"))
    Path("maps/robot.yaml").write_text(ROBOT)
    Path("maps/notes.txt").write_text("size: [1, 1]")
    Path("maps/._room_2.yaml").write_bytes(b"\0\5")
    Path("maps/post.sdf").write_text(f"<sdf>{MODEL.format(0, 1)}</sdf>")
    Path("maps/YARD.SDF").write_text(f"<sdf><world>{MODEL.format(0, 1)}</world></sdf>")
    Path("maps/shelf").mkdir()
    shutil.copy("maps/post.sdf", "maps/shelf/model.sdf")
    ethogym("map maps/room_2.yaml --out maps/checked.png")
    expected = ["Depot.yaml", "room_2.yaml", "room_10.yaml", "YARD.SDF"]
    for layout in ("maps", "maps/", Path("maps"), "maps/*", "**/*", ["maps"]):
        assert names(blind, layout) == expected
    white.save("maps/sketch.png")
    assert names(blind, "maps", resolution=0.5) == [*expected[:3], "sketch.png", "YARD.SDF"]
    with pytest.warns(UserWarning, match=r"leaves out .*sketch\.png"):
        assert names(blind, "maps") == expected


def test_maps_are_read_when_first_needed_and_shared(blind, monkeypatch):
    read, load = [], map_set.load_layout
    monkeypatch.setattr(
        map_set, "load_layout", lambda path, **options: read.append(path) or load(path, **options)
    )
    batch = Batch(blind, 20, layout="maps")
    assert len(read) == 1
    monkeypatch.chdir("maps")
    batch.reset(range(20), range(20))
    assert len(read) == len({id(batch.layout(w)) for w in range(20)}) == 2


def test_a_reset_option_picks_a_map():
    hall = custom.floor_plan(size=(3, 3))
    env = gym.make(NAVIGATION, layout=["maps/room_10.yaml", hall, Path("maps/room_2.yaml")])
    for key in ("room_2", "room_2.yaml", Path("maps/room_2.yaml").absolute(), 2, np.int64(2)):
        env.reset(options={"layout": key})
        assert env.unwrapped.layout.bounds == (-2, -1, 0.5, 3)
    env.reset(options={"layout": 1})
    assert env.unwrapped.layout is hall
    for key, message in (("room_3", "Did you mean"), (3, "from 0 to 2"), (True, "whole number")):
        with pytest.raises(InputError, match=message):
            env.reset(options={"layout": key})
    shutil.copy("maps/room_2.yaml", ".")
    with pytest.raises(InputError, match="fits both"):
        gym.make(NAVIGATION, layout=["maps", "room_2.yaml"]).reset(options={"layout": "room_2"})


@pytest.mark.parametrize("task", [NAVIGATION, MAPPING])
@pytest.mark.parametrize("name", ["room_2", "room_10"])
def test_an_episode_in_a_set_is_the_episode_on_that_map_alone(task, name):
    among, alone = (gym.make(task, layout=layout) for layout in ("maps", f"maps/{name}.yaml"))
    among.reset(seed=1, options={"layout": 1 - ["room_2", "room_10"].index(name)})
    among.reset(seed=3, options={"layout": name})
    alone.reset(seed=3)
    alone.action_space.seed(0)
    for _ in range(150):
        action = np.abs(alone.action_space.sample())
        ours, theirs = among.step(action), alone.step(action)
        assert ours[1:] == theirs[1:]
    expected = alone.unwrapped.readings(theirs[0])
    for sensor, values in among.unwrapped.readings(ours[0]).items():
        np.testing.assert_allclose(values, expected[sensor], atol=1e-3)


def test_batches_snapshots_specs_and_frames_agree_on_a_set():
    robot = custom.Robot(radius=0.2, axle=0.3, max_speed=0.5, lidar=custom.Lidar())
    arguments = {"layout": tuple(sorted(Path("maps").iterdir())), "robot": robot}
    env = gym.make(NAVIGATION, render_mode="rgb_array", **arguments)
    env.reset(seed=0)
    others = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    others.append(gym.make(EnvSpec.from_json(env.spec.to_json())))
    first = gym.make_vec(NAVIGATION, 5, **arguments).reset(seed=0)[0]
    seen = set()
    for seed in range(5):
        for each in (env, *others):
            np.testing.assert_array_equal(each.reset(seed=seed)[0], first[seed])
        seen.add((env.render().shape, env.unwrapped.layout.name))
    assert (len(seen), len({shape for shape, _ in seen})) == (2, 1)


def test_a_set_can_be_assigned_to_a_running_environment(blind):
    env = gym.make(blind).unwrapped
    env.layout = [Path("maps/room_2.yaml"), "maps/room_10.yaml"]
    env.reset(seed=0, options={"layout": "room_10"})
    assert env.layout.bounds == (0, 0, 5, 2)
    assert json.loads(env.spec.to_json())["kwargs"]["layout"][0] == "maps/room_2.yaml"


@pytest.mark.filterwarnings("ignore:.*below its lidar")
def test_a_world_is_cut_at_the_height_of_the_robots_lidar(blind):
    Path("a.world").write_text(
        f"<sdf><world>{MODEL.format(0, 2)}{MODEL.format(1, 0.5)}</world></sdf>"
    )
    for robot, posts in ((None, 2), ("jackal", 1)):
        for layout in ("a.world", ["a.world"]):
            layouts = Batch(blind, 1, layout=layout, robot=robot).sampler.layouts
            assert len(layouts.fixed[0].posts) == posts


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"layout": []}, "one or more"),
        ({"layout": {"maps"}}, "or a list"),
        ({"layout": [3]}, "Each entry"),
        ({"layout": ["office"]}, "built-in"),
        ({"layout": ["maps", "gone.yaml"]}, "no file or folder 'gone.yaml'"),
        ({"layout": "maps/*.world"}, "matches no floor plan"),
        ({"layout": "maps", "resolution": 0.1}, "own scale"),
        ({"layout": "maps", "floor_colour": "white"}, "no colours"),
        ({"layout": ["maps", "far.yaml"]}, "far.yaml lie more than 2,000 m apart"),
        ({"robot": {"radios": 1}}, "radios"),
    ],
)
def test_a_bad_set_is_refused(arguments, message):
    Path("far.yaml").write_text("outline: [[9000, 0], [9003, 0], [9003, 3]]")
    with pytest.raises(InputError, match=message):
        gym.make(NAVIGATION, **arguments)


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("maps/room_2.yaml", "size: [4, 4]"),
        ("maps/new.yaml", "size: [4, 4]"),
        ("robot.yaml", ROBOT.replace("0.5", "0.6")),
    ],
)
def test_an_edit_is_noticed_on_resume(file, text):
    arguments = {"layout": "maps", "robot": "robot.yaml", "max_episode_steps": 3}

    def run():
        return benchmark(tasks=[NAVIGATION], agents=["random"], episodes=2, out="out", **arguments)

    before = task_digests(Batch(NAVIGATION, 1, **arguments))
    assert run().episodes == run().episodes
    Path(file).write_text(text)
    assert task_digests(Batch(NAVIGATION, 1, **arguments)) != before
    with pytest.raises(InputError, match="other settings"):
        run()


def test_a_recording_replays_after_its_maps_move_and_its_robot_file_goes(ethogym):
    flags = "--agent random --steps 5 --episodes 4 --no-window --robot robot.yaml"
    ethogym(f"watch FuzzyNavigation {flags} --layout maps --record run.npz")
    Path("maps/added.yaml").write_text("size: [4, 4]")
    Path("robot.yaml").unlink()
    Path("moved").mkdir()
    for name in ("maps", "run.npz"):
        shutil.move(name, "moved")
    for layouts in ("", "--layout moved/maps/room_2.yaml --layout moved/maps/room_10.yaml"):
        assert ethogym(f"watch moved/run.npz --no-window {layouts}").count("replayed exactly") == 4
