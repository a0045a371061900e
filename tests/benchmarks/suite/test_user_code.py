"""The benchmark runs the code and settings that were named, or says that it cannot."""

import functools
import importlib
import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import ethogym
from ethogym import InputError
from ethogym.benchmarks.suite.agents import agent_runs
from ethogym.benchmarks.suite.provenance import Provenance
from ethogym.controllers.core.seeding import agent_seed
from ethogym.envs.core.batch import Batch
from ethogym.runtime import code_bundle as bundle
from ethogym.runtime import workers
from ethogym.runtime.task_identity import task_digests
from ethogym.utils.user_code import hashes, importing

# The return of an episode is the wage, plus the action.
TASK = """
from ethogym import custom

class Paid(custom.Task):
    layout = custom.floor_plan(size=(1, 1))
    sensors = {"bumper": custom.Bumper()}
    rewards = ["pay"]

    def step(self, worlds):
        return custom.Outcome({"pay": 10 + worlds.actions[..., 0]})

custom.register("Paid-v0", Paid, max_episode_steps=1)
"""
CONSTANT = "def make(env):\n    return lambda observation: [{}, 0]\n"
WITH_GAINS = "import gains\n" + CONSTANT.format("gains.SPEED")
LAZY = "def make(env):\n    import gains\n    return lambda observation: [gains.SPEED, 0]\n"
READER = "def make(env, path='speed.txt'):\n    with open(path) as file:\n"
READER += "        x = float(file.read())\n    return lambda observation: [x, 0]\n"


@pytest.fixture(autouse=True)
def project(own_ids, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    write({"paid.py": TASK, "gains.py": "SPEED = 0.25\n", "mine.py": WITH_GAINS})
    yield
    importing.forget(["mine", "gains", "paid", *importing.imported_here()])


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def edit(name, old, new):
    """It keeps the time, and maybe the size, by which Python would trust its bytecode."""
    before = Path(name).stat()
    Path(name).write_text(Path(name).read_text().replace(old, new))
    os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))


def imported(name):
    sys.path.insert(0, str(Path.cwd()))
    importlib.invalidate_caches()
    return importlib.import_module(name)


def returns(*agents, tasks=("paid:Paid",), episodes=1, **given):
    results = ethogym.benchmark(tasks=tasks, agents=agents, episodes=episodes, **given)
    assert results.failures == []
    return [episode["return"] for episode in results.episodes if episode["agent"] != "random"]


def constant(env, speed=0.5):
    return lambda observation: [speed, 0]


@pytest.mark.parametrize("count", [1, 2])
def test_files_and_helpers_of_one_name_each_run_their_own_code(count):
    write({"a/agent.py": WITH_GAINS, "b/agent.py": LAZY, "c/random.py": CONSTANT.format(-1)})
    write({"a/gains.py": "SPEED = 0.5", "b/gains.py": "SPEED = 1", "v1.2-b.py": CONSTANT.format(0)})
    for folder, speed in (("d", -0.5), ("e", -0.25)):
        write({f"{folder}/lib/gains.py": f"SPEED = {speed}"})
        write({f"{folder}/agent.py": WITH_GAINS.replace("import", "from lib import")})
    files = [
        "a/agent.py",
        "b/agent.py",
        "mine",
        "c/random.py",
        "v1.2-b.py",
        "d/agent.py",
        "e/agent.py",
    ]
    found = returns(*(f"{file}:make" for file in files), episodes=11, workers=count)
    assert found == [pay for pay in (10.5, 11, 10.25, 9, 10, 9.5, 9.75) for _ in range(11)]


def test_task_files_of_one_name_each_run_their_own_code():
    write({f"{n}/task.py": TASK.replace("10", n).replace("Paid-", f"lab{n}/Paid-") for n in "12"})
    assert returns("mine:make", tasks=["1/task.py:Paid", "2/task.py:Paid"]) == [1.25, 2.25]
    write({f"{n}/task.py": TASK.replace("10", n) for n in "34"})
    assert [returns("mine:make", tasks=[f"{n}/task.py:Paid"])[0] for n in "343"] == [
        3.25,
        4.25,
        3.25,
    ]
    with pytest.raises(InputError, match="both register Paid-v0"):
        returns("mine:make", tasks=["3/task.py:Paid", "4/task.py:Paid"])


