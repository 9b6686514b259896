"""How the kernels are compiled, and where the result is kept."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def inlined(function: Function) -> Function:
    """Compile a helper into its callers."""
    return cast(
        Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    )


def compiled(function: Function) -> Function:
    """Compile a kernel on first use, and cache it.

    Numba caches beside the source or, if that is read-only, under the home folder. Where
    neither can be written, a private folder in the temporary directory serves.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        folder = _private_folder()
    configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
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
        self.announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            self._announce(True)

    def on_end(self, _: object) -> None:
        """One function is compiled; others may follow."""


@contextmanager
def announcing(announce: Callable[[bool], None]) -> Iterator[None]:
    """Call `announce(True)` if anything is compiled in the block, and `announce(False)` after."""
    announcer = _Announcer(announce)
    try:
        with event.install_listener("numba:compile", announcer):
            yield
    finally:
        if announcer.announced:
            announce(False)
