"""MATLAB files of version 4: matrices one after another, each behind five integers and its name."""

import os
import struct
from collections.abc import Iterator
from functools import partial
from typing import IO

import numpy as np

from mcstudy.dfrc.files.matlab import tree
from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.variables import Variable, damaged, fill_from_stream

_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_NUMBERS, _TEXT, _SPARSE = range(3)
_LONGEST_NAME = 4096


def variables(stream: IO[bytes], budget: Budget) -> Iterator[Variable]:
    end, start = stream.seek(0, os.SEEK_END), 0
    while start < end:
        stream.seek(start)
        head = stream.read(20).ljust(20, b"\xff")
        # The first integer's digits are the byte order, a zero, the type of the numbers and their meaning.
        order = "<" if struct.unpack_from("<I", head)[0] < 1000 else ">"
        code, rows, columns, is_complex, name_bytes = struct.unpack(f"{order}5I", head)
        precision, meaning = divmod(code - 1000 * (order == ">"), 10)
        if (
            not 0 <= precision < len(_TYPES)
            or meaning > _SPARSE
            or is_complex > 1
            or name_bytes > _LONGEST_NAME
        ):
            raise damaged("it has no MATLAB header")
        name, dtype = (
            stream.read(name_bytes).rstrip(b"\0").decode("latin-1"),
            np.dtype(order + _TYPES[precision]),
        )
        fill = partial(_fill, stream, stream.tell(), dtype, bool(is_complex))
        start = stream.tell() + rows * columns * dtype.itemsize * (
            2 if is_complex and meaning != _SPARSE else 1
        )
        if start > end:
            raise damaged(f"it ends within {name!r}")
        budget.hold("The list of variables", tree.ENTRY_BYTES)
        node: tree.Node = tree.Matrix((rows, columns), fill, bool(is_complex))
        if meaning != _NUMBERS:
            node = "char" if meaning == _TEXT else _sparse(stream, stream.tell(), dtype, rows, columns)
        yield from tree.arrays(name, [node])


def _fill(stream: IO[bytes], start: int, dtype: np.dtype, is_complex: bool, out: np.ndarray) -> None:
    stream.seek(start)
    for part in (out, out.imag) if is_complex else (out,):
        fill_from_stream(part.T, stream.read, dtype)


def _sparse(stream: IO[bytes], start: int, dtype: np.dtype, rows: int, columns: int) -> tree.Matrix:
    """It is a table of row, column, real and perhaps imaginary part, whose last line holds the shape."""

    def read() -> list[np.ndarray]:
        _fill(stream, start, dtype, False, table := np.empty((rows, columns)))
        row, column, real, *imaginary = table[:-1][np.argsort(table[:-1, 1], kind="stable")].T
        starts = np.searchsorted(column, np.arange(shape[1] + 1) + 1)
        return [row.astype(int) - 1, starts, real + 1j * imaginary[0] if imaginary else real]

    if not rows or columns not in (3, 4):
        raise damaged("a sparse matrix has no shape")
    lengths = np.empty(2)
    for axis in range(2):
        _fill(
            stream, start + ((axis + 1) * rows - 1) * dtype.itemsize, dtype, False, lengths[axis : axis + 1]
        )
    if not ((lengths >= 0) & (lengths < 2**31)).all():
        raise damaged("a sparse matrix has no shape")
    shape = tuple(lengths.astype(int).tolist())
    return tree.sparse(shape, columns == 4, 2 * rows, read)
