"""Typed settings: frozen dataclasses that refuse a misspelt name or a value out of range."""

import dataclasses
import math
import numbers
import os
import types
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, Union, get_args, get_origin, get_type_hints

import numpy as np

from .errors import InputError, UnknownArgumentError, suggest

TRUTH_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NOUNS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def setting(default: Any, about: str, low: float = -math.inf, high: float = math.inf) -> Any:
    """Declare a field of `Settings`, with its line of help and its inclusive range."""
    return dataclasses.field(default=default, metadata={"about": about, "range": (low, high)})


@dataclasses.dataclass(frozen=True)
class Settings:
    """Base of each task's, agent's and trainer's arguments.

    Values may come as text, as they do from the command line, and are converted to the type of
    their field: bool, int, float, str, a Literal, None, any class, or a union of these.
    """

    @classmethod
    def from_arguments(
        cls, arguments: Mapping[str, Any], owner: str, nearby: Sequence[str] = ()
    ) -> Self:
        """Build `owner`'s settings from keywords. A misspelt one may be meant for `nearby`."""
        names = [field.name for field in dataclasses.fields(cls)]
        for name in arguments:
            if name not in names:
                hint = suggest(name, names + [other for other in nearby if other != name])
                # Python's own words, which TorchRL looks for before it tries without a keyword.
                raise UnknownArgumentError(
                    f"{owner} got an unexpected keyword argument {name!r}. {hint}"
                )
        return cls(**arguments)

    def __post_init__(self) -> None:
        annotations = get_type_hints(type(self))
        for field in dataclasses.fields(self):
            low, high = field.metadata.get("range", (-math.inf, math.inf))
            value = getattr(self, field.name)
            value = checked(field.name, value, annotations[field.name], low, high)
            object.__setattr__(self, field.name, value)


def checked(
    name: str, value: Any, annotation: Any, low: float = -math.inf, high: float = math.inf
) -> Any:
    """Return `value` as the annotated type, or raise an error that says what `name` must be."""
    is_union = get_origin(annotation) in (Union, types.UnionType)
    options = get_args(annotation) if is_union else (annotation,)
    for option in options:
        try:
            converted = _convert(value, option)
        except ValueError:
            continue
        if option in (int, float) and not low <= converted <= high:
            bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise InputError(f"{name} must be {bounds}, not {value!r}.")
        return converted
    if get_origin(options[0]) is Literal:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, get_args(options[0]))}")
    expected = " or ".join(_NOUNS.get(option, _type_name(option)) for option in options)
    raise InputError(f"{name} must be {expected}, not {value!r}.")


def _type_name(option: Any) -> str:
    return "None" if option is type(None) else f"a {option.__name__}"


def _convert(value: Any, option: Any) -> Any:
    word = value.strip().lower() if isinstance(value, str) else None
    is_truth = isinstance(value, bool | np.bool_)
    if get_origin(option) is Literal:
        for choice in get_args(option):
            if word == choice.lower():
                return choice
    elif option is type(None):
        if value is None or word == "none":
            return None
    elif option is bool:
        if is_truth or word in TRUTH_WORDS:
            return TRUTH_WORDS[str(value).strip().lower()]
    elif option is int:
        if not is_truth and isinstance(value, numbers.Integral | str):
            return int(value)
    elif option is float:
        if not is_truth and isinstance(value, numbers.Real | str) and math.isfinite(float(value)):
            return float(value)
    elif option is str:
        if isinstance(value, str | os.PathLike):
            return os.fspath(value)
    elif isinstance(value, get_origin(option) or option):
        return value
    raise ValueError
