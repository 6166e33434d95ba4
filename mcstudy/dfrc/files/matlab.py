"""MATLAB's variables, with the shapes that MATLAB shows.

A struct's fields are named `s.field`. A cell array of equal matrices is one array, with the cell's axes last.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcstudy.dfrc.files.variables import Variable, as_numbers
from mcstudy.errors import InputError

_NUMERIC = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_HEADER_BYTES = 128
_COMPRESSED = 15


def classic_variables(path: Path, max_bytes: float) -> Iterator[Variable]:
    """The variables of a file of version 4 to 7."""
    from scipy.io import whosmat

    for position, (name, shape, kind) in enumerate(whosmat(path)):
        if kind in _NUMERIC:
            yield Variable(name, shape, partial(_read_classic, path, name), matlab=True)
        elif kind not in ("struct", "cell"):
            yield Variable(name, unusable=kind)
        elif (size := max(_declared_bytes(path, position), 16 * math.prod(shape))) > max_bytes:
            yield Variable(name, unusable=kind, stored_bytes=size)
        else:
            yield from _contents(name, _read_classic(path, name))


def hdf5_variable(dataset: Any) -> Variable:
    """A dataset of a version 7.3 file, which stores its axes in reverse."""
    name, kind = dataset.name.strip("/").replace("/", "."), _matlab_class(dataset)
    if kind == "cell" and dataset.size:
        first = dataset.file[dataset[(0,) * dataset.ndim]]
        if _matlab_class(first) in _NUMERIC:
            shape = first.shape[::-1] + _long_axes(dataset.shape[::-1])
            return Variable(name, shape, partial(_read_hdf5_cell, name, dataset, first.shape), matlab=True)
    if kind not in _NUMERIC:
        return Variable(name, unusable=kind)
    return Variable(name, dataset.shape[::-1], lambda: as_numbers(dataset[()]).T, matlab=True)


def _read_classic(path: Path, name: str) -> np.ndarray:
    from scipy.io import loadmat

    return loadmat(path, variable_names=[name])[name]


def _declared_bytes(path: Path, position: int) -> int:
    """The uncompressed size in the tag of a version 5 variable, which covers all that is nested in it."""
    with path.open("rb") as stream:
        tag = "<II" if stream.read(_HEADER_BYTES).endswith(b"IM") else ">II"
        for _ in range(position):
            stream.seek(struct.unpack(tag, stream.read(8))[1], 1)
        kind, size = struct.unpack(tag, stream.read(8))
        if kind == _COMPRESSED:
            _, size = struct.unpack(tag, zlib.decompressobj().decompress(stream.read(1024), 8))
    return size


def _contents(name: str, value: Any) -> Iterator[Variable]:
    if _is_matrix(value):
        yield Variable(name, value.shape, lambda: value, matlab=True)
    elif type(value) is not np.ndarray or not value.size or value.dtype.kind not in "OV":
        yield Variable(name, unusable="not numbers")
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _contents(f"{name}.{field}", value[field])
    elif value.size == 1:
        yield from _contents(name, value.item())
    elif all(_is_matrix(each) for each in value.flat) and len({each.shape for each in value.flat}) == 1:
        yield from _contents(name, _stack(list(value.flat), value.shape))
    else:
        yield Variable(name, unusable="cells that are not matrices of one size")


def _is_matrix(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"


def _matlab_class(item: Any) -> str:
    if item.attrs.get("MATLAB_empty"):
        return "empty"
    kind = item.attrs.get("MATLAB_class", "unknown")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    return kind if hasattr(item, "shape") else "struct or sparse"


def _read_hdf5_cell(name: str, dataset: Any, shape: tuple[int, ...]) -> np.ndarray:
    references = dataset[()].T
    cells = [dataset.file[reference] for reference in references.flat]
    if any(_matlab_class(cell) not in _NUMERIC or cell.shape != shape for cell in cells):
        raise InputError(f"The cells of {name!r} are not matrices of one size.")
    return _stack([as_numbers(cell[()]).T for cell in cells], references.shape)


def _stack(cells: Sequence[np.ndarray], cell_shape: tuple[int, ...]) -> np.ndarray:
    return np.stack(cells, axis=-1).reshape(cells[0].shape + _long_axes(cell_shape))


def _long_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)
