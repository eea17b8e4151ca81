"""Adding to scattered cells of a table, for compiled code. Cells may repeat, so they are added to one by one."""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from engine.lanes import LANES, Lanes, address

FOUR = 4  # float64 in a row, which is added as one vector
_I32, _I64 = ir.IntType(32), ir.IntType(64)
_ROW = ir.VectorType(ir.DoubleType(), FOUR)
_COLUMNS = types.UniTuple(Lanes(types.float64), FOUR)


def _unsigned(context: Any, builder: Any, kind: Any, array: Any, start: Any, lane: int) -> Any:
    return builder.zext(builder.load(address(context, builder, kind, array, builder.add(start, _I64(lane)))), _I64)


def _cells(context: Any, builder: Any, kind: Any, cells: Any, start: Any) -> Iterator[tuple[int, Any]]:
    """Each lane with its cell. A load may have to wait for the addresses of earlier stores, so eight are read ahead."""
    for first in range(0, LANES, 8):
        yield from [(lane, _unsigned(context, builder, kind, cells, start, lane)) for lane in range(first, first + 8)]


def _row(context: Any, builder: Any, kind: Any, array: Any, number: Any) -> Any:
    return builder.gep(builder.bitcast(address(context, builder, kind, array, _I32(0)), _ROW.as_pointer()), [number])


def _add(builder: Any, row: Any, added: Any) -> None:
    builder.store(builder.fadd(builder.load(row, align=8), added), row, align=8)


def _picked(builder: Any, left: Any, right: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_I32, len(places))(places))


@intrinsic
def add_counts(_: Any, totals: Any, cells: Any, amounts: Any, start: Any, more: Any) -> Any:
    """totals[cells[j]] += amounts[j] + more, from uint32 to int64, for LANES values of j from `start`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, cell in _cells(context, builder, cells, values[1], values[3]):
            amount = builder.add(_unsigned(context, builder, amounts, values[2], values[3], lane), values[4])
            total = address(context, builder, totals, values[0], cell)
            builder.store(builder.add(builder.load(total), amount), total)

    return types.void(totals, cells, amounts, types.int64, types.int64), emit


@intrinsic
def add_weights(_: Any, totals: Any, cells: Any, weights: Any, rows: Any, start: Any, fractions: Any) -> Any:
    """totals[j % 2][cells[j]] += weights[rows[j]] * (1, 1, fraction, fraction), likewise.

    Many lives in a row may end in the same cell. With two tables, each need not wait for the one before.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        ones, tables = values[5].type([1.0] * LANES), cgutils.unpack_tuple(builder, values[0])
        for lane, cell in _cells(context, builder, cells, values[1], values[4]):
            own = _row(
                context, builder, weights, values[2], _unsigned(context, builder, rows, values[3], values[4], lane)
            )
            factors = _picked(builder, values[5], ones, [LANES, LANES, lane, lane])
            _add(
                builder,
                _row(context, builder, totals[0], tables[lane % 2], cell),
                builder.fmul(builder.load(own, align=8), factors),
            )

    return types.void(totals, cells, weights, rows, types.int64, Lanes(types.float64)), emit


def _across(builder: Any, columns: Any, lane: int) -> Any:
    """A lane's value in each of four columns. As in a transposition, two lanes share the first shuffles."""
    (a, b, c, d), first, half = cgutils.unpack_tuple(builder, columns), lane & ~2, lane & 2
    low, high = (
        _picked(builder, two[0], two[1], [first, LANES + first, first + 2, LANES + first + 2])
        for two in ((a, b), (c, d))
    )
    return _picked(builder, low, high, [half, half + 1, FOUR + half, FOUR + half + 1])


def _times(builder: Any, row: Any, scale: Any) -> Any:
    each = builder.insert_element(_ROW(None), scale, _I32(0))
    return builder.fmul(row, _picked(builder, each, each, [0] * FOUR))


@intrinsic
def add_columns(_: Any, totals: Any, cells: Any, start: Any, columns: Any) -> Any:
    """totals[cells[j]] += the lane's value in each of four columns, likewise."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, cell in _cells(context, builder, cells, values[1], values[2]):
            _add(builder, _row(context, builder, totals, values[0], cell), _across(builder, values[3], lane))

    return types.void(totals, cells, types.int64, _COLUMNS), emit


@intrinsic
def add_weighted_columns(_: Any, totals: Any, cells: Any, start: Any, columns: Any, weights: Any, rows: Any) -> Any:
    """As `add_columns` for totals[0]; for totals[1] and totals[2], times the first two of weights[rows[j]]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        size = builder.extract_value(context.make_array(totals)(context, builder, values[0]).shape, 1)
        tables = [_row(context, builder, totals, values[0], builder.mul(size, _I64(way))) for way in range(3)]
        for lane, cell in _cells(context, builder, cells, values[1], values[2]):
            first = builder.mul(_unsigned(context, builder, rows, values[5], values[2], lane), _I64(FOUR))
            own, added = address(context, builder, weights, values[4], first), _across(builder, values[3], lane)
            weighted = [_times(builder, added, builder.load(builder.gep(own, [_I32(j)]))) for j in range(2)]
            for table, each in zip(tables, [added, *weighted], strict=True):
                _add(builder, builder.gep(table, [cell]), each)

    return types.void(totals, cells, types.int64, _COLUMNS, weights, rows), emit


@intrinsic
def add_products(_: Any, totals: Any, first: Any, left: Any, own: Any, right: Any, number: Any, scales: Any) -> Any:
    """totals[first + j] += left[own] * right[number] * scales[j], for each of a few scales."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        rows = _row(context, builder, totals, *values[:2])
        operands = _row(context, builder, left, *values[2:4]), _row(context, builder, right, *values[4:6])
        product = builder.fmul(*(builder.load(operand, align=8) for operand in operands))
        for j, scale in enumerate(cgutils.unpack_tuple(builder, values[6])):
            _add(builder, builder.gep(rows, [_I32(j)]), _times(builder, product, scale))

    return types.void(totals, types.int64, left, types.int64, right, types.int64, scales), emit
