"""Raw addresses in kernels: geometry that worlds share, and calls into Pymunk's C library.

An address that comes in as an integer keeps a kernel cacheable, which a baked-in pointer does
not. Whoever stores an address must also keep its owner alive.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import kernel

_POINTER = ir.IntType(8).as_pointer()
_WORD = ir.IntType(64)
_CACHE_LINE = 64


@intrinsic
def record_at(typing_context: Any, address: Any, index: Any, dtype: Any) -> Any:
    """Return element `index` of the structured array that begins at `address`."""
    record = dtype.dtype

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offset = builder.mul(arguments[1], context.get_constant(types.int64, record.size))
        return builder.inttoptr(builder.add(arguments[0], offset), context.get_value_type(record))

    return record(types.int64, types.int64, dtype), generate


@intrinsic
def address_of(typing_context: Any, record: Any) -> Any:
    """Return the address of a record."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(arguments[0], ir.IntType(64))

    return types.int64(record), generate


@intrinsic
def call_c(typing_context: Any, function: Any, pointer: Any, value: Any) -> Any:
    """Call `void function(void*, value)`. A float is a double, an int32 an int, an int a void*."""
    is_address = value not in (types.float64, types.int32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.inttoptr(arguments[1], _POINTER)
        second = builder.inttoptr(arguments[2], _POINTER) if is_address else arguments[2]
        prototype = ir.FunctionType(ir.VoidType(), [first.type, second.type])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), [first, second])
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64 if is_address else value), generate


@intrinsic
def read_shared(typing_context: Any, numbers: Any, index: Any) -> Any:
    """Read an element that another thread writes. A plain read would be hoisted out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(numbers)(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "acquire", 8)

    return types.int64(numbers, types.int64), generate


@intrinsic
def floats_at(typing_context: Any, address: Any, rows: Any, columns: Any) -> Any:
    """Return the contiguous float32 array of this shape that begins at `address`."""
    kind = types.Array(types.float32, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.inttoptr(arguments[0], ir.FloatType().as_pointer())
        return _array_at(context, builder, kind, data, list(arguments[1:]))

    return kind(types.int64, types.int64, types.int64), generate


def _array_at(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    array, size = context.make_array(kind)(context, builder), _WORD(kind.dtype.bitwidth // 8)
    strides = [*(builder.mul(length, size) for length in shape[1:]), size]
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


@intrinsic
def prefetch(typing_context: Any, address: Any) -> Any:
    """Ask the processor to bring an address into its cache. Any number is safe: nothing is read."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [_POINTER, whole, whole, whole])
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        # For reading, into the second level, as data.
        builder.call(hint, [builder.inttoptr(arguments[0], _POINTER), *map(whole, (0, 2, 1))])
        return context.get_dummy_value()

    return types.void(types.int64), generate


@kernel
def prefetch_bytes(address: int, count: int) -> None:
    """The same for a run of bytes."""
    for line in range(address // _CACHE_LINE, (address + count - 1) // _CACHE_LINE + 1):
        prefetch(line * _CACHE_LINE)


@kernel
def prefetch_array(array: np.ndarray) -> None:
    """The same for all of a contiguous array."""
    prefetch_bytes(int(np.int64(array.ctypes.data)), array.size * array.itemsize)


@kernel
def prefetch_item(array: np.ndarray, index: int) -> None:
    """The same for an element of a contiguous array. The index may be out of bounds."""
    prefetch(np.int64(array.ctypes.data) + index * array.itemsize)


@intrinsic(prefer_literal=True)
def stack_array(typing_context: Any, count: Any) -> Any:
    """Return room for a constant number of float64 values, until the calling kernel returns."""
    kind = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            data = builder.alloca(ir.DoubleType(), size=count.literal_value)
        return _array_at(context, builder, kind, data, [_WORD(count.literal_value)])

    return (kind(count), generate) if isinstance(count, types.IntegerLiteral) else None
