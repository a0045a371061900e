"""What `ethogym speed` counts and prints. Nothing here depends on how fast anything is."""

import itertools
import sys
from pathlib import Path

import pytest

from ethogym.benchmarks.speed import measurements, subprocesses, workloads
from ethogym.envs.core.batch import Batch
from ethogym.envs.core.registry import find_task
from ethogym.utils.errors import InputError

BRIEF = "speed --seconds 0.01 --steps 10"


def test_rates_are_steps_over_each_workloads_own_time(monkeypatch):
    clock = []
    monkeypatch.setattr(workloads.time, "perf_counter", lambda: sum(clock))
    alone, batch = (
        workloads.Workload(lambda: clock.append(0.25)),
        workloads.Workload(lambda: clock.append(2), 64),
    )
    assert workloads.rates([alone, batch], seconds=100, episode_steps=25) == [4, 32]


@pytest.mark.parametrize(
    ("name", "worlds"), [("single", ()), ("team", ()), ("vector", (3,)), ("sb3", (3,))]
)
def test_a_workload_counts_real_steps_and_resets_between_them(name, worlds, monkeypatch):
    workload = getattr(workloads, name)("ethogym/SwarmMapping-v0", *worlds, max_episode_steps=4)
    step, taken = Batch.step, []

    def counting(batch, *arguments):
        ended = step(batch, *arguments)
        taken.append(batch.results["steps"].tolist())
        return ended

    monkeypatch.setattr(Batch, "step", counting)
    for _ in range(6):
        workload.call()
    assert taken == [[k] * workload.steps for k in (1, 2, 3, 4, 1, 2)]


def test_each_measurement_prints_its_table_and_keeps_it(ethogym, tmp_path):
    only = " ".join(
        f"--only {measurement}"
        for measurement in ("Interfaces", "peers", "batches", "ppo", "memory")
    )
    printed = ethogym(f"{BRIEF} --task DoorPassing --worlds 4 --worlds 8 {only} --out kept")
    kept = (tmp_path / "kept/speed.md").read_text()
    for words in ("sb3_vec_env, 4 worlds", "cpSpaceStep alone", "8 worlds", "At no cost", "MB a"):
        assert words in printed
        assert words in kept


def test_the_lidars_step_is_set_beside_its_scans(ethogym, monkeypatch):
    def rates(compared, *_):
        for workload in compared:
            workload.call()
        return [300, 1200]

    monkeypatch.setattr(workloads, "rates", rates)
    printed = " ".join(ethogym(f"{BRIEF} --only lidar --worlds 2").split())
    assert "clutter 300 1,200 25% office 300 1,200 25%" in printed


def test_scaling_has_a_row_for_each_team_task(ethogym):
    printed = ethogym(f"{BRIEF} --only scaling")
    assert [line.split()[0] for line in printed.splitlines()[3:] if line] == [
        "SwarmMapping",
        "PuckClustering",
        "PuckPushing",
    ]


def test_a_peer_is_met_at_its_best_batch_and_ratios_are_by_round(monkeypatch):
    ours = itertools.cycle([100.0, 200.0, 300.0, 400.0, 1000.0])
    monkeypatch.setattr(workloads, "rates", lambda compared, *_: [next(ours) for _ in compared])
    monkeypatch.setattr(
        subprocesses.Peer, "rate", lambda _, worlds, *__: 10 if worlds == 4096 else 1
    )
    vmas = {"VMAS": subprocesses.Peer("VMAS", "1.5", "python")}
    table = measurements.peers(
        measurements.Request([find_task("DoorPassing")], [2], 0.01, 10, {}, vmas)
    )
    assert table.rows[0][1:5] == ["300", "VMAS 1.5, 4,096 worlds", "10", "30 (10 to 100)"]


def test_start_up_is_first_timed_with_an_empty_cache(monkeypatch):
    used = []

    def answer(command, **variables):
        used.append(variables["NUMBA_CACHE_DIR"])
        return [9, 3, 1, 2][len(used) - 1]

    monkeypatch.setattr(subprocesses, "_run_for_json", answer)
    assert subprocesses.seconds_to_first_step("DoorPassing", {}) == (9, 2)
    assert len(set(used)) == 1
    monkeypatch.undo()
    assert (
        subprocesses._run_for_json(
            [sys.executable, "-c", subprocesses._FIRST_STEP, "DoorPassing", "{}"]
        )
        > 0
    )


def test_another_version_takes_turns_with_this_one(ethogym, monkeypatch):
    starts = iter([(5, 1), (20, 2)])
    monkeypatch.setattr(measurements, "seconds_to_first_step", lambda *_: next(starts))
    monkeypatch.setattr(measurements, "_thread_counts", lambda: [1])
    flags = f"--task DoorPassing --worlds 2 --only versions --against {sys.executable}"
    row = ethogym(f"{BRIEF} {flags} --out kept") and Path("kept/speed.md").read_text()
    assert row.count(" = ") == 4
    assert "| 5.0 / 20.0 = 0.25 | 1.0 / 2.0 = 0.50 |" in " ".join(row.split())


def test_a_version_that_cannot_make_the_task_says_why():
    version = subprocesses.Version(sys.executable, "0.1.0", [])
    with (
        version.stepping("ethogym/DoorPassing-v0", 0, {"wings": 2}) as step,
        pytest.raises(InputError, match=r"A measurement in .* failed: .*wings"),
    ):
        step(1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--only versions", "needs --against"),
        ("--against nowhere/python", "Cannot run nowhere/python"),
        ("--only peer", "Did you mean 'peers'"),
        ("--set noise=loud", "must be a number"),
        ("--task DoorPassing --peer-python nowhere/python", "Cannot run nowhere/python"),
    ],
)
def test_bad_input_is_refused_before_any_measurement(ethogym, flags, message):
    assert message in ethogym(f"speed {flags}", status=2)
