"""The kernel's arrays: a pointer and a shape, and nothing else.

NumPy arrays in numba carry strides and a reference count, and test every index for a negative value. In
loops of 2 to 10 turns that costs as much as the arithmetic. A block is contiguous, is indexed with whole
numbers from 0, and is never checked or freed. Everything here exists in compiled code only.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, make_attribute_wrapper, models, register_model, type_callable

from mcstudy.dfrc.solvers.kernel.lanes import primitive, spread
from mcstudy.dfrc.solvers.kernel.numba_internals import make_struct, pack_array, struct_proxy, unpack_tuple

Block = Any
"""In annotations: a block."""

_CACHE_LINE = 64
_WHOLE = ir.IntType(64)


class _BlockType(types.Type):
    def __init__(self, item: Any, ndim: int, flipped: bool = False) -> None:
        self.item, self.ndim, self.flipped = item, ndim, flipped
        super().__init__(f"block({item}, {ndim}{', flipped' if flipped else ''})")

    def indexed(self, index: Any) -> Any:
        """The type of `block[index]`: an item, or the block of the axes that are left."""
        left = self.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
        return _BlockType(self.item, left) if left else self.item


@register_model(_BlockType)
def _model(manager: Any, kind: _BlockType) -> Any:
    members = [("start", types.CPointer(kind.item)), ("shape", types.UniTuple(types.int64, kind.ndim))]
    return models.StructModel(manager, kind, members)


make_attribute_wrapper(_BlockType, "shape", "shape")


def _make(builder: Any, start: Any, shape: list[Any]) -> Any:
    return make_struct(builder, [start, pack_array(builder, shape)])


def _parts(builder: Any, block: Any) -> tuple[Any, list[Any]]:
    return builder.extract_value(block, 0), list(unpack_tuple(builder, builder.extract_value(block, 1)))


def _numbers(context: Any, builder: Any, value: Any, kind: Any) -> list[Any]:
    """A whole number, or a tuple of them, as a list of 64-bit values."""
    if isinstance(kind, types.Number):
        return [context.cast(builder, value, kind, types.int64)]
    each = zip(unpack_tuple(builder, value), kind.types, strict=True)
    return [context.cast(builder, part, part_kind, types.int64) for part, part_kind in each]


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, list[Any]]:
    """The address of `block[index]`, and the extents of the axes that are left."""
    start, shape = _parts(builder, values[0])
    index = _numbers(context, builder, values[1], signature.args[1])
    if signature.args[0].flipped:
        index, shape = index[::-1], shape[::-1]
    offset = index[0]
    for axis in range(1, len(shape)):
        offset = builder.mul(offset, shape[axis], flags=["nsw"])
        if axis < len(index):
            offset = builder.add(offset, index[axis], flags=["nsw"])
    return builder.gep(start, [offset], inbounds=True), shape[len(index) :]


type_callable(len)(lambda context: lambda block: types.int64 if isinstance(block, _BlockType) else None)
type_callable(operator.getitem)(
    lambda context: lambda block, index: block.indexed(index) if isinstance(block, _BlockType) else None
)
type_callable(operator.setitem)(
    lambda context: lambda block, index, value: types.none if isinstance(block, _BlockType) else None
)


@lower_builtin(len, _BlockType)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _parts(builder, values[0])[1][0]


@lower_builtin(operator.getitem, _BlockType, types.Integer)
@lower_builtin(operator.getitem, _BlockType, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, left = _locate(context, builder, signature, values)
    if left:
        return _make(builder, address, left)
    return context.unpack_value(builder, signature.return_type, address)


@lower_builtin(operator.setitem, _BlockType, types.Integer, types.Any)
@lower_builtin(operator.setitem, _BlockType, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    item, given = signature.args[0].item, signature.args[2]
    if isinstance(item, types.Number):
        value = context.cast(builder, values[2], given, item)
    else:
        value = spread(context, builder, values[2], given)
    context.pack_value(builder, item, value, _locate(context, builder, signature, values)[0])
    return context.get_dummy_value()


@primitive
def block_of(typing: Any, array: Any) -> Any:
    """A C-contiguous NumPy array's own memory. The caller keeps the array alive."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = struct_proxy(array, "data")(context, builder, value=values[0])
        return _make(builder, source.data, list(unpack_tuple(builder, source.shape)))

    return _BlockType(array.dtype, array.ndim)(array), lower


@primitive
def view(typing: Any, block: Any, first: Any, shape: Any, like: Any) -> Any:
    """The memory from a block's item number `first` on, as a block of `shape` with items like `like`."""
    item = types.unliteral(like)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.gep(_parts(builder, values[0])[0], _numbers(context, builder, values[1], first))
        start = builder.bitcast(start, context.get_data_type(item).as_pointer())
        return _make(builder, start, _numbers(context, builder, values[2], shape))

    return _BlockType(item, len(shape))(block, first, shape, like), lower


@primitive
def transposed(typing: Any, matrix: Any) -> Any:
    """A matrix with its two indices exchanged. It takes both at once."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start, shape = _parts(builder, values[0])
        return _make(builder, start, shape[::-1])

    return _BlockType(matrix.item, 2, not matrix.flipped)(matrix), lower


@primitive
def carve(typing: Any, cursor: Any, shape: Any, like: Any) -> Any:
    """A block of `shape` at the next cache line from the address `cursor[0]`, which moves past it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place, extents = _parts(builder, values[0])[0], _numbers(context, builder, values[1], shape)
        address = builder.and_(
            builder.add(builder.load(place), _WHOLE(_CACHE_LINE - 1)), _WHOLE(-_CACHE_LINE)
        )
        size = _WHOLE(context.get_abi_sizeof(context.get_data_type(like)))
        for extent in extents:
            size = builder.mul(size, extent)
        builder.store(builder.add(address, size), place)
        return _make(builder, builder.inttoptr(address, context.get_data_type(like).as_pointer()), extents)

    return _BlockType(like, len(shape))(cursor, shape, like), lower
