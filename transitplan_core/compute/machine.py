"""How much of the machine this process may use."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_MEMBERSHIPS = Path("/proc/self/cgroup")
_CONTROL_GROUPS = Path("/sys/fs/cgroup")


class _Layout(NamedTuple):
    """What one version of Linux's control groups calls its memory files."""

    folder: str
    limit: str
    usage: str
    idle_cache: str


_VERSION_1 = _Layout(
    "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"
)
_VERSION_2 = _Layout("", "memory.max", "memory.current", "inactive_file")


def available_cores() -> int:
    """Count the processor cores.

    Returns:
        How many this process can run on.
    """
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def available_memory() -> int:
    """How much more memory this process can take now.

    Returns:
        Bytes: the least of what the machine has free, what is left of a container's or a batch
        job's limit, and what is left of `ulimit -v` and `ulimit -d`.
    """
    import psutil

    free = int(psutil.virtual_memory().available)
    return max(0, min([free, *_left_in_control_groups(), *_left_under_ulimits()]))


def _left_under_ulimits() -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    import psutil

    used = psutil.Process().memory_info()
    usage = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", used.rss)}
    for kind, taken in usage.items():
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit - taken


def _left_in_control_groups() -> Iterator[int]:
    """The room in this process's control group, and in each group that holds that one."""
    for membership in _read(_MEMBERSHIPS).splitlines():
        _, controllers, group = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        layout = _VERSION_1 if controllers else _VERSION_2
        own = Path(group.lstrip("/"))
        for each in (own, *own.parents):
            folder = _CONTROL_GROUPS / layout.folder / each
            limit = _read(folder / layout.limit)
            if limit.isdigit():
                yield int(limit) - _in_use(folder, layout)


def _in_use(folder: Path, layout: _Layout) -> int:
    """A group's usage, less the cached files that the kernel would drop to make room."""
    usage = int(_read(folder / layout.usage) or 0)
    for line in _read(folder / "memory.stat").splitlines():
        name, _, value = line.partition(" ")
        if name == layout.idle_cache:
            return max(0, usage - int(value))
    return usage


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace").strip()
    except OSError:
        return ""
