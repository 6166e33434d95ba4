"""Tell a file's format from its first bytes, and list the variables of the binary formats."""

import difflib
import mmap
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcstudy.dfrc.files import matlab, tables
from mcstudy.dfrc.files.variables import Variable, as_numbers, check_size, describe_type, part_names
from mcstudy.errors import InputError

_PARSING_FACTOR = 10
"""About how many bytes of memory a byte of CSV takes while it is parsed."""
_READABLE = "Save the channels as .mat, .npy, .npz, HDF5, NetCDF or CSV."
_UNREADABLE = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which is never loaded",
    (b"\xd0\xcf\x11\xe0",): "a spreadsheet",
    (b"\x1f\x8b",): "compressed with gzip",
    (b"# Created by Octave", b"Octave-1-"): "in Octave's own format (use save -v7)",
}


@contextmanager
def opened(path: Path, max_bytes: float) -> Iterator[list[Variable]]:
    """The file's variables, which can be read until the block ends."""
    try:
        if not path.is_file():
            raise InputError(_why_missing(path))
        if not os.access(path, os.R_OK):
            raise InputError("There is no permission to read the file.")
        with ExitStack() as stack:
            yield list(_variables(path, max_bytes, stack))
    except InputError:
        raise
    except Exception as error:  # The five libraries raise a dozen types on damaged files.
        raise InputError(
            f"The file cannot be read; it may be damaged or cut short ({type(error).__name__}: {error})."
        ) from error


def _why_missing(path: Path) -> str:
    if path.exists():
        return "This is not a file."
    close = difflib.get_close_matches(path.name, [each.name for each in path.parent.glob("*")], n=1)
    where = "" if path.is_absolute() else f" The working folder is {Path.cwd()}."
    return f"There is no such file.{where}" + (f" Did you mean {close[0]!r}?" if close else "")


def _variables(path: Path, max_bytes: float, stack: ExitStack) -> Iterator[Variable]:
    import h5py

    with path.open("rb") as stream:
        head = stream.read(128)
    if not head:
        raise InputError("The file is empty.")
    for marks, kind in _UNREADABLE.items():
        if head.startswith(marks):
            raise InputError(f"The file is {kind}. {_READABLE}")
    if head.startswith(b"\x93NUMPY"):
        yield _npy(path.stem, lambda: path.open("rb"))
    elif head.startswith(b"PK"):
        yield from _npz(stack.enter_context(zipfile.ZipFile(path)))
    elif head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        yield from _classic_netcdf(path, stack)
    elif head.startswith((b"\x89HDF", b"MATLAB 7.3")) or h5py.is_hdf5(path):
        with h5py.File(path) as file:
            is_netcdf = "_NCProperties" in file.attrs
        if is_netcdf:
            yield from _netcdf(path, stack)
        else:
            yield from _hdf5(stack.enter_context(h5py.File(path)))
    elif head.startswith(b"MATLAB 5.0") or (path.suffix.lower() == ".mat" and b"\0" in head):
        yield from matlab.classic_variables(path, max_bytes)
    else:
        check_size("Parsing the table", _PARSING_FACTOR * path.stat().st_size, max_bytes)
        yield from tables.variables(path.read_bytes())


def _npy(name: str, open_stream: Callable[[], IO[bytes]]) -> Variable:
    def read() -> np.ndarray:
        with open_stream() as stream:
            return as_numbers(np.lib.format.read_array(stream, allow_pickle=False))

    with open_stream() as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    return Variable(name, shape, read, unusable=describe_type(dtype))


def _npz(archive: zipfile.ZipFile) -> Iterator[Variable]:
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    if not members:
        raise InputError(f"The file is a spreadsheet or another archive without NumPy arrays. {_READABLE}")
    for member in members:
        yield _npy(member.removesuffix(".npy"), partial(archive.open, member))


def _hdf5(file: Any) -> Iterator[Variable]:
    import h5py

    names: list[str] = []
    file.visit(names.append)
    for name in names:
        dataset = file[name]
        if not isinstance(dataset, h5py.Dataset) or dataset.is_scale or name.startswith("#"):
            continue
        if "MATLAB_class" in dataset.attrs:
            yield matlab.hdf5_variable(dataset)
        else:
            dims = tuple(
                axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims
            )
            shape = (0,) if dataset.shape is None else dataset.shape
            yield Variable(name, shape, partial(_read_hdf5, dataset), dims, describe_type(dataset.dtype))


def _read_hdf5(dataset: Any) -> np.ndarray:
    return as_numbers(np.asarray(dataset[()]))


def _classic_netcdf(path: Path, stack: ExitStack) -> Iterator[Variable]:
    """The library reads the lost end of a classic file as zeros, but not when it reads from memory."""
    stream = stack.enter_context(path.open("rb"))
    memory = stack.enter_context(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
    yield from _netcdf(path, stack, memory)


def _netcdf(path: Path, stack: ExitStack, memory: Any = None) -> Iterator[Variable]:
    import netCDF4

    groups = [stack.enter_context(netCDF4.Dataset(path.resolve(), memory=memory))]
    for group in groups:
        groups.extend(group.groups.values())
        attributes = (getattr(each, "coordinates", "") for each in (group, *group.variables.values()))
        coordinates = {*group.dimensions, *" ".join(map(str, attributes)).split()}
        for name, stored in group.variables.items():
            if name not in coordinates:
                unusable = "text" if stored.dtype is str else describe_type(stored.dtype)
                read = partial(_read_netcdf, stored)
                yield Variable(
                    f"{group.path}/{name}".lstrip("/"), stored.shape, read, stored.dimensions, unusable
                )


def _read_netcdf(stored: Any) -> np.ndarray:
    """Unpacked values, with NaN where the file marks one as missing."""
    values = stored[...]
    for axis, dim in enumerate(stored.get_dims()):
        if _has_imaginary_first(dim):
            values = np.flip(values, axis)
    if not values.dtype.names and np.ma.is_masked(values):
        return values.astype(float).filled(np.nan)
    return as_numbers(np.asarray(values))


def _has_imaginary_first(dim: Any) -> bool:
    """Whether a NetCDF dimension's labels are like ("imag", "real")."""
    import netCDF4

    stored = dim.group().variables.get(dim.name)
    if stored is None or len(dim) != 2:
        return False
    values = stored[...]
    labels = [str(each) for each in (netCDF4.chartostring(values) if values.ndim == 2 else values)]
    return any(imaginary == labels[0] for _, _, imaginary in part_names(labels))
