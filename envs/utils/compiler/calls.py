"""How kernels pass their arguments: arrays and tuples by address, and the rest by value.

Numba passes each word of each array on its own, which is over a hundred for a batch's bodies.
Most of the code that it would generate, and then optimise, only takes tuples apart again.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import callconv, cgutils, cpu, pythonapi, types
from numba.core.registry import cpu_target

# The fields of an array's struct.
NITEMS, ITEMSIZE, DATA, SHAPE, STRIDES = range(2, 7)


class Stored(NamedTuple):
    """An array or tuple that stays in memory until a part of it is needed. It never changes."""

    pointer: Any


def loaded(builder: Any, value: Any) -> Any:
    """Return a value in the form that Numba's own code expects."""
    return builder.load(value.pointer) if isinstance(value, Stored) else value


def field(builder: Any, value: Any, *path: int) -> Any:
    """Return a field of a struct, or a field of that. One that is a struct may stay stored."""
    if not isinstance(value, Stored):
        return builder.extract_value(value, list(path))
    pointer = _address(builder, value.pointer, *path)
    is_struct = isinstance(pointer.type.pointee, ir.Aggregate)
    return Stored(pointer) if is_struct else builder.load(pointer)


def _address(builder: Any, pointer: Any, *path: int) -> Any:
    return builder.gep(pointer, [_index(step) for step in (0, *path)], inbounds=True)


@functools.cache
def _index(number: int) -> Any:
    return ir.IntType(32)(number)


def _by_address(kind: Any) -> bool:
    return isinstance(kind, types.Array | types.BaseTuple)


def holds_record(kind: Any) -> bool:
    """Tell whether it is a tuple with a record in it. Numba would return a copy of the record."""
    is_tuple = isinstance(kind, types.BaseTuple)
    return is_tuple and any(isinstance(item, types.Record) or holds_record(item) for item in kind)


class _Packer:
    """Stands in for Numba's `ArgPacker`."""

    def __init__(self, context: Any, kinds: Sequence[Any]) -> None:
        self._kinds = kinds
        self.argument_types = [
            held.as_pointer() if _by_address(kind) else held
            for kind, held in zip(kinds, map(context.get_value_type, kinds), strict=True)
        ]

    def as_arguments(self, builder: Any, values: Sequence[Any]) -> list[Any]:
        arguments = []
        for kind, value in zip(self._kinds, values, strict=True):
            if not _by_address(kind):
                value = loaded(builder, value)  # A complex number is a struct too.
            elif isinstance(value, Stored):
                value = value.pointer
            else:
                value = cgutils.alloca_once_value(builder, value)
            arguments.append(value)
        return arguments

    def from_arguments(self, builder: Any, arguments: Sequence[Any]) -> list[Any]:
        pairs = zip(self._kinds, arguments, strict=True)
        return [Stored(value) if _by_address(kind) else value for kind, value in pairs]

    def assign_names(self, arguments: Sequence[Any], names: Sequence[str]) -> None:
        for kind, argument, name in zip(self._kinds, arguments, names, strict=True):
            argument.name = name
            if _by_address(kind):
                # With these, LLVM lifts the loads out of loops.
                argument.add_attribute("noalias")
                size = argument.type.pointee.get_abi_size(_target_data())
                argument.attributes.dereferenceable = size


@functools.cache
def _target_data() -> Any:
    return cpu_target.target_context.target_data


class _Convention(callconv.CPUCallConv):  # type: ignore[misc]
    def _get_arg_packer(self, kinds: Sequence[Any]) -> _Packer:
        return _Packer(self.context, kinds)

    def get_return_type(self, kind: Any) -> Any:
        if holds_record(kind):
            return self.context.get_value_type(kind).as_pointer()
        return super().get_return_type(kind)


class _Unboxer(pythonapi.PythonAPI):  # type: ignore[misc]
    """Reads Python's arrays and tuples straight into the memory from which they are passed."""

    def to_native_value(self, kind: Any, given: Any) -> Any:
        if not _by_address(kind) or self.context.enable_nrt:
            return super().to_native_value(kind, given)
        pointer = cgutils.alloca_once(self.builder, self.context.get_value_type(kind))
        failed = self._fill(kind, given, pointer)
        with cgutils.if_unlikely(self.builder, failed):
            self.err_set_string("PyExc_TypeError", f"A kernel expected {kind}.")
        return pythonapi.NativeValue(Stored(pointer), is_error=failed)

    def _fill(self, kind: Any, given: Any, pointer: Any) -> Any:
        """Return whether it failed."""
        builder = self.builder
        if isinstance(kind, types.Array):
            code = self.numba_array_adaptor(given, builder.bitcast(pointer, self.voidptr))
            size = field(builder, Stored(pointer), ITEMSIZE)
            expected = self.context.get_abi_sizeof(self.context.get_data_type(kind.dtype))
            is_other = builder.icmp_signed("!=", size, size.type(expected))
            return builder.select(cgutils.is_not_null(builder, code), cgutils.true_bit, is_other)
        if isinstance(kind, types.BaseTuple):
            failed = cgutils.false_bit
            for place, item in enumerate(kind):
                part = self.tuple_getitem(given, place), _address(builder, pointer, place)
                failed = builder.or_(failed, self._fill(item, *part))
            return failed
        native = super().to_native_value(kind, given)
        builder.store(native.value, pointer)
        return native.is_error


class _Context(cpu.CPUContext):  # type: ignore[misc]
    call_conv = property(_Convention)

    def get_python_api(self, builder: Any) -> _Unboxer:
        return _Unboxer(self, builder)


def with_our_calls(context: Any) -> Any:
    """Return a copy of a target context that declares, calls and wraps functions in our way."""
    ours = context.subtarget()
    ours.__class__ = _Context
    return ours


def call(context: Any, builder: Any, compiled: Any, arguments: Sequence[Any]) -> Any:
    """Call another kernel, and pass on any exception. `context` is from `with_our_calls`."""
    description = compiled.fndesc
    callee = builder.module.globals.get(description.mangled_name)
    callee = callee or context.declare_function(builder.module, description)
    result = cgutils.alloca_once(builder, callee.args[0].type.pointee)
    packed = _Packer(context, description.argtypes).as_arguments(builder, arguments)
    code = builder.call(callee, [result, builder.function.args[1], *packed])
    with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, code)):
        builder.ret(code)
    context.add_linking_libs([compiled.library])
    value, kind = builder.load(result), description.restype
    return value if holds_record(kind) else context.get_returned_value(builder, kind, value)
