"""BG, the language of fuzzy behaviours by Martínez Barberá and Gómez Skarmeta. See docs/bg.md."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .program import Program, load, parse
    from .syntax import BGError

__all__ = ["BGError", "Program", "load", "parse"]


def __getattr__(name: str) -> Any:
    """`import ethogym` reads this package's catalog, and must not wait for Lark and Numba."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = ".syntax" if name == "BGError" else ".program"
    return getattr(importlib.import_module(module, __name__), name)
