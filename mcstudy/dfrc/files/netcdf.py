"""The variables of a NetCDF file, unpacked, with NaN where the file marks a value as missing."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcstudy.dfrc.files.memory import chunk_bytes
from mcstudy.dfrc.files.variables import Kept, Variable, fill_by_index, of_type, part_names


def variables(path: Path, stack: ExitStack) -> Iterator[Variable]:
    """The library reads from memory. By path it would take the lost end of a classic file for zeros."""
    from mcstudy.engine.storage.netcdf import open_file

    groups = [stack.enter_context(open_file(path))]
    for group in groups:
        groups.extend(group.groups.values())
        attributes = (getattr(each, "coordinates", "") for each in (group, *group.variables.values()))
        coordinates = {*group.dimensions, *" ".join(map(str, attributes)).split()}
        for name, stored in group.variables.items():
            if name not in coordinates:
                yield _variable(f"{group.path}/{name}".lstrip("/"), stored)


def _variable(name: str, stored: Any) -> Variable:
    if stored.dtype is str:
        return Variable(name, stored.shape, unusable="text")
    chunk = stored.chunking() if isinstance(stored.chunking(), list) else None
    fill = partial(_fill, stored, chunk)
    found = of_type(name, stored.shape, stored.dtype, fill, fill)
    return replace(found, dims=stored.dimensions, scratch_bytes=chunk_bytes(chunk))


def _fill(stored: Any, chunk: list[int] | None, out: np.ndarray, kept: Kept = ()) -> None:
    swapped = tuple(axis for axis, dim in enumerate(stored.get_dims()) if _has_imaginary_first(dim))
    kept = [1 - each[::-1] if axis in swapped else each for axis, each in enumerate(kept)]
    fill_by_index(stored, chunk, np.flip(out, swapped) if swapped else out, kept)


def _has_imaginary_first(dim: Any) -> bool:
    """Whether a NetCDF dimension's labels are like ("imag", "real")."""
    import netCDF4

    stored = dim.group().variables.get(dim.name)
    if stored is None or len(dim) != 2:
        return False
    values = stored[...]
    labels = [str(each) for each in (netCDF4.chartostring(values) if values.ndim == 2 else values)]
    return any(imaginary == labels[0] for _, _, imaginary in part_names(labels))
