"""Telling that a model was trained behind `VecNormalize`, and finding its statistics."""

import pickle
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ....envs.robots.channels import Channels, Observation
from ....runtime.progress import say
from ....utils.errors import InputError
from ....utils.files import read_bytes
from ...policies.graph import Tensor
from ...policies.scaling import standardised
from .zoo import run_folder

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

_MAX_BYTES = 1 << 28
_NAME = r"vec[_-]?norm(ali[sz]e)?"
# Sensors that read -1 or 1 and nothing else.
_SWITCHES = ("bumper", "holding", "microswitch", "linked")


class Statistics:
    """The part of a saved `VecNormalize` that acts on observations."""

    def __init__(self, path: Path) -> None:
        from stable_baselines3.common.vec_env import VecNormalize

        content = read_bytes(path, _MAX_BYTES)
        refusal = f"{path} is damaged, or is not what VecNormalize.save wrote"
        if b"norm_obs" not in content:
            raise InputError(f"{refusal}. Pass that file as vecnormalize.")
        say(f"Loading the VecNormalize statistics {path}, a pickle, runs the code in it too.")
        try:
            saved = pickle.loads(content)
            kind, state = type(saved), vars(saved)
            methods = ("normalize_obs", "_normalize_obs")
            if any(getattr(kind, name) is not getattr(VecNormalize, name) for name in methods):
                raise TypeError(f"{kind.__name__} normalises in a way of its own")
            moments = state["obs_rms"] if state["norm_obs"] else {}
            if not isinstance(moments, dict):
                moments = {None: moments}
            elif moments:
                moments = {key: moments[key] for key in state["norm_obs_keys"]}
            self._scales = {
                key: (each.mean, np.sqrt(each.var + state["epsilon"]))
                for key, each in moments.items()
            }
            self._limit, self.space = state["clip_obs"], state["observation_space"]
        except Exception as error:  # unpickling can raise anything
            raise InputError(f"{refusal}: {error!r:.200}.") from None
        self.path = path
        self._latest = state.get("old_obs")
        self._count = max((each.count for each in moments.values()), default=0)

    def __call__(self, observation: Observation) -> Observation:
        """Return the observation as the model saw it, to the bit."""
        if isinstance(observation, Mapping):
            return {key: self._scaled(key, values) for key, values in observation.items()}
        return self._scaled(None, observation)

    def graph(self, observed: Tensor) -> Tensor:
        """Return a flat observation as the model saw it, in an ONNX graph."""
        if None not in self._scales:
            return observed
        return standardised(observed, *self._scales[None], self._limit).rounded()

    def _scaled(self, key: str | None, values: np.ndarray) -> np.ndarray:
        if key not in self._scales:
            return values
        return standardised(values, *self._scales[key], self._limit).astype(np.float32)

    def explain(self, seen: Any, raw: Any, tolerance: float) -> bool:
        """Tell whether these turn `raw` into the newest frame of `seen`."""
        try:
            pairs = zip(_parts(self(raw)), _parts(seen), strict=True)
            return all(
                ours.shape[:-1] == theirs.shape[:-1]
                and np.allclose(ours, theirs[..., -ours.shape[-1] :], tolerance, tolerance)
                for ours, theirs in pairs
            )
        except (AttributeError, TypeError, ValueError):  # of another task, or never used
            return False

    def were_saved_with(self, model: "BaseAlgorithm", path: Path) -> bool:
        """Tell whether the two files are of one moment of one run."""
        if self.explain(model._last_obs, self._latest, 1e-6):
            return True
        # A callback saves in mid-step, when the model has yet to keep the newest observation.
        steps_ahead = (self._count - model.num_timesteps) / model.n_envs
        return path.stem.startswith("best_model") and 0 < steps_ahead < 1.5


def _parts(observation: Any) -> list[np.ndarray]:
    if isinstance(observation, Mapping):
        return [observation[key] for key in sorted(observation)]
    return [observation]


def is_outside_range(observation: Any) -> bool:
    """Tell whether this cannot be an observation of ours."""
    return observation is not None and any(np.abs(part).max() > 1 for part in _parts(observation))


