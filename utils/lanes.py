"""Eight floats that a kernel works on at once, with the usual operators.

Numba vectorises long, plain loops only. These compile to vector instructions by construction, on
any processor, and round exactly as eight separate values would. They are float32, unless they were
loaded from a float64 array. A plain number in an operation stands for eight copies of itself.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

Lanes = Any
"""Eight floats, or the eight truth values that comparing them gives."""

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INT = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_NUMBERS, _DOUBLES, _MASK = (_LanesType(f"ethogym_lanes_{name}") for name in ("f4", "f8", "mask"))
_ELEMENTS = {_NUMBERS: ir.FloatType(), _DOUBLES: ir.DoubleType(), _MASK: ir.IntType(1)}


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(_ELEMENTS[kind], WIDTH))


def _spread(builder: Any, value: Any) -> Any:
    blank = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(blank, value, _INT(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INT, WIDTH)(None))


def _widened(result: Any, kinds: Sequence[Any]) -> Any:
    return _DOUBLES if result == _NUMBERS and _DOUBLES in kinds else result


def _operation(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """Return an intrinsic's signature and code, where `emit` gets every operand as lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = types.float64 if _DOUBLES in signature.args else types.float32
        operands = [
            value
            if isinstance(kind, _LanesType)
            else _spread(builder, context.cast(builder, value, kind, number))
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        return emit(builder, *operands)

    return _widened(result, kinds)(*kinds), generate


def _overload_operator(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    def result_of(one: Any, other: Any) -> Any:
        has_lanes = isinstance(one, _LanesType) or isinstance(other, _LanesType)
        return _widened(result, (one, other)) if has_lanes else None

    type_callable(function)(lambda typing_context: result_of)
    generate = _operation(result, emit)[1]
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(generate)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, one, other: builder.fcmp_ordered(sign, one, other)


for _function, _result, _emit in (
    (operator.add, _NUMBERS, ir.IRBuilder.fadd),
    (operator.sub, _NUMBERS, ir.IRBuilder.fsub),
    (operator.mul, _NUMBERS, ir.IRBuilder.fmul),
    (operator.truediv, _NUMBERS, ir.IRBuilder.fdiv),
    (operator.and_, _MASK, ir.IRBuilder.and_),
    (operator.or_, _MASK, ir.IRBuilder.or_),
    (operator.lt, _MASK, _comparison("<")),
    (operator.le, _MASK, _comparison("<=")),
    (operator.gt, _MASK, _comparison(">")),
    (operator.ge, _MASK, _comparison(">=")),
):
    _overload_operator(_function, _result, _emit)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, values: Any) -> Any:
        kind = ir.FunctionType(values.type, [values.type])
        full_name = f"llvm.{name}.v{WIDTH}{values.type.element.intrinsic_name}"
        return builder.call(builder.module.declare_intrinsic(full_name, fnty=kind), [values])

    return emit


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


@intrinsic
def spread(typing_context: Any, number: Any) -> Any:
    """Return eight copies of a number."""
    return _operation(_NUMBERS, lambda builder, values: values, number)


@intrinsic
def sqrt(typing_context: Any, values: Any) -> Any:
    """Return the square roots. That of a negative number is NaN, which fails every comparison."""
    return _operation(_NUMBERS, _llvm("sqrt"), values)


@intrinsic
def floor(typing_context: Any, values: Any) -> Any:
    """Round down."""
    return _operation(_NUMBERS, _llvm("floor"), values)


@intrinsic
def magnitude(typing_context: Any, values: Any) -> Any:
    """Drop the signs."""
    return _operation(_NUMBERS, _llvm("fabs"), values)


@intrinsic
def lesser(typing_context: Any, one: Any, other: Any) -> Any:
    """Return the lesser in each lane, or `other` where `one` is NaN."""
    return _operation(_NUMBERS, _choice("<"), one, other)


@intrinsic
def greater(typing_context: Any, one: Any, other: Any) -> Any:
    """Return the greater in each lane, or `other` where `one` is NaN."""
    return _operation(_NUMBERS, _choice(">"), one, other)


@intrinsic
def where(typing_context: Any, mask: Any, one: Any, other: Any) -> Any:
    """Return `one` in the lanes where the mask is true, and `other` in the rest."""
    return _operation(_NUMBERS, ir.IRBuilder.select, mask, one, other)


@intrinsic
def lane(typing_context: Any, values: Any, index: Any) -> Any:
    """Return one of the values."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return (types.float64 if values == _DOUBLES else types.float32)(values, types.int64), generate


@intrinsic
def true_lanes(typing_context: Any, mask: Any) -> Any:
    """Return a whole number whose bit k is set if lane k is true."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic
def trailing_zeros(typing_context: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set, such as the first of the `true_lanes`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


def _pointer(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    """Point at eight neighbouring elements. Where bounds are checked, so are these."""
    view, first = context.make_array(array)(context, builder, arguments[0]), arguments[1]
    if context.enable_boundscheck:
        for index in (first, builder.add(first, first.type(WIDTH - 1))):
            with builder.if_then(builder.icmp_unsigned(">=", index, view.nitems)):
                context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    vector = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
    return builder.bitcast(builder.gep(view.data, [first]), vector.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, first: Any) -> Any:
    """Return eight elements of a contiguous array of floats, from `first` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, array, arguments), align=4)

    return (_DOUBLES if array.dtype == types.float64 else _NUMBERS)(array, types.int64), generate


@intrinsic
def load_from(typing_context: Any, array: Any, first: Any, origin: Any) -> Any:
    """Return eight float64 elements less an `origin`, so that far places lose no precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        doubles = builder.load(_pointer(context, builder, array, arguments), align=8)
        return builder.fptrunc(builder.fsub(doubles, _spread(builder, arguments[2])), _FLOATS)

    return _NUMBERS(array, types.int64, types.float64), generate


@intrinsic
def store(typing_context: Any, array: Any, first: Any, values: Any) -> Any:
    """Write eight elements of a contiguous array of floats, from `first` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Without the fence, LLVM stores a choice through a mask, which is slow on AMD.
        fenced = _llvm("arithmetic.fence")(builder, arguments[2])
        builder.store(fenced, _pointer(context, builder, array, arguments), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, values), generate


def padded(count: int) -> int:
    """Return the next whole number of lanes' widths."""
    return -(-count // WIDTH) * WIDTH
