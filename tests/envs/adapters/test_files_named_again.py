"""Setting `layout` or `robot` on a running environment reads the files as they are now."""

from pathlib import Path

import gymnasium as gym
import pytest
from PIL import Image

from ethogym import InputError

LIDAR = "ethogym/LidarNavigation-v0"


@pytest.fixture(autouse=True)
def maps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("maps").mkdir()
    Path("maps/a.yaml").write_text("size: [6, 4]")


def widths(envs, **options):
    envs.reset(seed=0, options=options)
    return {round(plan.bounds[2]) for plan in envs.get_attr("layout")}


@pytest.mark.parametrize("layout", ["maps/a.yaml", "maps", "maps/*.yaml"])
def test_an_edited_map_is_read_again(layout):
    envs = gym.make_vec(LIDAR, 2, layout=layout)
    assert widths(envs) == {6}
    batch = envs._batch
    envs.set_attr("layout", layout)
    assert envs._batch is batch
    Path("maps/a.yaml").write_text("size: [8.0, 4]")
    with pytest.warns(UserWarning, match="a.yaml has changed"):
        assert widths(envs, layout="a") == {6}
    envs.set_attr("layout", layout)
    assert widths(envs) == widths(envs, layout="a") == {8}


def test_a_folder_is_listed_again():
    envs = gym.make_vec(LIDAR, 8, layout="maps")
    Path("maps/b.yaml").write_text("size: [8, 4]")
    envs.set_attr("layout", "maps")
    assert widths(envs) == {6, 8}


def test_a_ros_maps_image_is_read_again():
    keys = "resolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.6\nfree_thresh: 0.2"
    Path("ros.yaml").write_text(f"image: ros.pgm\n{keys}")
    Image.new("L", (60, 40), 255).save("ros.pgm")
    envs = gym.make_vec(LIDAR, 2, layout="ros.yaml")
    Image.new("L", (80, 40), 255).save("ros.pgm")
    envs.set_attr("layout", "ros.yaml")
    assert widths(envs) == {8}


def test_an_edited_robot_is_read_again():
    text = "radius: 0.2\naxle: 0.3\nmax_speed: {}\nmax_acceleration: {}"
    Path("bot.yaml").write_text(text.format(1, 2))
    env = gym.make(LIDAR, robot="bot.yaml", layout="maps/a.yaml")
    Path("bot.yaml").write_text(text.format(1, 0.1))
    env.set_wrapper_attr("robot", "bot.yaml")
    env.reset(seed=0)
    for _ in range(5):
        observation = env.step([1, 0])[0]
    assert env.unwrapped.readings(observation)["velocity"][0, 0] == pytest.approx(0.05, abs=0.011)
    Path("bot.yaml").write_text(text.format(2, 0.1))
    with pytest.raises(InputError, match="shape or scale"):
        env.set_wrapper_attr("robot", "bot.yaml")


def test_the_old_layouts_arguments_do_not_bar_a_new_one():
    Image.new("L", (80, 40), 255).save("plan.png")
    envs = gym.make_vec(LIDAR, 2, layout="plan.png", resolution=0.1)
    with pytest.warns(UserWarning, match="no use for resolution, which is now None"):
        envs.set_attr("layout", "clutter")
    envs.set_attr("difficulty", 1.0)
    with pytest.warns(UserWarning, match="no use for difficulty, which is now 0.5"):
        envs.set_attr("layout", "maps/a.yaml")
    assert widths(envs) == {6}
    assert widths(gym.make_vec(envs.spec)) == {6}
    with pytest.raises(InputError, match=r"Leave it at 0\.5"):
        envs.set_attr("difficulty", 1.0)