def test_edits_reach_this_process_and_a_running_dask_worker(scheduler):
    write({"reader.py": READER, "speed.txt": "0.5"})
    for where in ({}, {"scheduler": scheduler}):
        assert returns("mine:make", "reader:make", **where) == [10.25, 10.5]
    edit("gains.py", "0.25", "0.75")
    edit("paid.py", "10", "20")
    edit("speed.txt", "0.5", "1.0")
    for where in ({}, {"scheduler": scheduler}):
        assert returns("mine:make", "reader:make", **where) == [20.75, 21]


@pytest.mark.parametrize(
    ("agent", "file", "old"),
    [
        ("mine:make", "gains.py", "25"),
        ("mine:make", "paid.py", "10"),
        ("lazy:make", "gains.py", "25"),
    ],
)
def test_a_run_does_not_resume_after_an_edit(agent, file, old):
    write({"lazy.py": LAZY, "unrelated.py": "X = 1"})
    first = returns(agent, out="out")
    edit("unrelated.py", "1", "2")
    assert returns(agent, out="out") == first
    edit(file, old, "75")
    with pytest.raises(InputError, match=f"{file} has been edited"):
        returns(agent, out="out")
    edit(file, "75", old)
    assert returns(agent, out="out") == first


def test_an_edit_during_a_run_stops_it_before_any_episode_is_mixed():
    def make(env, seed):
        if seed == agent_seed(1_000_000_010):
            edit("paid.py", "10", "20")
        return constant(env)

    with pytest.raises(InputError, match=r"paid\.py has been edited"):
        returns(make, episodes=20, out="out")
    assert len(Path("out/episodes.jsonl").read_text().splitlines()) == 10


@pytest.mark.parametrize("count", [1, 2])
def test_an_agent_may_write_to_a_file_that_its_argument_names(count):
    logger = "def make(env, log):\n    with open(log, 'a') as file:\n        file.write('x')\n"
    write({"logger.py": logger + "    return lambda observation: [0.5, 0]", "log.txt": "old"})
    given = {"episodes": 11, "out": "out", "agent_arguments": {"log": "log.txt"}}
    with pytest.warns(UserWarning, match=r"log\.txt has changed during the run"):
        assert returns("logger:make", workers=count, **given) == [10.5] * 11
    for text in ("rotated", "again"):
        write({"log.txt": text})
        assert returns("logger:make", **given) == [10.5] * 11


def test_what_an_agent_writes_or_counts_is_no_edit():
    calls = []

    def make(env):
        calls.append(1)
        with Path("log.txt").open("a") as log:
            print("made", file=log)
        return constant(env, 0 * len(Path("log.txt").read_text()))

    assert returns(make, episodes=20, out="out") == returns(make, episodes=20, out="out")


def cell(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["make"]


def test_a_notebooks_code_counts_and_a_resume_says_that_its_variables_do_not(capsys):
    source = "SPEED = 0.5\ndef speed():\n    return SPEED * 1\n" + CONSTANT.format("speed()")
    assert returns(cell(source), out="out", workers=2) == [10.5]
    assert "cannot tell" not in capsys.readouterr().err
    with pytest.raises(InputError, match=r"the code of the agent make \(run 0\) has changed"):
        returns(cell(source.replace("* 1", "* 2")), out="out")
    assert returns(cell("\n" + source.replace("0.5", "0.75")), out="out") == [10.5]
    assert "cannot tell whether you have changed a variable" in capsys.readouterr().err


def test_the_modules_that_a_notebooks_function_imports_count():
    assert returns(cell(LAZY), out="out") == [10.25]
    edit("gains.py", "25", "75")
    with pytest.raises(InputError, match=r"gains\.py has been edited"):
        returns(cell(LAZY), out="out")


def test_another_function_of_the_same_file_is_another_agent():
    write({"two.py": CONSTANT.format(0) + CONSTANT.format(1).replace("make", "other")})
    returns("me=two:make", out="out")
    with pytest.raises(InputError, match="has changed"):
        returns("me=two:other", out="out")


def test_unchanged_code_resumes_in_a_new_process_and_changed_code_does_not():
    program = """
import ethogym
class Policy:
    def __init__(self, env): self.names = {"a", "b", "c"}
    def predict(self, observation, **_): return [0.5 * ("a" in {"a", "b", "c"}), 0], None
ethogym.benchmark(tasks=["paid:Paid"], agents=[Policy, "mine:make"], episodes=1, out="out")
"""

    def run(source, seed):
        command, variables = [sys.executable, "-c", source], {"PYTHONHASHSEED": seed}
        return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)

    assert run(program, "1").returncode == 0
    again = run(program, "2")
    assert (again.returncode, "with the same code" in again.stderr) == (0, True)
    assert "the agent Policy (run 0) has changed" in run(program.replace("0.5", "1"), "1").stderr


