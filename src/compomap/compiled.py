"""The decorator of all compiled kernels."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk.

    A kernel may call only kernels of its own file: the cache does not notice changes in other files.
    """
    # Reordered sums and fused multiply-adds let loops vectorise. Infinity and NaN keep their meaning.
    return cast(Function, numba.njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})(function))
