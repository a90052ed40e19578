"""The decorators that turn a plain function into machine code."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

from stream.jit import disk_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def jit_entry(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep the result on disk."""
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, _nrt=True)
    previous = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = "stream.jit.disk_cache.Locator"
    try:
        compiled._cache = disk_cache.Cache(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = previous
    return cast(Function, compiled)


def jit(function: Function) -> Function:
    """Compile a function that only kernels call. Python must not, since it has no entry point."""
    return cast(Function, numba.njit(function, _nrt=True, **_NO_WRAPPERS))


def jit_no_refcount(function: Function) -> Function:
    """Compile as `jit` does, but without reference counting.

    The function must create no array, and may only pass lists on to other functions.
    """
    return cast(Function, numba.njit(function, _nrt=False, **_NO_WRAPPERS))


def jit_inline(function: Function) -> Function:
    """Compile as `jit_no_refcount` does, and always inline the function."""
    options = {"error_model": "numpy", "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(function, **options, **_NO_WRAPPERS))


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, index: Any, offset: Any) -> Any:
    """In a kernel, start fetching the memory at `offset` bytes into `array[index]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows = context.make_array(array)(context, builder, arguments[0])
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        place = builder.gep(
            builder.bitcast(builder.gep(rows.data, [arguments[1]]), pointer), [arguments[2]]
        )
        shape = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
        builder.call(hint, [place, word(0), word(3), word(1)])  # a read, high locality, data cache

    return numba.void(array, numba.int64, numba.int64), generate


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, the first time that one of our kernels is not in the cache."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("stream."):
            self.announced = True
            logging.getLogger("stream").info("Compiling the engine; later runs start from a cache.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
