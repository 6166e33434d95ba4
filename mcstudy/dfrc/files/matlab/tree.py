"""What a MATLAB variable holds, and the arrays in it, with the shapes that MATLAB shows.

A field is named `s.field`. Equal matrices in a cell array, or in one field of a struct array, are one array,
with the axes of what holds them last. `c{2}` and `s(2)` name one element, counting from 1.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.files.variables import Fill, FillPart, Kept, Variable, damaged
from mcstudy.errors import InputError

DEEPEST = 64
"""Structs and cells within each other. A file that goes deeper holds a loop, or nothing that we look for."""
ENTRY_BYTES = 500
"""The memory of one node of the tree, and of the variable that it may become."""
_INDEX = re.compile(r"[{(] *(\d{1,18}(?: *, *\d{1,18})*) *[})]")


class Matrix(NamedTuple):
    shape: tuple[int, ...]
    fill: Fill
    is_complex: bool
    scratch_bytes: int = 0
    sparse: bool = False
    fill_part: FillPart | None = None


class Cells(NamedTuple):
    shape: tuple[int, ...]
    items: "list[Node]"
    """In MATLAB's order: the first axis runs fastest."""


class Structs(NamedTuple):
    shape: tuple[int, ...]
    fields: "dict[str, list[Node]]"


Node = Matrix | Cells | Structs | str
"""A string says what stands there instead of numbers."""


class _Level(NamedTuple):
    """A cell or struct array whose elements are stacked."""

    name: str
    axes: tuple[int, ...]
    is_cell: bool


def object_of(kind: str) -> str:
    return f"a MATLAB {kind} object; save its numbers as a plain array or struct"


def container(name: str, kind: str, read: Callable[[], Node]) -> Variable:
    """A struct or cell array, which is read only when its contents are asked for."""
    return Variable(name, unusable=kind, contents=lambda sought: arrays(name, [read()], sought))


def arrays(
    name: str, nodes: Sequence[Node], sought: str = "", levels: Sequence[_Level] = ()
) -> Iterator[Variable]:
    """The variables at one place in the tree, where each element of the `levels` above has one of `nodes`."""
    first, kind = nodes[0], _describe(nodes[0])
    if other := next((each for each in map(_describe, nodes) if each != kind), None):
        inner = levels[0]
        example = inner.name + ("{1}" if inner.is_cell else "(1)") + name.removeprefix(inner.name)
        what = f"elements that differ: {kind} and {other}; name one, as in {example!r}"
        is_complex = any(isinstance(each, Matrix) and each.is_complex for each in nodes)
        yield Variable(name, unusable=what, is_complex=is_complex, secondary=True, matlab=True)
    elif isinstance(first, str):
        yield Variable(name, unusable=first)
    elif isinstance(first, Matrix):
        yield _stacked(name, [each for each in nodes if isinstance(each, Matrix)], levels)
    elif not math.prod(first.shape) or (isinstance(first, Structs) and not first.fields):
        yield Variable(name, unusable="empty")
    else:
        yield from _within(name, nodes, sought, levels)


def _within(name: str, nodes: Sequence[Node], sought: str, levels: Sequence[_Level]) -> Iterator[Variable]:
    first, part = nodes[0], slice(None)
    assert isinstance(first, Cells | Structs)
    if sought.startswith(name) and (index := _INDEX.match(sought, len(name))):
        place = _place(name, index[1], first.shape)
        name, part = name + index[0], slice(place, place + 1)
    elif math.prod(first.shape) > 1:
        levels = [_Level(name, _long_axes(first.shape), isinstance(first, Cells)), *levels]
    if isinstance(first, Cells):
        items = [item for each in nodes if isinstance(each, Cells) for item in each.items[part]]
        yield from arrays(name, items, sought, levels)
        return
    structs = [each.fields for each in nodes if isinstance(each, Structs)]
    for field in first.fields:
        items = [
            item for each in structs for item in (each[field][part] if field in each else ["no such field"])
        ]
        yield from arrays(f"{name}.{field}", items, sought, levels)


def _stacked(name: str, matrices: list[Matrix], levels: Sequence[_Level]) -> Variable:
    outer = tuple(length for level in levels for length in level.axes)

    def fill(out: np.ndarray) -> None:
        for matrix, backwards in zip(matrices, np.ndindex(outer[::-1]), strict=True):
            matrix.fill(out[(..., *backwards[::-1])])

    parts, inner = [each.fill_part for each in matrices if each.fill_part], len(matrices[0].shape)

    def fill_part(out: np.ndarray, kept: Kept) -> None:
        for place in np.ndindex(out.shape[inner:]):
            element = sum(kept[inner + axis][at] * math.prod(outer[:axis]) for axis, at in enumerate(place))
            parts[element](out[(..., *place)], kept[:inner])

    plain = [each.name == (name if each.is_cell else name.rpartition(".")[0]) for each in levels]
    return Variable(
        name,
        matrices[0].shape + outer,
        fill,
        is_complex=any(each.is_complex for each in matrices),
        matlab=True,
        scratch_bytes=max(each.scratch_bytes for each in matrices),
        secondary=plain not in ([], [True]) or matrices[0].sparse,
        fill_part=fill_part if len(parts) == len(matrices) else None,
    )


def sparse(
    shape: tuple[int, ...], is_complex: bool, stored: int, read: Callable[[], list[np.ndarray]]
) -> Matrix:
    """`read` gives the rows, the start of each column among them, and the values, of which `stored` exist."""
    return Matrix(shape, partial(_fill_sparse, read), is_complex, 64 * stored + 32 * shape[-1], sparse=True)


def _fill_sparse(read: Callable[[], list[np.ndarray]], out: np.ndarray) -> None:
    rows, starts, values = read()
    if out.ndim != 2 or rows.dtype.kind not in "iu" or starts.dtype.kind not in "iu":
        raise damaged("a sparse matrix has no valid indices")
    starts = starts.astype(int)
    if len(starts) != out.shape[1] + 1 or starts[0] or (np.diff(starts) < 0).any():
        raise damaged("a sparse matrix has no valid columns")
    rows, values = rows[: starts[-1]].astype(int), values[: starts[-1]]
    if not len(rows) == len(values) == starts[-1] or ((rows < 0) | (rows >= len(out))).any():
        raise damaged("a sparse matrix has no valid rows")
    out[...] = 0
    out[rows, np.repeat(np.arange(out.shape[1]), np.diff(starts))] = values


def _place(name: str, text: str, shape: tuple[int, ...]) -> int:
    """The position in MATLAB's order of an index like "3" or "2, 1"."""
    index = [int(each) - 1 for each in text.split(",")]
    lengths = shape if len(index) > 1 else (math.prod(shape),)
    if len(index) != len(lengths) or not all(
        0 <= each < length for each, length in zip(index, lengths, strict=True)
    ):
        raise InputError(f"{name!r} has the shape {shape}, and no element {text} (counting from 1).")
    return int(np.ravel_multi_index(index, lengths, order="F"))


def _describe(node: Node) -> str:
    """Equal for nodes that can be stacked."""
    if isinstance(node, str):
        return node
    if isinstance(node, Matrix):
        return str(node.shape)
    lengths = " x ".join(map(str, _long_axes(node.shape))) or "1"
    return f"{lengths} {'cells' if isinstance(node, Cells) else 'structs'}"


def _long_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)
