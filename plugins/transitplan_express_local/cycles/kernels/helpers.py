"""How the functions that the kernels call are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# A helper allocates nothing, so it need not count references to the arrays that it is given.
# Counting them would take longer than the arithmetic.
_HELPER = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing."""
    return cast(Function, numba.njit(**_HELPER)(function))


def hot_helper(function: Function) -> Function:
    """Compile such a function into its callers."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER)(function))
