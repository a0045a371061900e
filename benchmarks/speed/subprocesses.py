"""Measurements that need a process of their own: peers, other versions, memory and start-up."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...utils.errors import InputError

_PEER_WORK = str(Path(__file__).with_name("peer_work.py"))
_VERSION_WORK = str(Path(__file__).with_name("version_work.py"))
# A safe path keeps our module names, beside the program, from shadowing a peer's imports.
_SAFE_PATH = {"PYTHONSAFEPATH": "1"}

_FIRST_STEP = """
import json, sys, time
start = time.perf_counter()
import gymnasium, ethogym
name = sys.argv[1]
task = name if name in gymnasium.registry else ethogym.envs.core.registry.find_task(name).id
env = gymnasium.make(task, **json.loads(sys.argv[2]))
env.reset(seed=0)
env.step(env.action_space.sample())
print(time.perf_counter() - start)
"""
_MEMORY = """
import json, sys
from ethogym.benchmarks.memory import own_bytes
from ethogym.benchmarks.speed.workloads import vector
from ethogym.envs.core.registry import find_task
task, arguments, worlds = find_task(sys.argv[1]).id, json.loads(sys.argv[2]), int(sys.argv[3])
vector(task, 2, **arguments).call()
before = own_bytes()
workload = vector(task, worlds, **arguments)
for _ in range(arguments["max_episode_steps"] * 6 // 5 + 1):
    workload.call()
print((own_bytes() - before) / worlds)
"""


class Peer(NamedTuple):
    """Another simulator, and the Python that has it."""

    name: str
    version: str
    python: str

    def rate(self, worlds: int, rays: int, seconds: float) -> float:
        """Return its steps a second."""
        words = map(str, (worlds, rays, seconds))
        return _run_for_json([self.python, _PEER_WORK, self.name, *words])


def find_peers(pythons: Sequence[str]) -> dict[str, Peer]:
    """Return the peers that this Python or any of `pythons` has."""
    return {
        name: Peer(name, version, python)
        for python in (sys.executable, *pythons)
        for name, version in _run_for_json([python, _PEER_WORK]).items()
    }


class Version(NamedTuple):
    """An installed Ethogym, and the Python that has it."""

    python: str
    number: str
    ids: Sequence[str]

    @classmethod
    def of(cls, python: str) -> "Version":
        """Ask a Python for its Ethogym."""
        return cls(python, *_run_for_json([python, _VERSION_WORK]))

    @contextlib.contextmanager
    def stepping(
        self, task: str, worlds: int, arguments: Mapping[str, Any]
    ) -> Iterator[Callable[[int], float]]:
        """Give a function that takes so many steps in one process, and returns their seconds."""
        command = [self.python, _VERSION_WORK, task, str(worlds), json.dumps(arguments)]
        settings: Any = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        settings |= {"env": os.environ | _SAFE_PATH, "bufsize": 0}
        process: Any
        with (
            tempfile.TemporaryFile("w+", errors="replace") as errors,
            subprocess.Popen(command, stderr=errors, **settings) as process,
        ):

            def step(steps: int) -> float:
                try:
                    process.stdin.write(b"%d\n" % steps)
                    return float(process.stdout.readline())
                except (OSError, ValueError):
                    process.communicate()
                    errors.seek(0)
                    raise _failure(self.python, errors.read(), process.returncode) from None

            yield step


def seconds_to_first_step(
    task: str, arguments: Mapping[str, Any], python: str = sys.executable
) -> tuple[float, float]:
    """Return the time from import to the first step: with no kernel compiled yet, and warm."""
    command = [python, "-c", _FIRST_STEP, task, json.dumps(arguments)]
    with tempfile.TemporaryDirectory() as empty:
        first, *later = (_run_for_json(command, NUMBA_CACHE_DIR=empty) for _ in range(4))
    return first, sorted(later)[1]


def bytes_per_world(task: str, arguments: Mapping[str, Any], worlds: int) -> float:
    """Return what a batch adds to the memory of a process, a fifth into its second episode.

    Less shows in the first, whose Spaces have fresh pages that nothing has touched.
    """
    return _run_for_json([sys.executable, "-c", _MEMORY, task, json.dumps(arguments), str(worlds)])


def _run_for_json(command: list[str], **variables: str) -> Any:
    environment = os.environ | _SAFE_PATH | variables
    try:
        done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    except OSError as error:
        raise InputError(
            f"Cannot run {command[0]}: {error.strerror}. Give the path of a Python program, "
            "such as .venv/bin/python."
        ) from None
    try:
        return json.loads(done.stdout.splitlines()[-1])
    except (IndexError, ValueError):
        raise _failure(command[0], done.stderr, done.returncode) from None


def _failure(python: str, errors: str, status: int) -> InputError:
    cause = (errors.strip().splitlines() or [f"status {status}"])[-1]
    return InputError(f"A measurement in {python} failed: {cause}")
