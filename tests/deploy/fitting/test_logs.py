import math
import shutil

import numpy as np
import pytest

from ethogym import InputError, custom
from ethogym.deploy.fitting.lidars import fit_lidars
from ethogym.deploy.logs.reading import read_log
from ethogym.deploy.logs.topics import Names

HEADER = "time,speed_command,turn_rate_command,x,y,heading\n"
CONTAINERS = [
    "db3",
    "humble",
    "db3-file",
    "db3-message",
    "mcap",
    "mcap-storage",
    "ros1",
    "ros1-lz4",
]


@pytest.fixture
def few(short_drive):
    return short_drive[0][:40], short_drive[1][:80]


def read(path, **names):
    return read_log(path, Names(**names))


def assert_holds(log, commands, poses):
    np.testing.assert_allclose(log.commands, commands, atol=0.003)
    np.testing.assert_allclose(log.poses, poses, atol=0.003)


@pytest.mark.parametrize("container", CONTAINERS)
def test_each_container_is_read(container, recorder, few, tmp_path):
    bag = recorder(container).commands(few[0], stamped="mcap" in container).poses(few[1])
    bag.tf("base_link", "laser", (0.1, 0, 0.2)).scans("/scan", "laser", -1, 1, 21)
    log = read(path := bag.write(tmp_path / "bag"))
    assert_holds(log, *few)
    assert log.counts_wheels
    assert log.scans[0].mount[:3, 3].tolist() == [0.1, 0, 0.2]
    if path.is_dir() and container != "db3-message":
        assert_holds(read(*path.glob("bag*")), *few)
    if container in ("db3", "mcap"):
        (path / "metadata.yaml").unlink()
        assert_holds(read(path), *few)


@pytest.mark.parametrize("container", ["db3", "db3-file", "mcap", "ros1"])
@pytest.mark.parametrize("share", [0, 0.6])
def test_a_truncated_bag_is_refused(container, share, recorder, few, tmp_path):
    path = recorder(container).commands(few[0]).poses(few[1]).write(tmp_path / "bag")
    file = next(path.glob("bag*")) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    with pytest.raises(InputError, match="cut short"):
        read(path)


def test_topics_are_listed_if_they_are_in_doubt(recorder, few, tmp_path):
    bag = recorder().commands(few[0], "/a/cmd_vel").commands(few[0] * [1, 2, 2], "/b/cmd_vel")
    path = bag.poses(few[1], "/a/odom").write(tmp_path / "two")
    for name in (None, "/c/cmd_vel", "/a/odom"):
        with pytest.raises(
            InputError, match=r"--command-topic one of: /a/cmd_vel \(40 Twist\), /b"
        ):
            read(path, command_topic=name)
    assert_holds(read(path, command_topic="a/cmd_vel"), *few)
    with pytest.raises(InputError, match=r"no velocity commands.*It has: /odom"):
        read(recorder().poses(few[1]).write(tmp_path / "none"))


@pytest.mark.parametrize("kind", ["Odometry", "PoseStamped", "PoseWithCovarianceStamped"])
def test_a_better_pose_can_be_named(kind, recorder, few, tmp_path):
    bag = recorder().commands(few[0]).poses(few[1] * [1, 2, 2, 1])
    path = bag.poses(few[1], "/mocap", kind, "world").write(tmp_path / "bag")
    assert "It also has /mocap." in read(path).notes
    log = read(path, pose_topic="/mocap")
    assert_holds(log, *few)
    assert not log.counts_wheels


@pytest.mark.parametrize("has_map", [False, True])
def test_poses_come_from_a_chain_of_frames(has_map, recorder, few, tmp_path):
    bag = recorder().commands(few[0])
    for time, x, y, heading in few[1]:
        bag.tf("odom", "base_link", (x, y, 0), heading, time=time, topic="/tf")
    if has_map:
        bag.tf("map", "odom", (5, 0, 0), math.pi / 2, topic="/tf")
    log = read(bag.write(tmp_path / "bag"))
    x, y = few[1].T[1:3]
    np.testing.assert_allclose(log.poses.T[1:3], [5 - y, x] if has_map else [x, y], atol=1e-9)
    assert log.counts_wheels != has_map


@pytest.mark.parametrize(
    "clock",
    [
        lambda t: 1_700_000_000 + t + 2.5,
        lambda t: 100 + t,
        lambda t: 0,
        lambda t: 1_700_000_000 + t - 3600 * (t > 2),
    ],
)
def test_a_robots_own_clock_does_not_shift_the_poses(clock, recorder, few, tmp_path):
    log = read(recorder().commands(few[0]).poses(few[1], clock=clock).write(tmp_path / "bag"))
    assert_holds(log, *few)
    assert "recorder's" in log.notes[-1]


