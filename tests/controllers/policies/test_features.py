"""What a learner's network is given, against values that were worked out by hand."""

import math

import numpy as np
import pytest

from ethogym import InputError, custom
from ethogym.controllers.policies.features.feature_set import FeatureSet, feature_names
from ethogym.envs.core.batch import Batch

ROBOT = custom.Robot(radius=0.25, axle=0.4, max_speed=1, lidar=custom.Lidar(max_range=10))
ROWS = np.arange(1)


class Reader:
    def __init__(self, task, kinds, repeat=1, **arguments):
        self.spec = Batch(task, 1, **arguments).agent_spec
        self.features = FeatureSet(feature_names([kinds]), self.spec, repeat)
        self.state = self.features.initial_state(np.zeros(1, np.uint64))

    def __call__(self, action=(0, 0), **readings):
        """Sensors that are not given read their highest value."""
        sensors, values = self.spec.sensors, self.spec.sensors.high.copy()
        for name, reading in readings.items():
            values[sensors.slices[name]] = reading
        observed = np.float32([(values - sensors.low) / sensors.half_range - 1])
        out = self.features.read(observed, np.float32([action]), self.state, ROWS)[0]
        return dict(zip(self.features.names, out.tolist(), strict=True))


def wall_ahead(reader, distance):
    ahead = np.cos(reader.spec.sensors.declared["lidar"].angles)
    return np.minimum(distance / np.maximum(ahead, 1e-9), 10)


@pytest.mark.parametrize("beams", [90, 180, 1441])
def test_a_scan_is_the_same_with_any_number_of_beams(beams):
    reader = Reader("LidarNavigation", "scan", robot=ROBOT, beams=beams)
    read = reader(lidar=wall_ahead(reader, 1.0))
    assert len(read) == 48
    # The wall is 4 radii from the centre, and so 3 from the rim. Sight ends at 16.
    assert read["sector_nearness8"] == pytest.approx(1 / (1 + 3), abs=0.002)
    assert read["corridor16"] == pytest.approx(math.sqrt(3 / 16), abs=0.003)
    assert read["corridor0"] == 1


def test_a_corridor_ends_at_a_post_beside_the_beam():
    reader, ranges = Reader("LidarNavigation", "scan", robot=ROBOT, beams=720), np.full(720, 10.0)
    ranges[360 + 30] = 1.0  # 15° to the left, where sector 16 points at 4.2°
    off = math.radians(15 - 270 / 64)
    free = 4 * math.cos(off) - math.sqrt(1 - (4 * math.sin(off)) ** 2)
    read = reader(lidar=ranges)
    assert read["corridor16"] == pytest.approx(math.sqrt(free / 16), abs=1e-4)
    assert read["corridor14"] == 1


def test_traces_begin_at_the_first_reading_and_fade():
    reader = Reader("DoorPassing", "traces", repeat=7)
    assert reader(bumper=1)["bumper_0.7s"] == 1
    read = reader(action=(1, 0), bumper=0)
    assert read["bumper_0.7s"] == pytest.approx(2 / math.e - 1)
    assert read["action0_3s"] == pytest.approx(1 - math.exp(-0.7 / 3))


def test_the_body_has_no_place_in_the_layout_and_faces_the_base():
    reader = Reader("SwarmExploration", "body")
    read = reader(pose=(1, 1, math.pi / 2), base=(0.5, 1))
    assert not {"x", "y", "heading"} & read.keys()
    base = [read[f"base_{part}"] for part in ("ahead", "left", "distance")]
    assert base == pytest.approx([0, 1, 0.5], abs=1e-5)
    assert read["team_size"] == 0


def test_the_trail_knows_the_way_that_the_robot_came():
    reader = Reader("LidarNavigation", "trail", robot=ROBOT)
    for x in np.arange(0, 5, 0.05):
        reader(odometry=(x, 0.1, 0))
    onward, back = (reader(odometry=(5, 0.1, heading)) for heading in (0, math.pi - 1e-3))
    # Each way has the least time along it, beside the time here. Straight on is new ground.
    assert onward["trail8"] == pytest.approx(-onward["trail_here"])
    assert back["trail8"] > onward["trail8"] + 0.5


def test_the_map_remembers_what_has_left_the_view():
    reader, here = Reader("SwarmMapping", "map"), (0.6, 1.0, 0)
    reader(pose=here, map_view=0, linked=1)
    later = reader(pose=(0.6, 0.5, 0), map_view=0.5, linked=0)
    blank = Reader("SwarmMapping", "map")(pose=(0.6, 0.5, 0), map_view=0.5)
    assert 0 < later["unmapped3"] < blank["unmapped3"] - 0.05  # to the left, where it was
    assert later["unmapped9"] == blank["unmapped9"]
    assert [later["link_ahead"], later["link_left"]] == pytest.approx([0, 1], abs=1e-5)
    assert later["link_lost"] == pytest.approx(math.log(1.1))


def test_the_subgoal_points_round_a_wall_where_the_goal_does_not():
    reader = Reader("LidarNavigation", "subgoal", robot=ROBOT)
    angles = reader.spec.sensors.declared["lidar"].angles
    ranges = np.where((angles > -1.3) & (angles < 0.2), wall_ahead(reader, 1.0), 10)
    read = reader(lidar=ranges, odometry=0, velocity=0, goal_position=(4, 0))
    assert 0.25 < read["path_bearing1"] * math.pi < 1.0


def test_features_are_named_in_any_order_and_case_and_must_fit():
    assert feature_names(["Trail, SCAN", "body"]) == ("scan", "body", "trail")
    with pytest.raises(InputError, match="Did you mean 'traces'"):
        feature_names(["trace"])
    with pytest.raises(InputError, match=r"trail does not fit ethogym/DoorPassing-v0.*odometry"):
        Reader("DoorPassing", "trail")
