"""The passes that compile a kernel. LLVM optimises it once, together with all that it calls."""

from collections.abc import Callable
from typing import Any

from numba.core import (
    codegen,
    compiler,
    compiler_machinery,
    ir,
    ir_utils,
    typed_passes,
    types,
    untyped_passes,
)
from numba.core.registry import cpu_target

from .lowering import KernelLower, ShortLower
from .typing import remembering


class _Part(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of a kernel that other kernels call. It never runs by itself, so it stays raw."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _Whole(_Part):
    """The code of a kernel that Python calls."""

    def finalize(self) -> None:
        module = self._final_module
        own = {function.name for function in module.functions if not function.is_declaration}
        libraries = list(dict.fromkeys(self._linking_libraries))
        for library in libraries:
            module.link_in(library._get_module_for_linking(), preserve=True)
            if isinstance(library, _Part):
                needed = dict.fromkeys(library._linking_libraries)
                libraries += [other for other in needed if other not in libraries]
        for function in module.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = "internal"
        module.verify()
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        self._finalize_final_module()


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _FindSwitches(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """Makes a constant of an argument, or a field of one, that is None. Its code is then pruned."""

    _name = "ethogym_switches"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        def kind_of(value: Any) -> Any:
            if isinstance(value, ir.Var):
                definitions = state.func_ir._definitions[value.name]
                return kind_of(definitions[0]) if len(definitions) == 1 else None
            if isinstance(value, ir.Arg):
                return state.args[value.index]
            owner = kind_of(value.value) if getattr(value, "op", None) == "getattr" else None
            if isinstance(owner, types.BaseNamedTuple) and value.attr in owner.fields:
                return owner[owner.fields.index(value.attr)]
            return None

        for block in state.func_ir.blocks.values():
            for assign in block.find_insts(ir.Assign):
                if not isinstance(assign.value, ir.Var) and kind_of(assign.value) == types.none:
                    assign.value = ir.Const(None, assign.loc)
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):  # type: ignore[misc]
    _name = "ethogym_lowering"

    @property
    def lowering_class(self) -> Callable[..., Any]:
        return lambda context, *others, **named: (
            KernelLower if context.enable_nrt else ShortLower
        )(context, *others, **named)


class KernelCompiler(compiler.CompilerBase):  # type: ignore[misc]
    """Leaves out the passes for what no kernel has: closures, `with` and `literal_unroll`."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with remembering(function):
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        state = self.state
        kind = _Part if state.flags.no_compile else _Whole
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        manager = compiler_machinery.PassManager("ethogym")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            _FindSwitches,
            untyped_passes.DeadBranchPrune,
            untyped_passes.GenericRewrites,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.InlineOverloads,
            *[typed_passes.IRLegalization] * state.flags.nrt,  # It says where to free arrays.
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            manager.add_pass(step)
        manager.finalize()
        return [manager]


def compile_part(function: Callable[..., Any], options: dict[str, Any], kinds: Any) -> Any:
    """Compile a function for other kernels to call with these types."""
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = flags.no_cpython_wrapper = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(
        *contexts, function, kinds, None, flags, {}, pipeline_class=KernelCompiler
    )
