"""Workers, imports and caches, each in a process of its own."""

import os
import subprocess
import sys

import pytest

WORKERS = """
import sys
import gymnasium as gym
import numpy as np

if __name__ == "__main__":
    task, actions = "ethogym:ethogym/DoorPassing-v0", np.ones((2, 2), np.float32)
    # Threads that have run in the parent must not trouble a forked child.
    native = gym.make_vec(task, 2, num_threads=2)
    native.reset(seed=0)
    expected = native.step(actions)[0]
    workers = gym.make_vec(task, 2, "async", vector_kwargs={"context": sys.argv[1]})
    workers.reset(seed=0)
    print(np.array_equal(workers.step(actions)[0], expected))
    workers.close()
"""

FORKED_THREADS = """
import os
import gymnasium as gym, numpy as np, ethogym

envs = gym.make_vec("ethogym/DoorPassing-v0", 4, num_threads=2)
envs.reset(seed=0)
envs.step(np.ones((4, 2)))
if os.fork() == 0:
    envs.step(np.ones((4, 2)))
    os._exit(7)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.fixture
def python(tmp_path):
    def run(source, *arguments, **environment):
        (tmp_path / "script.py").write_text(source)
        command = [sys.executable, "script.py", *arguments]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.mark.parametrize("context", ["fork", "spawn"])
def test_vector_workers_run(python, context):
    assert python(WORKERS, context).stdout == "True\n"


def test_a_threaded_batch_goes_on_in_a_forked_child(python):
    assert python(FORKED_THREADS).stdout == "7\n"


def test_importing_loads_nothing_heavy(python):
    source = (
        "import sys, ethogym; print(*{'torch', 'pygame', 'matplotlib', 'numba'} & set(sys.modules))"
    )
    assert python(source).stdout == "\n"
