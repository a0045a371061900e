import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from ethogym import InputError
from ethogym.cli.viewer.playback import Playback, play_headless
from ethogym.cli.viewer.recorder import Recorder
from ethogym.controllers import bg
from ethogym.controllers.fuzzy.catalog import FUZZY
from ethogym.controllers.registry import build_agent
from ethogym.controllers.teaching.clustering import c_means, centres_of, corner_grid, project
from ethogym.controllers.teaching.fitting import Shape, fit_rules
from ethogym.controllers.teaching.inputs import Input, parse_inputs
from ethogym.controllers.teaching.recording import KEYBOARD, Episode, load_recording, save_recording
from ethogym.controllers.teaching.rule_base import RuleBase, Term, terms_of
from ethogym.controllers.teaching.samples import Samples, hold_out, read_episodes
from ethogym.controllers.teaching.training import TeachingSettings, train
from ethogym.controllers.teaching.writing import NamedRules
from ethogym.envs.core.batch import Batch
from ethogym.utils.files import load_archive, save_archive

DOOR = "ethogym/DoorPassing-v0"


def record(path, task, agent, episodes=2, steps=200):
    batch = Batch(task, 1, max_episode_steps=steps)
    recorder = Recorder(path, batch, str(agent))
    play_headless(Playback(batch, build_agent(agent, batch.agent_spec), range(episodes), recorder))
    recorder.save()
    return str(path)


def teach(out, *files, task=DOOR, inputs="ahead=laser24..laser39", **others):
    others = {"rules": 4, "tries": 1, **others}
    return train(task, {}, TeachingSettings(from_=files, inputs=(inputs,), **others), out)


@pytest.fixture(scope="module")
def door(tmp_path_factory):
    return record(tmp_path_factory.mktemp("door") / "door.npz", DOOR, "immune")


def test_c_means_finds_three_heaps_and_their_shadows_become_terms():
    rng, middles = np.random.default_rng(0), np.array([0.0, 5.0, 10.0])
    points = np.column_stack([rng.normal(middles.repeat(2000), 0.4), rng.uniform(0, 1, 6000)])
    memberships = c_means(points, 3, rng)
    centres = centres_of(points, memberships)[:, 0]
    assert np.sort(centres) == pytest.approx(middles, abs=0.1)
    _, conditions = project(points, memberships, [corner_grid(c) for c in points.T], 3)
    assert [conditions[i] for i in centres.argsort()] == [{0: Term(k)} for k in range(3)]


@pytest.mark.parametrize("linear", [False, True])
def test_a_known_law_is_found_and_an_idle_input_has_no_say(linear):
    rng = np.random.default_rng(1)
    inputs = rng.uniform(0, 2, (1000, 3))
    law = np.minimum(np.clip(inputs[:, 0] - 0.5, 0, 1), inputs[:, 1] > 1)[:, None]
    noisy = law + rng.normal(0, 0.05, law.shape)
    rules = fit_rules(inputs, noisy, Shape(5, 2, linear, (-1, 1)), rng)
    assert np.sqrt(np.mean((rules.outputs(inputs) - law) ** 2)) < 0.2 * law.std()
    assert len(rules.conditions) <= 5
    shuffled = np.column_stack([inputs[:, :2], rng.permutation(inputs[:, 2])])
    assert np.abs(rules.outputs(shuffled) - rules.outputs(inputs)).mean() < 0.01


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 5), st.booleans())
def test_the_program_computes_what_was_fitted(seed, n_sets, linear):
    rng, terms = np.random.default_rng(seed), terms_of(n_sets)
    ramps = [np.sort(rng.permutation(51)[: 2 * n_sets - 2]).reshape(-1, 2) / 10 for _ in range(2)]
    conditions = [{i: terms[rng.integers(len(terms))] for i in used} for used in ([0], [1], [0, 1])]
    slopes = rng.normal(size=(4, 2, 2)).round(3) * linear
    rules = RuleBase(ramps, [*conditions, {}], rng.normal(size=(4, 2)).round(2), slopes)
    inputs = [Input("a", ("a",), True), Input("least", ("b", "c"), False)]
    program = bg.parse(NamedRules(rules, inputs, np.array([[0, 5]] * 2), ["u", "v"]).program([]))
    for a, b, c in [*rng.uniform(0, 5, (10, 3)), (0, 0, 0), (5, 5, 5)]:
        board = program.step(a=a, b=b, c=c)
        expected = rules.outputs(np.array([[a, min(b, c)]], float))[0]
        assert [board["u"], board["v"]] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("task", "agent", "inputs"),
    [
        (DOOR, "immune", "ahead=laser24..laser39 SONAR2,wheels"),
        (
            "ethogym/DoorArbitration-v0",
            "random-antibody",
            "ahead=laser24..laser39 wheels goal_known",
        ),
        ("ethogym/PuckClustering-v0", "rules", "obstacle holding"),
    ],
)
def test_the_reported_error_is_the_programs_own(tmp_path, task, agent, inputs):
    path = record(tmp_path / "a.npz", task, agent, episodes=1, steps=400)
    program = teach(tmp_path, path, task=task, inputs=inputs)
    spec, (episode,) = Batch(task, 1).agent_spec, load_recording(path).episodes
    actions, _ = build_agent(program, spec).predict(episode.observations[320:400].reshape(80, -1))
    misses = actions.reshape(80, spec.n_robots, -1) - episode.actions[320:]
    reported = [float(x) for x in re.findall(r"([\d.]+)%? held out", program.read_text())]
    if spec.is_discrete:
        assert reported == pytest.approx([100 * np.mean(misses != 0)], abs=0.06)
    else:
        assert reported == pytest.approx(np.sqrt(np.mean(misses**2, axis=(0, 1))), abs=6e-4)
    with Image.open(tmp_path / "sets.png") as plot:
        assert np.ptp(plot) > 0


