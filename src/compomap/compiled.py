"""The decorator of all compiled kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from compomap.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk.

    A kernel may call only kernels of its own file: the cache does not notice changes in other files.
    """
    # Reordered sums and fused multiply-adds let loops vectorise. Infinity and NaN keep their meaning.
    compiled: Any = numba.njit(error_model="numpy", fastmath={"reassoc", "contract"})(function)
    with suppress(RuntimeError):  # with nowhere to write, each process compiles for itself
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)
