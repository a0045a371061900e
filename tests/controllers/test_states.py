"""Whatever is passed to an agent is either used rightly, or refused with nothing changed."""

import copy
import dataclasses
import itertools
import pickle
from pathlib import Path
from unittest import mock

import gymnasium as gym
import numpy as np
import pytest

import ethogym
from ethogym import InputError, custom
from ethogym.controllers import bg
from ethogym.controllers.core.entries import AgentEntry
from ethogym.controllers.core.saved import read_agent, write_agent
from ethogym.controllers.registry import entries_for
from ethogym.controllers.teaching.recording import (
    Episode,
    Recording,
    load_recording,
    save_recording,
)
from ethogym.envs.core.registry import TASKS

PAIRS = [(task, name) for task in sorted(TASKS) for name in entries_for(task, AgentEntry)]
DOOR, FUZZY, MAPPING = (
    f"ethogym/{name}-v0" for name in ("DoorPassing", "FuzzyNavigation", "SwarmMapping")
)


def begun(task, name, **arguments):
    env = gym.make(task, **arguments)
    agent, (observation, _) = ethogym.make_agent(name, env), env.reset(seed=0)
    return agent, observation, agent.predict(observation)[1]


def content(array):
    """Field by field, because the padding between fields is arbitrary."""
    if isinstance(array, np.ndarray | np.void):
        return [array[name].tobytes() for name in array.dtype.names or [...]]
    return None


def refuses(agent, observation, state, episode_start=True, match=None):
    def snapshot():
        arrays = state if isinstance(state, tuple) else ()
        return agent._rng.bit_generator.state, [content(array) for array in arrays]

    before = snapshot()
    with pytest.raises(InputError, match=match):
        agent.predict(observation, state, episode_start)
    assert snapshot() == before


def refuses_state(agent, observation, state, match=None):
    refuses(agent, observation, state, match=match)
    with pytest.raises(InputError, match=match):
        agent.panels(state)


def features_of(agent):
    return agent.policy.config.features


def test_no_agent_takes_a_state_of_another_task_or_another_kind_of_agent():
    runs = {pair: begun(*pair) for pair in PAIRS}
    for (one, (agent, observation, own)), (other, (_, _, state)) in itertools.permutations(
        runs.items(), 2
    ):
        are_alike = one[0] == other[0] and {one[1], other[1]} <= {"ppo", "dqn", "imitation"}
        are_alike = are_alike and features_of(agent) == features_of(runs[other][0])
        if (own or state) and not are_alike:
            refuses_state(agent, observation, state, "another agent's")


@pytest.mark.parametrize(("task", "name"), [(FUZZY, "fuzzy"), (MAPPING, "neuro-informed")])
def test_a_state_of_another_map_is_refused_even_if_it_has_as_many_cells(task, name):
    runs = [begun(task, name, layout=custom.floor_plan(size=s)) for s in [(6, 4), (4, 6), (5, 5)]]
    for (agent, observation, _), (_, _, state) in itertools.permutations(runs, 2):
        refuses_state(agent, observation, state, "another task or map")
    refuses_state(*runs[0][:2], tuple(runs[2][2]), "another task or map")


@pytest.mark.parametrize(("task", "name"), PAIRS)
def test_copies_of_a_state_go_on_alike_with_another_instance(task, name):
    (agent, observation, state), (other, *_) = begun(task, name), begun(task, name)
    copies = [copy.deepcopy(state), [array.copy() for array in state]]
    copies += [pickle.loads(pickle.dumps(state, protocol)) for protocol in (2, 5)]
    action, returned = agent.predict(observation, state)
    assert returned is state
    for twin in copies:
        assert np.array_equal(other.predict(observation, twin)[0], action)


@pytest.mark.parametrize(("task", "name"), PAIRS)
def test_a_state_of_the_wrong_form_is_refused(task, name):
    agent, observation, _ = begun(task, name)
    observations = np.stack([observation] * 2)
    state = agent.predict(observations)[1]
    for wrong in (0, "state", {}, np.zeros(2), (None,), (*state, np.zeros(2))):
        refuses_state(agent, observations, wrong)
    for place, array in enumerate(state):
        frozen = array.copy()
        frozen.flags.writeable = False
        others = [None, array.tolist(), array[0], array[None], np.zeros(array.shape, "i2"), frozen]
        others += [
            array[:0],
            array[::-1] if array.size else None,
            array.astype(array.dtype.newbyteorder()),
        ]
        for other in others[: None if others[-1].dtype != array.dtype else -1]:
            refuses_state(agent, observations, (*state[:place], other, *state[place + 1 :]))
        refuses(agent, observations, (*state[:place], array[:1], *state[place + 1 :]))


