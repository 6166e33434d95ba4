"""MATLAB files of versions 5 to 7.

SciPy's reader is not used: it reads a struct whole or not at all, stops at an object, and crashes the
interpreter on some damaged files.
"""

import math
import os
import struct
import sys
from collections.abc import Iterator
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from mcstudy.dfrc.files.matlab import tree
from mcstudy.dfrc.files.matlab.elements import COMPRESSED, MATRIX, Elements
from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.variables import Variable, damaged, fill_from_stream

_HEADER_BYTES = 128
_CELL, _STRUCT, _OLD_OBJECT, _CHAR, _SPARSE = range(1, 6)
_NUMERIC = range(6, 16)
_FUNCTION, _OBJECT = 16, 17
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_MOST_AXES, _LONGEST_NAME = 32, 4096


class _Header(NamedTuple):
    name: str
    kind: int
    flags: int
    shape: tuple[int, ...]
    end: int


def variables(stream: IO[bytes], budget: Budget) -> Iterator[Variable]:
    end = stream.seek(0, os.SEEK_END)
    stream.seek(_HEADER_BYTES - 2)
    order, start = "<" if stream.read(2) == b"IM" else ">", _HEADER_BYTES
    while start != end:
        stream.seek(start)
        kind, size = struct.unpack(f"{order}II", stream.read(8).ljust(8, b"\xff"))
        if kind not in (MATRIX, COMPRESSED) or start + 8 + size > end:
            raise damaged(f"the variable at byte {start} is not whole")
        skipped = 8 * (kind == COMPRESSED)
        elements = Elements(stream, order, start + skipped, size + 8 - skipped, compressed=kind == COMPRESSED)
        budget.hold("The list of variables", 2 * tree.ENTRY_BYTES)
        yield from _top_level(elements, budget)
        elements.rewind()
        start += 8 + size


def _top_level(elements: Elements, budget: Budget) -> Iterator[Variable]:
    """Only the first bytes are read. The variable without a name holds the insides of MATLAB's objects."""
    header = _header(elements)
    if not header.name:
        return
    if header.kind in (_CELL, _STRUCT):
        kind = "cell" if header.kind == _CELL else "struct"
        yield tree.container(header.name, kind, partial(_whole_tree, elements, header.name, budget))
        return
    node = _leaf(elements, header)
    if isinstance(node, tree.Matrix):
        node = node._replace(fill=partial(_fill_and_verify, elements, node, header.end))
    yield from tree.arrays(header.name, [node])


def _fill_and_verify(elements: Elements, matrix: tree.Matrix, end: int, out: np.ndarray) -> None:
    matrix.fill(out)
    elements.verify(max(end, elements.position))


def _whole_tree(elements: Elements, name: str, budget: Budget) -> tree.Node:
    elements.rewind()
    node = _node(elements, f"Opening {name!r}", budget, tree.DEEPEST)
    elements.verify(elements.position)
    return node


def _header(elements: Elements) -> _Header:
    tag = elements.tag()
    if tag.kind != MATRIX:
        raise damaged("an element is no array")
    if not tag.size:  # An element of a cell or struct that was never set.
        return _Header("", 0, 0, (0, 0), tag.end)
    flags = int.from_bytes(elements.data(8)[1][:4], "little" if elements.order == "<" else "big")
    kind, shape = flags & 0xFF, ()
    if not _CELL <= kind <= _OBJECT:
        raise damaged(f"an array has the unknown class {kind}")
    if kind != _OBJECT:
        lengths = elements.numbers(_MOST_AXES)
        if lengths.dtype.kind == "f" or not 0 < len(lengths) <= _MOST_AXES or (lengths < 0).any():
            raise damaged("an array has no valid shape")
        shape = tuple(lengths.tolist())
    return _Header(_name(elements), kind, flags, shape, tag.end)


def _name(elements: Elements) -> str:
    return elements.data(_LONGEST_NAME)[1].decode("latin-1")


