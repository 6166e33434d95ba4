"""The arrays of NumPy's .npy and .npz files."""

import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import IO

import numpy as np

from mcstudy.dfrc.files.variables import Variable, fill_from_stream, of_type


def variable(name: str, open_stream: Callable[[], IO[bytes]]) -> Variable:
    def fill(out: np.ndarray) -> None:
        with open_stream() as stream:
            _, fortran_order, dtype = _header(stream)
            fill_from_stream(out.T if fortran_order else out, stream.read, dtype)

    with open_stream() as stream:
        shape, _, dtype = _header(stream)
    return of_type(name, shape, dtype, fill)


def archived(stream: IO[bytes], stack: ExitStack) -> list[Variable]:
    archive = stack.enter_context(zipfile.ZipFile(stream))
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    return [variable(member.removesuffix(".npy"), partial(archive.open, member)) for member in members]


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if np.lib.format.read_magic(stream) == (1, 0):
        return np.lib.format.read_array_header_1_0(stream)
    return np.lib.format.read_array_header_2_0(stream)
