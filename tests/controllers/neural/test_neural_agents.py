import dataclasses

import gymnasium as gym
import numpy as np
import pytest

import ethogym
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.neural.agent import NeuralAgent, save_agent
from ethogym.controllers.neural.features import make_features
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch

MAPPING = "ethogym/SwarmMapping-v0"
# Apart from the seeds of training, validation and published figures.
FIRST_SEED = 950_000_000


@pytest.mark.parametrize(
    ("space", "expected"),
    [
        (gym.spaces.Box(-1, 1, (2,)), [0.98661, -0.49331]),
        (gym.spaces.Box(0, 1, (2,)), [0.99331, 0.25335]),
        (gym.spaces.Discrete(4), 0),
    ],
)
def test_outputs_become_actions(space, expected):
    spec = dataclasses.replace(Batch(MAPPING, 1, n_robots=1).agent_spec, robot_actions=space)
    # No weights, and biases of 5, -5, -5 and 0. The sigmoid of 5 is 0.99331.
    genome = np.array([0.5, 1, 0.5, 0, 0.5, 0, 0.5, 0.5])
    action, _ = NeuralAgent(spec, "linked", 0, genome).predict(np.zeros(49, np.float32))
    assert action == pytest.approx(expected, abs=1e-4)


def test_inputs_are_shares_of_full_scale():
    features = make_features("IR, pose", Batch(MAPPING, 1).agent_spec)
    inputs = features.read(np.full((2, 49), -0.5, np.float32), (), np.array([1]))
    assert inputs[0] == pytest.approx([0.25] * 10 + [-0.5])
    assert features.names[7:] == ("ir7", "x", "y", "heading")


@pytest.mark.parametrize(
    ("task", "genome", "message"),
    [
        ("ethogym/DoorPassing-v0", np.zeros(43), "was evolved for ethogym/DoorPassing-v0"),
        (MAPPING, np.zeros(42), "needs 43 genes"),
        (MAPPING, np.full(43, np.nan), "finite"),
        (MAPPING, np.full(43, "a"), "holds no network"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(task, genome, message, tmp_path):
    save_agent(tmp_path / "agent.npz", task, "ir", 3, genome, {})
    with pytest.raises(ethogym.InputError, match=message):
        ethogym.make_agent(tmp_path / "agent.npz", gym.make(MAPPING))


def test_braitenberg_turns_away_from_a_wall():
    env = gym.make(MAPPING, n_robots=1, layout="C")
    agent = ethogym.make_agent("braitenberg", env)
    left, right = agent.predict(env.reset(options={"start": [[0.045, 0.3, 2.0]]})[0])[0]
    assert left > right + 0.5


def test_the_shipped_agents_keep_their_order_and_the_map_its_precision():
    batch, seeds = Batch(MAPPING, 12), FIRST_SEED + np.arange(12)
    random, braitenberg, neuro, informed = (
        Rollout(batch, build_agent(name, batch.agent_spec), seeds).finish()
        for name in ("random", "braitenberg", "neuro", "neuro-informed")
    )
    assert neuro["coverage"].mean() > 2 * random["coverage"].mean()
    assert informed["coverage"].mean() > braitenberg["coverage"].mean() > 0.9
    assert informed["coverage"].mean() > neuro["coverage"].mean()
    assert informed["connected"].mean() >= 0.8
    assert informed["map_precision"].min() >= 0.95
