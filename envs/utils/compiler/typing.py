"""Finding the types in a kernel: of its calls to other kernels, and of what it has seen before."""

import contextlib
import functools
import gc
import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from numba.core import targetconfig, types, typing
from numba.core.datamodel import models
from numba.extending import register_model


class KernelType(types.Callable, types.Dummy):  # type: ignore[misc]
    """A kernel as other kernels see it. It is compiled for exactly the types that it is given."""

    def __init__(self, function: Callable[..., Any], compile_for: Callable[..., Any]) -> None:
        super().__init__(f"kernel({function.__module__}.{function.__qualname__})")
        self._function = function
        self.compiled = functools.cache(compile_for)

    @property
    def key(self) -> Any:
        return self._function

    def get_call_type(self, context: Any, given: Any, named: Any) -> Any:
        parameters = inspect.signature(self._function)
        # A constant number would otherwise be a type of its own, and need its own code.
        kinds = tuple(map(types.unliteral, parameters.bind(*given, **named).args))
        return self.compiled(kinds).signature.replace(pysig=parameters)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return self


register_model(KernelType)(models.OpaqueModel)

_numbas_call_type = types.functions.BaseFunction.get_call_type
_call_types: dict[Any, Any] = {}
_kernels: set[Callable[..., Any]] = set()


def is_min_or_max(function: Any, kinds: Sequence[Any]) -> bool:
    """Tell whether a call picks one of some numbers. Numba would compile a function for it."""
    are_numbers = all(isinstance(kind, types.Integer | types.Float) for kind in kinds)
    return getattr(function, "typing_key", None) in (min, max) and are_numbers and len(kinds) > 1


def _remembered_call_type(function: Any, context: Any, given: Any, named: Any) -> Any:
    """Numba tries dozens of meanings of `+` or `[]`, each time that it meets one."""
    # Numba's own functions, which kernels may call, are not lowered with our short cuts.
    if is_min_or_max(function, given) and _is_in_kernel(context.callstack):
        kinds = tuple(map(types.unliteral, given))
        return typing.signature(functools.reduce(context.unify_types, kinds), *kinds)
    flags = targetconfig.ConfigStack.top_or_none()
    key = (function, tuple(given), tuple(dict(named).items()), flags and flags.nrt)
    if key not in _call_types:
        signature = _numbas_call_type(function, context, given, named)
        _call_types[key] = signature, function._impl_keys[signature.args]
    signature, function._impl_keys[signature.args] = _call_types[key]
    return signature


def _is_in_kernel(frames: Any) -> bool:
    return bool(frames) and frames[0].func_id.func in _kernels


@contextlib.contextmanager
def remembering(kernel: Callable[..., Any]) -> Iterator[None]:
    """Spare Numba its repeated work. Its lock is held, so no one else's code is compiling."""
    _kernels.add(kernel)
    collects, before = gc.isenabled(), types.functions.BaseFunction.get_call_type
    gc.disable()
    types.functions.BaseFunction.get_call_type = _remembered_call_type
    try:
        yield
    finally:
        types.functions.BaseFunction.get_call_type = before
        if collects:
            gc.enable()
