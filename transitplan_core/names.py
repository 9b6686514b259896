"""Lists of names as people type them."""

import unicodedata
from collections.abc import Callable, Iterable

_MOST_PARTS = 16


def split_names(entries: Iterable[str], is_known: Callable[[str], bool]) -> list[str]:
    """Split comma-separated entries, keeping whole any known name that has a comma in it."""
    names = []
    for entry in entries:
        parts = entry.split(",")
        while parts:
            size = min(len(parts), _MOST_PARTS)  # the longest run that is a known name, or one part
            while size > 1 and not is_known(",".join(parts[:size]).strip()):
                size -= 1
            names.append(",".join(parts[:size]).strip())
            parts = parts[size:]
    return [name for name in names if name]


def as_typed(text: str) -> str:
    """An id without case, full-width letters or a full stop after it."""
    return unicodedata.normalize("NFKC", text).casefold().removesuffix(".")
