"""Decorators that compile kernels and their helpers."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite.binding import Linkage
from numba.core.compiler import Compiler

from langcomp.model_api.source import digest_of, package_digest
from langcomp.models.jit.cache import KernelCache

# Kernels allocate nothing, so Numba's reference counting would be pure overhead.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

Compiled = Callable[..., Any]
Record = Any  # one element of an array with named fields, which a kernel reads as attributes

_ENTRY_POINTS: dict[object, Compiled] = {}


class _HelperCompiler(Compiler):
    """Leaves a helper unoptimised and without machine code until it is part of a kernel.

    Numba would do both for each helper by itself. That is slow, and it fixes the shape of vector
    loops before the kernel's constants are known.
    """

    def compile_extra(self, function: Compiled) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library._optimize_final_module = lambda: None
        self.state.library = library
        return super().compile_extra(function)


class _KernelCompiler(Compiler):
    """Binds a kernel to its own optimised copies of the helpers that it does not inline.

    In the process that compiles, the linker would otherwise prefer the unoptimised originals.
    """

    def compile_extra(self, function: Compiled) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        optimise = library._optimize_final_module

        def optimise_and_bind() -> None:
            optimise()
            for helper in library._final_module.functions:
                if helper.linkage == Linkage.linkonce_odr:
                    helper.linkage = Linkage.internal

        library._optimize_final_module = optimise_and_bind
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


_HELPER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


def inline(function: Compiled) -> Compiled:
    """Compile a helper that is folded into its callers."""
    return numba.njit(forceinline=True, **_HELPER_OPTIONS)(function)


def rare(function: Compiled) -> Compiled:
    """Compile a helper for a seldom-taken path, which need not be folded into the hot loop."""
    return numba.njit(forceinline=False, **_HELPER_OPTIONS)(function)


def kernel(function: Compiled, variant: object = None) -> Compiled:
    """Compile an entry point that releases the GIL and is cached on disk.

    A function that is made anew for each set of constants gives those as its `variant`.
    """
    compiled = numba.njit(nogil=True, pipeline_class=_KernelCompiler, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        # Each model has its own cache, which edits to the others leave valid.
        folder = function.__module__.removeprefix("langcomp.models.").partition(".")[0]
        code = package_digest("models/jit", f"models/{folder}")
        KernelCache(compiled, digest_of(code, function.__module__, variant)[:16])
    return compiled


def entry_point(compiled: Any, *arguments: Any) -> Compiled:
    """Return a kernel for arguments of exactly these types, which it then takes unchecked.

    Numba takes 20 microseconds to find the types of nested tuples, and would do so in each call.
    """
    if numba.config.DISABLE_JIT:
        return compiled
    key = compiled, _layout(arguments)
    if key not in _ENTRY_POINTS:
        signature = tuple(map(numba.typeof, arguments))
        found = compiled.overloads.get(signature)
        _ENTRY_POINTS[key] = found.entry_point if found else compiled.compile(signature)
    return _ENTRY_POINTS[key]


def _layout(value: Any) -> object:
    """Return all that decides a value's Numba type, which for records takes Numba a millisecond."""
    if isinstance(value, tuple):
        return type(value), *map(_layout, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return type(value) if isinstance(value, np.number | float | bool) else numba.typeof(value)
