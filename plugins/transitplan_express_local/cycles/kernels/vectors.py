"""Sixteen single-precision numbers at a time, from the rows of a table.

A row holds a number for each destination and kind of rider. Rows are too short for LLVM to
vectorise unaided, so these primitives state the vectors outright.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 16

Function = TypeVar("Function", bound=Callable[..., Any])

_SINGLES = ir.VectorType(ir.FloatType(), LANES)
_PLACES = ir.VectorType(ir.IntType(32), LANES)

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


class SinglesType(types.Type):  # type: ignore[misc]
    """Numba's name for the vector."""

    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


class _SinglesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _SINGLES)


register_model(SinglesType)(_SinglesModel)
_singles = SinglesType()
_primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _cell(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, args[0])
    row_start = builder.mul(args[1], builder.extract_value(table.shape, 1))
    address = builder.gep(table.data, [builder.add(row_start, args[2])])
    return builder.bitcast(address, _SINGLES.as_pointer())


@_primitive
def read(_: Any, table: Any, row: Any, lane: Any) -> Any:
    """The numbers of a contiguous table's row, from a lane on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_cell(context, builder, signature, args), align=4)

    return _singles(table, types.intp, types.intp), emit


@_primitive
def write(_: Any, table: Any, row: Any, lane: Any, numbers: Any) -> Any:
    """Put numbers there."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _cell(context, builder, signature, args), align=4)

    return types.void(table, types.intp, types.intp, _singles), emit


@_primitive
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = builder.insert_element(ir.Constant(_SINGLES, None), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(one, one, ir.Constant(_PLACES, None))

    return _singles(types.float32), emit


@_primitive
def plus(_: Any, left: Any, right: Any) -> Any:
    """The sums, lane by lane."""
    return _singles(_singles, _singles), lambda _, builder, signature, args: builder.fadd(*args)


@_primitive
def times(_: Any, left: Any, right: Any) -> Any:
    """The products, lane by lane."""
    return _singles(_singles, _singles), lambda _, builder, signature, args: builder.fmul(*args)


@_primitive
def if_at_most(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where `left` is at most `right`, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", args[0], args[1]), args[2], args[3])

    return _singles(_singles, _singles, _singles, _singles), emit


@_primitive
def total(_: Any, numbers: Any) -> Any:
    """The sum of the lanes, added in the same order on every processor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for distance in (8, 4, 2, 1):
            partners = ir.Constant(_PLACES, [lane ^ distance for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(_singles), emit
