"""Numba's cache on disk, made quicker to load and safe against damaged and stale files."""

import pickle
import zlib
from contextlib import suppress
from functools import cached_property
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.cpython import hashing  # noqa: F401  (it defines symbols that cached code may use)

from transitplan_core.compute.fingerprint import compiler, field_names, fingerprint


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Machine code is kept with a checksum, and with what it was compiled from and for.

    Damaged code would crash the process. And Numba writes its index first, and reuses the names
    of the code's files, so after a failed write or a race the index can name another's code.
    """

    def save(self, key: Any, data: Any) -> None:
        code = dumps((self._source_stamp, key, data))
        super().save(key, (zlib.crc32(code), code))

    def load(self, key: Any) -> Any:
        saved = super().load(key)
        if saved is None:
            return None
        checksum, code = saved
        if zlib.crc32(code) != checksum:
            raise ValueError("the cached code is damaged")
        stamp, saved_key, data = pickle.loads(code)
        return data if (stamp, saved_key) == (self._source_stamp, key) else None


class KernelCache(FunctionCache):  # type: ignore[misc]
    """A kernel's cache. Whatever goes wrong with its files costs only a compilation."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel
        del self._cache_file

    @cached_property
    def _cache_file(self) -> _CheckedFiles:
        """Made at the kernel's first call, when all the names that it uses have their values."""
        return _CheckedFiles(self.cache_path, self._impl.filename_base, fingerprint(self._kernel))

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, field_names(signature), codegen.magic_tuple(), compiler()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it must be compiled.

        Numba would first load all that it needs for compiling, which takes most of the time.
        Compiled code needs only the runtime.
        """
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise almost anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled kernel, unless the disk is full or the files cannot be replaced."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)
