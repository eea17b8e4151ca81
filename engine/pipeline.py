"""numba's compiler, less the work that the kernels do not need. It leans on numba's internals.

Kernels use no closures, array expressions, counted references or negative indices.
"""

import gc
import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.lowering import Lower

_signatures: dict[Any, Any] = {}
_emitters: dict[Any, Any] = {}


class _Typing:
    """numba tries every template of an operator each time that it meets one. The same types give the same answer."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, named: Any) -> Any:
        if named or not isinstance(function, types.Function):
            return self._context.resolve_function_type(function, arguments, named)
        key = function, tuple(arguments)
        if key not in _signatures:
            _signatures[key] = function.get_call_type(self._context, arguments, named)
        return _signatures[key]


def _unsigned(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in kind])
    return types.uint64 if isinstance(kind, types.Integer) else kind


class _Lower(Lower):
    def delvar(self, name: str) -> None:
        """There is no reference to give up."""

    def lower_binop(self, result: Any, expression: Any, function: Any) -> Any:
        if function is operator.pow:  # it has its own code for a constant power
            return super().lower_binop(result, expression, function)
        return self._apply(function, self.fndesc.calltypes[expression], (expression.lhs, expression.rhs), result)

    def lower_getitem(self, result: Any, expression: Any, value: Any, index: Any, signature: Any) -> Any:
        return self._apply(operator.getitem, self._from_the_start(signature, index), (value, index), result)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(target, index, value, self._from_the_start(signature, index))

    def _from_the_start(self, signature: Any, index: Any) -> Any:
        """With an array's index unsigned, which spares a test for one that counts from the end."""
        array, kind, *rest = signature.args
        if not isinstance(array, types.Array):
            return signature
        return signature.replace(args=(array, _unsigned(kind), *rest))

    def _apply(self, function: Any, signature: Any, variables: tuple[Any, ...], result: Any) -> Any:
        key, typing = (function, signature.args), self.context.typing_context
        if key not in _emitters:
            kind = typing.resolve_value_type(function)
            _emitters[key] = kind, kind.get_call_type(typing, signature.args, {})
        values = [self._cast_var(variable, kind) for variable, kind in zip(variables, signature.args, strict=True)]
        value = self.context.get_function(*_emitters[key])(self.builder, values)
        return self.context.cast(self.builder, value, signature.return_type, result)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "workbench_lowering"
    lowering_class = _Lower


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.DeadBranchPrune,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    _Lowering,
    typed_passes.NoPythonBackend,
)


class _Whole(JITCodeLibrary):
    """A kernel with all that it calls, optimised once."""

    def _builder(self, level: int) -> Any:
        return binding.create_pass_builder(self._codegen._tm, binding.create_pipeline_tuning_options(speed_level=level))

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._builder(level=0))

    def _optimize_final_module(self) -> None:
        builder = self._builder(level=2)
        builder.getModulePassManager().run(self._final_module, builder)


class _OnlyLinked(_Whole):
    """numba would optimise and assemble a function alone, and again in each caller."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


def _unhindered(work: Callable[[], Any]) -> Any:
    collecting = gc.isenabled()
    gc.disable()  # the collector would search numba's many objects again and again
    try:
        return work()
    finally:
        if collecting:
            gc.enable()


# Python keeps its frames in small chunks, and maps one afresh whenever a call passes the end of the last. numba's
# deep calls do so 300,000 times. One frame of a megabyte gets a chunk of two, with room for all of theirs.
_unhindered.__code__ = _unhindered.__code__.replace(co_stacksize=1 << 17)


class _Lean(CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        passes = PassManager("nopython")
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]

    def _compile_into(self, library_type: type[_Whole], function: Any) -> Any:
        self.state.typingctx = _Typing(self.state.typingctx)
        self.state.library = library_type(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class ForKernels(_Lean):
    def compile_extra(self, function: Any) -> Any:
        return _unhindered(lambda: self._compile_into(_Whole, function))


class ForLinking(_Lean):
    def compile_extra(self, function: Any) -> Any:
        return self._compile_into(_OnlyLinked, function)
