"""Agents take the robot's geometry from their `AgentSpec`, and import none from a task."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from ethogym import InputError, controllers
from ethogym.controllers.bg.machine import unpack
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.navigation.door_perception import ANTIGENS
from ethogym.controllers.neural.informed import InformedFeatures
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch
from ethogym.envs.robots.robot import Robot
from ethogym.envs.robots.sensors import MapView, RangeAndBearing, Ranges
from ethogym.envs.tasks.door.task import DoorPassing
from ethogym.envs.tasks.pucks.clustering import PuckClustering


def test_only_a_catalog_imports_from_a_task_and_then_only_its_id():
    for path in Path(controllers.__file__).parent.rglob("*.py"):
        for module in re.findall(r"envs\.((?:tasks|maps\.generators)\S*)", path.read_text("utf-8")):
            assert (path.name, module.count(".")) == ("catalog.py", 1), path


def door_batch(monkeypatch, laser):
    monkeypatch.setitem(DoorPassing.sensors, "laser", laser)
    return Batch("DoorPassing", 1, door_x=0.6, noise=0, passes=1, max_episode_steps=100)


def test_the_door_is_found_with_another_laser(monkeypatch):
    batch = door_batch(monkeypatch, Ranges(np.linspace(-2, 2, 150), 3.0, mounts=(0, 0)))
    start = {"start": [[0.5, 0.2, math.pi / 2]]}
    rollout = Rollout(batch, build_agent("immune", batch.agent_spec), [0], start)
    rollout.step()
    percept = rollout.state[0][0]
    assert percept["antigens"][ANTIGENS.index("goal_known")]
    assert percept["door"] == pytest.approx(0.3 - 0.1j, abs=0.03)
    assert rollout.finish()["is_success"].all()


def test_a_laser_that_the_door_agents_would_misread_is_refused(monkeypatch):
    batch = door_batch(monkeypatch, Ranges(np.linspace(-2, 2, 150), 3.0))
    with pytest.raises(InputError, match="laser at the centre"):
        build_agent("immune", batch.agent_spec)


def test_a_program_maps_from_the_sonars_of_a_smaller_robot(tmp_path):
    robot = Robot(radius=0.1, axle=0.15, max_speed=0.4)
    text = "grid updates left_wheel side 0.02 { location(1, 1, 0); update(1, 1, 3, 0.5); }"
    (tmp_path / "a.bg").write_text(text)
    spec = Batch("FuzzyNavigation", 1, layout="wall", robot=robot).agent_spec
    agent = build_agent(tmp_path / "a.bg", spec)
    occupied = unpack(agent.predict(np.zeros(spec.sensors.size))[1]).maps.occupied[0]
    # That sonar is on the rim, 0.098 m ahead and 0.021 m to the left.
    assert agent._machine.grid.centres(occupied.argmax()) == pytest.approx([1.598, 1.021], abs=0.03)


def test_the_puck_rules_steer_by_the_declared_sectors(monkeypatch):
    def turn_towards_the_first_sector():
        spec = Batch("PuckClustering", 1).agent_spec
        observation = np.full(spec.sensors.size, -1.0)
        observation[spec.sensors.slices["concentration"].start] = 0
        left, right = build_agent("rules", spec).predict(observation)[0]
        return right - left

    turn, sectors = turn_towards_the_first_sector(), PuckClustering.sensors["concentration"]
    monkeypatch.setattr(sectors, "angles", -sectors.angles)
    assert turn_towards_the_first_sector() == -turn < 0


def test_the_informed_features_follow_another_radio_and_map(monkeypatch):
    mapping, view = "ethogym.envs.tasks.mapping", MapView(side=3, spacing=0.1, cell_size=0.1)
    monkeypatch.setattr(f"{mapping}.team._RADIO", RangeAndBearing(sectors=4, max_range=1.0))
    monkeypatch.setattr(f"{mapping}.team.CELL", view.cell_size)
    monkeypatch.setattr(f"{mapping}.task.MapView", lambda **_: view)
    batch = Batch("SwarmMapping", 1, n_robots=2, layout="C", noise=0)
    batch.reset([0], [0], {"start": [[0.6, 0.1, 0], [0.6, 0.3, 0]]})
    features = InformedFeatures(batch.agent_spec)
    row = features.read(batch.observations[0], features.initial_state(2), np.arange(2))[0]
    inputs = dict(zip(features.names, row, strict=True))
    assert (inputs["team_ahead"], inputs["team_left"]) == pytest.approx((0, 0.2**2), abs=1e-4)
    assert features.grid.cell == 0.1
