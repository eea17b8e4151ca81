"""Named tuples of arrays and numbers, passed to compiled code by address.

numba passes a tuple of seventy arrays as some 500 arguments, and compiling those takes as long as the kernel itself.
`Reference(tables)` lays them out as 64-bit words. Compiled code sees one pointer with the same fields.
"""

import ctypes
import struct
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

_WORD = ir.IntType(64)
_REALS, _TRUTHS = (float, np.floating), (bool, np.bool_)
_NO_BYTES: Any = ctypes.c_char * 0


def start_of(array: np.ndarray) -> int:
    """The address of a contiguous array. `array.ctypes` takes four times as long, and a pass has sixty arrays."""
    try:
        return ctypes.addressof(_NO_BYTES.from_buffer(array))
    except TypeError:  # it is read-only, or not contiguous
        if not array.flags.c_contiguous:
            raise
        return array.ctypes.data


class _FirstLane(types.Array):
    """Rows of which only the first lane is in use."""

    alone = True

    def __init__(self) -> None:
        super().__init__(types.float64, 2, "C", name="FirstLane")

    @property
    def key(self) -> str:
        return str(self.name)

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.name, ()


register_model(_FirstLane)(models.ArrayModel)


class _Fields(types.Type):
    def __init__(self, title: str, fields: dict[str, Any], alone: bool) -> None:
        # Cached kernels are linked by name, so the title must tell the two apart
        self.title, self.alone = f"{title}Alone" if alone else title, alone
        self.fields, self.offsets, self.words = fields, {}, 0
        for name, kind in fields.items():
            self.offsets[name] = self.words
            self.words += kind.words if isinstance(kind, _Fields) else 1 + getattr(kind, "ndim", 0)
        super().__init__(f"{self.title}({', '.join(f'{name}: {kind}' for name, kind in fields.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.title, ()


def _array_type(dtype: np.dtype, ndim: int, alone: bool) -> types.Array:
    if alone and (dtype, ndim) == (np.float64, 2):
        return _FirstLane()
    return types.Array(numba.from_dtype(dtype), ndim, "C")


@cache
def _type_of(title: str, names: tuple[str, ...], kinds: tuple[Any, ...], alone: bool) -> _Fields:
    own = (_array_type(kind[0], kind[1], alone) if isinstance(kind, tuple) else kind for kind in kinds)
    return _Fields(title, dict(zip(names, own, strict=True)), alone)


def _lay_out(fields: Any, words: list[int], alone: bool) -> _Fields:
    """An array is its address and then its shape."""
    kinds: list[Any] = []
    for field in fields:
        if isinstance(field, np.ndarray):
            try:
                words.append(start_of(field))
            except TypeError:  # a copy would lose what the kernel writes
                raise ValueError(f"{type(fields).__name__}.{fields._fields[len(kinds)]} is not contiguous") from None
            words += field.shape
            kinds.append((field.dtype, field.ndim))
        elif isinstance(field, tuple):
            kinds.append(_lay_out(field, words, alone))
        elif isinstance(field, _REALS):
            words += struct.unpack("q", struct.pack("d", field))
            kinds.append(types.float64)
        else:
            words.append(int(field))
            kinds.append(types.boolean if isinstance(field, _TRUTHS) else types.int64)
    return _type_of(type(fields).__name__, fields._fields, tuple(kinds), alone)


class Reference:
    """If `alone`, compiled code reads and writes only the first lane of each row."""

    def __init__(self, fields: tuple[Any, ...], alone: bool = False) -> None:
        words: list[int] = []
        self._numba_type_ = _lay_out(fields, words, alone)
        self._kept = fields, np.array(words, np.int64)  # the addresses are good while these live
        self.address = start_of(self._kept[1])


@register_model(_Fields)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Fields) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_Fields)
def _from_python(_: _Fields, reference: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(reference, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Typing(AttributeTemplate):
    key = _Fields

    def generic_resolve(self, kind: _Fields, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(_Fields)
def _field(context: Any, builder: Any, owner: _Fields, pointer: Any, name: str) -> Any:
    kind, first = owner.fields[name], owner.offsets[name]

    def word(number: int, as_type: Any = _WORD) -> Any:
        value = builder.load(builder.bitcast(builder.gep(pointer, [_WORD(first + number)]), as_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store makes it worth reading again
        return value

    if isinstance(kind, _Fields):
        return builder.gep(pointer, [_WORD(first)])
    if kind == types.boolean:
        return builder.trunc(word(0), cgutils.bool_t)
    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))
    item, model = context.get_data_type(kind.dtype), context.data_model_manager[kind]
    array, size, count = model.get_value_type()(None), _WORD(context.get_abi_sizeof(item)), _WORD(1)
    array = model.set(builder, model.set(builder, array, word(0, item.as_pointer()), "data"), size, "itemsize")
    for axis in reversed(range(kind.ndim)):
        length = word(1 + axis)
        array = builder.insert_value(array, length, [model.get_field_position("shape"), axis])
        array = builder.insert_value(array, builder.mul(size, count), [model.get_field_position("strides"), axis])
        count = builder.mul(count, length)
    return model.set(builder, array, count, "nitems")
