import gymnasium as gym
import numpy as np
import pytest

import ethogym
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.immune.navigator import ANTIBODIES, match
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch

AGENTS = ["immune", "rules", "random-walk"]


def forager(name, **arguments):
    return ethogym.make_agent(name, gym.make("ethogym/PuckClustering-v0", n_robots=1), **arguments)


def sensed(obstacles="00000", pucks=(0, 0, 9, 0, 0), holding=False, tripped=False):
    shares = [*map(int, obstacles), *np.divide(pucks, 49), holding, tripped]
    return 2 * np.array(shares, np.float32) - 1


def drive(agent, *observations):
    """Return the speed and the leftward turning for each observation."""
    state, moves = None, []
    for observation in observations:
        (left, right), state = agent.predict(observation, state)
        moves.append(((left + right) / 2, (right - left) / 2))
    return np.array(moves)


def test_strings_match_as_in_equation_3():
    assert match("10010", "10110") == 4
    assert match("##1##", "#110#") == 2
    assert match("##1##", "#000#") == 1


def test_the_table_has_all_that_the_papers_text_says():
    assert [a.antigen for a in ANTIBODIES] == ["obstacle"] * 6 + ["goal"] * 6
    assert ANTIBODIES[8] == ("goal", "00100", "Front", "##1##")
    assert [a.paratope[2] for a in ANTIBODIES[:6]] == list("011111")


@pytest.mark.parametrize("name", ["immune", "rules"])
def test_it_seeks_many_pucks_when_laden_and_few_but_some_when_not(name):
    pucks = (0, 20, 5, 2, 0)
    assert drive(forager(name), sensed(pucks=pucks, holding=True))[0, 1] > 0
    assert drive(forager(name), sensed(pucks=pucks))[0, 1] < 0


@pytest.mark.parametrize("name", ["immune", "rules"])
def test_it_turns_one_way_while_all_pucks_are_behind(name):
    moves = drive(forager(name), *[sensed(pucks=(0,) * 5)] * 20)
    np.testing.assert_allclose(moves, [(0, np.copysign(1, moves[0, 1]))] * 20, atol=1e-6)


def test_the_random_walk_ignores_concentration():
    assert drive(forager("random-walk"), sensed(pucks=(30, 0, 0, 0, 0))).tolist() == [[1, 0]]


@pytest.mark.parametrize("name", AGENTS)
@pytest.mark.parametrize(("arguments", "steps"), [({}, 10), ({"reverse_seconds": 0.3}, 3)])
def test_it_backs_away_from_a_dropped_puck_and_turns(name, arguments, steps):
    moves = drive(forager(name, **arguments), sensed(tripped=True), *[sensed()] * steps)
    assert moves[:steps].tolist() == [[-1, 0]] * steps
    assert np.abs(moves[steps]).tolist() == [0, 1]


@pytest.mark.parametrize("name", AGENTS)
@pytest.mark.parametrize(("obstacles", "side"), [("11100", -1), ("00111", 1)])
def test_it_turns_away_from_an_obstacle_in_front_of_the_goal(name, obstacles, side):
    moves = drive(forager(name), *[sensed()] * 5, *[sensed(obstacles)] * 5)
    assert np.sign(moves[-1, 1]) == side


def test_without_idiotypic_terms_the_goal_outvotes_the_obstacle():
    assert drive(forager("immune", idiotypic=False), *[sensed("11100")] * 5)[-1].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("name", "piles"), [("immune", (3, 4)), ("rules", (3, 4)), ("random-walk", (0,))]
)
def test_concentration_sensing_makes_one_pile(name, piles):
    batch = Batch("PuckClustering", 4, max_episode_steps=9600)
    results = Rollout(batch, build_agent(name, batch.agent_spec), range(10, 14)).finish()
    assert results["is_success"].sum() in piles
    assert (results["clusters"] < 25).all()


def test_a_table_of_ones_own_steers_the_robot(tmp_path):
    rows = [("goal", "00100", "LM", "#####"), ("goal", "10000", "Front", "#####")]
    path = tmp_path / "table.csv"
    text = "Mine\r\nAction;Antigen;Paratope;Idiotope;Note\r\nlm;Goal;00100;#####\r\n;;;\r\n"
    path.write_text(text + 'FRONT; goal;"10000";#####', "utf-16")
    assert forager("immune", antibodies=path).antibodies == tuple(rows)
    assert drive(forager("immune", antibodies=rows), sensed())[0, 1] > 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"antibodies": [("goal", "100", "LM", "#####")]},
            "row 1: the paratope '100' .* leading zeros",
        ),
        ({"antibodies": [("goal", "00100", "Frnt", "#####")]}, "Did you mean 'Front'"),
        ({"antibodies": [("goal", "00100")]}, "has 2 cells"),
        ({"antibodies": [1, 2]}, "must be rows"),
        ({"antibodies": []}, "Give 1 to 64"),
        ({"antibodies": ANTIBODIES * 6}, "Give 1 to 64"),
        ({"antibodies": __file__}, "has no header"),
        ({"min_turn": 200}, "above max_turn"),
        ({"alfa": 1}, "Did you mean 'alpha'"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(ethogym.InputError, match=message):
        forager("immune", **arguments)
