"""`ethogym export`, in onnxruntime beside the agent."""

import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import onnxruntime
import pytest
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

from ethogym import make_agent, make_driver, sb3_vec_env

ON_THE_ROBOT = """
import sys
sys.modules["ethogym"] = sys.modules["onnx"] = None
import numpy as np, onnxruntime

session, recorded = onnxruntime.InferenceSession("policy.onnx"), dict(np.load("readings.npz"))
state = np.zeros(session.get_inputs()[-1].shape, np.float32)
for step in range(len(recorded["lidar"])):
    given = {name: values[step] for name, values in recorded.items()}
    command, state = session.run(["command", "next_state"], {**given, "state": state})
    print(*command)
"""


def assert_same_episode(ethogym, task, name, steps=1000, flags="", arguments=None, **own):
    """The agent drives, and the file gets its first robot's readings."""
    ethogym(f"export {task} --agent {name} {flags}")
    session = onnxruntime.InferenceSession("policy.onnx")
    env = gym.make(f"ethogym/{task}-v0", max_episode_steps=steps, **arguments or {})
    agent, state, ended = make_agent(name, env, **own), None, False
    observation, actions = env.reset(seed=2)[0], []
    given = {it.name: np.zeros(it.shape, np.float32) for it in session.get_inputs()}
    while not ended:
        given |= {k: np.float32(v[0]) for k, v in env.unwrapped.readings(observation).items()}
        theirs, given["state"] = session.run(["action", "next_state"], given)
        action, state = agent.predict(observation, state)
        np.testing.assert_allclose(theirs, np.ravel(action)[: len(theirs)], atol=1e-4)
        observation, _, *ends, _ = env.step(action)
        actions, ended = [*actions, theirs], any(ends)
    assert len(np.unique(actions, axis=0)) > 1


@pytest.mark.parametrize(
    ("task", "name"),
    [
        *((task, "ppo") for task in ("LidarNavigation", "DoorMaze", "FuzzyNavigation")),
        *((task, "ppo") for task in ("DoorPassing", "DoorArbitration", "FuzzyBlending")),
        ("DoorArbitration", "dqn"),
        ("PuckPushing", "imitation"),
    ],
)
def test_a_shipped_learner_acts_the_same(task, name, ethogym):
    assert_same_episode(ethogym, task, name, stochastic=False)


def test_another_robot_and_lidar_give_another_file(ethogym):
    robot = {"robot": "turtlebot3", "beams": 25}
    flags = "--robot turtlebot3 --set beams=25"
    assert_same_episode(ethogym, "LidarNavigation", "ppo", 300, flags, robot)


MOUNTS = [
    "{yaw: 1.5708, upside_down: true, rate: 7.7, dropout: 0.05, error: 0.01}",
    "\n- {at: [0.2, 0.2], yaw: 0.7854, field_of_view: 4.712, rate: 5}"
    "\n- {at: [-0.2, -0.2], yaw: -2.3562, field_of_view: 4.712, beams: 120, max_range: 8}",
]


@pytest.mark.parametrize("lidar", MOUNTS)
def test_mounted_lidars_act_the_same_and_commands_keep_to_the_limits(lidar, ethogym):
    drive = "radius: 0.3\naxle: 0.4\nmax_speed: 1\nmax_reverse_speed: 0.01\nmax_wheel_speed: 0.6"
    Path("cart.yaml").write_text(f"{drive}\nlidar: {lidar}")
    arguments = {"robot": "cart.yaml"}
    assert_same_episode(ethogym, "LidarNavigation", "ppo", 100, "--robot cart.yaml", arguments)
    session, rng = onnxruntime.InferenceSession("policy.onnx"), np.random.default_rng(0)
    speeds = []
    for _ in range(200):
        given = {it.name: rng.uniform(-1, 1, it.shape) for it in session.get_inputs()}
        distance = 0.42 + 5 * rng.random() ** 3  # Any nearer could be the robot itself.
        given |= {name: 0 * it + distance for name, it in given.items() if name.startswith("lidar")}
        given = {name: np.float32(it * (name != "state")) for name, it in given.items()}
        action, command = session.run(["action", "command"], given)
        wished = np.array([max(action[0], -0.01), 5 * action[1]])
        assert command == pytest.approx(wished / max(np.abs(wished) @ (1, 0.2) / 0.6, 1), abs=1e-5)
        speeds.append(action[0])
    assert min(speeds) < -0.01 < 0.6 < max(speeds)


