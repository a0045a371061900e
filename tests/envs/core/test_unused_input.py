"""What a user writes and Ethogym does not use draws a warning, and the rest draws none."""

import gymnasium as gym
import pytest
from PIL import Image

import ethogym
from ethogym import custom
from ethogym.controllers import bg

pytestmark = pytest.mark.usefixtures("own_ids")

LIDAR = "ethogym/LidarNavigation-v0"
ROBOT = custom.Robot(radius=0.1, axle=0.1, max_speed=1, lidar=custom.Lidar(8))


class Plain(custom.Task):
    layout = custom.floor_plan(size=(2, 1))
    sensors = {"bumper": custom.Bumper()}  # noqa: RUF012
    rewards = ("time",)

    def begin(self, world):
        pass

    def step(self, worlds):
        return custom.Outcome({"time": -1})


def made(members, bases=(Plain,)):
    custom.register("Mine-v0", type("Mine", bases, members))
    return gym.make("Mine-v0")


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"max_episode_steps": 5}, "Give max_episode_steps to register"),
        ({"noise": 0.0}, "Mine.noise has no effect"),
        ({"observation": "dict"}, "Give it to gym.make"),
        ({"episode_scores": lambda self, world, info: 1}, "Did you mean episode_score"),
        ({"score_shapping": {}}, "Did you mean score_shaping"),
        ({"reset": lambda self, world: None}, "Did you mean begin"),
        ({"is_done": lambda self, worlds: True}, "Return terminated"),
        ({"__init__": lambda self: setattr(self, "n_robot", 2)}, "Did you mean n_robots"),
        ({"__init__": lambda self: setattr(self, "noise", 0)}, "Mine.noise has no effect"),
        ({"__init__": lambda self: setattr(self, "a", custom.argument(1))}, "Move it to the class"),
        ({"robot": ROBOT, "sensors": {"scan": custom.Lidar(4)}}, "The robot's lidar has no"),
        (
            {"n_robots": 2, "layout": custom.floor_plan(size=(2, 1), starts=[(1, 0.5)])},
            "unless it lists 2 or more",
        ),
    ],
)
def test_a_member_that_nothing_reads(members, message):
    with pytest.warns(UserWarning, match=message):
        made(members)


def test_a_member_that_the_task_reads_is_its_own_business():
    def step(self, worlds):
        return custom.Outcome({"time": -1}, terminated=worlds.steps >= self.max_steps)

    env = made({"max_steps": 1, "colour": "red", "step": step})
    env.reset(seed=0)
    assert env.step([0, 0])[2]


def test_a_hook_that_task_hides():
    class Drawn:
        def draw(self, canvas, world):
            pass

    with pytest.warns(UserWarning, match="draw has no effect in Mine, because Task comes first"):
        made({}, (Plain, Drawn))


@pytest.mark.parametrize(
    "arguments",
    [
        {"people_yield": False},
        {"grey_is_unknown": False},
        {"odometry_drift": 0.01, "noise": 0},
        {"noise": 2, "robot": ROBOT},
    ],
)
def test_an_argument_that_another_makes_idle(arguments):
    with pytest.warns(UserWarning, match=f"{next(iter(arguments))} has no effect"):
        gym.make(LIDAR, **arguments)


def test_a_misspelt_argument_of_a_running_environment():
    env = gym.make(LIDAR)
    with pytest.warns(UserWarning, match="Did you mean 'difficulty'"):
        env.set_wrapper_attr("dificulty", 1)
    with pytest.warns(UserWarning, match="Did you mean 'people'"):
        env.unwrapped.n_people = 1


ROS = "image: a.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\n"
ROS += "occupied_thresh: 0.6\nfree_thresh: 0.2\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROS + "goals: [[1, 1]]", "line 7: a ROS map has no use for goals"),
        ("size: [4, 4]\nwall_thickness: 0.2", "line 2: wall_thickness has no effect"),
        ("size: [1,200, 30]", "line 1: 1,200 in size is not read as 1200"),
        ("size: [9, 9]\nstarts: [[1,005, 2.5]]", "line 2: 1,005 in entry 1 of starts"),
    ],
)
def test_a_part_of_a_map_that_is_not_read_as_it_may_be_meant(tmp_path, text, message):
    Image.new("L", (20, 20), 255).save(tmp_path / "a.pgm")
    (tmp_path / "a.yaml").write_text(text)
    with pytest.warns(UserWarning, match=message):
        ethogym.load_layout(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("universe y = {0, 1}; universe y = {0, 2}; y = 1;", "y has a universe already"),
        ("grid updates a side 1 side 2 { location(0, 0, 0); }", "side is given twice"),
    ],
)
def test_a_bg_setting_that_is_given_twice(text, message):
    with pytest.warns(UserWarning, match=message):
        bg.parse(text)


def test_a_bg_variable_that_may_be_meant_for_an_action(tmp_path, caplog):
    (tmp_path / "a.bg").write_text("speed = 1; omega = 1;")
    ethogym.make_agent(tmp_path / "a.bg", gym.make(LIDAR))
    assert "Nothing reads 'omega'. Did you mean 'turn" in caplog.text
