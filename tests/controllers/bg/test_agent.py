"""A `.bg` file as the agent of a task."""

import copy
import dataclasses
import pickle
import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import ethogym
from ethogym.controllers import bg
from ethogym.controllers.registry import agent_spec_of, build_agent
from ethogym.utils.errors import InputError

DOCS = Path(ethogym.__file__).with_name("docs")
UNIT = (0, 0, 1, 1)


@pytest.fixture(scope="module")
def env():
    return gym.make("ethogym/FuzzyNavigation-v0", layout="wall")


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "my.BG").write_text(text)
        return tmp_path / "my.BG"

    return save


def test_sensors_arrive_in_si_units_and_actions_are_clipped(env, saved):
    agent = ethogym.make_agent(saved("left_wheel = sonar3 / 10; right_wheel = -x - y;"), env)
    observation, _ = env.reset(seed=0)
    sonar = env.unwrapped.readings(observation)["sonar"][0, 3]
    np.testing.assert_allclose(agent.predict(observation)[0], [sonar / 10, -1], rtol=1e-6)


def test_each_robot_of_a_batch_has_its_own_state_until_its_episode_starts(env, saved):
    agent = ethogym.make_agent(saved("left_wheel += 0.25; right_wheel = random(-1, 1);"), env)
    observations = np.tile(env.reset(seed=0)[0], (3, 1))
    _, state = agent.predict(observations)
    actions, _ = agent.predict(observations, state, episode_start=[False, True, False])
    assert actions[:, 0].tolist() == [0.5, 0.25, 0.5]
    assert len(set(actions[:, 1])) == 3


def test_an_agent_and_its_state_can_be_pickled_and_branched(env):
    agent, (observation, _) = ethogym.make_agent("fuzzy", env), env.reset(seed=0)
    _, state = agent.predict(observation)
    twin = pickle.loads(pickle.dumps(agent)).predict(observation, copy.deepcopy(state))
    np.testing.assert_array_equal(twin[0], agent.predict(observation, state)[0])


def test_another_agents_state_is_refused(env, saved):
    observation, _ = env.reset(seed=0)
    _, state = ethogym.make_agent(saved("left_wheel = 1;"), env).predict(observation)
    with pytest.raises(InputError, match="another agent's"):
        ethogym.make_agent("fuzzy", env).predict(observation, state)


@pytest.mark.parametrize(("value", "choice"), [(-3, 0), (1.4, 1), (1.6, 2), (99, 3)])
def test_a_discrete_action_is_the_nearest_choice(env, saved, value, choice):
    spec = dataclasses.replace(agent_spec_of(env), robot_actions=gym.spaces.Discrete(4))
    agent = build_agent(saved(f"action = {value};"), spec)
    assert agent.predict(env.reset(seed=0)[0])[0] == choice


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nleft_wheel = sonar_3;", r"my.BG:2:14: Nothing writes 'sonar_3'.*'sonar3'"),
        ("left_wheel = q;", r"The inputs are: sonar0..sonar9, x, y, "),
        ("float x = 1; left_wheel = x;", r"my.BG:1:7: 'x' is a sensor"),
        ("leftwheel = 1;", r"my.BG:1:1: .*never writes.*Is this 'left_wheel'"),
        ("", r"my.BG:1:1: .*left_wheel, right_wheel"),
    ],
)
def test_a_program_that_does_not_fit_the_task_is_refused(env, saved, text, message):
    with pytest.raises(bg.BGError, match=message):
        ethogym.make_agent(saved(text), env)


def test_a_misspelt_assignment_gets_a_warning_and_the_shipped_agent_none(env, saved, caplog):
    ethogym.make_agent("fuzzy", env)
    assert "Nothing reads" not in caplog.text
    ethogym.make_agent(saved("speed = 0; if (bumper) sped = 1; left_wheel = speed;"), env)
    assert "my.BG:1:24: Nothing reads 'sped'. Did you mean 'speed'?" in caplog.text


def test_the_trace_tells_what_changes_and_alters_nothing(env, saved, capsys):
    path = saved("""agent eye { common { n += 0.25; seen = homeward; } }
        agent leg { behaviour go { left_wheel = n; } }""")
    agent, state = ethogym.make_agent(path, env, trace=True), None
    for _ in range(2):
        actions, state = agent.predict(np.tile(env.reset(seed=0)[0], (2, 1)), state)
    assert actions.tolist() == [[0.5, 0]] * 2
    form = r"\((\w+) :sender (\w+) :receiver (\w+) :cycle (\d) :language BG :content \((.*)\)\)"
    messages = [re.fullmatch(form, line).groups() for line in capsys.readouterr().out.splitlines()]
    assert messages[0] == ("subscribe", "eye", "blackboard", "0", "n homeward")
    assert [message[1:3] + message[4:] for message in messages if message[3] == "2"] == [
        ("eye", "blackboard", "(n 0.5)"),
        ("blackboard", "leg", "(n 0.5)"),
        ("leg", "blackboard", "(left_wheel 0.5)"),
        ("blackboard", "motors", "(left_wheel 0.5)"),
    ]


def test_the_panels_show_activations_map_and_path(env):
    from ethogym.envs.core import colours
    from ethogym.envs.render.canvas import Canvas, pygame

    def colours_in(panel):
        surface = pygame.Surface((600, 400))
        panel.draw(Canvas(surface, panel.bounds or (0, 0, 6, 4) if "path" in panel.title else UNIT))
        return set(map(tuple, pygame.surfarray.array3d(surface)[::2].reshape(-1, 3).tolist()))

    agent, state, (observation, _) = ethogym.make_agent("fuzzy", env), None, env.reset(seed=0)
    assert not {colours.VERMILION, colours.ORANGE} & set().union(
        *map(colours_in, agent.panels(None))
    )
    for _ in range(60):
        action, state = agent.predict(observation, state)
        observation, *_ = env.step(action)
    activations, fuzzy_map, path = map(colours_in, agent.panels(state))
    assert set(colours.SERIES[:5]) <= activations
    assert {colours.PAPER, colours.VERMILION} <= fuzzy_map
    assert colours.VERMILION in path


@pytest.mark.parametrize("page", ["bg.md", "bg-tutorial.md"])
def test_the_examples_in_the_docs_work(page, saved):
    examples = re.findall(r"```(bg|python)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert examples
    for language, text in examples:
        if language == "python":
            exec(text, {})
        elif task := re.match(r"// For (\w+)", text):
            task_env = gym.make(f"ethogym/{task[1]}-v0")
            action, _ = ethogym.make_agent(saved(text), task_env).predict(task_env.reset(seed=0)[0])
            assert action.any()
        else:
            bg.parse(text)


def test_the_robots_figures_are_constants_that_take_no_name_from_a_program(saved):
    text = """
        set WIDE = triangle {0, 2 * robot.half_width, 1};
        float robot = 3, radius = 0.5;
        left_wheel = (0.104 is WIDE) * radius;
        right_wheel = robot.max_turn_rate / (robot + 7) + robot.odometry_drift;
    """
    env = gym.make("ethogym/FuzzyNavigation-v0", robot="jackal", odometry_drift=0.01)
    agent = pickle.loads(pickle.dumps(ethogym.make_agent(saved(text), env)))
    np.testing.assert_allclose(agent.predict(env.reset(seed=0)[0])[0], [0.125, 0.41], rtol=1e-6)
    assert bg.parse("a = robot.radius;").step() == {"a": 0.25}
    with pytest.raises(bg.BGError, match=r"Did you mean 'robot\.radius'"):
        bg.parse("a = robot.raduis;")
