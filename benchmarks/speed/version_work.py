"""A task's steps in any version of Ethogym. This file is a program, and uses public names only.

With no arguments it prints the version and its ids. With an id, a number of worlds (0 for
`gym.make`) and JSON arguments, it reads numbers of steps, takes them, and prints their seconds.
"""

import importlib
import importlib.metadata
import itertools
import json
import sys
import time
from typing import Any

import gymnasium
import numpy as np


def serve(task: str, worlds: int, arguments: dict[str, Any]) -> None:
    """Drive forward at random, for as many steps as each line of the input asks."""
    env: Any
    if worlds:
        env = gymnasium.make_vec(task, worlds, autoreset_mode="SameStep", **arguments)
    else:
        env = gymnasium.make(task, **arguments)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = itertools.cycle([np.abs(env.action_space.sample()) for _ in range(64)])
    for line in sys.stdin:
        start = time.perf_counter()
        for action in itertools.islice(actions, int(line)):
            _, _, terminated, truncated, _ = env.step(action)
            if not worlds and (terminated or truncated):
                env.reset()
        print(time.perf_counter() - start, flush=True)


if __name__ == "__main__":
    importlib.import_module("ethogym")
    if words := sys.argv[1:]:
        serve(words[0], int(words[1]), json.loads(words[2]))
    else:
        ids = [name for name in gymnasium.registry if name.startswith("ethogym/")]
        print(json.dumps([importlib.metadata.version("ethogym"), ids]))
