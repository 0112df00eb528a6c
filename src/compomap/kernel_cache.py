"""The disk cache of compiled kernels, which any number of jobs may share, and whose faults cost only time.

numba's own lists a kernel's signatures in one index, and numbers their files. Two jobs that compile different
signatures at once can take the same number, and later jobs then load the wrong code. Here each signature has a file
that is named after it, and that checks itself.
"""

import hashlib
import os
import pickle
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from compomap.atomic import write_bytes
from compomap.errors import InputError

DIGEST_BYTES = 32


@dataclass(frozen=True)
class _Entries:
    """The files of one kernel, whose names start with `stem`. They are good for the source with this `stamp`."""

    stem: str
    stamp: object

    def load(self, key: object) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if content[:DIGEST_BYTES] == self._seal(key, content[DIGEST_BYTES:]):
                return pickle.loads(content[DIGEST_BYTES:])
        return None

    def save(self, key: object, compiled: Any) -> None:
        payload = serialize.dumps(compiled)
        write_bytes(self._path(key), self._seal(key, payload) + payload)

    def _path(self, key: object) -> Path:
        return Path(f"{self.stem}.{hashlib.sha256(repr((key, numba.__version__)).encode()).hexdigest()[:16]}.nbc")

    def _seal(self, key: object, payload: bytes) -> bytes:
        return hashlib.sha256(repr((key, self.stamp)).encode() + payload).digest()


class _TemporaryLocator(caching.UserWideCacheLocator):
    """The last resort, where neither the install nor the home can be written."""

    def get_cache_path(self) -> str:
        return str(self._root() / self.get_suitable_cache_subpath(self._py_file))

    def ensure_cache_path(self) -> None:
        self._root().mkdir(mode=0o700, exist_ok=True)
        status = self._root().lstat()
        if status.st_uid != os.getuid() or status.st_mode & 0o022:  # what is in there gets run
            raise PermissionError(f"Others can write to {self._root()}.")
        super().ensure_cache_path()

    def _root(self) -> Path:
        return Path(tempfile.gettempdir()) / f"compomap-kernels-{os.getuid()}"


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = [*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator]  # noqa: RUF012


class KernelCache(caching.FunctionCache):
    """The cache of one `function`. Raises RuntimeError if no folder can be written."""

    _impl_class = _Implementation

    def __init__(self, function: object) -> None:
        super().__init__(function)
        stem = Path(self.cache_path) / self._impl.filename_base
        self._cache_file = _Entries(str(stem), self._impl.locator.get_source_stamp())

    def save_overload(self, signature: object, compiled: object) -> None:
        """Keep the kernel, if there is room."""
        with suppress(OSError, InputError):
            super().save_overload(signature, compiled)
