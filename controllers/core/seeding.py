"""The seeds of a user's agent, and the global random number generators that it may draw from."""

import contextlib
import hashlib
import random
import sys
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

import numpy as np

from .rollout import FIRST_EVALUATION_SEED


def agent_seed(episode_seed: int) -> int:
    """Return a seed that repeats with an episode's, but builds neither its world nor any test's."""
    digest = hashlib.sha256(f"agent {episode_seed}".encode()).digest()
    return int.from_bytes(digest) % FIRST_EVALUATION_SEED


@contextlib.contextmanager
def global_generators_seeded(seed: int) -> Iterator[None]:
    """Seed Python's, NumPy's and torch's generators, and put back their states afterwards."""
    with contextlib.ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        random.seed(seed)
        np.random.seed(seed % 2**32)
        if "torch" in sys.modules:
            _seed_torch(sys.modules["torch"], seed, stack)
        else:
            finder = _TorchFinder(seed, stack)
            sys.meta_path.insert(0, finder)
            stack.callback(sys.meta_path.remove, finder)
        yield


def _seed_torch(torch: Any, seed: int, stack: contextlib.ExitStack) -> None:
    if hasattr(torch, "manual_seed"):
        stack.callback(torch.set_rng_state, torch.get_rng_state())
        torch.manual_seed(seed)


class _TorchFinder:
    """Seeds torch as soon as an agent imports it. Importing it for every agent takes seconds."""

    def __init__(self, seed: int, stack: contextlib.ExitStack) -> None:
        self._seed, self._stack = seed, stack

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == "torch" else None
        if spec is None or spec.loader is None:
            return None
        loader: Any = spec.loader

        def import_and_seed(module: ModuleType) -> None:
            del loader.exec_module
            # Whether torch was there already must make no difference to the other generators.
            states = random.getstate(), np.random.get_state()
            loader.exec_module(module)
            random.setstate(states[0])
            np.random.set_state(states[1])
            _seed_torch(module, self._seed, self._stack)

        loader.exec_module = import_and_seed
        return spec
