"""Write MATLAB's format 7, which MATLAB, Octave and SciPy all read.

SciPy's writer is not used: Octave cuts its text short after the first letters that are not ASCII.
"""

import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from mcstudy.errors import InputError

MOST_BYTES = 2**31 - 1
"""For one variable, before compression."""
CELL_BYTES = 56
"""The least that an element of a cell array takes."""
LONGEST_NAME = 63

_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED, _UTF16, _UTF32 = 1, 5, 6, 14, 15, 17, 18
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMBERS = {"f8": (6, 9), "f4": (7, 7), "i8": (14, 12), "u8": (15, 13), "b1": (9 | 0x200, 2)}
"""For each NumPy type: MATLAB's class with its flags, and the type of the element."""
_COMPLEX = 0x800

Pieces = list[bytes | memoryview]


def write_header(stream: IO[bytes]) -> None:
    stream.write(b"MATLAB 5.0 MAT-file, written by mcstudy".ljust(116) + bytes(8) + b"\0\x01IM")


def write_variable(stream: IO[bytes], name: str, value: Any) -> None:
    """A str is text, a dict a struct, an array of objects a cell array, and None is []."""
    pieces = _array(name, value)
    start, packer = stream.tell(), zlib.compressobj(1)
    stream.write(bytes(8))
    stream.writelines(map(packer.compress, pieces))
    stream.write(packer.flush())
    size = stream.tell() - start - 8
    stream.seek(start)
    stream.write(struct.pack("<II", _COMPRESSED, size))
    stream.seek(0, os.SEEK_END)


def check_size(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name!r} takes {size / 2**30:.3g} GiB, and a variable of a .mat file holds less than 2 GiB."
            " Choose other outputs with --only, export to .csv, or read the result with MATLAB's ncread."
        )


def _array(name: str, value: Any) -> Pieces:
    shape: tuple[int, ...]
    if isinstance(value, str):
        # MATLAB writes UTF-16. Readers disagree on the length of a letter that takes two of its units.
        kind, codec = (_UTF32, "utf-32-le") if max(value, default="") > "\uffff" else (_UTF16, "utf-16-le")
        flags, shape = _CHAR, (int(bool(value)), len(value))
        body = _element(kind, [value.encode(codec, "replace")])
    elif isinstance(value, Mapping):
        fields = b"".join(field.encode().ljust(LONGEST_NAME + 1, b"\0") for field in value)
        flags, shape = _STRUCT, (1, 1)
        body = [struct.pack("<HHi", _INT32, 4, LONGEST_NAME + 1), *_element(_INT8, [fields])]
        body += _nested(iter(value.values()))
    else:
        array = np.zeros((0, 0)) if value is None else np.asarray(value)
        shape = (*array.shape, 1, 1)[: max(array.ndim, 2)]
        flags, body = (_CELL, _nested(array.T.flat)) if array.dtype == object else _numbers(array)
    head = _element(_UINT32, [struct.pack("<II", flags, 0)]) + _element(
        _INT32, [np.array(shape, "<i4").tobytes()]
    )
    pieces = [*head, *_element(_INT8, [name.encode()]), *body]
    check_size(name, 8 + sum(map(len, pieces)))
    return _element(_MATRIX, pieces)


def _nested(values: Iterator[Any]) -> Pieces:
    joined = bytearray()
    for value in values:
        joined += b"".join(_array("", value))
    return [memoryview(joined)]


def _numbers(array: np.ndarray) -> tuple[int, Pieces]:
    parts = (array.real, array.imag) if array.dtype.kind == "c" else (array,)
    flags, kind = _NUMBERS[parts[0].dtype.str[1:]]
    stored = (part.astype(part.dtype.newbyteorder("<"), copy=False).tobytes("F") for part in parts)
    return flags | _COMPLEX * (len(parts) == 2), [
        piece for data in stored for piece in _element(kind, [data])
    ]


def _element(kind: int, pieces: Pieces) -> Pieces:
    size = sum(map(len, pieces))
    return [struct.pack("<II", kind, size), *pieces, bytes(-size % 8)]
