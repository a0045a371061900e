"""Numba's translation to LLVM, with short cuts for what kernels are mostly made of.

A short cut gives the result that Numba's own code would, in a few instructions and not dozens.
All else is left to Numba, and so is all indexing when bounds are checked.
"""

import collections
import functools
import operator
from typing import Any, NamedTuple

from llvmlite import ir as llvm
from numba.core import cgutils, ir, lowering, types
from numba.core.analysis import compute_cfg_from_blocks
from numba.cpython.builtins import do_minmax

from .calls import (
    DATA,
    ITEMSIZE,
    NITEMS,
    SHAPE,
    STRIDES,
    call,
    field,
    holds_record,
    loaded,
    with_our_calls,
)
from .typing import KernelType, is_min_or_max

_ZERO, _ONE = llvm.IntType(64)(0), llvm.IntType(64)(1)


class KernelLower(lowering.Lower):  # type: ignore[misc]
    """Numba's lowering, but for the way in which kernels are called."""

    def init(self) -> None:
        super().init()
        self.context: Any
        self._ours = with_our_calls(self.context)

    def setup_function(self, description: Any) -> None:
        numbas, self.context = self.context, self._ours
        super().setup_function(description)
        self.context = numbas

    def extract_function_arguments(self) -> None:
        convention, kinds = self._ours.call_conv, self.fndesc.argtypes
        self.arguments = convention.decode_arguments(self.builder, kinds, self.function)
        if self.context.enable_nrt:
            self.fnargs = [loaded(self.builder, value) for value in self.arguments]

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        parts = (self.library, self.fndesc, self.env, self.call_helper)
        self._ours.create_cpython_wrapper(*parts, release_gil=release_gil)

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.Return) and holds_record(self.fndesc.restype):
            value = self._cast_var(statement.value, self.fndesc.restype)
            self.call_conv.return_value(self.builder, value)
        else:
            super().lower_inst(statement)

    def lower_call(self, kind: Any, expr: Any) -> Any:
        callee, signature = self.typeof(expr.func.name), self.fndesc.calltypes[expr]
        if not isinstance(callee, KernelType) and not is_min_or_max(callee, signature.args):
            return super().lower_call(kind, expr)
        arguments = self.fold_call_args(callee, signature, expr.args, expr.vararg, expr.kws)
        if isinstance(callee, KernelType):
            result = call(self._ours, self.builder, callee.compiled(signature.args), arguments)
        else:
            beats = operator.lt if callee.typing_key is min else operator.gt
            result = do_minmax(self.context, self.builder, signature.args, arguments, beats)
        return self.context.cast(self.builder, result, signature.return_type, kind)

    def lower_binop(self, kind: Any, expr: Any, function: Any) -> Any:
        """Numba first tries three ways that suit only a constant exponent, and fails slowly."""
        if expr.static_lhs is not ir.UNDEFINED or expr.static_rhs is not ir.UNDEFINED:
            return super().lower_binop(kind, expr, function)
        context, signature = self.context, self.fndesc.calltypes[expr]
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        typed = context.typing_context.resolve_value_type(function)
        found = typed.get_call_type(context.typing_context, signature.args, {})
        result = context.get_function(typed, found)(self.builder, operands)
        return context.cast(self.builder, result, signature.return_type, kind)


class _Loop(NamedTuple):
    """An iterator that counts up in ones: over a range, or over the elements of an array."""

    counter: Any
    stop: Any
    array: Any = None


class _Next(NamedTuple):
    item: Any
    is_valid: Any


