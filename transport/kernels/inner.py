"""How a kernel is compiled when another kernel calls it.

By itself numba would optimise it, turn it into machine code and wrap it for Python, and then do most of that again
inside each caller. Here it is only translated, and is optimised once, as part of the kernel that Python calls.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, compiler, types
from numba.core.registry import cpu_target
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

_DEFAULT_FLAGS = compiler.Flags().values()


class _Flags(compiler.Flags):  # type: ignore[misc]
    """numba compares its flags many times for each subscript. Its own way to read them takes a sixth of the time."""

    def values(self) -> dict[str, Any]:
        values: dict[str, Any] = _DEFAULT_FLAGS | self._values
        return values


class _Translation(codegen.JITCodeLibrary):  # type: ignore[misc]
    """LLVM's intermediate code, only for linking into a caller."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Program(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A kernel that Python calls, with all that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        """Not one by one, since they are all optimised together."""
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        # numba numbers functions as it meets them. Two processes could give one name to two different functions,
        # so a program keeps its callees to itself.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


class Pipeline(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.flags = _Flags(self.state.flags)
        self.state.library = _Program(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def type_in_kernels(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """What numba takes the function for, where a kernel names it."""

    @functools.cache
    def translated(argument_types: tuple[Any, ...]) -> Any:
        flags = _Flags()
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True, "no_cpython_wrapper": True})
        flags.no_compile = True
        context = cpu_target.target_context
        library = _Translation(context.codegen(), function.__qualname__)
        typing = cpu_target.typing_context
        return compiler.compile_extra(typing, context, function, argument_types, None, flags, {}, library)

    class Call(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            parameters = inspect.signature(function)
            in_order = parameters.bind(*arguments, **keywords).args
            return translated(tuple(map(unliteral, in_order))).signature.replace(pysig=parameters)

    @lower_builtin(function, VarArg(types.Any))  # type: ignore[untyped-decorator]
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = translated(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    return types.Function(Call)
