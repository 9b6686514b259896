"""Sixteen single-precision numbers at a time, or eight doubles, for the compiled loops.

Those loops are a few dozen elements long, which is too short for LLVM to vectorise unaided. These
primitives state the vectors outright, and LLVM maps them to whatever the processor has. No product
is fused with a sum and no sum is reordered, so the results are the same on every processor.

Loads and stores check their bounds where Numba does: under `NUMBA_BOUNDSCHECK=1`.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

SINGLE_LANES = 16
DOUBLE_LANES = 8

_INDEX = ir.IntType(32)


class VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for a vector."""

    def __init__(self, number: Any, lanes: int) -> None:
        self.number, self.lanes = number, lanes
        super().__init__(name=f"{number}x{lanes}")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: VectorType) -> None:
        number = manager.lookup(kind.number).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, kind.lanes))


register_model(VectorType)(_VectorModel)
_VECTORS = {
    types.float32: VectorType(types.float32, SINGLE_LANES),
    types.float64: VectorType(types.float64, DOUBLE_LANES),
}
_primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _vector_in(array: Any) -> VectorType:
    if array.layout != "C":
        raise TypeError("vectors need a contiguous array")
    return _VECTORS[array.dtype]


def _address(context: Any, builder: Any, kind: Any, array: Any, *place: Any) -> Any:
    """Of the vector at a flat index, or at a row and a column."""
    vector, array = _vector_in(kind), context.make_array(kind)(context, builder, array)
    index, room = place[-1], array.nitems
    if len(place) == 2:
        rows, room = cgutils.unpack_tuple(builder, array.shape)
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, place[0], rows)
        index = builder.add(builder.mul(place[0], room), place[1])
    if context.enable_boundscheck:
        for end in (place[-1], builder.add(place[-1], index.type(vector.lanes - 1))):
            cgutils.do_boundscheck(context, builder, end, room)
    address = builder.gep(array.data, [index])
    return builder.bitcast(address, context.get_value_type(vector).as_pointer())


def _loading(array: Any, *place: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return _vector_in(array)(array, *place), emit


def _storing(array: Any, *place: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = _address(context, builder, array, *args[:-1])
        builder.store(args[-1], address, align=array.dtype.bitwidth // 8)

    return types.void(array, *place, _vector_in(array)), emit


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """The elements of a contiguous array from a flat index on."""
    return _loading(array, types.intp)


@_primitive
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Put a vector there."""
    return _storing(array, types.intp)


@_primitive
def load_row(_: Any, table: Any, row: Any, column: Any) -> Any:
    """The elements of a contiguous table's row, from a column on."""
    return _loading(table, types.intp, types.intp)


@_primitive
def store_row(_: Any, table: Any, row: Any, column: Any, vector: Any) -> Any:
    """Put a vector there."""
    return _storing(table, types.intp, types.intp)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    places = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(vector, vector, places)


def _repeating(number: Any) -> Any:
    vector = _VECTORS[number]

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        zeros = ir.Constant(context.get_value_type(vector), None)
        first = builder.insert_element(zeros, args[0], _INDEX(0))
        return _shuffle(builder, first, [0] * vector.lanes)

    return vector(number), emit


@_primitive
def singles(_: Any, number: Any) -> Any:
    """One number in each of sixteen lanes."""
    return _repeating(types.float32)


@_primitive
def doubles(_: Any, number: Any) -> Any:
    """One number in each of eight lanes."""
    return _repeating(types.float64)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    """LLVM would turn a comparison and a store into a masked store, which is slow on AMD's Zen."""
    name = f"llvm.maxnum.v{left.type.count}{left.type.element.intrinsic_name}"
    kind = ir.FunctionType(left.type, [left.type, left.type])
    maximum = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(maximum, [left, right], fastmath=("nnan", "nsz"))


@_primitive
def add(_: Any, left: Any, right: Any) -> Any:
    """The sums, lane by lane."""
    return left(left, left), lambda _, builder, signature, args: builder.fadd(*args)


@_primitive
def multiply(_: Any, left: Any, right: Any) -> Any:
    """The products, lane by lane."""
    return left(left, left), lambda _, builder, signature, args: builder.fmul(*args)


@_primitive
def larger(_: Any, left: Any, right: Any) -> Any:
    """The maxima, lane by lane."""
    return left(left, left), lambda _, builder, signature, args: _larger(builder, *args)


@_primitive
def if_above(_: Any, left: Any, right: Any, value: Any) -> Any:
    """`value` in the lanes where `left` exceeds `right`, and 0 in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.fcmp_ordered(">", args[0], args[1])
        return builder.select(above, args[2], ir.Constant(args[2].type, None))

    return left(left, left, left), emit


@_primitive
def if_at_most(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where `left` is at most `right`, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", args[0], args[1]), args[2], args[3])

    return left(left, left, left, left), emit


def _folding(vector: VectorType, combine: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        folded, distance = args[0], vector.lanes
        while distance := distance // 2:
            partners = _shuffle(builder, folded, [lane ^ distance for lane in range(vector.lanes)])
            folded = combine(builder, folded, partners)
        return builder.extract_element(folded, _INDEX(0))

    return vector.number(vector), emit


@_primitive
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""
    return _folding(vector, ir.IRBuilder.fadd)


@_primitive
def largest(_: Any, vector: Any) -> Any:
    """The maximum of the lanes."""
    return _folding(vector, _larger)
