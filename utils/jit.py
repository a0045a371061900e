"""Kernels: functions that Numba compiles, and how Python and other kernels call them."""

import functools
import gc
import hashlib
import inspect
import struct
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, lower_builtin, overload_method, type_callable

from . import jit_cache, jit_workers

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any
"""One element of a structured array. In a kernel its fields are attributes, and writable."""
Switch = bool | None
"""True or None. It is never False, so that `when` can tell it by its type."""

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_lock = threading.RLock()
_method_names: set[str] = set()
_sources_of_classes: dict[Any, str | None] = {}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. It can neither create nor return an array.

    In exchange Numba counts no references, which otherwise costs more than most of our kernels.
    """
    return cast(Function, _Kernel(function))


def inlined_kernel(function: Function) -> Function:
    """Compile a small function into each caller. Only this kind can return a record in a tuple."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays: work for a reset, not for each step."""
    return cast(Function, _Kernel(function, allocates=True))


def with_kernel_methods(cls: Function) -> Function:
    """Let kernels call the public methods of a named tuple. A kernel need not import its class."""
    _sources_of_classes[cls] = jit_cache.digest_of_sources(inspect.getfile(cls))
    for name, member in vars(cls).items():
        if inspect.isfunction(member) and name[0] != "_" and name not in _method_names:
            _method_names.add(name)
            offer = overload_method(
                types.BaseNamedTuple, name, jit_options={"error_model": "numpy"}
            )
            offer(_method_finder(member))
    return cls


def _method_finder(first: Callable[..., Any]) -> Callable[..., Any]:
    """One finder serves every class that has a method of this name."""
    return functools.wraps(first)(lambda it, *_: getattr(it.instance_class, first.__name__, None))


@intrinsic
def when(typing_context: Any, switch: Any, function: Any) -> Any:
    """In a kernel, `when(switch, other)(x)` calls `other(x)` unless the switch is None.

    For None it gives 0, and `other` is not compiled.
    """
    chosen = typing_context.resolve_value_type(_skip) if switch == types.none else function
    return chosen(switch, function), lambda context, *_: context.get_dummy_value()


@intrinsic
def _skip(typing_context: Any, *kinds: Any) -> Any:
    signature = types.int64(types.StarArgTuple.from_types(kinds))
    return signature, lambda context, *_: context.get_constant(types.int64, 0)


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
        """Say that it will be run with something like `last`, so that a worker can compile it."""
        job = functools.partial(_job, self.function, *self._arguments, last)
        jit_workers.expected[self] = functools.cache(job)

    def _compile_and_run(self, last: Any) -> Any:
        jit_workers.expected.pop(self, None)
        kinds = _job(self.function, *self._arguments, last)[1]
        self.run = functools.partial(self.function.compile(kinds), *self._arguments)
        return self.run(last)

    def __reduce__(self) -> tuple[Any, ...]:
        return BoundKernel, (self.function, *self._arguments)


def _job(function: Any, *arguments: Any) -> jit_workers.Job:
    return function, tuple(map(numba.typeof, arguments))


class _Kernel(functools.partial[Any]):
    """A function that is compiled once for Python, and once for other kernels, for any types.

    Most are called by kernels alone. They need no wrapper for Python and no cache of their own,
    because each caller's code includes them.
    """

    func: Any
    _function: Any
    _allocates: bool
    _sources: str | None

    def __new__(cls, function: Callable[..., Any], allocates: bool = False) -> "_Kernel":
        # This dispatcher only finds the code for a call's types. For new types it asks `compile`.
        self = super().__new__(cls, numba.njit(**_OPTIONS)(function))
        functools.update_wrapper(self, function)
        self.func.compile = self.compile
        self._function, self._allocates = function, allocates
        self._sources = jit_cache.digest_of_sources(function.__code__.co_filename, __file__)
        self._offer_to_kernels()
        return self

    def __reduce__(self) -> Any:
        # By name: Numba would pickle the function's code, and compile it again on loading.
        return self.func.__name__

    def compile(self, kinds: tuple[Any, ...]) -> Callable[..., Any]:
        """Return the function that Python calls with arguments of exactly these types."""
        with _lock:
            if kinds not in self.func.signatures:
                with jit_workers.turn_to_compile((self, kinds)):
                    self.load_or_compile(kinds)
            return self.func.get_overload(kinds)

    def folder(self, kinds: tuple[Any, ...]) -> Path | None:
        """Return where its code for these types is cached, if it can be."""
        return jit_cache.folder_for(self.func.__name__, self._sources, self._name(kinds))

    def load_or_compile(self, kinds: tuple[Any, ...]) -> None:
        """Make it ready for Python's calls with these types, whatever other processes do."""
        if kinds not in self.func.signatures:
            collects = gc.isenabled()
            gc.disable()  # Collecting would search Numba's many objects again and again.
            try:
                self.func.add_overload(self._compiled(kinds, self.folder(kinds)).overloads[kinds])
            finally:
                if collects:
                    gc.enable()

    def _offer_to_kernels(self) -> None:
        """Numba offers `type_callable` a constant as a plain number, so it needs no new code."""
        part = functools.cache(lambda kinds: self._compiled(kinds, None, no_cpython_wrapper=True))

        @functools.wraps(self._function)
        def signature_for(*kinds: Any) -> Any:
            signature = part(kinds).nopython_signatures[0]
            if _holds_record(signature.return_type):
                raise TypeError(
                    f"{self.func.__name__} returns a record in a tuple, which Numba would copy. "
                    "Make it an inlined_kernel."
                )
            return signature

        def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            callee = context.get_function(numba.typeof(part(signature.args)), signature)
            return callee(builder, arguments)

        type_callable(self)(lambda context: signature_for)
        lower_builtin(self, types.VarArg(types.Any))(call)

    def _name(self, kinds: tuple[Any, ...]) -> str:
        """Numba's own names for machine code can clash, if different processes compiled it."""
        text = f"{self._function.__module__} {self._sources} {list(map(_described, kinds))}"
        return f"{self._function.__qualname__}_{hashlib.sha256(text.encode()).hexdigest()[:16]}"

    def _compiled(self, kinds: tuple[Any, ...], folder: Path | None, **options: Any) -> Any:
        """Return a new dispatcher that has these types alone."""
        given = self._function
        function = FunctionType(
            given.__code__, given.__globals__, None, given.__defaults__, given.__closure__
        )
        function.__qualname__ = self._name(kinds)
        options |= _OPTIONS
        try:
            # The one private option that we use. It turns reference counting off.
            return jit_cache.compiled(function, kinds, folder, _nrt=self._allocates, **options)
        except KeyError:  # A Numba that lacks the option gives the same results, more slowly.
            return jit_cache.compiled(function, kinds, folder, **options)


def _described(kind: Any) -> Any:
    """Numba's name for a named tuple leaves out its fields and its module."""
    if isinstance(kind, types.BaseTuple):
        owner = getattr(kind, "instance_class", None), getattr(kind, "fields", None)
        return owner, _sources_of_classes.get(owner[0]), list(map(_described, kind))
    return str(kind)


def _holds_record(kind: Any) -> bool:
    is_tuple = isinstance(kind, types.BaseTuple)
    return is_tuple and any(isinstance(item, types.Record) or _holds_record(item) for item in kind)
