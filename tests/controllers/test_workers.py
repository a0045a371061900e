import math
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from ethogym.controllers.evolution import GeneticAlgorithm, evolve
from ethogym.runtime import workers as workers_module
from ethogym.runtime.workers import Workers
from ethogym.utils.errors import InputError

HERE = Path(__file__).parent
SQUARES = [(number, number**2) for number in range(8)]


@pytest.fixture
def jobs(monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    import worker_jobs

    return worker_jobs


def test_one_worker_is_this_process():
    with Workers(1) as workers:
        assert list(workers.map(lambda job: (job, os.getpid()), "a")) == [(0, ("a", os.getpid()))]


def test_processes_are_kept_between_maps_and_stopped_at_the_end(jobs):
    with Workers(2) as workers:
        ids = {pid for _ in range(4) for _, pid in workers.map(jobs.process_id, range(4))}
        assert len(ids) <= 2
        assert os.getpid() not in ids
    assert not ids & {child.pid for child in multiprocessing.active_children()}


def test_a_jobs_error_is_raised_and_the_workers_go_on():
    with Workers(2) as workers:
        with pytest.raises(ValueError, match=r"domain|nonnegative"):
            list(workers.map(math.sqrt, [4, -1]))
        assert dict(workers.map(math.sqrt, [4, 9])) == {0: 2, 1: 3}


def test_a_lost_process_loses_nothing(jobs, tmp_path):
    work = [(number, tmp_path / "died") for number in range(8)]
    with Workers(2) as workers:
        assert sorted(workers.map(jobs.square_but_die_once, work)) == SQUARES
    assert (tmp_path / "died").exists()


def test_processes_that_always_die_give_advice():
    with Workers(2) as workers, pytest.raises(InputError, match="__main__"):
        list(workers.map(os._exit, [1]))


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_busy_workers_end_with_their_parent(how, tmp_path):
    script = f"""
import pathlib, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.path.insert(0, {str(HERE)!r})
from ethogym.runtime.workers import Workers
from worker_jobs import announce_and_hang
try:
    with Workers(2) as workers:
        list(workers.map(announce_and_hang, [pathlib.Path({str(tmp_path)!r})] * 2))
except KeyboardInterrupt:
    print("stopped")
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as run:
        while len(list(tmp_path.iterdir())) < 2 and run.poll() is None:
            time.sleep(0.05)
        if how == "kill":
            run.kill()
        else:
            os.killpg(run.pid, signal.SIGINT)
        # The workers hold the pipes too, so this returns only when they have gone.
        output = run.communicate(timeout=60)
    assert len(list(tmp_path.iterdir())) == 2
    assert how == "kill" or output == ("stopped\n", "")


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="extra `cluster`"):
        Workers(scheduler="tcp://127.0.0.1:0")


def test_an_unreachable_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at '{address}'"):
            Workers(scheduler=address)


def test_a_dask_cluster_gives_local_results_even_if_it_loses_a_worker(jobs, scheduler, tmp_path):
    def champion(name, **where):
        optimiser, out = GeneticAlgorithm(4, population=9), tmp_path / name
        return evolve(optimiser, jobs.noisy_bowl, out=out, generations=3, **where).champion

    assert np.array_equal(champion("dask", scheduler=scheduler), champion("local", workers=1))
    with Workers(scheduler=scheduler) as workers:
        assert workers.count == 2
        work = [(number, tmp_path / "died") for number in range(8)]
        assert sorted(workers.map(jobs.square_but_die_once, work)) == SQUARES
        with pytest.raises(TypeError):
            list(workers.map(math.sqrt, ["four"]))
    assert (tmp_path / "died").exists()
