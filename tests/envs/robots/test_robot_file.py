"""Robots' files, as people write them."""

import math

import pytest

from ethogym import InputError, custom
from ethogym.envs.robots.presets import find_robot

DRIVE = "axle: 0.35\nmax_speed: 1.0\n"
DISC = f"radius: 0.2\n{DRIVE}"
CORNERS = [[0.4, 0.3], [0.4, -0.3], [-0.2, -0.3], [-0.2, 0.3]]


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "robot.yaml").write_text(text, encoding="utf-8")
        return find_robot(tmp_path / "robot.yaml")

    return load


@pytest.mark.parametrize(
    "footprint",
    [
        str(CORNERS),
        str(CORNERS[::-1]),
        str(CORNERS + CORNERS[:1]),
        f'"{CORNERS}"',
        f"' {str(CORNERS).replace(' ', '')} '",
        f">\n  {CORNERS}",
        "".join(f"\n  - {corner}" for corner in CORNERS),
        "[[0,4; 0,3], [0,4; -0,3], [-0,2; -0,3], [-0,2; 0,3]]",
    ],
)
def test_a_footprint_is_read_however_it_is_written(load, footprint):
    robot = load(f"footprint: {footprint}\n{DRIVE}")
    assert sorted(robot.footprint.tolist()) == sorted(CORNERS)
    assert (robot.radius, robot.half_width) == (0.5, 0.3)


@pytest.mark.parametrize("more", ["", 'footprint: "[]"', "footprint: []", 'footprint: ""'])
def test_what_is_left_out_takes_the_default_of_the_class(load, more):
    assert load(DISC + more) == custom.Robot(radius=0.2, axle=0.35, max_speed=1)
    assert load(DISC + "lidar: {}").lidar.field_of_view == 2 * math.pi


def test_lidars_are_read_with_their_mounts(load):
    first = "{yaw: -1.5, upside_down: True, rate: '7,7', dropout: 0.05}"
    lidars = [custom.Lidar(yaw=-1.5, upside_down=True, rate=7.7, dropout=0.05), custom.Lidar(6)]
    robot = load(f"{DISC}lidar:\n- {first}\n- beams: 6\n  at: [0, 0]")
    assert robot == custom.Robot(radius=0.2, axle=0.35, max_speed=1, lidar=lidars)
    assert load(f"{DISC}lidar: [{first}]") == load(f"{DISC}lidar: {first}") != robot


def test_a_footprint_wins_over_a_radius(load):
    with pytest.warns(UserWarning, match="radius is not used"):
        robot = load(f"{DISC}footprint: {CORNERS}")
    assert robot == load(f"{DRIVE}footprint: {CORNERS}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DISC + "max_turn_rat: 1", "line 4: .*'max_turn_rat'. Did you mean 'max_turn_rate'"),
        (f"robot_radius: 0.2\n{DRIVE}", "line 1: .*Did you mean 'radius'"),
        (DISC + "max_vel_theta: 1", "line 4: .*Did you mean 'max_turn_rate'"),
        (DISC + "max_range: 5", "line 4: .*Put max_range under `lidar:`"),
        (DISC + "lidar:\n  mass: 5", "line 5: .*Put mass at the start of a line"),
        (DISC + "min_speed: -0.2", "line 4: .*'min_speed'. Did you mean 'max_reverse_speed'"),
        (DISC + "max_deceleration: 1", "line 4: .*Leave it out"),
        (DISC + "wheel_radius: 0.2", "line 4: .*Leave it out. The keys are: radius"),
        (DISC + "lidar: {update_rate: 5}", "line 4: .*Did you mean 'rate'"),
        (DISC + "lidar: {yaw: -90}", "line 4: yaw .*write -1.5708"),
        (DISC + "lidar: {dropout: 5}", "line 4: dropout, as a share, must be from 0 to 1"),
        (DISC + "lidar: {upside_down: 3}", "line 4: upside_down must be"),
        (DISC + f"lidar: {[{}] * 9}", "line 4: .*up to 8"),
        (DISC + "lidar: {max_angle: 2}", "line 4: .*Leave it out"),
        (DISC + "lidar:\n- {beams: 5}\n- {rate: 0}", "line 6: rate, in Hz, must be from 1"),
        (DISC + "lidar: {beams: 1,000}", "line 4: .*the comma before 000 ends the value"),
        (DISC + "---\nmass: 3", "line 5: this is a second YAML document"),
        (DRIVE, "needs `radius: 0.2`"),
        ("radius: 0.2\nmax_speed: 1", "has no axle. Add"),
        (DISC + "lidar:\n  field_of_view: 270", "line 5: field_of_view .*write 4.7124"),
        (DISC + "max_turn_rate: 90", "line 4: max_turn_rate .*write 1.5708"),
        (DISC + "lidar:\n  beams: 10.5", "line 5: .*beams must be a whole number"),
        (DISC + "lidar:\n  at: [0.1, 0, 0.2]", r"line 5: at must be \[x, y\]"),
        (DISC + "lidar: {at: [0.3, 0]}", "line 4: .*outside the robot"),
        (DISC + "version: 3\nwheels: 4", "line 4: .*Upgrade"),
        (DISC + "mass: 5 kg", "line 4: mass must be a number"),
        ("radius: 0.2\naxle: 350\nmax_speed: 1", "line 2: .*axle, in m, must be from"),
        (DRIVE + "footprint: [[1, 1], [0.2, 0], [1, -1], [-1, 0]]", r"line 3: .*concave at \[0.2"),
        (DRIVE + "footprint: [[1, 1], [-1, -1], [1, -1], [-1, 1]]", "line 3: .*crosses itself"),
        (DRIVE + "footprint: [[300, 200], [300, -200], [-300, 0]]", "line 3: .*in metres"),
        (DRIVE + "footprint: [0.6, 0.4]", "line 3: footprint must be a list of corners"),
        (DRIVE + 'footprint: "[[1, 1], [1, -1], [-1]]"', "line 3: entry 3 of footprint"),
        (DRIVE + 'footprint: "[[1, 1], [1, -1"', "line [34]: this is not valid YAML"),
        (DRIVE + f'footprint: "{"[" * 50}"', "line 3: .*nested deeper"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(load, text, message):
    with pytest.raises(InputError, match=f"robot.yaml,? {message}"):
        load(text)


@pytest.mark.parametrize(
    ("written", "beams"), [("1,000", 1000), ("1,080", 1080), ("1.080", 1080), ("360,000", 360)]
)
def test_beams_may_have_a_mark_between_thousands(load, written, beams):
    assert load(f"{DISC}lidar:\n  beams: {written}\n---\n").lidar.size == beams


def test_a_mark_that_may_part_thousands_draws_a_warning(load):
    with pytest.warns(UserWarning, match="line 4: 1,200 in mass is not read as 1200"):
        assert load(DISC + "mass: 1,200").mass == 1.2
    with pytest.warns(UserWarning, match="If you meant 1000"):
        load(DISC + "lidar:\n  beams: 1.000")
    # Another decimal comma settles it, and so does a value that cannot be in the thousands.
    assert load(f"radius: 0,2\n{DRIVE}mass: 1,200").mass == 1.2
    assert load(DISC + "lidar:\n  field_of_view: 4,712").lidar.field_of_view == 4.712
