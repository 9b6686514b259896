"""Eight doubles at a time, for the compiled loops.

The loops are a few dozen elements long, which is too short for LLVM to vectorise unaided. These
primitives state the vectors outright, and LLVM maps them to whatever the processor has.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for the vector."""

    def __init__(self) -> None:
        super().__init__(name=f"float64x{LANES}")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


register_model(VectorType)(_VectorModel)
_vector = VectorType()
_primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _DOUBLES.as_pointer())


def _larger(builder: Any, left: Any, right: Any) -> Any:
    """LLVM would turn a comparison and a store into a masked store, which is slow on AMD's Zen."""
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES, _DOUBLES])
    maximum = cgutils.get_or_insert_function(builder.module, kind, f"llvm.maxnum.v{LANES}f64")
    return builder.call(maximum, [left, right], fastmath=("nnan", "nsz"))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), order))


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """The eight elements of a contiguous array from a flat index on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _vector(array, types.intp), emit


@_primitive
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write eight elements."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, _vector), emit


@_primitive
def splat(_: Any, value: Any) -> Any:
    """Eight copies of a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(ir.Constant(_DOUBLES, None), args[0], _INDEX(0))
        return _shuffle(builder, first, [0] * LANES)

    return _vector(types.float64), emit


@_primitive
def add(_: Any, left: Any, right: Any) -> Any:
    """The sums, lane by lane."""
    return _vector(_vector, _vector), lambda context, builder, signature, args: builder.fadd(*args)


@_primitive
def multiply(_: Any, left: Any, right: Any) -> Any:
    """The products, lane by lane."""
    return _vector(_vector, _vector), lambda context, builder, signature, args: builder.fmul(*args)


@_primitive
def larger(_: Any, left: Any, right: Any) -> Any:
    """The maxima, lane by lane."""
    return _vector(_vector, _vector), lambda _, builder, signature, args: _larger(builder, *args)


@_primitive
def if_above(_: Any, left: Any, right: Any, value: Any) -> Any:
    """`value` in the lanes where `left` exceeds `right`, and 0 in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.fcmp_ordered(">", args[0], args[1])
        return builder.select(above, args[2], ir.Constant(_DOUBLES, None))

    return _vector(_vector, _vector, _vector), emit


@_primitive
def largest(_: Any, vector: Any) -> Any:
    """The maximum of the eight."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        folded = args[0]
        for distance in (4, 2, 1):
            swapped = _shuffle(builder, folded, [lane ^ distance for lane in range(LANES)])
            folded = _larger(builder, folded, swapped)
        return builder.extract_element(folded, _INDEX(0))

    return types.float64(_vector), emit
