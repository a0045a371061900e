import json
import signal
import subprocess
import sys

import filelock
import gymnasium as gym
import numpy as np
import pytest

import ethogym
from ethogym import InputError
from ethogym.benchmarks.suite import running
from ethogym.benchmarks.suite.plan import make_plan
from ethogym.controllers.core.entries import AgentEntry
from ethogym.controllers.core.seeding import agent_seed
from ethogym.controllers.registry import entries_for
from ethogym.envs.core.registry import TASKS

SMALL = {"tasks": ["DoorPassing"], "episodes": 25, "max_episode_steps": 60}
FIRST_SEED = 1_000_000_000
AGENTS = '''
import os, pathlib, signal
import numpy as np

HERE = pathlib.Path(__file__).parent


def wanderer(env):
    """It draws from the global generator, and remembers across episodes."""
    total = [0.0]

    def act(observation):
        total[0] += observation[0]
        return np.abs(np.sin(total[0]) + np.random.rand(2))

    return act


def mortal(env, seed):
    if seed == ELEVENTH and (HERE / "doom").exists():
        (HERE / "doom").unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    return wanderer(env)


def broken(env):
    return lambda observation: 1 / 0


def misshapen(env):
    return lambda observation: [1, 2, 3]
'''


@pytest.fixture(autouse=True)
def in_a_folder_with_agents(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(f"{AGENTS}\nELEVENTH = {agent_seed(FIRST_SEED + 10)}\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("mine", None)


def lines(results):
    return (results.folder / "episodes.jsonl").read_bytes()


def test_an_episode_is_what_gym_make_gives_with_its_seed():
    class Circler:
        def predict(self, observation, state=None, episode_start=None, deterministic=True):
            assert episode_start[0] == (state is None)
            return np.array([1, 0.5 + (state or 0) / 100]), (state or 0) + 1

    results = ethogym.benchmark(agents={"c": lambda env: Circler(), "random": "random"}, **SMALL)
    assert [json.loads(line) for line in lines(results).splitlines()] == results.episodes
    env = gym.make("ethogym/DoorPassing-v0")
    env.reset(seed=FIRST_SEED + 13)
    steps = [env.step([1, 0.5 + step / 100]) for step in range(60)]
    episode = results.episodes[13]
    assert (episode["agent"], episode["seed"], episode["steps"]) == ("c", FIRST_SEED + 13, 60)
    assert episode["return"] == sum(step[1] for step in steps)
    assert episode["paper_fitness"] == steps[-1][4]["paper_fitness"]


def test_results_are_the_same_for_any_workers_and_on_dask_that_loses_one(scheduler, tmp_path):
    agents = ["random", "mine:mortal"]
    alone = ethogym.benchmark(agents=agents, **SMALL)
    assert len(alone.episodes) == 50
    assert lines(ethogym.benchmark(agents=agents, workers=2, **SMALL)) == lines(alone)
    (tmp_path / "doom").touch()
    assert lines(ethogym.benchmark(agents=agents, scheduler=scheduler, **SMALL)) == lines(alone)
    assert not (tmp_path / "doom").exists()


def test_a_killed_run_resumes_without_loss_or_repeats(tmp_path):
    arguments = {"agents": ["random", "mine.py:mortal"], **SMALL}
    unbroken = ethogym.benchmark(**arguments)
    (tmp_path / "doom").touch()
    script = f"import ethogym; ethogym.benchmark(out='out', **{arguments})"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -signal.SIGKILL
    file = tmp_path / "out" / "episodes.jsonl"
    assert len(file.read_text().splitlines()) == 35
    # As if the kill had come in the middle of a write.
    file.write_bytes(file.read_bytes()[:-700])
    assert lines(ethogym.benchmark(out="out", **arguments)) == lines(unbroken)


def test_after_ctrl_c_only_the_missing_episodes_are_played(monkeypatch, capsys):
    play, played = running.play, []

    def interrupted_once(job):
        played.append(job.seeds.start - FIRST_SEED)
        if len(played) == 2:
            raise KeyboardInterrupt
        return play(job)

    monkeypatch.setattr(running, "play", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        ethogym.benchmark(agents=["random"], out="out", **SMALL)
    assert "--out out" in capsys.readouterr().err
    assert len(ethogym.benchmark(agents=["random"], out="out", **SMALL).episodes) == 25
    assert played == [0, 10, 10, 20]


def test_a_folder_of_other_settings_is_left_alone(tmp_path):
    arguments = {"agents": ["random", "mine:wanderer"], "out": "out", **SMALL, "episodes": 2}
    ethogym.benchmark(**arguments)

    def contents():
        return {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.[jp]*")}

    before = contents()
    for change in ({"episodes": 3}, {"noise": 2}, {"agents": ["random"]}, {"suite": "standard"}):
        with pytest.raises(InputError, match="other settings"):
            ethogym.benchmark(**arguments | change)
    with filelock.FileLock("out/.lock"), pytest.raises(InputError, match="Another benchmark"):
        ethogym.benchmark(**arguments)
    (tmp_path / "mine.py").write_text(AGENTS + "# edited")
    with pytest.raises(InputError, match="agents or their files"):
        ethogym.benchmark(**arguments)
    assert contents() == before
    (tmp_path / "out" / "run.json").unlink()
    with pytest.raises(InputError, match="unknown run"):
        ethogym.benchmark(**arguments)


def test_an_agent_that_raises_is_reported_and_the_others_go_on(tmp_path, ethogym):
    command = "bench --task DoorPassing --episodes 2 --steps 5 --workers 1 --out out --agent "
    ethogym(command + "mine:broken --agent bad=mine:misshapen --agent random", status=1)
    printed = ethogym.captured.out
    assert "mine:broken failed on DoorPassing-v0 max_episode_steps=5: ZeroDivisionError" in printed
    assert "shape (3,), not (2,)" in printed
    assert "1 / 0" in (tmp_path / "out" / "failures.json").read_text()
    assert (tmp_path / "out" / "episodes.jsonl").read_text().count('"random"') == 2


def field(*arguments):
    return [(case.title, run.name) for case, run in make_plan(*arguments, None, {}).evaluations]


def test_standard_has_every_id_of_the_papers_and_every_agent_on_100_episodes():
    newer = {title.split()[0] for title, _ in field("challenge", None, ["random"])}
    papers = [t for t in TASKS if t.split("/")[1] not in newer - {"PuckPushing-v0"}]
    papers.remove("ethogym/LidarNavigation-v1")
    assert len(papers) == 7
    expected = {(t.split("/")[1], name) for t in papers for name in entries_for(t, AgentEntry)}
    assert set(field("Standard", None, None)) == expected
    assert len(make_plan("standard-v1", None, None, None, {}).seeds) == 100
    assert {title.split()[0] for title, _ in field("robustness", None, ["random"])} == {
        task.split("/")[1] for task in papers
    }


def test_a_shipped_name_narrows_the_field_and_a_users_agent_joins_it(tmp_path):
    assert field("standard", None, ["Rules"]) == [
        ("PuckClustering-v0", "rules"),
        ("PuckPushing-v0", "rules"),
    ]
    for seed in "12":
        (tmp_path / f"{seed}.bg").write_text(f"left_wheel = laser3; right_wheel = 0.{seed};")
    joined = field("standard", None, ["me=*.bg"])
    assert joined[:3] == [("DoorPassing-v0", "me")] * 2 + [("DoorPassing-v0", "immune")]
    assert all(title.startswith("Door") for title, _ in joined)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"suite": "standart"}, "Did you mean 'standard'"),
        ({"agents": ["imune"]}, "Did you mean 'immune'"),
        ({"agents": ["gone.npz"]}, "gone.npz"),
        ({"agents": ["mine:nothing"]}, "Cannot import the agent 'mine:nothing'"),
        ({"agents": ["random=mine:wanderer"]}, "is a shipped agent"),
        ({"agents": ["a\x1b[2J=mine:wanderer"]}, "visible text"),
        ({"episodes": 0}, "episodes must be"),
        ({"max_episode_steps": -1}, "needs a time limit"),
        ({"out": "mine.py"}, "Cannot write"),
    ],
)
def test_bad_requests_are_refused_before_any_episode(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ethogym.benchmark(**SMALL | arguments)
    assert not list(tmp_path.rglob("*.json*"))


def test_scores_follow_from_the_metrics(monkeypatch):
    # It needs agents that succeed, and no test may select agents on the evaluation's seeds.
    monkeypatch.setattr("ethogym.benchmarks.suite.plan.FIRST_EVALUATION_SEED", 950_000_000)

    def episode(task, agent):
        return ethogym.benchmark("standard", tasks=[task], agents=[agent], episodes=1).episodes[0]

    door = episode("DoorPassing", "immune")
    assert door["score"] == pytest.approx(door["passes"] / 52.5)
    pile = episode("PuckClustering", "rules")
    assert (pile["clusters"], pile["score"]) == (1, pytest.approx(1 - pile["steps"] / 36_000))
    swarm = episode("SwarmMapping", "random")
    assert swarm["score"] == swarm["coverage"] * (0.5 + swarm["connected"] / 2)
    delivery = episode("FuzzyNavigation", "fuzzy")
    assert 0.5 * delivery["spl"] < delivery["score"] < delivery["spl"]
