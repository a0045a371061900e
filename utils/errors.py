"""Errors that a user can fix, and the help that goes into their messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; commands print it with no traceback.

    Example:
        >>> import ethogym
        >>> try:
        ...     ethogym.parallel_env("SwarmMapping", n_robots=0)
        ... except ethogym.InputError as error:
        ...     "n_robots" in str(error)
        True
    """


class UnknownArgumentError(InputError, TypeError):
    """A misspelt keyword. It is a TypeError too, as it is for any Python function."""


def suggest(name: object, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `name`, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    if not by_lower_case:
        return "There are none to choose from."
    return f"Choose from: {', '.join(by_lower_case.values())}."
