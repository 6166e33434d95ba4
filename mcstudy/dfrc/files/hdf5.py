"""The datasets of an HDF5 file. h5py opens any path on Windows too, so it is given the path."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcstudy.dfrc.files.matlab import version73
from mcstudy.dfrc.files.memory import Budget, chunk_bytes
from mcstudy.dfrc.files.variables import Kept, Variable, fill_by_index, of_type
from mcstudy.errors import InputError


def has_signature(stream: IO[bytes]) -> bool:
    """It stands at the start, or after a block of 512, 1024, 2048, ... bytes."""
    size = stream.seek(0, os.SEEK_END)
    for place in (0, *(2**power for power in range(9, size.bit_length()))):
        stream.seek(place)
        if stream.read(8) == b"\x89HDF\r\n\x1a\n":
            return True
    return False


def is_netcdf(path: Path) -> bool:
    import h5py

    with h5py.File(path) as file:
        return "_NCProperties" in file.attrs


def variables(path: Path, budget: Budget, stack: ExitStack) -> Iterator[Variable]:
    import h5py

    groups = [stack.enter_context(h5py.File(path))]
    seen = {groups[0].id}
    for group in groups:
        for key in group:
            if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                continue
            if (item := group[key]).id in seen:
                continue
            seen.add(item.id)
            if "MATLAB_class" in item.attrs:
                yield version73.variable(item, budget)
            elif isinstance(item, h5py.Group):
                groups.append(item)
            elif isinstance(item, h5py.Dataset) and not item.is_scale:
                yield _dataset(item)


def _dataset(dataset: Any) -> Variable:
    dims = tuple(
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims
    )
    shape = (0,) if dataset.shape is None else dataset.shape
    fill = partial(_fill, dataset)
    found = of_type(dataset.name.lstrip("/"), shape, dataset.dtype, fill, fill)
    return replace(found, dims=dims, scratch_bytes=chunk_bytes(dataset.chunks))


def _fill(dataset: Any, out: np.ndarray, kept: Kept = ()) -> None:
    import h5py

    try:
        fill_by_index(dataset, dataset.chunks, out, kept)
    except OSError:
        settings = dataset.id.get_create_plist()
        for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise InputError(
                    f"The values are compressed with the HDF5 filter {name.decode('latin-1') or code},"
                    " which is not installed. Install hdf5plugin and import it first, or save them with gzip."
                ) from None
        raise
