"""Telling copies of one agent from agents that were trained apart."""

import io
import json
import zipfile
from contextlib import suppress
from pathlib import Path

from ...controllers.core.saved import read_agent
from ...utils.files import MAX_ARCHIVE_BYTES, read_text
from ...utils.user_code.hashes import digest

# The rest of a saved agent's header says how it was made, or how it is to be run.
_LEARNED = ("task", "agent", "arguments", "constants")


def learned_digest(file: str) -> str | None:
    """Return a digest of what training put in a file, however and whenever that was saved."""
    path, suffix = Path(file), Path(file).suffix.lower()
    with suppress(Exception):  # Loading the agent will say what is wrong with the file.
        if suffix == ".bg":
            parts = [word.encode() for word in read_text(path, MAX_ARCHIVE_BYTES).split()]
        elif suffix == ".zip":
            parts = _tensors(path)
        else:
            _, header, arrays = read_agent(path)
            parts = [json.dumps([header.get(key) for key in _LEARNED], sort_keys=True).encode()]
            parts += [arrays[name].tobytes() for name in sorted(arrays)]
        return digest(*parts) if parts else None
    return None


def _tensors(model: Path) -> list[bytes]:
    """SB3 keeps the weights in torch's format, a ZIP with a member `data/N` for each tensor."""
    with zipfile.ZipFile(model) as outer:
        weights = io.BytesIO(outer.read("policy.pth"))
    with zipfile.ZipFile(weights) as inner:
        return [inner.read(name) for name in sorted(inner.namelist()) if "/data/" in name]
