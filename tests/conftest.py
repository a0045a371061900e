import os
import signal
from unittest import mock

import pytest
from hypothesis import settings

os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
# The tests already run in as many processes as there are cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# A run in the background inherits a SIGINT that is ignored, and some tests press Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)

# No deadline: an example's first call may compile a kernel.
settings.register_profile("ethogym", derandomize=True, deadline=None, database=None)
settings.load_profile("ethogym")


@pytest.fixture
def scheduler(tmp_path):
    """The address of a real Dask scheduler with two workers, all on this machine's loopback."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path,
    ) as cluster:
        yield cluster.scheduler_address
        # A worker that a test has killed must be back before the cluster can close quietly.
        cluster.wait_for_workers(2)


@pytest.fixture
def public_pymunk(monkeypatch):
    """Build Spaces of Pymunk's Python objects, which a test can ask questions of."""
    from ethogym.envs.sim.fallback import PublicStepper

    monkeypatch.setattr("ethogym.envs.sim.physics.make_stepper", PublicStepper)


@pytest.fixture
def own_ids():
    """Forget the tasks that a test registers."""
    with (
        mock.patch.dict("ethogym.envs.core.registry.TASKS"),
        mock.patch.dict("gymnasium.envs.registration.registry"),
    ):
        yield


@pytest.fixture
def ethogym(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, and return its stdout, or its stderr if it is to fail.

    `ethogym.captured` holds both streams of the last command.
    """
    from ethogym.cli import main

    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        with pytest.raises(SystemExit) as ending:
            main(command.split())
        run.captured = captured = capsys.readouterr()
        assert ending.value.code == status, captured.err
        return captured.err if status else captured.out

    return run
