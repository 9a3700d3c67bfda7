"""Compile a kernel's helpers only as far as LLVM's intermediate code.

Numba would optimise each helper by itself and make machine code for it. That is slow, the machine
code is never used, and it would fix the shape of vector loops before a kernel's constants are
known. So a helper stays unoptimised until a kernel takes it in.
"""

from collections.abc import Callable
from typing import Any

from llvmlite.binding import parse_bitcode
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, compile_result


class _NoMachineCode:
    """Stands in for the code generator, which Numba asks to store a pointer in the machine code."""

    def set_env(self, _name: str, _environment: Any) -> None:
        pass


class _HelperLibrary(JITCodeLibrary):
    codegen = _NoMachineCode()

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class HelperCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def packed(compiled: Any) -> tuple[Any, ...]:
    """Return what a cache must keep of a compiled helper."""
    description = compiled.fndesc
    description.typemap = description.calltypes = None  # which are large, and not needed again
    code = compiled.library._final_module.as_bitcode()
    return code, description, compiled.environment, compiled.signature


def unpacked(context: Any, code: bytes, description: Any, environment: Any, signature: Any) -> Any:
    library = _HelperLibrary(context.codegen(), description.qualname)
    library._final_module = parse_bitcode(code)
    library._finalize_final_module()
    return compile_result(
        typing_context=context.typing_context,
        target_context=context,
        entry_point=context.get_executable(library, description, environment),
        signature=signature,
        objectmode=False,
        fndesc=description,
        library=library,
        environment=environment,
    )
