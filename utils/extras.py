"""The optional dependencies, and what to say when one is missing."""

import importlib.util

from .errors import InputError

# extra: (the library, its module)
_EXTRAS = {
    "rl": ("Stable-Baselines3", "stable_baselines3"),
    "bags": ("rosbags", "rosbags"),
    "cluster": ("Dask", "distributed"),
    "meshes": ("trimesh", "trimesh"),
    "minari": ("Minari", "minari"),
    "onnx": ("ONNX", "onnx"),
}


def missing_extra(purpose: str, extra: str) -> str:
    """Return the sentences that say what `purpose` lacks, and how to install it."""
    return (
        f"{purpose} needs {_EXTRAS[extra][0]}, which comes with Ethogym's extra `{extra}`. "
        f"Run pip install '.[{extra}]' in a checkout, or pip install 'FILE.whl[{extra}]'."
    )


def has_extra(extra: str) -> bool:
    """Tell whether an extra is installed. Nothing is imported."""
    return importlib.util.find_spec(_EXTRAS[extra][1]) is not None


def require_extra(purpose: str, extra: str) -> None:
    """Raise unless the extra is installed."""
    if not has_extra(extra):
        raise InputError(missing_extra(purpose, extra))
