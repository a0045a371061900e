import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import ethogym
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.immune.door_maps import DESIGNED_IDIOTOPE, DESIGNED_PARATOPE
from ethogym.controllers.immune.training import MeanSeconds, TrainingSettings, paper_fitness, train
from ethogym.controllers.navigation.door_behaviours import BEHAVIOURS, GO_TO_GOAL
from ethogym.controllers.navigation.door_perception import ANTIGENS, KNOWN, UNKNOWN
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch
from ethogym.utils.files import load_archive, save_archive


def rollout(name, episodes, task="DoorPassing", agent=None, options=None, steps=600, **arguments):
    batch = Batch(task, episodes, max_episode_steps=steps, **arguments)
    agent = build_agent(name, batch.agent_spec, **agent or {})
    return Rollout(batch, agent, range(episodes), options)


def network(name="immune", **arguments):
    return ethogym.make_agent(name, gym.make("ethogym/DoorPassing-v0"), **arguments)


def only(behaviour):
    paratope = np.zeros((12, 9))
    paratope[BEHAVIOURS.index(behaviour)] = 0.5
    return {"paratope": paratope, "idiotypic": False, "forgetting": 0}


def test_it_is_quicker_and_safer_than_chance():
    immune, chance = (rollout(n, 30, passes=1).finish() for n in ("immune", "random-antibody"))
    assert immune["is_success"].all()
    assert immune["collisions"].sum() <= 1 < chance["collisions"].sum()
    assert immune["first_pass_time"].mean() < 0.68 * chance["first_pass_time"].mean()


@pytest.mark.parametrize("door_x", [0.11, 0.15, 0.3, 0.5, 0.7, 0.85, 0.89])
@pytest.mark.parametrize("y", [0.1, 0.42, 0.58, 0.9])
def test_it_finds_a_door_anywhere_from_either_side(door_x, y):
    for x, heading in [(0.08, 3.0), (0.5, -1.6), (0.92, 1.2)]:
        options = {"start": [[x, y, heading]]}
        assert rollout("immune", 1, options=options, door_x=door_x, passes=2).finish()["terminated"]


@pytest.mark.parametrize("name", ["immune", "random-antibody"])
def test_arbitration_runs_the_very_same_behaviours(name):
    runs = [rollout(name, 4, task, layout="decoys") for task in ("DoorPassing", "DoorArbitration")]
    assert runs[0].finish().tolist() == runs[1].finish().tolist()
    np.testing.assert_array_equal(runs[0].batch.poses(), runs[1].batch.poses())


def test_chance_draws_every_antibody_evenly():
    run, choices = rollout("random-antibody", 4, "DoorArbitration"), []
    run.finish(lambda r: choices.extend(r.actions.ravel().astype(int)))
    np.testing.assert_allclose(np.bincount(choices), [200] * 12, atol=50)


def test_arbitration_is_a_sound_environment_whose_copies_remember_the_door():
    env = gym.make("ethogym/DoorArbitration-v0", door_x=0.5).unwrapped
    check_env(env, skip_render_check=True)
    assert env.action_space == gym.spaces.Discrete(12)
    env.reset(seed=0, options={"start": [[0.5, 0.3, 1.5]]})
    for _ in range(20):
        env.step(GO_TO_GOAL)
    twin = copy.deepcopy(env)
    for _ in range(20):
        np.testing.assert_array_equal(env.step(GO_TO_GOAL)[0], twin.step(GO_TO_GOAL)[0])
    observation, _ = env.reset(options={"start": [[0.5, 0.3, -1.5]]})
    assert env.readings(observation)["antigens"][0, UNKNOWN] == 1


@pytest.mark.parametrize(("behaviour", "learnt"), [("forward", 0.53), ("reverse", 0.4)])
def test_nearing_the_door_is_rewarded_and_leaving_it_penalised(behaviour, learnt):
    start = {"start": [[0.5, 0.25, np.pi / 2]]}
    agent = only(behaviour) | {"reward": 0.03, "penalty": 0.1, "reinforce_seconds": 0.5}
    run = rollout("immune", 1, agent=agent, options=start, steps=6, door_x=0.5)
    run.finish()
    agent["paratope"][BEHAVIOURS.index(behaviour), KNOWN] = learnt
    np.testing.assert_allclose(run.state[1]["paratope"][0], agent["paratope"], atol=1e-6)