def _node(elements: Elements, what: str, budget: Budget, depth: int) -> tree.Node:
    """The next array, after which `elements` stands behind it."""
    header = _header(elements)
    if header.kind not in (_CELL, _STRUCT) or not depth:
        start, node = elements.position, _leaf(elements, header)
        if header.kind == _CHAR and start < header.end:  # Octave miscounts the array, but not its text.
            elements.pass_to(elements.tag().end)
        elif header.end < elements.position:
            raise damaged("an array is longer than it says")
        else:
            elements.pass_to(header.end)
        return node
    fields = [""] if header.kind == _CELL else _field_names(elements, what, budget)
    count = math.prod(header.shape) * len(fields)
    if 8 * count > header.end - elements.position + 8:
        raise damaged("a cell or struct array has more elements than bytes")
    budget.hold(what, count * tree.ENTRY_BYTES)
    items = [_node(elements, what, budget, depth - 1) for _ in range(count)]
    if header.kind == _CELL:
        return tree.Cells(header.shape, items)
    return tree.Structs(
        header.shape, {name: items[place :: len(fields)] for place, name in enumerate(fields)}
    )


def _field_names(elements: Elements, what: str, budget: Budget) -> list[str]:
    """They stand in slots of one width."""
    width = int.from_bytes(elements.data(4)[1], "little" if elements.order == "<" else "big")
    tag = elements.tag()
    if tag.size and (not 0 < width <= _LONGEST_NAME or tag.size % width):
        raise damaged("a struct has no valid field names")
    count = tag.size // max(width, 1)
    budget.check(what, tag.size + count * tree.ENTRY_BYTES)
    names = [sys.intern(elements.read(width).partition(b"\0")[0].decode("latin-1")) for _ in range(count)]
    elements.pass_to(tag.end)
    return names


def _leaf(elements: Elements, header: _Header) -> tree.Node:
    """What follows a header, read only as far as is needed to describe it."""
    start, is_complex = elements.position, bool(header.flags & _COMPLEX_FLAG)
    if header.flags & _LOGICAL_FLAG:
        return "logical"
    if not header.kind or (header.kind in _NUMERIC and not math.prod(header.shape)):
        return tree.Matrix(header.shape, lambda out: None, is_complex=False)
    if header.kind in _NUMERIC:
        _values_tag(elements, math.prod(header.shape))
        return tree.Matrix(header.shape, partial(_fill, elements, start, is_complex), is_complex)
    if header.kind == _SPARSE:
        stored = elements.tag().size // 4
        return tree.sparse(
            header.shape, is_complex, stored, partial(_sparse, elements, header, start, stored)
        )
    if header.kind == _OBJECT:
        _name(elements)  # The type system, such as MCOS.
    if header.kind in (_OBJECT, _OLD_OBJECT):
        return tree.object_of(_name(elements))
    return {_CHAR: "char", _FUNCTION: "function"}.get(header.kind, "nested too deeply")


def _values_tag(elements: Elements, count: int) -> tuple[np.dtype, int]:
    """The type in which the values are stored, which may be narrower than their class, and their end."""
    tag = elements.tag()
    dtype = elements.dtype(tag)
    if tag.size != count * dtype.itemsize:
        raise damaged("an array's values do not fill its shape")
    return dtype, tag.end


def _fill(elements: Elements, start: int, is_complex: bool, out: np.ndarray) -> None:
    for part in (out, out.imag) if is_complex else (out,):
        elements.seek(start)
        dtype, start = _values_tag(elements, out.size)
        fill_from_stream(part.T, elements.read, dtype)


def _sparse(elements: Elements, header: _Header, start: int, stored: int) -> list[np.ndarray]:
    elements.seek(start)
    rows, starts = elements.numbers(stored), elements.numbers(header.shape[-1] + 1)
    values = elements.numbers(stored)
    if header.flags & _COMPLEX_FLAG:
        values, imaginary = values.astype(complex), elements.numbers(stored)
        if len(imaginary) != len(values):
            raise damaged("a sparse matrix has unequal parts")
        values.imag = imaginary
    return [rows, starts, values]
