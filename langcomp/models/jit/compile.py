"""Decorators that compile kernels and their helpers."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite.binding import Linkage
from numba.core.compiler import Compiler

from langcomp.models.jit.cache import HelperCache, KernelCache
from langcomp.models.jit.helpers import HelperCompiler

# Kernels allocate nothing, so Numba's reference counting would be pure overhead.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

Compiled = Callable[..., Any]
Record = Any  # one element of an array with named fields, which a kernel reads as attributes

_ENTRY_POINTS: dict[object, Compiled] = {}


class _KernelCompiler(Compiler):
    """Binds a kernel to its own optimised copies of the helpers that it does not inline.

    The linker might otherwise take another kernel's copy, which was optimised for other constants.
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


def inline(function: Compiled) -> Compiled:
    """Compile a helper that is folded into its callers."""
    return _helper(function, forceinline=True)


def rare(function: Compiled) -> Compiled:
    """Compile a helper for a seldom-taken path, which need not be folded into the hot loop."""
    return _helper(function, forceinline=False)


def _helper(function: Compiled, forceinline: bool) -> Compiled:
    options = {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler, **_OPTIONS}
    compiled = numba.njit(forceinline=forceinline, **options)(function)
    # The cache would not know the constants that an inner function takes from the outer one.
    if not (numba.config.DISABLE_JIT or function.__closure__):
        HelperCache(compiled)
    return compiled


def kernel(function: Compiled, variant: object = None) -> Compiled:
    """Compile an entry point that releases the GIL and is cached on disk.

    A function that is made anew for each set of constants gives those as its `variant`.
    """
    compiled = numba.njit(nogil=True, pipeline_class=_KernelCompiler, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        KernelCache(compiled, variant)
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
