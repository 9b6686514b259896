"""Compiling several kernels at once. Numba compiles on one thread, so this takes processes."""

import json
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from transitplan_core.compute.jit import announcing
from transitplan_core.compute.machine import available_cores, available_memory

WarmUp = Callable[[], object]

_BYTES_A_PROCESS = 2**30
_CHILD = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "import pkgutil; pkgutil.resolve_name(sys.argv[2])()"
)


def load_kernels(
    warm_ups: Sequence[WarmUp],
    progress: Callable[[int, int], None] = lambda done, total: None,
    cores: int | None = None,
) -> None:
    """Load some kernels from their cache, and compile side by side those that are not there.

    Other processes only fill the cache. If one fails, its kernels are compiled in this one.

    Args:
        warm_ups: Functions at the top level of their modules, the slowest to compile first. Each
            takes no argument, and calls some kernels on a tiny input of the usual types.
        progress: Called, from any thread, with how many are compiled and how many have to be:
            first with 0, and then after each. It is not called if all were in the cache.
        cores: The most to use. Default: all.
    """
    missing = [each for each in warm_ups if not _runs_from_cache(each)]
    if not missing:
        return
    progress(0, len(missing))
    room = available_memory() // _BYTES_A_PROCESS
    _Compilation(missing, progress).run(min(len(missing), cores or available_cores(), room) - 1)


class _WouldCompile(Exception):
    """A kernel is not in the cache."""


def _runs_from_cache(warm_up: WarmUp) -> bool:
    def refuse(is_compiling: bool) -> None:
        if is_compiling:
            raise _WouldCompile

    with suppress(_WouldCompile), announcing(refuse):
        warm_up()
        return True
    return False


class _Compilation:
    """This process and some others each take the next warm-up, until there is none."""

    def __init__(self, warm_ups: Sequence[WarmUp], progress: Callable[[int, int], None]) -> None:
        self._warm_ups, self._progress = warm_ups, progress
        self._waiting, self._done = deque(warm_ups), set[WarmUp]()
        self._children: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()

    def run(self, others: int) -> None:
        mine: WarmUp | None = self._waiting.popleft()
        with ThreadPoolExecutor(max(1, others)) as threads:
            try:
                helping = [threads.submit(self._in_children) for _ in range(others)]
                while mine:
                    self._here(mine)
                    with self._lock:
                        mine = self._waiting.popleft() if self._waiting else None
                for each in helping:
                    each.result()
            finally:
                with self._lock:
                    self._waiting.clear()
                    for child in self._children:
                        child.kill()
        for warm_up in self._warm_ups:
            self._here(warm_up)

    def _here(self, warm_up: WarmUp) -> None:
        warm_up()
        self._count(warm_up)

    def _count(self, warm_up: WarmUp) -> None:
        with self._lock:
            if warm_up not in self._done:
                self._done.add(warm_up)
                self._progress(len(self._done), len(self._warm_ups))

    def _in_children(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    return
                warm_up = self._waiting.popleft()
                try:
                    self._children.append(child := _start(warm_up))
                except OSError:
                    return
            if child.wait() == 0:
                self._count(warm_up)


def _start(warm_up: WarmUp) -> "subprocess.Popen[bytes]":
    """Not by `multiprocessing`, which would run the caller's own script again."""
    if not sys.executable or getattr(sys, "frozen", False):
        raise OSError("there is no interpreter to start")
    name = f"{warm_up.__module__}:{getattr(warm_up, '__qualname__', '')}"
    command = [sys.executable, "-P", "-c", _CHILD, json.dumps(list(map(str, sys.path))), name]
    silent = subprocess.DEVNULL
    return subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