def test_a_value_that_the_user_set_in_a_module_or_a_class_reaches_workers():
    write({"paid.py": TASK.replace("10 +", "self.wage +").replace("rewards", "wage = 1; rewards")})
    mine = imported("mine")
    mine.gains.SPEED, imported("paid").Paid.wage = 1.0, 10
    assert returns(mine.make, "mine:make", workers=2) == returns(mine.make, "mine:make") == [11, 11]


@pytest.mark.parametrize(
    ("file", "text"), [("mine.py", CONSTANT.format(1)), ("gains.py", "SPEED = 1")]
)
def test_a_function_older_than_its_file_is_refused_and_a_name_is_imported_anew(
    file, text, monkeypatch
):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    mine = imported("mine")
    write({file: text})
    with pytest.raises(InputError, match=f"{file} has been edited since"):
        returns(mine.make)
    with pytest.warns(UserWarning, match="is imported anew"):
        assert returns("mine:make") == [11]
    assert returns("mine:make", "mine.py:make", workers=2) == [11, 11]


def test_without_bytecode_it_says_that_it_cannot_tell_an_edit(monkeypatch, capsys):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    returns(imported("mine").make)
    assert f"cannot tell whether {Path('mine.py').absolute()} has" in capsys.readouterr().err


def test_a_helper_that_the_users_own_import_would_hide_is_refused():
    write({"a/mine.py": CONSTANT.format(1), "b/mine.py": LAZY, "b/gains.py": "SPEED = 1"})
    mine = imported("mine")
    assert returns("a/mine.py:make", mine.make, workers=2) == [11, 10.25]
    with pytest.raises(InputError, match="has imported another module of that name"):
        returns("b/mine.py:make")
    assert sys.modules["mine"] is mine


def test_a_file_that_the_code_opens_is_read_anew_but_checked_only_if_it_is_named(capsys):
    cached = "import functools\n" + READER.replace("def make", "@functools.cache\ndef load")
    write({"reader.py": cached + "make = lambda env, **path: load(None)", "speed.txt": "0.25"})
    named = {"out": "named", "agent_arguments": {"path": "speed.txt"}}
    assert returns("reader:make", out="out") == returns("reader:make", **named) == [10.25]
    assert "reader" not in sys.modules
    files = json.loads(Path("named/run.json").read_text())["sources"]["files"]
    assert sorted(files) == ["../paid.py", "../reader.py", "../speed.txt"]
    edit("speed.txt", "25", "75")
    with pytest.raises(InputError, match=r"speed\.txt has been edited"):
        returns("reader:make", **named)
    assert returns("reader:make", out="out") == [10.25]
    assert "or a file that it opens itself" in capsys.readouterr().err
    assert returns("reader:make") == [10.75]


def test_a_tasks_digest_is_that_in_the_checkpoints_of_release_0_2():
    assert list(task_digests(Batch("paid:Paid", 1)).values()) == ["1e9ec3e90d0ceeb1"]


def test_what_cannot_be_sent_is_refused_at_once():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent"):
        returns(lambda env: lock, workers=2)


def test_a_worker_with_another_ethogym_refuses(monkeypatch):
    call = workers._Call(abs, -1)
    assert call() == 1
    monkeypatch.setattr(workers, "package_digests", lambda: {"stray.py": "1"})
    assert call() == 1
    monkeypatch.setattr(workers, "package_digests", lambda: {"cli/__init__.py": "1"})
    with pytest.raises(InputError, match="another Ethogym"):
        call()


def test_stray_files_in_the_package_are_no_change_but_an_edit_is(tmp_path, monkeypatch):
    package = tmp_path / "package"
    write({"package/envs/a.py": "", "package/envs/old.py": ""})
    monkeypatch.setattr(hashes, "_PACKAGE", package)
    monkeypatch.setattr(
        "ethogym.benchmarks.suite.provenance.package_digests", hashes.package_digests.__wrapped__
    )
    first = Provenance(tmp_path, {})
    versions = first.versions()
    write({f"package/envs/{name}": "x" for name in (".DS_Store", "Untitled.py", "my.bg", "a.py~")})
    write({"package/envs/.ipynb_checkpoints/a.py": "x", "package/envs/folder.py/x": ""})
    (package / "envs/old.py").unlink()
    assert Provenance(tmp_path, first.record()).versions() == versions
    write({"package/envs/a.py": "edited"})
    assert Provenance(tmp_path, first.record()).versions() != versions