def test_an_evolved_network_acts_the_same(ethogym):
    assert_same_episode(ethogym, "SwarmMapping", "neuro", 200)


def test_a_frame_stack_of_a_teams_features_acts_the_same(ethogym):
    flags = "--features body traces --frames 3 --decisions 64 --worlds 2 --n-steps 4 --steps 50"
    ethogym(f"train SwarmExploration --agent ppo {flags} --validation-episodes 0 --out a")
    with np.load("a/agent.npz") as content:
        arrays = dict(content)
    np.savez("a/agent.npz", **arrays | {"weights_2": 3 * arrays["weights_2"]})
    assert_same_episode(ethogym, "SwarmExploration", "a/agent.npz", 500, stochastic=False)


@pytest.mark.parametrize(
    ("algorithm", "task"),
    [(RecurrentPPO, "DoorPassing"), (RecurrentPPO, "DoorArbitration"), (SAC, "DoorPassing")],
)
def test_a_normalised_model_acts_the_same_with_its_lstm(algorithm, task, ethogym):
    venv = VecNormalize(sb3_vec_env(task, 2, seed=0))
    if algorithm is SAC:
        model = SAC("MlpPolicy", venv, seed=0, buffer_size=100)
    else:
        lstm = {"lstm_hidden_size": 8, "n_lstm_layers": 2}
        model = RecurrentPPO(
            "MlpLstmPolicy", venv, n_steps=32, batch_size=64, seed=0, policy_kwargs=lstm
        )
    model.learn(64)
    for parameter in model.policy.parameters():
        parameter.data.normal_(0, 0.3 if task == "DoorArbitration" else 0.08)
    model.save("model.zip")
    venv.save("model_vecnormalize.pkl")
    assert_same_episode(ethogym, task, "model.zip", 100)


def test_the_file_drives_with_nothing_of_ours_and_describes_itself(ethogym):
    ethogym("export LidarNavigation")
    env, driver = gym.make("ethogym/LidarNavigation-v0", difficulty=0), make_driver("ppo")
    observation, readings, commands, ended = env.reset(seed=0)[0], [], [], False
    while not ended:
        readings.append(read := {k: v[0] for k, v in env.unwrapped.readings(observation).items()})
        names = ("lidar", "odometry", "velocity", "goal_position")
        commands.append(driver.step(*(read[name] for name in names)))
        observation, _, *ends, _ = env.step(np.float32(commands[-1]) / [2, 4])
        ended = any(ends)
    recorded = {name: np.float32([read[name] for read in readings]) for name in readings[0]}
    is_far = recorded["lidar"] > 29.99
    recorded["lidar"][is_far] = np.resize([np.nan, np.inf, 0], is_far.sum())
    np.savez("readings.npz", **recorded)
    printed = subprocess.check_output([sys.executable, "-c", ON_THE_ROBOT], text=True)
    np.testing.assert_allclose(np.loadtxt(printed.splitlines()), commands, atol=2e-3)

    session = onnxruntime.InferenceSession("policy.onnx")
    about = json.loads(session.get_modelmeta().custom_metadata_map["ethogym"])
    assert list(about["inputs"]) == [it.name for it in session.get_inputs()]
    assert list(about["outputs"]) == ["action", "command", "next_state"]
    assert (about["inputs"]["lidar"]["high"], len(about["inputs"]["lidar"]["angles"])) == (30, 180)


def test_noise_moves_a_stochastic_policy_by_its_spread(ethogym):
    flags = "--features raw --stochastic --log-std-init -2 --decisions 8 --worlds 2 --n-steps 4"
    ethogym(f"train DoorPassing --agent ppo {flags} --steps 9 --validation-episodes 0 --out a")
    ethogym("export DoorPassing --agent a/agent.npz")
    session = onnxruntime.InferenceSession("policy.onnx")
    given = {it.name: np.zeros(it.shape, np.float32) for it in session.get_inputs()}
    plain, noisy = (
        session.run(["action"], given | {"noise": np.float32(n)})[0] for n in ([0, 0], [1, -2])
    )
    assert noisy - plain == pytest.approx(np.exp(-2) * np.array([1, -2]), rel=0.05)


