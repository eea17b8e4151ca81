"""Sixteen values at a time, for compiled code.

LLVM will not vectorise a loop that looks up a table or compacts a queue, so kernels spell their vectors out with
this type. It lowers to LLVM's generic vectors: one AVX-512 register, or several narrower ones elsewhere.
Operators work lane by lane, wrap as the element type does, and take a plain number on either side.
Code that works on rows is compiled with a single lane for a `Reference` that is `alone`.
"""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from engine.reference import start_of

LANES = 16
_I32, _I64 = ir.IntType(32), ir.IntType(64)
_REALS = {32: ir.FloatType(), 64: ir.DoubleType()}


class Lanes(types.Type):
    def __init__(self, element: Any, width: int = LANES) -> None:
        self.element, self.width = element, width
        super().__init__(f"Lanes({element}, {width})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.element).get_value_type(), lanes.width))


def _width(tables: Any) -> int:
    """The lanes in use, for the type of a `Reference` or of an array in one."""
    return 1 if getattr(tables, "alone", False) else LANES


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    value = context.cast(builder, value, given, wanted.element)
    vector = builder.insert_element(ir.VectorType(value.type, wanted.width)(None), value, _I32(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_I32, wanted.width)(None))


def address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """For intrinsics: a pointer to an item of an array, taken as flat."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        pointer = builder.bitcast(address(context, builder, array, *values), vector.as_pointer())
        return builder.load(pointer, align=4)

    return Lanes(array.dtype)(array, types.int64), emit


@intrinsic
def load_where(_: Any, array: Any, start: Any, mask: Any) -> Any:
    """Of float32. The other lanes are nil, and may lie beyond the array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        pointer = builder.bitcast(address(context, builder, array, *values[:2]), vector.as_pointer())
        return _call(builder, f"llvm.masked.load.v{LANES}f32.p0", vector, pointer, _I32(4), values[2], vector(None))

    return Lanes(types.float32)(array, types.int64, mask), emit


def _fenced(builder: Any, vector: Any, bits: int) -> Any:
    """The same bits, of which LLVM cannot see how they were made."""
    reals = builder.bitcast(vector, ir.VectorType(_REALS[bits], LANES))
    return builder.bitcast(_call(builder, f"llvm.arithmetic.fence.v{LANES}f{bits}", reals.type, reals), vector.type)


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _spread(context, builder, values[2], value, Lanes(array.dtype))
        if isinstance(value, Lanes):
            # Or LLVM stores just the lanes that a `where` changed, which AMD's AVX2 does slowly
            vector = _fenced(builder, vector, array.dtype.bitwidth)
        pointer = builder.bitcast(address(context, builder, array, *values[:2]), vector.type.as_pointer())
        builder.store(vector, pointer, align=4)

    if not isinstance(value, Lanes) or value.element.bitwidth == array.dtype.bitwidth:
        return types.void(array, types.int64, value), emit
    return None


def _items(context: Any, builder: Any, array_type: Any, array: Any, indices: Any, order: Any = range(LANES)) -> Any:
    """Single loads, by indices in memory. Gather instructions are no faster, and on some processors much slower."""
    wanted, real = context.get_value_type(Lanes(array_type.dtype, len(order))), _REALS[array_type.dtype.bitwidth]
    vector = ir.VectorType(real, len(order))(None)  # a real can be loaded into its lane by one instruction
    for lane, place in enumerate(order):
        at = builder.zext(builder.load(builder.gep(indices, [_I32(lane)])), _I64)
        item = builder.bitcast(address(context, builder, array_type, array, at), real.as_pointer())
        vector = builder.insert_element(vector, builder.load(item), _I32(place))
    return builder.bitcast(vector, wanted)


@intrinsic
def look_up(_: Any, array: Any, indices: Any, start: Any) -> Any:
    """array[indices[start : start + LANES]]. Quicker than `gather`, if an earlier loop can store the indices."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _items(context, builder, array, values[0], address(context, builder, indices, *values[1:]))

    return Lanes(array.dtype)(array, indices, types.int64), emit


def _gathered(context: Any, builder: Any, array_type: Any, array: Any, places: Any) -> Any:
    spill = cgutils.alloca_once(builder, places.type)
    builder.store(places, spill)
    indices = builder.bitcast(spill, _I32.as_pointer())
    return _items(context, builder, array_type, array, indices, range(places.type.count))


@intrinsic
def gather(_: Any, array: Any, index: Any) -> Any:
    """array[index] in each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _gathered(context, builder, array, *values)

    return Lanes(array.dtype, index.width)(array, index), emit


@intrinsic
def look_up_halves(_: Any, array: Any, indices: Any, start: Any) -> Any:
    """As `look_up`, for 64-bit words: their low and their high halves, as int32."""
    order = [lane & 9 | lane << 1 & 4 | lane >> 1 & 2 for lane in range(LANES)]  # AVX2 parts these in one shuffle

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = _items(context, builder, array, values[0], address(context, builder, indices, *values[1:]), order)
        both = builder.bitcast(words, ir.VectorType(_I32, 2 * LANES))
        picks = (ir.VectorType(_I32, LANES)([2 * place + half for place in order]) for half in (0, 1))
        return context.make_tuple(
            builder, signature.return_type, [builder.shuffle_vector(both, both, p) for p in picks]
        )

    return types.UniTuple(Lanes(types.int32), 2)(array, indices, types.int64), emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c in float32, rounded once, so that every processor gives the same bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [_spread(context, builder, v, t, a) for v, t in zip(values, (a, b, c), strict=True)]
        return _call(builder, f"llvm.fma.v{LANES}f32", operands[0].type, *operands)

    return a(a, b, c), emit


@intrinsic
def cast(_: Any, value: Any, to: Any) -> Any:
    """Convert between integer types, between integers and reals, or from float32 to float64."""
    old, new = value.element, to.instance_type

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(old, types.Float) and isinstance(new, types.Float):
            convert = builder.fpext
        elif isinstance(old, types.Float) or isinstance(new, types.Float):
            convert = builder.sitofp if isinstance(new, types.Float) else builder.fptosi
        elif new.bitwidth <= old.bitwidth:
            convert = builder.trunc
        else:
            convert = builder.sext if old.signed else builder.zext
        return convert(values[0], context.get_value_type(signature.return_type))

    return Lanes(new, value.width)(value, to), emit


@intrinsic
def view(_: Any, value: Any, to: Any) -> Any:
    """The same bits as another type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(signature.return_type))

    return Lanes(to.instance_type)(value, to), emit


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    result = yes if isinstance(yes, Lanes) else no

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = (_spread(context, builder, v, t, result) for v, t in zip(values[1:], (yes, no), strict=True))
        return builder.select(values[0], *pair)

    return result(mask, yes, no), emit


@intrinsic
def positions(_: Any, start: Any) -> Any:
    """start, start + 1, and so on, as int32."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        steps = ir.VectorType(_I32, LANES)(list(range(LANES)))
        return builder.add(_spread(context, builder, values[0], start, signature.return_type), steps)

    return Lanes(types.int32)(start), emit


def _orders(module: Any) -> Any:
    """For each mask of eight lanes, the numbers of the lanes that it keeps."""
    if "lanes.orders" not in module.globals:
        eight = ir.VectorType(ir.IntType(8), 8)
        dropped = 1 - (np.arange(256)[:, None] >> np.arange(8) & 1)
        orders = [eight(order) for order in np.argsort(dropped, kind="stable").tolist()]
        table = cgutils.add_global_variable(module, ir.ArrayType(eight, 256), "lanes.orders")
        table.initializer, table.global_constant, table.linkage = ir.ArrayType(eight, 256)(orders), True, "internal"
    return module.globals["lanes.orders"]


def _compressed(context: Any, builder: Any, vector: Any, keep: Any) -> Iterator[tuple[Any, Any]]:
    """Parts of a vector with the kept lanes first, each with the number kept. Widest on the processors that can."""
    features, bits = context.codegen().magic_tuple()[2], builder.bitcast(keep, ir.IntType(LANES))
    if "+avx512f" in features and binding.llvm_version_info[0] >= 20:
        # Compressing in a register: straight to memory is many times slower on AMD
        name = f"llvm.experimental.vector.compress.v{LANES}i32"
        yield _call(builder, name, vector.type, vector, keep, vector), builder.ctpop(bits)
    elif "+avx2" in features:
        vector = _fenced(builder, vector, 32)  # or each term of a sum is permuted
        for first in range(0, LANES, 8):
            half = builder.shuffle_vector(vector, vector, ir.VectorType(_I32, 8)(list(range(first, first + 8))))
            mask = builder.and_(builder.lshr(builder.zext(bits, _I32), _I32(first)), _I32(255))
            order = builder.zext(builder.load(builder.gep(_orders(builder.module), [_I32(0), mask])), half.type)
            yield _call(builder, "llvm.x86.avx2.permd", half.type, half, order), builder.ctpop(mask)
    else:
        for lane in map(_I32, range(LANES)):
            yield builder.extract_element(vector, lane), builder.extract_element(keep, lane)


@intrinsic
def append(_: Any, array: Any, length: Any, value: Any, mask: Any) -> Any:
    """Store the 32-bit lanes that `mask` keeps from `length` on, and return the new length. Writes up to 16 items."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target, end, vector, keep = values
        for part, kept in _compressed(context, builder, vector, keep):
            builder.store(
                part, builder.bitcast(address(context, builder, array, target, end), part.type.as_pointer()), 4
            )
            end = builder.add(end, builder.zext(kept, end.type))
        return end

    return types.int64(array, types.int64, value, mask), emit


@intrinsic
def spread(_: Any, tables: Any, number: Any) -> Any:
    """The same float64 in every lane that a `Reference` uses."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[1], types.float64, signature.return_type)

    return Lanes(types.float64, _width(tables))(tables, types.float64), emit


def _row_type(array_type: Any) -> Lanes:
    return Lanes(array_type.dtype, _width(array_type))


def _row(context: Any, builder: Any, array_type: Any, array: Any, number: Any) -> Any:
    start = address(context, builder, array_type, array, builder.mul(number, number.type(LANES)))
    return builder.bitcast(start, context.get_value_type(_row_type(array_type)).as_pointer())


@intrinsic
def row(_: Any, array: Any, number: Any) -> Any:
    """array[number], for an array of shape (rows, LANES)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, array, *values), align=4)

    return _row_type(array)(array, types.int64), emit


@intrinsic
def gather_rows(_: Any, array: Any, numbers: Any) -> Any:
    """Each lane's own item of array[numbers], which are whole reals."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integers = ir.VectorType(_I32, numbers.width)
        starts = builder.mul(builder.fptosi(values[1], integers), integers([LANES] * numbers.width))
        places = builder.add(starts, integers(list(range(numbers.width))))
        return _gathered(context, builder, array, values[0], places)

    return _row_type(array)(array, numbers), emit


@intrinsic
def lanes_of(_: Any, tables: Any) -> Any:
    """How many lanes a `Reference` uses."""
    return types.int64(tables), lambda *_: _I64(_width(tables))


@intrinsic
def set_row(_: Any, array: Any, number: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _spread(context, builder, values[2], value, _row_type(array))
        builder.store(vector, _row(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.int64, value), emit


@intrinsic
def add_to_row(_: Any, array: Any, number: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _row(context, builder, array, *values[:2])
        builder.store(builder.fadd(builder.load(pointer, align=4), values[2]), pointer, align=4)

    return types.void(array, types.int64, _row_type(array)), emit


@intrinsic
def floor(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, f"llvm.floor.v{value.width}f{value.element.bitwidth}", values[0].type, values[0])

    return value(value), emit


@intrinsic
def any_of(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of real lanes, by halves, so that every processor adds in the same order."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        while size := vector.type.count // 2:
            picks = (ir.VectorType(_I32, size)(list(range(first, first + size))) for first in (0, size))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, pick) for pick in picks))
        return builder.extract_element(vector, _I32(0))

    return value.element(value), emit


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -start_of(raw) % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


def _define(function: Callable[..., Any], integer: str, real: str = "", compares: str = "") -> None:
    """Typed and lowered directly: `overload` would compile a function for each use, which takes most of the time."""

    @infer_global(function)
    class _Typing(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            kinds = {side for side in arguments if isinstance(side, Lanes)}
            if len(kinds) != 1 or len(arguments) != 2:
                return None
            [kind] = kinds
            result = Lanes(types.boolean, kind.width) if compares and integer != "select" else kind
            return result(*map(types.unliteral, arguments))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = next(side for side in signature.args if isinstance(side, Lanes))
        a, b = (_spread(context, builder, v, t, kind) for v, t in zip(values, signature.args, strict=True))
        is_real, signed = isinstance(kind.element, types.Float), getattr(kind.element, "signed", False)
        if not compares:
            return getattr(builder, real if is_real else "ashr" if integer == "lshr" and signed else integer)(a, b)
        compare = builder.fcmp_ordered if is_real else builder.icmp_signed if signed else builder.icmp_unsigned
        return builder.select(compare(compares, a, b), a, b) if integer == "select" else compare(compares, a, b)

    for plain in (types.Number, types.Boolean):
        lower_builtin(function, Lanes, plain)(emit)
        lower_builtin(function, plain, Lanes)(emit)
    lower_builtin(function, Lanes, Lanes)(emit)


def minimum(left: Any, right: Any) -> Any:
    raise NotImplementedError("only for compiled code")


def maximum(left: Any, right: Any) -> Any:
    raise NotImplementedError("only for compiled code")


_define(operator.add, "add", "fadd")
_define(operator.iadd, "add", "fadd")
_define(operator.isub, "sub", "fsub")
_define(operator.imul, "mul", "fmul")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.truediv, "", "fdiv")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")
_define(operator.lt, "", compares="<")
_define(operator.le, "", compares="<=")
_define(operator.eq, "", compares="==")
_define(operator.gt, "", compares=">")
_define(operator.ge, "", compares=">=")
_define(minimum, "select", compares="<")
_define(maximum, "select", compares=">")