class ShortLower(KernelLower):
    """For kernels that count no references. A variable that is assigned once needs no memory."""

    def _find_singly_assigned_variable(self) -> None:
        assigned = collections.Counter(
            statement.target.name
            for block in self.blocks.values()
            for statement in block.find_insts(ir.Assign)
        )
        self._changing = {name for name, times in assigned.items() if times > 1}
        self._values: dict[str, Any] = {}
        self._calls_kernel = False
        self._counts_up = not any(
            isinstance(self.typeof(name), types.IteratorType | types.Pair)
            for name in self._changing
        )

    def lower_function_body(self) -> Any:
        entry = self.builder.basic_block
        for label in self.blocks:
            self.blkmap[label] = self.function.append_basic_block(f"B{label}")
        self.pre_lower()
        for name in sorted(self._changing):
            held = self.context.get_value_type(self.typeof(name))
            self.varmap[name] = cgutils.alloca_once_value(self.builder, held(None))
        # In this order every assignment comes before the uses of its value.
        for label in compute_cfg_from_blocks(self.blocks).topo_order():
            self.builder.position_at_end(self.blkmap[label])
            for statement in self.blocks[label].body:
                self.loc = statement.loc
                self.lower_inst(statement)
        return entry

    def _value(self, name: str) -> Any:
        """Like `loadvar`, but what is stored stays so."""
        if name in self._changing:
            return self.builder.load(self.varmap[name])
        return self._values[name]

    def loadvar(self, name: str) -> Any:
        return loaded(self.builder, self._value(name))

    def _cast_var(self, variable: Any, kind: Any) -> Any:
        is_whole = self._calls_kernel and isinstance(variable, ir.Var)
        if is_whole and self.typeof(variable.name) == kind:
            return self._value(variable.name)
        return super()._cast_var(variable, kind)

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.Assign):
            name = statement.target.name
            value = self._assigned(self.typeof(name), statement)
            if name in self._changing:
                self.builder.store(loaded(self.builder, value), self.varmap[name])
            else:
                self._values[name] = value
        elif isinstance(statement, ir.SetItem):
            self._set_item(statement, statement.index)
        elif isinstance(statement, ir.StaticSetItem) and statement.index_var is not None:
            self._set_item(statement, statement.index_var)
        else:
            super().lower_inst(statement)

    def _assigned(self, kind: Any, statement: Any) -> Any:
        source = statement.value
        if isinstance(source, ir.Arg):
            return self._cast(self.arguments[source.index], self.typeof(f"arg.{source.name}"), kind)
        if isinstance(source, ir.Var):
            return self._cast(self._value(source.name), self.typeof(source.name), kind)
        cut = isinstance(source, ir.Expr) and getattr(self, f"_cut_{source.op}", None)
        if cut and (found := cut(source)):
            return self._cast(found[0], found[1], kind)
        return self.lower_assign(kind, statement)

    def _cast(self, value: Any, given: Any, wanted: Any) -> Any:
        if given == wanted:
            return value
        return self.context.cast(self.builder, loaded(self.builder, value), given, wanted)

    # Each of these is named after a kind of expression. It returns a value and its type, or None.

    def _cut_getattr(self, expr: Any) -> tuple[Any, Any] | None:
        kind, name = self.typeof(expr.value.name), expr.attr
        if isinstance(kind, types.BaseNamedTuple) and name in kind.fields:
            place = kind.fields.index(name)
            return field(self.builder, self._value(expr.value.name), place), kind[place]
        if isinstance(kind, types.Array) and name == "shape":
            shape = field(self.builder, self._value(expr.value.name), SHAPE)
            return shape, types.UniTuple(types.intp, kind.ndim)
        return None

    def _cut_static_getitem(self, expr: Any) -> tuple[Any, Any] | None:
        kind = self.typeof(expr.value.name)
        if isinstance(kind, types.BaseTuple) and type(expr.index) is int:
            place = range(len(kind))[expr.index]
            return field(self.builder, self._value(expr.value.name), place), kind[place]
        return None if expr.index_var is None else self._cut_getitem(expr, expr.index_var)

    def _cut_getitem(self, expr: Any, index: Any = None) -> tuple[Any, Any] | None:
        kind, array = self.typeof(expr.value.name), expr.value
        if (indices := self._indices(array, index or expr.index)) is None:
            return None
        item = self.fndesc.calltypes[expr].return_type
        return self._item(kind, self._value(array.name), indices, item), item

    def _cut_call(self, expr: Any) -> tuple[Any, Any] | None:
        callee, signature = self.typeof(expr.func.name), self.fndesc.calltypes[expr]
        result, builder = signature.return_type, self.builder
        if isinstance(callee, KernelType):
            self._calls_kernel = True
            value = self.lower_call(result, expr)
            self._calls_kernel = False
            return value, result
        function = getattr(callee, "typing_key", None)
        if expr.vararg or expr.kws or not isinstance(callee, types.Function):
            return None
        if function is len and isinstance(signature.args[0], types.Array):
            return field(builder, self._value(expr.args[0].name), SHAPE, 0), types.intp
        if function is range and result == types.range_state64_type and len(expr.args) < 3:
            ends = [_ZERO, *(self._cast_var(end, types.int64) for end in expr.args)][-2:]
            state = cgutils.make_anonymous_struct(builder, [*ends, _ONE])
            state.ends = ends
            return state, result
        return None

    def _cut_getiter(self, expr: Any) -> tuple[Any, Any] | None:
        kind, source = self.typeof(expr.value.name), self._value(expr.value.name)
        if not self._counts_up:
            return None
        if hasattr(source, "ends"):
            (start, stop), array = source.ends, None
        elif _is_plain_array(kind) and kind.ndim == 1:
            start, stop, array = _ZERO, field(self.builder, source, SHAPE, 0), source
        else:
            return None
        loop = _Loop(cgutils.alloca_once_value(self.builder, start), stop, array)
        return loop, self.fndesc.calltypes[expr].return_type

    def _cut_iternext(self, expr: Any) -> tuple[Any, Any] | None:
        loop, builder = self._value(expr.value.name), self.builder
        if not isinstance(loop, _Loop):
            return None
        pair = self.fndesc.calltypes[expr].return_type
        item = count = builder.load(loop.counter)
        is_valid = builder.icmp_signed("<", count, loop.stop)
        builder.store(builder.add(count, _ONE, flags=["nsw"]), loop.counter)
        if loop.array is not None:
            kind, before = self.typeof(expr.value.name).array_type, builder.block
            with builder.if_then(is_valid):
                found, inside = self._item(kind, loop.array, [count], kind.dtype), builder.block
            item = builder.phi(found.type)
            item.add_incoming(found, inside)
            item.add_incoming(found.type(llvm.Undefined), before)
        return _Next(item, is_valid), pair

    def _cut_pair_first(self, expr: Any) -> tuple[Any, Any] | None:
        pair, kind = self._value(expr.value.name), self.typeof(expr.value.name)
        return (pair.item, kind.first_type) if isinstance(pair, _Next) else None

    def _cut_pair_second(self, expr: Any) -> tuple[Any, Any] | None:
        pair = self._value(expr.value.name)
        return (pair.is_valid, types.boolean) if isinstance(pair, _Next) else None

    def _set_item(self, statement: Any, index: Any) -> None:
        kind, builder = self.typeof(statement.target.name), self.builder
        is_number = isinstance(self.typeof(statement.value.name), types.Number | types.Boolean)
        indices = self._indices(statement.target, index) if is_number else None
        if indices is None or len(indices) < kind.ndim:
            super().lower_inst(statement)
            return
        pointer = self._pointer(kind, self._value(statement.target.name), indices)
        # Numba converts in these two steps.
        given = self.fndesc.calltypes[statement].args[2]
        value = self._cast(self._cast_var(statement.value, given), given, kind.dtype)
        self.context.pack_value(builder, kind.dtype, value, pointer)

    def _indices(self, array: Any, index: Any) -> list[Any] | None:
        """Return whole-number indices, with negative ones counted from the end."""
        given, builder = self.typeof(index.name), self.builder
        kinds = list(given) if isinstance(given, types.BaseTuple) else [given]
        if (
            self.context.enable_boundscheck
            or not _is_plain_array(self.typeof(array.name))
            or not all(isinstance(kind, types.Integer) for kind in kinds)
        ):
            return None
        indices, whole = [], self._value(index.name)
        for axis, kind in enumerate(kinds):
            if isinstance(kind, types.IntegerLiteral) and kind.literal_value >= 0:
                indices.append(_ZERO.type(kind.literal_value))
                continue
            value = field(builder, whole, axis) if isinstance(given, types.BaseTuple) else whole
            value = self._cast(value, kind, types.intp if kind.signed else types.uintp)
            if kind.signed:
                wrapped = builder.add(value, field(builder, self._value(array.name), SHAPE, axis))
                value = builder.select(builder.icmp_signed("<", value, _ZERO), wrapped, value)
            indices.append(value)
        return indices

    def _pointer(self, kind: Any, array: Any, indices: list[Any]) -> Any:
        builder = self.builder
        data = field(builder, array, DATA)
        if kind.layout != "C":
            steps = [
                builder.mul(index, field(builder, array, STRIDES, axis))
                for axis, index in enumerate(indices)
            ]
            return cgutils.pointer_add(builder, data, functools.reduce(builder.add, steps))
        offset = indices[0]
        for axis in range(1, kind.ndim):
            offset = builder.mul(offset, field(builder, array, SHAPE, axis))
            offset = builder.add(offset, indices[axis]) if axis < len(indices) else offset
        return builder.gep(data, [offset])

    def _item(self, kind: Any, array: Any, indices: list[Any], item: Any) -> Any:
        """Return an element, or a view of the axes that are left."""
        builder, pointer = self.builder, self._pointer(kind, array, indices)
        if len(indices) == kind.ndim:
            return self.context.unpack_value(builder, kind.dtype, pointer)
        view = builder.insert_value(self.context.get_value_type(item)(None), pointer, DATA)
        view = builder.insert_value(view, field(builder, array, ITEMSIZE), ITEMSIZE)
        count = _ONE
        for place, axis in enumerate(range(len(indices), kind.ndim)):
            length = field(builder, array, SHAPE, axis)
            count = builder.mul(count, length)
            view = builder.insert_value(view, length, [SHAPE, place])
            stride = field(builder, array, STRIDES, axis)
            view = builder.insert_value(view, stride, [STRIDES, place])
        return builder.insert_value(view, count, NITEMS)


def _is_plain_array(kind: Any) -> bool:
    return (
        isinstance(kind, types.Array) and kind.aligned and not isinstance(kind.dtype, types.Array)
    )