def test_what_onnx_cannot_express_is_refused(ethogym, monkeypatch):
    PPO("MlpPolicy", sb3_vec_env("SwarmMapping")).save("team.zip")
    for words in (
        "LidarNavigation --agent mppi",
        "DoorMaze --agent imitation",
        "SwarmMapping --agent team.zip",
    ):
        assert "use ethogym.make_driver" in ethogym(f"export {words}", 2)
    assert "ends in .onnx" in ethogym("export DoorPassing --out agent.npz", 2)
    monkeypatch.setitem(sys.modules, "onnx", None)
    assert "pip install '.[onnx]'" in ethogym("export DoorPassing", 2)
    assert not Path("policy.onnx").exists()


@pytest.mark.parametrize("silence", [np.inf, np.nan])
def test_no_echo_is_no_obstacle_for_a_sensor_that_reads_0_then(ethogym, silence):
    ethogym("export PuckPushing --agent imitation")
    session = onnxruntime.InferenceSession("policy.onnx")
    given = {it.name: np.zeros(it.shape, np.float32) for it in session.get_inputs()}
    clear, silent, blocked = (
        session.run(["action"], given | {"obstacle": np.full(5, value, np.float32)})[0].tolist()
        for value in (0, silence, 1)
    )
    assert silent == clear != blocked


def exported(ethogym, words):
    """Return a function from readings to the file's outputs, as an episode begins."""
    ethogym(f"export {words}")
    session = onnxruntime.InferenceSession("policy.onnx")
    zeros = {it.name: np.zeros(it.shape, np.float32) for it in session.get_inputs()}
    return lambda **given: session.run(None, zeros | {k: np.float32(v) for k, v in given.items()})


@pytest.mark.filterwarnings("ignore:The robot slows")
@pytest.mark.parametrize(
    ("robot", "speeds"),
    [
        ("jackal", {np.nan: 0.2, -1: 0.2, 0: 0.25, 0.004: 0.25, 0.15: 0, 0.05: 0, -np.inf: 0}),
        ("turtlebot3", {np.nan: 0.044, 0.05: 0, 0.11: 0, -np.inf: 0}),
    ],
)
def test_the_command_is_slow_toward_what_the_lidar_does_not_show(ethogym, robot, speeds):
    run = exported(ethogym, f"LidarNavigation --robot {robot}")
    driver = make_driver("ppo", robot=robot)
    half_view = 2.35619 if robot == "jackal" else np.pi
    angles = np.linspace(-half_view, half_view, 180, endpoint=robot == "jackal")
    goal = {"goal_distance": [2], "goal_direction": [1, 0], "goal_position": [2, 0]}
    for reading, speed in speeds.items():
        ranges = np.where(abs(angles - 0.4) < 0.12, reading, 3)
        command = run(lidar=ranges, **goal)[1]
        assert command[0] == pytest.approx(speed)
        driver.reset()
        theirs = driver.step(ranges, (0, 0, 0), (0, 0), (2, 0), angles=angles)
        assert command == pytest.approx(theirs, abs=2e-3)
    for reading in (np.nan, 0, -np.inf):
        assert run(lidar=[reading] * 180, **goal)[1].tolist() == [0, 0]
    for bad in ({"velocity": [np.nan, 0]}, {"odometry": [0, np.inf, 0]}):
        action, command, state = run(lidar=[3] * 180, **goal, **bad)
        assert (np.isfinite(action).all(), command.any(), state.any()) == (True, False, False)


def test_a_command_from_wheels_keeps_to_the_turn_rate(ethogym):
    Path("slow.yaml").write_text("radius: 0.25\naxle: 0.36\nmax_speed: 0.4\nmax_turn_rate: 0.1")
    run = exported(ethogym, "FuzzyNavigation --agent ppo --robot slow.yaml")
    rng = np.random.default_rng(0)
    rates = [abs(run(sonar=rng.uniform(0.2, 2, 10))[1][1]) for _ in range(20)]
    assert max(rates) == pytest.approx(0.1)


def test_minus_inf_is_too_near_for_a_sensor_that_reads_high_then(ethogym):
    run = exported(ethogym, "PuckPushing --agent imitation")
    clear, near, blocked = (run(obstacle=[it] * 5)[0].tolist() for it in (0, -np.inf, 1))
    assert near == blocked != clear
