"""The paper's four listings."""

import math
from pathlib import Path

import pytest

from ethogym.controllers import bg

LISTINGS = Path(__file__).with_name("listings")


def test_the_planner_goes_out_and_back_and_halts():
    planner = bg.load(LISTINGS / "1-planner.bg")
    seen = [planner.step(x=1, y=2, gx=7, gy=8, ingoal=0)]
    seen += [planner.step(x=5, y=5, ingoal=there) for there in (0, 1, 1, 0, 0, 1, 1, 0)]
    assert [(board["goal_x"], board["goal_y"]) for board in seen] == [(7, 8)] * 2 + [(1, 2)] * 7
    assert [board["goal"] for board in seen] == [0] * 7 + [1] * 2


@pytest.mark.parametrize(("right", "turn"), [(0.05, -6.834), (0.35, -3.035), (1.38, 1.854)])
def test_the_wall_follower_agrees_with_pyfuzzylite(right, turn):
    board = bg.load(LISTINGS / "2-wall.bg").step(right=right)
    assert board["turn"] == pytest.approx(turn, abs=5e-4)


@pytest.mark.parametrize(
    ("right", "printed", "place", "hint"),
    [("turn is TC", "turn is TN", (16, 30), "TC"), ("is MED", "is MEDIUM", (18, 18), "'MED'?")],
)
def test_the_wall_followers_misprints_are_found(right, printed, place, hint):
    with pytest.raises(bg.BGError) as caught:
        bg.parse((LISTINGS / "2-wall.bg").read_text().replace(right, printed))
    assert (caught.value.line, caught.value.column) == place
    assert hint in caught.value.cause


def test_the_grid_heads_for_the_goal_until_it_sees_a_wall():
    grid = bg.load(LISTINGS / "3-grid.bg")
    sonars = {f"sonar{number}": 5 for number in range(10)}
    assert grid.step(x=0.525, y=1.775, gx=3.025, gy=1.775, **sonars)["heading"] == pytest.approx(0)
    for _ in range(20):
        heading = grid.step(sonar3=0.5, sonar4=0.5)["heading"]
    assert 0.5 < abs(heading) < math.pi / 2 + 0.3


def test_the_blender_gives_the_centres_of_its_sets_in_open_space():
    board = bg.load(LISTINGS / "4-agent.bg").step(left=5, front=5, right=5)
    # HIGH cut at 0.9 is a triangle from 0.7 to 0.79 and a rectangle from there to 1.
    assert board["toGoal"] == pytest.approx((0.045 * 0.76 + 0.21 * 0.895) / 0.255)
    assert board["avoid"] == board["scape"] == pytest.approx(0.1, abs=1e-3)
    assert board["alignL"] == board["alignR"] > 0.85
