"""Sixteen numbers at a time, in the precision of the table that they are read from.

A table is a contiguous array whose last axis has `LANES` numbers. Rows are too short for LLVM to
vectorise unaided, so these primitives state the vectors outright. `+`, `-` and `*` work lane by
lane, also with one plain number on the right. A comparison gives a mask: an integer with a bit
for each lane. Nothing is reordered or fused, so every processor gives the same bits.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
EVERY_LANE = 2**LANES - 1

_PLACES = ir.VectorType(ir.IntType(32), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class LanesType(types.Type):  # type: ignore[misc]
    """Numba's name for the vector."""

    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(name=f"lanes of {number}")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Any) -> None:
        number = manager.lookup(lanes.number).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, LANES))


register_model(LanesType)(_LanesModel)


def _row(context: Any, builder: Any, kind: Any, table: Any, row: Any) -> Any:
    array = context.make_array(kind)(context, builder, table)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, row, builder.udiv(array.nitems, row.type(LANES)))
    vector = context.get_value_type(LanesType(kind.dtype))
    return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [row])


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Any) -> Any:
    if isinstance(kind, LanesType):
        return value
    empty = ir.Constant(context.get_value_type(lanes), None)
    number = context.cast(builder, value, kind, lanes.number)
    one = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(one, empty, ir.Constant(_PLACES, None))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    lanes = next(kind for kind in kinds if isinstance(kind, LanesType))
    return [_as_lanes(context, builder, *each, lanes) for each in zip(values, kinds, strict=True)]


@_primitive
def read(_: Any, table: Any, row: Any) -> Any:
    """A table's row, counting through all its axes but the last."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, table, *args), align=4)

    return LanesType(table.dtype)(table, types.intp), emit


@_primitive
def write(_: Any, table: Any, row: Any, numbers: Any) -> Any:
    """Put a vector there, or one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = _as_lanes(context, builder, args[2], numbers, LanesType(table.dtype))
        builder.store(vector, _row(context, builder, table, *args[:2]), align=4)

    return types.void(table, types.intp, numbers), emit


@_primitive
def prefetch(_: Any, table: Any, row: Any) -> Any:
    """Start to bring a row into the processor's cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_row(context, builder, table, *args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[ir.IntType(32)] * 3])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(fetch, [address, *map(ir.IntType(32), (0, 3, 1))])  # read, keep, data

    return types.void(table, types.intp), emit


@_primitive
def filled(_: Any, table: Any, number: Any) -> Any:
    """One number in every lane, in a table's precision."""
    lanes = LanesType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_lanes(context, builder, args[1], number, lanes)

    return lanes(table, number), emit


def _arithmetic(symbol: Callable[..., Any], instruction: str) -> None:
    @_primitive
    def primitive(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*_operands(context, builder, (left, right), args))

        return left(left, right), emit

    def choose(left: Any, right: Any) -> Any:
        return (lambda left, right: primitive(left, right)) if isinstance(left, LanesType) else None

    choose.__annotations__.clear()  # Numba wants the two signatures to be alike
    overload(symbol, inline="always")(choose)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")


def _comparison(symbol: str) -> Callable[..., Any]:
    def primitive(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            bits = builder.fcmp_ordered(symbol, *_operands(context, builder, (left, right), args))
            return builder.zext(builder.bitcast(bits, ir.IntType(LANES)), ir.IntType(64))

        return types.int64(left, right), emit

    return _primitive(primitive)


def _extreme(symbol: str) -> Callable[..., Any]:
    def primitive(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            both = _operands(context, builder, (left, right), args)
            return builder.select(builder.fcmp_ordered(symbol, *both), *both)

        return left(left, right), emit

    return _primitive(primitive)


less, at_most = _comparison("<"), _comparison("<=")
smaller, larger = _extreme("<"), _extreme(">")


@_primitive
def where(_: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the mask's lanes, and `otherwise` in the rest. One may be a plain number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.trunc(args[0], ir.IntType(LANES)), _BITS)
        return builder.select(bits, *_operands(context, builder, (then, otherwise), args[1:]))

    lanes = then if isinstance(then, LanesType) else otherwise
    return lanes(types.int64, then, otherwise), emit


@_primitive
def total(_: Any, numbers: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for distance in (8, 4, 2, 1):
            partners = ir.Constant(_PLACES, [lane ^ distance for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return numbers.number(numbers), emit
