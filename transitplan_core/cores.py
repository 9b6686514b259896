"""How much of the machine this process may use."""

import os


def available_cores() -> int:
    """The number of processor cores that this process can run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
