"""One line about an error in a benchmark, from its traceback."""

import re
from collections.abc import Mapping
from pathlib import PurePath

from ...utils.user_code.hashes import is_users

_FRAME = re.compile(r'^  File "(.+)", line (\d+), in (\S+)$', re.MULTILINE)


def cause_of(traceback: str) -> str:
    """Return the error and the user's own last line, which may be the task's or the agent's."""
    cause = traceback.strip().rpartition("\n")[2]
    for file, line, function in reversed(_FRAME.findall(traceback)):
        if not file.startswith("<frozen") and is_users(file):
            return f"{cause} (in {function}, at {PurePath(file).name} line {line})"
    return cause


def summary_of(failure: Mapping[str, str]) -> str:
    """Return the line about an entry of `failures.json`."""
    return f"{failure['agent']} failed on {failure['case']}: {cause_of(failure['error'])}"
