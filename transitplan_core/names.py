"""Lists of names as people type them."""

from collections.abc import Callable, Iterable


def split_names(entries: Iterable[str], is_known: Callable[[str], bool]) -> list[str]:
    """Split comma-separated entries, keeping whole any known name that has a comma in it."""
    names = []
    for entry in entries:
        parts = entry.split(",")
        while parts:
            joined = range(len(parts), 1, -1)
            size = next((n for n in joined if is_known(",".join(parts[:n]).strip())), 1)
            names.append(",".join(parts[:size]).strip())
            parts = parts[size:]
    return [name for name in names if name]
