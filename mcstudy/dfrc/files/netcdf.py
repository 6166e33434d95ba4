"""The variables of a NetCDF file, unpacked, with NaN where the file marks a value as missing."""

import mmap
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from mcstudy.dfrc.files.memory import chunk_bytes
from mcstudy.dfrc.files.variables import Variable, fill_by_index, of_type, part_names


def variables(stream: IO[bytes], stack: ExitStack) -> Iterator[Variable]:
    """The library gets the mapped file, and never its path.

    By path, it fails on Windows in a folder whose name is not ASCII, and it reads the lost end of a classic
    file as zeros.
    """
    import netCDF4

    memory = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    stack.callback(_unmap, memory)
    groups = [stack.enter_context(netCDF4.Dataset("channels", memory=memory))]
    for group in groups:
        groups.extend(group.groups.values())
        attributes = (getattr(each, "coordinates", "") for each in (group, *group.variables.values()))
        coordinates = {*group.dimensions, *" ".join(map(str, attributes)).split()}
        for name, stored in group.variables.items():
            if name not in coordinates:
                yield _variable(f"{group.path}/{name}".lstrip("/"), stored)


def _unmap(memory: mmap.mmap) -> None:
    with suppress(BufferError):  # After a failed open the library still holds it, and that error counts.
        memory.close()


def _variable(name: str, stored: Any) -> Variable:
    if stored.dtype is str:
        return Variable(name, stored.shape, unusable="text")
    chunk = stored.chunking() if isinstance(stored.chunking(), list) else None
    found = of_type(name, stored.shape, stored.dtype, partial(_fill, stored, chunk))
    return replace(found, dims=stored.dimensions, scratch_bytes=chunk_bytes(stored.shape, chunk))


def _fill(stored: Any, chunk: list[int] | None, out: np.ndarray) -> None:
    swapped = tuple(axis for axis, dim in enumerate(stored.get_dims()) if _has_imaginary_first(dim))
    fill_by_index(np.flip(out, swapped) if swapped else out, stored, chunk)


def _has_imaginary_first(dim: Any) -> bool:
    """Whether a NetCDF dimension's labels are like ("imag", "real")."""
    import netCDF4

    stored = dim.group().variables.get(dim.name)
    if stored is None or len(dim) != 2:
        return False
    values = stored[...]
    labels = [str(each) for each in (netCDF4.chartostring(values) if values.ndim == 2 else values)]
    return any(imaginary == labels[0] for _, _, imaginary in part_names(labels))
