"""The arrays of NumPy's .npy and .npz files."""

import math
import os
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from mcstudy.dfrc.files.variables import Kept, Variable, damaged, fill_by_index, fill_from_stream, of_type


def single(path: Path) -> Variable:
    def fill_part(out: np.ndarray, kept: Kept) -> None:
        with path.open("rb") as stream:
            shape, fortran_order, dtype = _header(stream)
            if fortran_order:
                shape, out, kept = shape[::-1], out.T, kept[::-1]
            fill_by_index(_OnDisk(stream, shape, dtype), None, out, kept)

    return replace(_variable(path.stem, lambda: path.open("rb")), fill_part=fill_part)


def archived(archive: zipfile.ZipFile) -> list[Variable]:
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    return [_variable(member.removesuffix(".npy"), partial(archive.open, member)) for member in members]


def _variable(name: str, open_stream: Callable[[], IO[bytes]]) -> Variable:
    def fill(out: np.ndarray) -> None:
        with open_stream() as stream:
            _, fortran_order, dtype = _header(stream)
            fill_from_stream(out.T if fortran_order else out, stream.read, dtype)

    with open_stream() as stream:
        shape, _, dtype = _header(stream)
    return of_type(name, shape, dtype, fill)


class _OnDisk:
    """An array in C's order that is read by slices. A memory map would break a cluster's limit on memory."""

    def __init__(self, stream: IO[bytes], shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.shape, self._stream, self._dtype, self._start = shape, stream, dtype, stream.tell()
        self._strides = [dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        if stream.seek(0, os.SEEK_END) < self._start + dtype.itemsize * math.prod(shape):
            raise damaged("it ends within an array")

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        first, last = np.array([(each.start, each.stop - 1) for each in index]).T
        self._stream.seek(self._start + first @ self._strides)
        data = self._stream.read((last - first) @ self._strides + self._dtype.itemsize)
        return np.ndarray(last - first + 1, self._dtype, data, strides=self._strides)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if np.lib.format.read_magic(stream) == (1, 0):
        return np.lib.format.read_array_header_1_0(stream)
    return np.lib.format.read_array_header_2_0(stream)
