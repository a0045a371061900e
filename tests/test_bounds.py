import os
import subprocess
import sys
from pathlib import Path

import platformdirs

from ethogym.controllers.core.entries import AgentEntry
from ethogym.controllers.registry import entries_for
from ethogym.envs.core.registry import TASKS


def test_no_kernel_leaves_its_arrays_in_an_episode_of_any_id_and_agent():
    cache = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ethogym")
    # Without optimisation the kernels compile sooner, and are still fast enough.
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0", "NUMBA_CACHE_DIR": f"{cache}/bounds"}
    command = [sys.executable, Path(__file__).with_name("bounds_program.py")]
    output = subprocess.check_output(command, env=os.environ | settings, text=True)
    played = [f"{task} {name}" for task in sorted(TASKS) for name in entries_for(task, AgentEntry)]
    assert output.splitlines() == [*played, "An overrun is caught."]
