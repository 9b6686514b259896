"""Numba's cache on disk, made quicker to load and safe against damaged files."""

import inspect
import pickle
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.cpython import hashing  # noqa: F401  (it defines symbols that cached code may use)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Machine code is kept with a checksum, since damaged code would crash the process."""

    def save(self, key: Any, data: Any) -> None:
        code = dumps(data)
        super().save(key, (zlib.crc32(code), code))

    def load(self, key: Any) -> Any:
        saved = super().load(key)
        if saved is None:
            return None
        checksum, code = saved
        if zlib.crc32(code) != checksum:
            raise ValueError("the cached code is damaged")
        return pickle.loads(code)


def _stamp_of(folder: Path) -> tuple[tuple[str, int, int], ...]:
    """Numba looks only at a kernel's own file, but the helpers beside it are compiled in too."""
    files = sorted((path.name, path.stat()) for path in folder.glob("*.py"))
    return tuple((name, status.st_mtime_ns, status.st_size) for name, status in files)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """A kernel's cache. Whatever goes wrong with its files costs only a compilation."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = (
            self._impl.locator.get_source_stamp(),
            _stamp_of(Path(inspect.getfile(function)).parent),
        )
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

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
