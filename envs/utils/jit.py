"""How every kernel is compiled, cached and called."""

import functools
import struct
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

TESTED_NUMBA = "0.68."
_IS_TESTED = numba.__version__.startswith(TESTED_NUMBA)
if _IS_TESTED:
    from .compiler.cache import KernelCache, folder_for
    from .compiler.pipeline import KernelCompiler, compile_part
    from .compiler.turns import KernelDispatcher, expected
    from .compiler.typing import KernelType
else:
    warnings.warn(
        f"Ethogym is tested on Numba {TESTED_NUMBA}x, not {numba.__version__}, so each run "
        f"compiles its kernels again, slowly. To avoid that: pip install 'numba=={TESTED_NUMBA}*'",
        RuntimeWarning,
        stacklevel=2,
    )

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any
"""One element of a structured array. In a kernel its fields are attributes, and writable."""
Switch = bool | None
"""True or None. Code under `if switch:` is not compiled for None, and neither is what it calls."""

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. It can neither create nor return an array.

    In exchange Numba counts no references, which otherwise costs more than most of our kernels.
    """
    return cast(Function, _Kernel(function))


def inlined_kernel(function: Function) -> Function:
    """Compile a small function into each caller. Use it for one that takes any type of record."""
    return cast(Function, _Kernel(function, is_inlined=True))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays: work for a reset, not for each step."""
    return cast(Function, _Kernel(function, allocates=True))


def record_type(**fields: Any) -> np.dtype:
    """Return the structured type with these fields, each a type or a pair (type, shape)."""
    return np.dtype(list(fields.items()), align=True)


def record_reader(records: np.ndarray) -> Callable[[int], tuple[Any, ...]]:
    """Return a faster `records.item`, for a `record_type` whose fields are single numbers."""
    codes = "".join(records.dtype[name].char for name in records.dtype.names or ())
    unpack, size = struct.Struct(codes).unpack_from, records.itemsize
    raw = records.view(np.uint8).data
    return lambda index: unpack(raw, index * size)


class BoundKernel:
    """A kernel with every argument fixed but the last, which must always have the same type.

    Calls skip Numba's dispatch on argument types, which takes longer than a step of one world.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.function: Any = function
        self._arguments = arguments
        self.run: Callable[[Any], Any] = self._compile_and_run

    def expect(self, last: Any) -> None:
        """Say that it will be run with something like `last`, so that a helper can compile it."""
        self.job = functools.cache(functools.partial(_job, self.function, *self._arguments, last))
        if _IS_TESTED:
            expected[self] = None

    def _compile_and_run(self, last: Any) -> Any:
        if _IS_TESTED:
            expected.pop(self, None)
        dispatcher, kinds = self.function.func, _job(self.function, *self._arguments, last)[1]
        entry = dispatcher.compile(kinds)  # What this returns is undocumented.
        self.run = functools.partial(entry if _IS_TESTED else dispatcher, *self._arguments)
        return self.run(last)

    def __reduce__(self) -> tuple[Any, ...]:
        return BoundKernel, (self.function, *self._arguments)


def _job(function: Any, *arguments: Any) -> tuple[Any, tuple[Any, ...]]:
    return function, tuple(map(numba.typeof, arguments))


class _Kernel(functools.partial[Any]):
    """A function that is compiled one way for Python, and another way for other kernels.

    Most are called by kernels alone. They need no machine code and no cache of their own,
    because each caller's includes them.
    """

    def __new__(
        cls, function: Callable[..., Any], *, allocates: bool = False, is_inlined: bool = False
    ) -> "_Kernel":
        if _IS_TESTED:
            options = {"_nrt": allocates, "forceinline": is_inlined, "no_cfunc_wrapper": True}
            options |= _OPTIONS  # type: ignore[arg-type]
            dispatcher = KernelDispatcher(function, {}, options, KernelCompiler)
            if folder := folder_for(Path(function.__code__.co_filename)):
                dispatcher._cache = KernelCache(dispatcher, folder)
            kind = KernelType(function, functools.partial(compile_part, function, options))
        else:
            dispatcher = numba.jit(function, **_OPTIONS)
            kind = numba.typeof(dispatcher)
        self = super().__new__(cls, dispatcher)
        functools.update_wrapper(self, function)
        self._numba_type_ = kind  # type: ignore[attr-defined]
        return self

    def __reduce__(self) -> Any:
        # By name: Numba would pickle the function's code, and compile it again on loading.
        return self.func.__name__
