"""The decorator of all compiled kernels."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., object])

OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "fastmath": {"reassoc", "contract"}}
"""Reordered sums and fused multiply-adds let loops vectorise. Infinity and NaN keep their meaning."""


def exact_kernel(function: Function) -> Function:
    """Return the kernel that rounds each operation as it is written, so that what cancels is exactly zero."""
    function.is_exact = True  # type: ignore[attr-defined]
    return kernel(function)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk. It may call other kernels."""
    compiled: dict[tuple[object, ...], Callable[..., object]] = {}

    @wraps(function)
    def call(*arguments: Any) -> object:
        kinds = tuple([(a.dtype, a.ndim, a.flags.num) if type(a) is np.ndarray else _kind(a) for a in arguments])
        if (known := compiled.get(kinds)) is None:
            import numba  # slow, and some jobs call no kernel

            known = compiled[kinds] = _compile(function, tuple(map(numba.typeof, arguments)))
        return known(*arguments)

    return cast(Function, call)


def _kind(argument: Any) -> object:
    if isinstance(argument, np.ndarray):
        return argument.dtype, argument.ndim, argument.flags.num
    return tuple(map(_kind, argument)) if type(argument) is tuple else type(argument)


@cache
def _compile(function: Any, types: tuple[Any, ...]) -> Callable[..., object]:
    """Compile a copy of `function` that is named after all that its code depends on.

    numba numbers the entries of one function's cache, and two jobs that add different ones at once can take one number.
    """
    import numba
    from llvmlite.binding import get_host_cpu_features

    source = b"".join(Path(name).read_bytes() for name in sorted(_files(function)))
    key = hashlib.sha256(
        repr((types, sorted(OPTIONS), numba.__version__, get_host_cpu_features().flatten())).encode() + source
    )
    with suppress(Exception):  # a cache that is damaged, full or nowhere writable costs only time
        cached = _jit(function, f"{function.__name__}_{key.hexdigest()[:16]}", on_disk=True)
        cached.compile(types)
        return cached
    return _jit(function, function.__name__)


def _called(function: Any) -> dict[str, Any]:
    """Return the functions of the kernels that it names."""
    used = {key: function.__globals__.get(key) for key in function.__code__.co_names}
    return {key: value.__wrapped__ for key, value in used.items() if hasattr(value, "__wrapped__")}


def _files(function: Any) -> set[str]:
    return {function.__code__.co_filename}.union(*map(_files, _called(function).values()))


def _jit(function: Any, name: str, on_disk: bool = False, is_inner: bool = False) -> Any:
    import numba

    inner = {key: _jit(each, key, is_inner=True) for key, each in _called(function).items()}
    copy = FunctionType(function.__code__, function.__globals__ | inner, name)
    copy.__qualname__ = name
    options: dict[str, Any] = OPTIONS | ({"fastmath": False} if hasattr(function, "is_exact") else {})
    return numba.njit(copy, cache=on_disk, forceinline=is_inner, **options)