def test_a_project_that_has_moved_resumes(tmp_path, monkeypatch):
    first = returns("mine:make", tasks=["DoorPassing"], max_episode_steps=2, out="out")
    shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-moved"))
    monkeypatch.chdir(tmp_path.with_name(f"{tmp_path.name}-moved"))
    assert returns("mine:make", tasks=["DoorPassing"], max_episode_steps=2, out="out") == first


@pytest.mark.parametrize(
    ("given", "name", "count"),
    [
        ("runs/seed=1/a.bg", "runs/seed=1/a.bg", 1),
        ("runs/seed=*/a.bg", "runs/seed=*/a.bg", 2),
        ("sac=runs/seed=*/a.bg", "sac", 2),
        ("lr=0.1=runs/seed=1/a.bg", "lr=0.1", 1),
        ("me=runs/seed=*/mine.py:make", "me", 2),
        ("runs/seed=1/mine.py:make", "runs/seed=1/mine.py:make", 1),
        ("lr=0.1=mine:make", "lr=0.1", 1),
        ("runs/seed=3/a.bg", "runs/seed=3/a.bg", 1),
    ],
)
def test_names_and_paths_may_hold_equals_signs(given, name, count):
    write(
        {f"runs/seed={n}/{file}": CONSTANT.format(n) for n in "12" for file in ("a.bg", "mine.py")}
    )
    write({"3/a.bg": ""})
    assert [run.name for run in agent_runs([given])] == [name] * count


def test_only_different_files_or_runs_of_one_function_are_training_seeds():
    write({"a.bg": ""})
    assert len(agent_runs({"me": ["a.bg", Path("a.bg").absolute(), "./a.bg"]})) == 1
    factories = [functools.partial(constant, speed=speed) for speed in (0, 1)]
    runs = agent_runs([*factories, lambda env: 0, lambda env: 1, constant, constant])
    assert [p.name for p in runs] == [
        "partial",
        "partial 2",
        "<lambda>",
        "<lambda> 2",
        "constant",
    ]


def test_torch_is_seeded_even_when_an_agent_imports_it_late():
    import torch

    source = (
        "def make(env):\n    import torch\n    return lambda observation: torch.rand(2).numpy()"
    )
    write({"sampler.py": source})
    generator = torch.Generator().manual_seed(agent_seed(1_000_000_000))
    expected, before = 10 + torch.rand(2, generator=generator)[0].item(), torch.get_rng_state()
    assert returns("sampler:make") == returns("sampler:make", workers=2) == [expected]
    assert torch.equal(torch.get_rng_state(), before)


def test_agents_get_the_arguments_that_they_take_and_the_cases_time_limit(capsys):
    seen = []

    class Policy:
        def __init__(self, env, fast=True):
            seen.append((env.spec.max_episode_steps, fast))

        def predict(self, observation, state=None, episode_start=None, deterministic=True):
            seen.append(deterministic)
            return [0, 0], None

    given = {"tasks": ["DoorPassing"], "episodes": 1, "max_episode_steps": 1}
    arguments = {"stochastic": "true", "fast": "false"}
    results = ethogym.benchmark(
        agents=[Policy, "ppo", "random"], agent_arguments=arguments, **given
    )
    assert seen == [(1, False), False]
    assert [e["agent"] for e in results.episodes] == ["Policy", "ppo stochastic=true", "random"]
    assert (
        "Policy ran with stochastic=true, fast=false" in (results.folder / "report.md").read_text()
    )
    with pytest.raises(InputError, match="takes the argument 'fats'"):
        ethogym.benchmark(agents=[Policy, "random"], agent_arguments={"fats": 1}, **given)


def test_watch_gives_a_large_team_to_its_agent_whole(ethogym):
    write({"team.py": "def make(env):\n    return lambda seen: print(len(seen)) or [0] * 200"})
    flags = "--set n_robots=100 --set arena_size=3 --set num_threads=2 --steps 3 --no-window"
    printed = ethogym(f"watch PuckClustering {flags} --agent team:make")
    assert printed.split()[:4] == ["1200", "1200", "1200", "seed"]


def test_evolution_on_dask_and_its_checkpoint_follow_an_edit_of_the_task(scheduler, ethogym):
    def train(out, status=0):
        flags = "--generations 1 --population 4 --episodes 1 --validation-episodes 1"
        ethogym(
            f"train paid:Paid --agent neuro {flags} --scheduler {scheduler} --out {out}", status
        )
        return ethogym.captured.err

    assert "validated fitness 1" in train("first")
    edit("paid.py", "10", "90")
    bundle.begin_run()  # As a new command would begin.
    assert "validated fitness 9" in train("second")
    assert "the task's code" in train("first", status=2)