@pytest.mark.parametrize(
    ("task", "name", "place", "field", "value"),
    [
        (DOOR, "immune", 0, "dominant", 9),
        (DOOR, "immune", 0, "door", complex(0, np.nan)),
        (DOOR, "immune", 1, "trial_choice", 12),
        (DOOR, "immune", 1, "trial_antigen", -1),
        (DOOR, "random-antibody", 1, "choice", 2**40),
        (DOOR, "ppo", 2, ..., np.inf),
        (FUZZY, "fuzzy", 0, ..., np.nan),
        (FUZZY, "fuzzy", 3, "progress", 2048),
        (FUZZY, "fuzzy", 3, "path_length", 2049),
        (FUZZY, "fuzzy", 3, "top", 10**6),
        (FUZZY, "fuzzy", 7, ..., 10**6),
        (MAPPING, "neuro-informed", 0, "team_x", np.nan),
    ],
)
def test_one_impossible_value_is_found(task, name, place, field, value):
    agent, observation, _ = begun(task, name)
    observations = np.stack([observation] * 3)
    state = agent.predict(observations)[1]
    state[place][field].flat[-1] = value
    refuses_state(agent, observations, state, f"robot {len(state[0]) - 1} holds an impossible")


@pytest.mark.parametrize(("task", "name"), PAIRS)
def test_odd_observations_and_flags_are_refused(task, name):
    agent, observation, _ = begun(task, name)
    batch = np.stack([observation] * 4)
    state = agent.predict(batch)[1]
    huge = [np.full(batch.shape, value) for value in (1e30, -101, 1e300, 10**400, np.nan)]
    for odd in (*huge, batch[:0], [], None, "text", {}, batch[:, 1:]):
        refuses(agent, odd, state)
        refuses(agent, odd, None)
    for flags in ("no", [None] * 4, [np.nan] * 4, [[1], [1, 0]], [True] * 3, [True, False]):
        refuses(agent, batch, state, flags, "episode_start")


def test_environments_in_one_row_are_refused_for_a_choice():
    agent, observation, _ = begun("ethogym/DoorArbitration-v0", "random")
    refuses(agent, np.tile(observation, 2), None, match="a row of its own")


def test_a_refusal_by_the_agent_itself_draws_no_seeds(monkeypatch):
    agent, observation, _ = begun(DOOR, "random")
    monkeypatch.setattr(agent, "act", mock.Mock(side_effect=InputError("Pass whole teams.")))
    refuses(agent, observation, None, match="whole teams")


def test_a_program_takes_numbers_of_any_width_and_a_refused_step_changes_nothing():
    program = bg.parse("n = n + a + b;")
    assert program.step(a=np.float16(1), b=np.True_)["n"] == 2
    for odd in (np.nan, np.inf, "1", None, 1j, np.ones(2)):
        with pytest.raises(InputError, match="finite number"):
            program.step(a=50, b=odd)
    assert program.step()["n"] == 4
    assert program.step(a=10**400)["n"] == 1e30


@pytest.mark.parametrize(
    ("task", "file"),
    [
        (DOOR, "immune/DoorPassing-v0-immune"),
        (DOOR, "rl/trained/DoorPassing-v0-ppo"),
        (MAPPING, "neural/SwarmMapping-v0-neuro-informed"),
    ],
)
def test_a_saved_agent_with_odd_arrays_is_refused(task, file, tmp_path):
    env, path = gym.make(task), tmp_path / "odd.npz"
    _, header, arrays = read_agent(Path(bg.__file__).parents[1] / f"{file}.npz")
    for name, array in arrays.items():
        odd = [array[:-1], array[None], array[:0], np.array(1.0), np.full(array.shape, "x")]
        for wrong in (*odd, array * np.nan, array * 1j, np.full(array.shape, 1e308)):
            write_agent(path, header["family"], header, arrays | {name: wrong}, header["version"])
            with pytest.raises(InputError):
                ethogym.make_agent(path, env)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e308])
def test_no_point_at_nan_or_infinity_is_free(value):
    env = gym.make(FUZZY, layout="office")
    env.reset(seed=0)
    layout, (x, y, _) = env.unwrapped.layout, env.unwrapped.poses.ravel()
    assert layout.is_free(x, y)
    assert not any(layout.is_free(*point) for point in [(value, y), (x, value), (value, value)])


@pytest.mark.parametrize(
    "change",
    [
        {"sensor_bounds": np.array([[1.0], [0.0]])},
        {"sensor_bounds": np.array([[0j], [1j]])},
        {"episodes": [Episode(0, np.full((2, 1, 1), 1e30, "f4"), np.zeros((1, 1, 2), "f4"))]},
        {"episodes": [Episode(0, np.zeros((2, 1, 1), "f4"), np.zeros((1, 1, 0), "f4"))]},
    ],
)
def test_a_recording_with_odd_arrays_is_refused(change, tmp_path):
    episode = Episode(0, np.zeros((2, 1, 1), "f4"), np.zeros((1, 1, 2), "f4"))
    whole = Recording(DOOR, {}, 9, "rules", None, ("a",), np.array([[0.0], [1.0]]), [episode])
    save_recording(whole, path := tmp_path / "odd.npz")
    assert len(load_recording(path).episodes) == 1
    save_recording(dataclasses.replace(whole, **change), path)
    with pytest.raises(InputError, match="do not fit"):
        load_recording(path)
