"""Telling a user of input that has no effect."""

import warnings
from typing import Any

from .errors import InputError


class UnusedArgumentError(InputError):
    """The layout has no use for an argument. `neutral` has the value that leaves it out."""

    def __init__(self, message: str, **neutral: Any) -> None:
        super().__init__(message)
        self.neutral = neutral


def warn_unused(what: str, why: str) -> None:
    """Warn, and do not refuse, since a program that gives this may be right all the same."""
    warnings.warn(f"{what} has no effect {why}", stacklevel=2)
