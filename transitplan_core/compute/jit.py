"""How the kernels are compiled, and where the result is kept."""

import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from transitplan_core.compute.jit_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}
# A subroutine makes no array, so it need not count references to those that it is given.
# Counting them would take longer than the arithmetic.
_SUBROUTINE = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def inlined(function: Function) -> Function:
    """Compile a helper into its callers.

    Args:
        function: Python that Numba can compile.

    Returns:
        The helper, which only kernels and other helpers can call.
    """
    return cast(
        Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    )


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that makes no array.

    Args:
        function: Python that Numba can compile.

    Returns:
        The function. It has no entry for Python, which takes longer to compile than its loops.
    """
    return cast(Function, numba.njit(**_SUBROUTINE)(function))


def inlined_subroutine(function: Function) -> Function:
    """As `subroutine`, and compiled into its callers.

    Args:
        function: Python that Numba can compile, and that makes no array.

    Returns:
        The function, which only kernels and other helpers can call.
    """
    return cast(Function, numba.njit(forceinline=True, **_SUBROUTINE)(function))


def compiled(function: Function) -> Function:
    """Compile a kernel on first use, and cache it.

    Numba caches beside the source or, if that is read-only, under the home folder. Where
    neither can be written, a private folder in the temporary directory serves. A damaged cache
    is compiled again. So is one made by another compiler, or from other code or constants,
    wherever the kernel imports them from.

    Args:
        function: Python that Numba can compile.

    Returns:
        The kernel, which releases the interpreter's lock while it runs.
    """
    return _cached(function, **_OPTIONS)


def compiled_in_place(function: Function) -> Function:
    """As `compiled`, for a kernel that makes no array and writes only to those that it is given.

    Numba then counts no references to them. Where short loops call helpers that take arrays,
    that counting can take most of the time.

    Args:
        function: Python that Numba can compile, and that neither makes nor returns an array.

    Returns:
        The kernel.
    """
    return _cached(function, _nrt=False, **_OPTIONS)


def _cached(function: Function, **options: Any) -> Function:
    kernel = numba.njit(**options)(function)
    if (cache := _cache_for(kernel)) is not None:
        kernel._cache = cache
    return cast(Function, kernel)


def _cache_for(kernel: Any) -> KernelCache | None:
    try:
        return KernelCache(kernel)
    except RuntimeError:  # Numba found no folder that it can write
        folder = _private_folder()
    if folder is None:
        return None
    configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return KernelCache(kernel)
    finally:
        numba.config.CACHE_DIR = configured


def _private_folder() -> Path | None:
    """A cache holds code that will be run, so it must be this user's alone."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"transitplan-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[bool], None]) -> None:
        self._announce = announce
        self._thread = threading.get_ident()
        self.announced = False

    def on_start(self, _: object) -> None:
        if not self.announced and threading.get_ident() == self._thread:
            self.announced = True
            self._announce(True)

    def on_end(self, _: object) -> None:
        """One function is compiled; others may follow."""


@contextmanager
def announcing(announce: Callable[[bool], None]) -> Iterator[None]:
    """Tell the user of any compilation that this thread does within the block.

    Args:
        announce: Called with True when compiling starts, and then with False when the block ends.
    """
    announcer = _Announcer(announce)
    try:
        with event.install_listener("numba:compile", announcer):
            yield
    finally:
        if announcer.announced:
            announce(False)