def test_the_behaviour_can_be_pasted_into_the_shipped_robot(tmp_path):
    task = "ethogym/FuzzyNavigation-v0"
    path = record(tmp_path / "a.npz", task, "fuzzy")
    program = teach(tmp_path, path, task=task, inputs="front=sonar2..sonar5 right=sonar6..sonar7")
    behaviour = re.search(r"    behaviour.*\n        }\n", program.read_text(), re.DOTALL)[0]
    steering = "speed = 0.2 * (left_wheel + right_wheel); turn = 5 * (left_wheel - right_wheel);"
    host = Path(FUZZY).read_text()
    pasted = host.replace("    blender {", f"{behaviour} {steering} }}\n blender {{ taught = 1;")
    drives = []
    for name, text in (("host", host), ("pasted", pasted)):
        (tmp_path / f"{name}.bg").write_text(text)
        path = record(tmp_path / f"{name}.npz", task, tmp_path / f"{name}.bg", 1, 30)
        drives.append(load_recording(path).episodes[0].actions)
    assert not np.allclose(*drives, atol=0.05)


def test_an_edited_program_is_kept_and_the_same_seed_gives_the_same_rules(tmp_path, door):
    text = teach(tmp_path, door).read_text()
    (tmp_path / "taught.bg").write_text(text + "// mine")
    assert teach(tmp_path, door, door).read_text() == text
    assert (tmp_path / "taught-1.bg").read_text() == text + "// mine"


def test_whole_episodes_are_held_out():
    episodes = [Samples(np.full((3, 1), n), np.zeros((3, 2))) for n in range(10)]
    fitted, held_out, _ = hold_out(episodes, np.random.default_rng(0))
    assert (len(fitted.inputs), len(held_out.inputs)) == (24, 6)
    assert not set(fitted.inputs.flat) & set(held_out.inputs.flat)


def test_a_person_who_is_not_driving_teaches_nothing(tmp_path, door):
    recording, actions = load_recording(door), np.zeros((200, 1, 2), np.float32)
    actions[50:70] = 1
    episodes = [Episode(0, recording.episodes[0].observations, actions)]
    save_recording(
        dataclasses.replace(recording, driver=KEYBOARD, episodes=episodes), tmp_path / "a.npz"
    )
    spec = Batch(DOOR, 1).agent_spec
    inputs = parse_inputs(["laser0"], spec.sensors, [])
    (samples,) = read_episodes([str(tmp_path / "*.npz")], spec, inputs)
    assert samples.actions[:, 0].tolist() == [1] * 20 + [0] * 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"task": "ethogym/DoorArbitration-v0"}, "is a recording of ethogym/DoorPassing-v0"),
        ({"inputs": "lazer3"}, "no input 'lazer3'. Did you mean 'laser3'"),
        ({"inputs": ""}, r"--inputs. Its sensors are laser0\.\.laser63"),
        ({"inputs": "laser"}, "names 64 values"),
        ({"inputs": "a=laser60..sonar1"}, "different kinds"),
        ({"inputs": "a=laser1 a=laser2"}, "Two inputs"),
        *(({"inputs": f"{n}=laser1"}, "cannot be named") for n in ("not", "bumper", "a;b", "")),
        ({"inputs": "bumper"}, "No input changes"),
        ({"rules": 40}, "Too few samples: the recordings have 400 steps"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(tmp_path, door, arguments, message):
    with pytest.raises(InputError, match=message):
        teach(tmp_path, door, **arguments)
    assert not list(tmp_path.iterdir())


def test_damaged_recordings_are_refused(tmp_path, door):
    content, path = Path(door).read_bytes(), tmp_path / "a.npz"
    for length in (0, 10, len(content) // 2, len(content) - 1):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match="cut short"):
            teach(tmp_path, str(path))
    header, arrays = load_archive(door, "recording", 1)
    damage = [({"steps": [200, 199]}, {}), ({"seeds": [0]}, {}), ({"arguments": 3}, {})]
    for in_header, in_arrays in [*damage, ({}, {"actions": arrays["actions"] * np.nan})]:
        save_archive(path, "recording", 1, header | in_header, arrays | in_arrays)
        with pytest.raises(InputError, match="do not fit"):
            load_recording(path)
