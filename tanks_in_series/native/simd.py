"""Row arithmetic in SIMD vectors, on pointers into arrays whose rows are padded to a whole number of vectors.

Rows are two or three vectors long. LLVM's own vectoriser spends longer on its checks than on rows so short.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from tanks_in_series.native.jit import inner

intrinsic: Any = extending.intrinsic  # an intrinsic is called without its first argument, which mypy cannot see
Pointer = Any
VECTOR_LENGTH = 8
DOUBLES = types.CPointer(types.float64)
_VECTOR = ir.VectorType(ir.DoubleType(), VECTOR_LENGTH)
_FUSED = ("contract",)


def padded(count: int) -> int:
    """The length of the fewest vectors that hold `count` values."""
    return -(-count // VECTOR_LENGTH) * VECTOR_LENGTH


@intrinsic
def at(_: Any, values: Any, offset: Any) -> Any:
    """A pointer `offset` doubles into a contiguous array, or on from another pointer."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if isinstance(values, types.Array):
            start = context.make_array(values)(context, builder, start).data
        return builder.gep(start, [arguments[1]])

    return DOUBLES(values, types.intp), emit


@intrinsic
def call_kernel(_: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of arguments. An address keeps the model out of the types."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = cgutils.unpack_tuple(builder, given[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)

    return types.void(types.int64, arguments), emit


def _vector_at(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())


def _times(builder: Any, factor: Any, pointer: Any, offset: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), factor, ir.IntType(32)(0))
    spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), VECTOR_LENGTH)(None))
    return builder.fmul(spread, builder.load(_vector_at(builder, pointer, offset), align=8, typ=_VECTOR), flags=_FUSED)


def _chunks(builder: Any, width: Any) -> Any:
    return cgutils.for_range_slice(builder, width.type(0), width, width.type(VECTOR_LENGTH))


def _groups(builder: Any, width: Any) -> Iterator[list[Any]]:
    """Emit loops along a row, and yield within each the offsets of one pass. Vectors go in threes, then a pair or one.

    A sum in one vector waits on its own last addition, so the processor needs several at once.
    """
    start = width.type(0)
    for together in (3, 2, 1):
        stride = width.type(together * VECTOR_LENGTH)
        end = builder.sub(width, builder.urem(builder.sub(width, start), stride))
        with cgutils.for_range_slice(builder, start, end, stride) as (offset, _):
            yield [builder.add(offset, width.type(k * VECTOR_LENGTH)) for k in range(together)]
        start = end


def _row_update(keep: bool) -> Any:
    @intrinsic
    def update(_: Any, target: Any, factor: Any, source: Any, width: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            target, factor, source, width = arguments
            with _chunks(builder, width) as (offset, _):
                place, value = _vector_at(builder, target, offset), _times(builder, factor, source, offset)
                if keep:
                    value = builder.fadd(builder.load(place, align=8, typ=_VECTOR), value, flags=_FUSED)
                builder.store(value, place, align=8)

        return types.void(DOUBLES, types.float64, DOUBLES, types.intp), emit

    return update


set_scaled = _row_update(keep=False)  # (target, factor, source, width): target = factor × source
add_scaled = _row_update(keep=True)  # (target, factor, source, width): target += factor × source


def _emit_sum(builder: Any, arguments: Any, stride: Any, keep: bool) -> None:
    target, weights, rows, count, width = arguments[:5]
    for offsets in _groups(builder, width):
        places = [_vector_at(builder, target, offset) for offset in offsets]
        starts = [builder.load(place, align=8, typ=_VECTOR) if keep else _VECTOR(None) for place in places]
        totals = [cgutils.alloca_once_value(builder, start) for start in starts]
        with cgutils.for_range(builder, count) as loop:
            weight = builder.load(builder.gep(weights, [loop.index]))
            row = builder.gep(rows, [builder.mul(loop.index, stride)])
            with builder.if_then(builder.fcmp_unordered("!=", weight, weight.type(0))):
                for total, offset in zip(totals, offsets, strict=True):
                    term = _times(builder, weight, row, offset)
                    builder.store(builder.fadd(builder.load(total), term, flags=_FUSED), total)
        for total, place in zip(totals, places, strict=True):
            builder.store(builder.load(total), place, align=8)


@intrinsic
def combine(_: Any, target: Any, weights: Any, rows: Any, count: Any, width: Any) -> Any:
    """target = Σ weights[k] × row k, over `count` consecutive rows. Rows with no weight are skipped."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _emit_sum(builder, arguments, arguments[4], keep=False)

    return types.void(DOUBLES, DOUBLES, DOUBLES, types.intp, types.intp), emit


@intrinsic
def add_combined(_: Any, target: Any, weights: Any, rows: Any, count: Any, width: Any, stride: Any) -> Any:
    """target += Σ weights[k] × row k, over `count` rows that start `stride` apart."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _emit_sum(builder, arguments, arguments[5], keep=True)

    return types.void(DOUBLES, DOUBLES, DOUBLES, types.intp, types.intp, types.intp), emit


@inner
def clear(target: Pointer, count: int) -> None:
    for i in range(count):
        target[i] = 0.0


@inner
def invert(matrix: Pointer, size: int, width: int, stride: int, column: Pointer) -> None:
    """Invert in place by Gauss-Jordan elimination. Rows start `stride` apart, and `column` is scratch.

    There is no pivoting: a short enough step makes the diagonal dominate, and the solvers shorten one that fails.
    """
    for k in range(size):
        for row in range(size):
            column[row] = matrix[row * stride + k]
            matrix[row * stride + k] = 0.0
        pivot_row = at(matrix, k * stride)
        pivot_row[k] = 1.0
        set_scaled(pivot_row, 1 / column[k], pivot_row, width)
        column[k] = 0.0
        for row in range(size):
            if column[row] != 0:
                add_scaled(at(matrix, row * stride), -column[row], pivot_row, width)