def test_finding_the_door_rewards_one_antibody_and_penalises_the_rest():
    agent = only("spin_left_45") | {"reward": 0.03, "penalty": 0.1, "reinforce_seconds": 9}
    agent["paratope"] += 0.2
    start = {"start": [[0.5, 0.25, -np.pi / 2]]}
    run = rollout("immune", 1, agent=agent, options=start, steps=12, door_x=0.5)
    run.finish()
    expected = [0.73 if name == "spin_left_45" else 0.1 for name in BEHAVIOURS]
    np.testing.assert_allclose(run.state[1]["paratope"][0, :, UNKNOWN], expected, atol=1e-6)


@pytest.mark.parametrize(("idiotypic", "chosen"), [(True, "reverse"), (False, "forward")])
def test_a_disallowed_antibody_yields(idiotypic, chosen):
    maps = only("forward") | {"idiotypic": idiotypic, "idiotope": np.zeros((12, 9))}
    maps["paratope"][BEHAVIOURS.index("reverse")] = 0.48
    maps["idiotope"][BEHAVIOURS.index("forward")] = 1
    run = rollout("immune", 1, "DoorArbitration", maps, steps=3)
    run.finish()
    assert BEHAVIOURS[int(run.actions.item())] == chosen


def test_a_map_is_read_from_a_spreadsheet(tmp_path):
    rows = [
        ";".join([name.replace("_", " ").title(), *(f"{v}".replace(".", ",") for v in values)])
        for name, values in zip(BEHAVIOURS, DESIGNED_PARATOPE, strict=True)
    ]
    path = tmp_path / "map.csv"
    path.write_text("\n".join([";".join(["Antibody", *ANTIGENS]), *rows[::-1]]), "utf-8-sig")
    np.testing.assert_array_equal(network(paratope=path).paratope, DESIGNED_PARATOPE)
    path.write_text("\n".join([";".join(["Antibody", *ANTIGENS]), *rows[1:]]))
    with pytest.raises(ethogym.InputError, match="0 rows for reverse"):
        network(paratope=path)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.zeros((9, 12)), "row 1 has 12 cells"),
        (np.zeros((11, 9)), "has 11 rows"),
        (np.zeros(9), "must be rows"),
        (np.full((12, 9), 2.0), "row 1: open_space must be from 0 to 1"),
        (np.full((12, 9), np.nan), "must be a number"),
    ],
)
def test_bad_maps_are_explained(table, message):
    with pytest.raises(ethogym.InputError, match=message):
        network(idiotope=table)


def test_a_saved_network_acts_the_same_and_only_on_door_tasks(tmp_path):
    arguments, path = {"paratope": DESIGNED_PARATOPE, "rate": 20}, tmp_path / "agent.npz"
    network(**arguments).save(path)
    expected = rollout("immune", 2, agent=arguments).finish().tolist()
    assert rollout(path, 2).finish().tolist() == expected
    assert rollout(path, 2, agent={"rate": 200}).finish().tolist() != expected
    with pytest.raises(ethogym.InputError, match="is for the door tasks"):
        rollout(path, 1, "PuckClustering")
    save_archive(path, "agent", 1, {"family": "immune-door"}, {})
    with pytest.raises(ethogym.InputError, match="lacks its maps"):
        network(path)


def test_fitness_is_equation_1_for_each_genome_alone():
    designed = np.ravel([DESIGNED_PARATOPE, DESIGNED_IDIOTOPE])
    ramming = np.ravel([only("forward")["paratope"], np.zeros((12, 9))])
    seconds = MeanSeconds("DoorPassing", {"passes": 1, "max_episode_steps": 200}, {"penalty": 0})
    scores = paper_fitness([seconds], np.array([designed, ramming]), np.array([0]))
    for genome, score in zip((designed, ramming), scores, strict=True):
        paratope, idiotope = genome.reshape(2, 12, 9)
        agent = {"paratope": paratope, "idiotope": idiotope, "penalty": 0}
        alone = rollout("immune", 1, agent=agent, steps=200, passes=1).finish()
        assert score == pytest.approx(alone["paper_fitness"][0])
    assert scores[0] > 20 * scores[1]


def test_training_saves_a_working_agent(tmp_path):
    settings = TrainingSettings(
        generations=2, population=5, episodes=2, validation_episodes=2, workers=1, rate=150
    )
    path = train("ethogym/DoorPassing-v0", {}, settings, tmp_path)
    assert load_archive(path, "agent", 1)[0]["constants"]["rate"] == 150
    assert rollout(path, 4, passes=1).finish()["is_success"].all()
