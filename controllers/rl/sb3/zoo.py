"""The folder of an RL Baselines3 Zoo run, and the wrappers that its `config.yml` names."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ....utils.errors import InputError
from ....utils.files import read_text

_MAX_CONFIG_BYTES = 100_000
# Wrappers that leave a policy's observations and actions as they are.
_HARMLESS = re.compile(
    r"(Vec)?Monitor|VecCheckNan|TimeLimit|RecordEpisodeStatistics|ClipAction"
    r"|(Transform|Clip|Normalize)Reward"
)


class ZooConfig(NamedTuple):
    """The wrappers that a run's model was trained behind, apart from `VecNormalize`."""

    path: Path
    frame_stack: int | None
    wrappers: list[str]


def run_folder(model: Path) -> Path | None:
    """Return the folder, named after the id, in which the Zoo keeps what goes with a model."""
    if (own := model.with_suffix("")).is_dir():
        return own
    if not re.fullmatch(r"best_model|rl_model_\d+_steps", model.stem):
        return None
    folders = [
        folder
        for folder in model.parent.glob("*-v[0-9]*")
        if (folder / "config.yml").is_file() or (folder / "vecnormalize.pkl").is_file()
    ]
    return folders[0] if len(folders) == 1 else None


def read_config(model: Path) -> ZooConfig | None:
    """Return the configuration of the run that saved a model, if it is at hand."""
    folder = run_folder(model)
    if folder is None and (model.parent / "args.yml").is_file():  # as the Zoo shares a run
        folder = model.parent
    if folder is None or not (path := folder / "config.yml").is_file():
        return None
    text = read_text(path, _MAX_CONFIG_BYTES)
    try:
        # This loader builds only text, lists and dicts, whatever Python tags the file has.
        document = yaml.load(text, yaml.BaseLoader) or {}
        settings = dict(document[0] if isinstance(document, list) else document)
        wrappers = _names(settings.get("env_wrapper")) + _names(settings.get("vec_env_wrapper"))
        frames = settings.get("frame_stack", "null")
        frames = None if frames in ("null", "") else int(frames)
    except (yaml.YAMLError, RecursionError, TypeError, ValueError):
        raise InputError(
            f"{path} is damaged, so the wrappers of {model.name} are unknown. Restore it, or move "
            "the model to another folder."
        ) from None
    wrappers = [name for name in wrappers if not _HARMLESS.fullmatch(name.split(".")[-1])]
    return ZooConfig(path, frames, wrappers)


def _names(wrappers: Any) -> list[str]:
    """Each wrapper is a name, or a dict from its name to its arguments."""
    if wrappers in (None, "null", ""):
        return []
    listed = wrappers if isinstance(wrappers, list) else [wrappers]
    names = [name for each in listed for name in (each if isinstance(each, dict) else [each])]
    if not all(isinstance(name, str) for name in names):
        raise TypeError
    return names
