import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ethogym import custom
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch
from ethogym.envs.maps.grid import FREE, OCCUPIED, UNKNOWN
from ethogym.envs.tasks.mapping.ground_truth import TRUE_FLOOR, TRUE_WALL
from ethogym.envs.tasks.mapping.mappers import MAP_CELL, NOTE, merge_cells, merge_note

HALL = custom.floor_plan(size=(3.5, 0.7))
SPLIT = custom.floor_plan(size=(1.4, 0.7), boxes=[(0.69, 0, 0.71, 0.55)])


@pytest.fixture
def team(run):
    def begin(xs, layout=HALL, **arguments):
        starts = [[x, 0.2, 0] for x in xs]
        return run("SwarmExploration", starts, layout=layout, n_robots=len(xs), **arguments)

    return begin


@pytest.mark.parametrize(("layout", "xs"), [(HALL, (0.3, 2.0)), (SPLIT, (0.5, 0.8))])
@pytest.mark.parametrize("watcher", [0, 1])
def test_nothing_that_a_robot_observes_depends_on_one_that_it_has_no_link_to(
    team, layout, xs, watcher
):
    seen, others = [], []
    for wheels in ([0, 0], [1, 0.6], [-0.3, -0.2]):
        episode, actions = team(xs, layout), np.array([wheels, wheels], float)
        actions[watcher] = 0.3, -0.1
        history = []
        for _ in range(40):
            episode.step(actions)
            history.append(episode.observation.reshape(2, -1))
        seen.append(np.array(history)[:, watcher])
        others.append(history[-1][1 - watcher])
    # The physics takes finer steps when any robot nears a wall, which moves all by some 0.1 mm.
    assert np.ptp(seen, axis=0).max() < 0.002
    assert not np.array_equal(others[0], others[1])


def test_findings_reach_the_base_only_when_they_are_carried_or_relayed_there(team):
    episode = team((0.3, 3.0))
    at_first = episode.info["coverage"]
    episode.step([[0, 0], [-1, -1]], 160)
    assert episode.info["coverage"] == at_first
    assert episode["linked"].tolist() == [1, 0]
    assert episode["unreported"][0] == 0 < 0.08 < episode["unreported"][1]
    assert episode["map_overview"][0].reshape(6, 6)[:, 2:].max() == 0
    episode.step([[0, 0], [-1, -1]], 12)
    assert episode["linked"].tolist() == [1, 1]
    assert episode.info["coverage"] > at_first + 0.1
    assert episode["unreported"].tolist() == [0, 0]
    assert np.array_equal(*episode["map_overview"])


def test_links_of_several_hops_count(team):
    assert team((0.3, 0.85, 1.4, 2.05))["linked"].tolist() == [1, 1, 1, 0]


def test_the_score_is_the_mean_of_the_bases_coverage_and_linked_maps_agree():
    batch = Batch("SwarmExploration", 3, max_episode_steps=700)
    rollout, coverages = Rollout(batch, build_agent("frontier", batch.agent_spec), range(3)), []
    cells, groups = batch.store.values["cells"], batch.store.values["groups"]

    def check(_):
        truth, value = cells["truth"][:, -1], cells["value"][:, -1]
        right = (truth == TRUE_FLOOR) & (value == FREE) | (truth == TRUE_WALL) & (value == OCCUPIED)
        coverages.append(right.sum(axis=1) / np.isin(truth, (TRUE_FLOOR, TRUE_WALL)).sum(axis=1))
        for w, labels in enumerate(groups):
            assert np.array_equal(cells["value"][w], cells["value"][w, labels])
        known = (cells["value"] != UNKNOWN).sum(axis=2)
        assert np.array_equal(batch.store.values["nodes"]["known"], known)

    assert rollout.finish(check)["score"] == pytest.approx(np.mean(coverages, axis=0))
    assert np.min(coverages[-1]) > 0.3


COUNTS = st.tuples(st.integers(0, 5), st.integers(0, 4))


@given(COUNTS, COUNTS)
def test_merging_takes_the_higher_counts_however_often_it_is_done(one, other):
    cells = np.zeros(3, MAP_CELL)
    for cell, counts in zip(cells, (one, other, np.maximum(one, other)), strict=True):
        if any(counts):
            merge_note(cell, np.array([tuple(counts)], NOTE)[0], False)
    for _ in range(2):
        merge_cells(cells[0], cells[1])
        assert cells[0].item() == pytest.approx(cells[2].item(), abs=1e-6)