def test_a_slow_simulation_is_read_in_its_own_time(recorder, few, tmp_path):
    bag = (
        recorder().commands(few[0] * [2, 1, 1]).poses(few[1] * [2, 1, 1, 1], clock=lambda t: t / 2)
    )
    assert_holds(read(bag.write(tmp_path / "bag")), *few)


def test_poses_are_ordered_by_their_stamps(recorder, few, tmp_path):
    bag = recorder().commands(few[0]).poses(few[1])
    bag.rows[60] = (bag.rows[60][0] + 0.17, *bag.rows[60][1:])
    bag.poses([(1.01, 9, 9, 0)], clock=lambda t: 0)
    assert_holds(read(bag.write(tmp_path / "bag")), *few)


def lidars_of(bag, few, tmp_path, **names):
    log = read(bag.commands(few[0]).poses(few[1]).write(tmp_path / "bag"), **names)
    shutil.rmtree(tmp_path / "bag")
    notes, robot = [], custom.Robot(radius=0.2, axle=0.3, max_speed=1)
    return fit_lidars(robot, [{"at": [0, 0], "error": 0.02}], log.scans, notes), " ".join(notes)


def test_lidars_are_placed_through_the_tree(recorder, few, tmp_path):
    bag = recorder().tf("base_footprint", "base_link", (0, 0, 0.1))
    bag.tf("base_link", "shelf", (0.05, 0, 0.1), math.pi / 2).tf("shelf", "top", (0.1, 0, 0.05))
    bag.tf("base_link", "rear", (-0.1, 0, 0), 3.0, upside_down=True)
    bag.scans("/scan", "top", 0, math.radians(359), 360, rate=7.7, dropout=0.2)
    bag.scans("/scan_filtered", "top", -1, 1, 10).scans("/merged", "base_link", -3, 3, 10)
    (top, rear), notes = lidars_of(bag.scans("/b_scan", "rear", 2, -2, 41, rate=40), few, tmp_path)
    assert top.pop("dropout") == pytest.approx(0.2, abs=0.02)
    shared = {"error": 0.02, "min_range": 0.15, "max_range": 8}
    mount = {"at": [0.05, 0.1], "height": 0.25, "yaw": 1.5708, "upside_down": False}
    assert top == shared | mount | {"beams": 360, "field_of_view": 6.2832, "rate": 7.7}
    mount = {"at": [-0.1, 0], "height": 0.1, "yaw": 3, "upside_down": True}
    assert rear == shared | mount | {"beams": 41, "field_of_view": 4, "rate": 40, "dropout": 0}
    assert not notes


def test_what_a_simulated_lidar_cannot_be_is_said(recorder, few, tmp_path):
    bag = recorder().tf("base_link", "laser", (0.3, 0, 0)).scans("/scan", "laser", -1, 2, 31)
    (lidar,), notes = lidars_of(bag, few, tmp_path)
    assert [lidar[key] for key in ("at", "yaw", "field_of_view", "beams")] == [[0.199, 0], 0, 2, 21]
    assert "outside the robot" in notes
    assert "centred" in notes
    lidars, notes = lidars_of(recorder().scans("/scan", "laser", 0, 3, 31), few, tmp_path)
    assert (lidars, "left out" in notes) == ([], True)
    (lidar,), notes = lidars_of(recorder().scans("/scan", "laser", -1, 1, 31), few, tmp_path)
    assert ("yaw" in lidar, "Record /tf_static" in notes) == (False, True)


def test_a_csv_is_read_as_a_spreadsheet_saves_it(tmp_path):
    text = "Run 3\r\nX;Y;Heading;Time;Speed command;Turn rate command\r\n"
    text += "0,5;0;0;11,5;nan;nan\r\n0;0;0;10;0,5;-1\r\n1;0;0;12;0;0\r\n"
    (tmp_path / "log.CSV").write_text(text, encoding="utf-16", newline="")
    poses = [[0, 0, 0, 0], [1.5, 0.5, 0, 0], [2, 1, 0, 0]]
    assert_holds(read(tmp_path / "log.CSV"), [[0, 0.5, -1], [2, 0, 0]], poses)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER, "no command to move"),
        (HEADER + "0,0,0,0,0,0\n1,0,0,1,0,0\n2,0,0,2,0,0", "no command to move"),
        (HEADER + "0,1,0,0,0,0\n1,1,0,1", "line 3 has 4 cells"),
        (HEADER + "0,1,0,0,0,north", "line 2: heading must be a plain number"),
        (HEADER + "0,1,0,0,0,0\n1e9,1,0,1,0,0\n2e9,1,0,2,0,0", "must be in seconds"),
        ("time,speed_command,turn_rate_command,x,y,yaw\n", "lacks the column 'heading'"),
    ],
)
def test_a_bad_csv_is_explained(text, message, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "log.csv")
