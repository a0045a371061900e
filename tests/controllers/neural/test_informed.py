import math

import numpy as np
import pytest

from ethogym.controllers.navigation.frontiers import KNOWN_CELL, FrontierCosts, Pose, find_frontier
from ethogym.controllers.neural.agent import NeuralAgent
from ethogym.controllers.neural.hand_set import hand_set_genome
from ethogym.controllers.neural.informed import InformedFeatures
from ethogym.envs.core.batch import Batch
from ethogym.envs.maps.grid import UNKNOWN, Grid
from ethogym.envs.maps.search import SEARCH_NODE
from ethogym.envs.tasks.mapping.team import map_grid, shared_map


class Team:
    def __init__(self, n_robots):
        self.batch = Batch("SwarmMapping", 1, n_robots=n_robots, layout="C", noise=0)
        self.features = InformedFeatures(self.batch.agent_spec)
        self.state = self.features.initial_state(n_robots)

    def read(self):
        rows = np.arange(self.batch.n_robots)
        inputs = self.features.read(self.batch.observations[0], self.state, rows)
        assert np.abs(inputs).max() <= 1
        return dict(zip(self.features.names, inputs[0], strict=True))

    def place(self, *starts):
        self.batch.reset([0], [0], {"start": starts})
        return self.read()


def test_a_robot_points_at_its_teammate_and_then_at_where_it_lost_it():
    team = Team(2)
    inputs = team.place([0.6, 0.1, 0], [0.6, 0.3, 0])
    assert (inputs["team_ahead"], inputs["team_left"]) == pytest.approx((0, 1 / 9), abs=1e-4)
    assert inputs["crowd_left"] == pytest.approx(1 - 0.2 / 0.25, abs=1e-4)
    assert inputs["unlinked"] == inputs["way_back_left"] == 0
    inputs = team.place([0.3, 0.3, 0], [0.6, 1.8, 0])
    assert (inputs["unlinked"], inputs["company"]) == (1, 0)
    assert (inputs["way_back_ahead"], inputs["way_back_left"]) == pytest.approx((1, 0), abs=1e-4)


def test_nearness_falls_linearly_with_distance():
    inputs = Team(1).place([0.037 + 0.01, 0.3, math.pi / 2])
    assert (inputs["near5"], inputs["near2"]) == pytest.approx((0.75, 0), abs=0.01)


def test_a_robots_own_map_agrees_with_the_shared_one():
    team = Team(1)
    team.place([0.06, 0.2, 1.5])
    assert team.features.grid == map_grid(team.batch.layout(0).bounds)
    for _ in range(60):
        team.batch.step([[1, 1]])
        team.read()
    own, shared = team.state[1]["value"][0], shared_map(team.batch.world(0))
    seen = own != UNKNOWN
    assert seen.sum() > 10
    assert (own[seen] == shared[seen]).mean() > 0.9


def search(picture, team=(1.5, 1.5), times=1):
    """The robot is at (1.5, 1.5), in cells of one metre."""
    known = np.zeros((len(picture), len(picture[0])), KNOWN_CELL)
    known["value"] = [["?#.".index(mark) for mark in line] for line in reversed(picture)]
    grid = Grid(0.0, 0.0, 1.0, known.shape[1], known.shape[0])
    queue, pose = np.empty(100, SEARCH_NODE), Pose(1.5, 1.5, 1.0, 0.0)
    costs = FrontierCosts(*team, 2.0, 0.0, 0.15, 0.0, np.zeros(0, np.float32), 4, -1)
    return [find_frontier(known, grid, pose, costs, queue) for _ in range(times)]


def test_the_way_to_the_frontier_leads_round_walls():
    assert search(["#####", "#...#", "#.#.#", "#.#?#", "#####"]) == [(3.5, 3.5, 6.0)]


def test_the_frontier_on_the_teams_side_is_preferred():
    picture = ["#####", "#?###", "#.###", "#..?#", "#####"]
    assert search(picture, team=(1.5, 3.0))[0][:2] == (1.5, 3.5)
    assert search(picture, team=(3.0, 1.5))[0][:2] == (3.5, 1.5)


def test_a_gap_in_the_outer_wall_is_tried_and_then_given_up():
    lengths = [length for *_, length in search(["###", "#..", "###"], times=7)]
    assert lengths == [1] * 6 + [math.inf]


def test_spare_neurons_leave_the_reflexes_as_they_are():
    team = Team(2)
    team.place([0.6, 0.1, 0], [0.6, 0.5, 0])
    four, six = (
        NeuralAgent(team.batch.agent_spec, "informed", hidden, hand_set_genome(hidden)).predict(
            team.batch.observations[0].ravel()
        )[0]
        for hidden in (4, 6)
    )
    assert four == pytest.approx(six)
    assert four[0] < four[1]