def was_normalised(model: "BaseAlgorithm", sensors: Channels) -> bool | None:
    """Tell from the two observations that a model keeps. None if they do not show it.

    On-policy algorithms keep a raw one only behind `VecNormalize`. Off-policy ones always do: the
    latest as it was before normalising, or else the one before the latest.
    """
    seen, raw = model._last_obs, model._last_original_obs
    if raw is None:
        return None if seen is None else False
    if seen is not None and all(map(np.array_equal, _parts(seen), _parts(raw))):
        return False
    if not hasattr(model, "replay_buffer"):
        return True
    if seen is None or is_outside_range(raw):
        return None
    if is_outside_range(seen) or _parts(seen)[0].shape != _parts(raw)[0].shape:
        return True
    seen_rows, raw_rows = (np.abs(sensors.rows(each)) for each in (seen, raw))
    if switches := [sensors.slices[name] for name in _SWITCHES if name in sensors.slices]:
        # A stack of frames begins with zeros.
        return any(not np.isin(seen_rows[..., at], (0, 1)).all() for at in switches) or None
    return bool((raw_rows == 1).any() and not (seen_rows == 1).any()) or None


def find_statistics(path: Path, model: "BaseAlgorithm", is_needed: bool) -> Statistics | None:
    """Return the statistics that were saved for this very model, or None."""
    named, shared = statistics_files(path)
    seen, raw, found_all = model._last_obs, model._last_original_obs, []
    is_checkpoint = bool(re.search(r"_\d+_steps$", path.stem))
    for file in named + shared:
        try:
            statistics = Statistics(file)
        except InputError:
            if file in named and is_needed:
                raise
            continue
        if not is_needed and raw is not None:
            # Only statistics that account for its last observation show that it needs them.
            if statistics.explain(seen, raw, 0.05):
                return statistics
            continue
        is_its_own = is_checkpoint and named == [file] and file.parent == path.parent
        if is_its_own or statistics.were_saved_with(model, path):
            return statistics
        found_all.append(statistics)
    models = [file for file in path.parent.iterdir() if file.suffix.lower() == ".zip"]
    is_alone = len(models) == len(found_all) == 1 and not is_checkpoint
    first = found_all[0].path if found_all else None
    if first is not None and (named == [first] or (is_alone and _is_general(first))):
        if seen is not None:
            say(
                f"Using {first}, which may be of another moment of training than {path.name}. "
                "The argument vecnormalize names another file."
            )
        return found_all[0]
    if found_all:
        raise InputError(
            f"Nothing shows that {' or '.join(str(each.path) for each in found_all)} holds the "
            f"VecNormalize statistics of {path}. Name the right file with the agent's argument "
            "vecnormalize=FILE, or pass vecnormalize=False if it needs none."
        )
    return None


def _is_general(file: Path) -> bool:
    return bool(re.fullmatch(f"{_NAME}(_stats)?", file.stem, re.IGNORECASE))


def statistics_files(model: Path) -> tuple[list[Path], list[Path]]:
    """Return the files that are named for this model, and those that could be any model's."""
    stem = re.escape(model.stem)
    patterns = [f"{stem}([_.-]{_NAME})?", f"{_NAME}[_-]{stem}"]
    if checkpoint := re.fullmatch(r"(.*)_(\d+_steps)", model.stem):
        patterns.append(f"{re.escape(checkpoint[1])}_{_NAME}_{checkpoint[2]}")
    files = sorted(file for file in model.parent.iterdir() if file.suffix.lower() == ".pkl")
    files = [file for file in files if file.is_file() and file.stat().st_size <= _MAX_BYTES]
    named = [
        file
        for file in files
        if re.fullmatch("|".join(patterns), file.stem, re.IGNORECASE)
        # A bare model.pkl may be anything.
        and (file.stem != model.stem or b"norm_obs" in read_bytes(file, _MAX_BYTES))
    ]
    folder = run_folder(model)
    if not named and folder is not None and (folder / "vecnormalize.pkl").is_file():
        named = [folder / "vecnormalize.pkl"]
    shared = [
        file
        for file in files
        if re.search(_NAME, file.stem, re.IGNORECASE) and not file.stem.endswith("_steps")
    ]
    return named, [file for file in shared if file not in named]
