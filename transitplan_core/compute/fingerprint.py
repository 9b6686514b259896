"""A digest of everything that Numba compiles into a kernel.

Numba looks only at the date and size of the kernel's own file. But the helpers that it calls and
the constants that it reads are compiled in too, wherever they come from. So the names in its code
are followed, through every helper, to their values as this process has them.
"""

import enum
import hashlib
import inspect
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.typing.templates import builtin_registry

_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
"""Their versions stand for their code."""

_SWITCHES = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def compiler() -> tuple[str, ...]:
    """The compiler's versions, and those of its settings that change what it makes."""
    switches = (f"{name}={getattr(numba.config, name, None)!r}" for name in _SWITCHES)
    return (sys.version, numba.__version__, llvmlite.__version__, np.__version__, *switches)


def field_names(kind: Any) -> tuple[Any, ...]:
    """The fields of the named tuples in a Numba type. Numba compares only their types."""
    members = kind if isinstance(kind, tuple | numba.types.BaseTuple) else ()
    return (getattr(kind, "fields", None) and tuple(kind.fields), *map(field_names, members))


def fingerprint(kernel: Any) -> str:
    """The digest of a kernel, its options, and all the code and values that it reaches."""
    digest = hashlib.sha256()
    for part in _Walk().parts(kernel):
        digest.update(part if isinstance(part, bytes) else part.encode("utf-8", "replace"))
        digest.update(b"\0")
    return digest.hexdigest()


def _is_library(value: Any) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return name != "__main__" and str(name).partition(".")[0] in _LIBRARIES


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _names(each)


@lru_cache(maxsize=1)
def _overloads(count: int) -> dict[int, list[Any]]:
    """What `numba.extending.overload` has given each function, by its id, among `count` entries."""
    found: dict[int, list[Any]] = {}
    for template in builtin_registry.functions[:count]:
        if overload := getattr(template, "_overload_func", None):
            found.setdefault(id(template.key), []).append(overload)
    return found


class _Walk:
    """Describes values in the same words in every process."""

    def __init__(self) -> None:
        self._seen: set[object] = set()

    def _is_new(self, key: object) -> bool:
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def parts(self, value: Any, names: tuple[str, ...] = ()) -> Iterator[str | bytes]:
        """Of a module, only the attributes in `names` are followed."""
        yield type(value).__name__
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            yield from self.parts((value.targetoptions, value.locals, value.py_func))
        elif isinstance(value, numba.core.extending._Intrinsic):
            yield from self.parts(value._defn)
        elif isinstance(value, ModuleType):
            yield value.__name__
            if not _is_library(value) and self._is_new((value, names)):
                yield from self._named(vars(value), names)
        elif isinstance(value, FunctionType | type):
            yield f"{value.__module__}.{value.__qualname__}"
            if not _is_library(value) and self._is_new(value):
                yield from self._source(value)
                yield from self._class(value) if isinstance(value, type) else self._function(value)
        else:
            yield from self._data(value)

    def _data(self, value: Any) -> Iterator[str | bytes]:
        if isinstance(value, CodeType):
            yield value.co_code
            yield from self.parts((value.co_names, value.co_varnames, value.co_consts))
        elif isinstance(value, np.ndarray):
            yield from (f"{value.dtype} {value.shape} {value.strides}", value.tobytes())
        elif isinstance(value, set | frozenset):
            yield from sorted(map(repr, value))
        elif isinstance(value, tuple | list | dict):
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            for each in value.items() if isinstance(value, dict) else value:
                yield from self.parts(each)
        else:
            yield _ADDRESS.sub("", repr(value))

    def _named(self, values: dict[str, Any], names: tuple[str, ...]) -> Iterator[str | bytes]:
        for name in names:
            if name in values:
                yield name
                yield from self.parts(values[name], names)

    def _source(self, value: Any) -> Iterator[bytes]:
        """A definition's file may also register things with Numba, which no name leads to."""
        with suppress(OSError, TypeError):
            if self._is_new(file := inspect.getfile(value)):
                yield Path(file).read_bytes()

    def _class(self, kind: type) -> Iterator[str | bytes]:
        members = list(kind) if issubclass(kind, enum.Enum) else []
        fields = [getattr(kind, name, None) for name in ("_fields", "_field_defaults")]
        yield from self.parts((members, fields))

    def _function(self, function: FunctionType) -> Iterator[str | bytes]:
        names = tuple(dict.fromkeys(_names(function.__code__)))
        yield from self.parts((function.__code__, function.__defaults__, function.__kwdefaults__))
        yield from self._named(function.__globals__, names)
        for cell in function.__closure__ or ():
            yield from self.parts(cell.cell_contents, names)
        yield from self.parts(_overloads(len(builtin_registry.functions)).get(id(function)))
