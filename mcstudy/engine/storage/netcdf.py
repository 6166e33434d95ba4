"""Open a NetCDF file for reading, without giving the NetCDF library its path.

The library reads a memory map instead. By path it crashes on a file with strings that this process already
has open (netcdf4-python issue 1444), cannot enter a non-ASCII folder on Windows (issue 1482), and needs file
locks that some clusters lack.
"""

import ctypes
import json
import mmap
import threading
import unicodedata
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
from xarray.core import indexing

from mcstudy.engine.definition.schema import Schema, has_feasibility
from mcstudy.status import DONE, FAILED, NAMES, PENDING

_maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()


class _LibraryLock:
    """The NetCDF library crashes if two threads are in it. This is xarray's lock for it, made re-entrant."""

    def __init__(self) -> None:
        self._turn, self._depth = threading.RLock(), 0

    def acquire(self, blocking: bool = True) -> bool:
        if not self._turn.acquire(blocking):
            return False
        if not self._depth and not NETCDF4_PYTHON_LOCK.acquire(blocking):
            self._turn.release()
            return False
        self._depth += 1
        return True

    def release(self, *error: object) -> None:
        self._depth -= 1
        if not self._depth:
            NETCDF4_PYTHON_LOCK.release()
        self._turn.release()

    __enter__, __exit__ = acquire, release

    def __reduce__(self) -> str:
        return "LIBRARY_LOCK"


LIBRARY_LOCK: Any = _LibraryLock()


def status_attrs(*others: int) -> dict[str, Any]:
    """The CF flags of `status`: the three states that any result can have, and `others`."""
    codes = sorted({PENDING, DONE, FAILED, *others})
    return {
        "long_name": "state of the cell",
        "flag_values": np.array(codes, np.int8),
        "flag_meanings": " ".join(NAMES[code] for code in codes),
    }


def output_attrs(name: str, outputs: Schema, *, has_mask: bool = False) -> dict[str, Any]:
    """An output's own attributes, and CF's for what it needs beside it and for what its bits mean."""
    output, beside = outputs[name], ["status"]
    beside += ["feasible"] * (name != "feasible" and has_feasibility(outputs))
    beside += [mask_name(name)] * has_mask
    attrs: dict[str, Any] = output.attrs | {"ancillary_variables": " ".join(beside)}
    if flags := output.attrs.get("flag_meanings", "").split():
        attrs["flag_masks"] = np.array([1 << bit for bit in range(len(flags))], output.storage)
    return attrs


def stored_name(name: str) -> str:
    """A name as NetCDF spells it. It joins a letter and its accent, and turns the ohm sign into an omega."""
    return unicodedata.normalize("NFC", name)


def mask_name(output: str) -> str:
    """The variable that marks the done cells which lack an output. No output's name starts like this."""
    return f"_lacks_{output}"


def open_file(path: Path, mode: Literal["r"] = "r") -> Any:
    """A `netCDF4.Dataset` to read from. `mode` is there for xarray, which passes it."""
    with path.open("rb") as file:
        try:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except (OSError, ValueError):  # The file is empty, or exceeds a limit on the address space.
            return netCDF4.Dataset(path, mode)
    # After a failed open the library never lets go of its buffer. Given the map itself, it would keep the
    # file in use, so it gets a view that does not stop us from closing the map.
    view: Any = (ctypes.c_char * len(mapped)).from_address(np.frombuffer(mapped, np.uint8).ctypes.data)
    view.owner = mapped
    try:
        dataset = netCDF4.Dataset("result.nc", mode, memory=view)
    except OSError as error:
        mapped.close()
        raise OSError(error.errno, error.strerror, str(path)) from None
    _maps.add(mapped)
    return dataset


def open_netcdf(path: Path, *, auto_complex: bool = False, **options: Any) -> xr.Dataset:
    """Like `xarray.open_dataset`, with the names spelt as in the study. Values are read when asked for."""
    manager = _Manager(open_file, path.absolute(), mode="r", lock=LIBRARY_LOCK)
    with LIBRARY_LOCK:
        dataset = xr.open_dataset(
            xr.backends.NetCDF4DataStore(manager, mode="r", lock=LIBRARY_LOCK), **options
        )
    for name, parts in list(dataset.data_vars.variables.items()) if auto_complex else ():
        if parts.dims[-1:] == ("complex",) and parts.shape[-1] == 2 and parts.dtype.kind == "f":
            dataset[name] = xr.Variable(
                parts.dims[:-1], indexing.LazilyIndexedArray(_Pairs(parts)), parts.attrs
            )
    if spelling := _spelling(dataset):
        dataset = dataset.rename(spelling)
        dataset.set_close(manager.close)
    dataset.encoding["source"] = str(path.absolute())
    return dataset


class _Pairs(xr.backends.BackendArray):
    """Real and imaginary parts, read as complex numbers.

    The library's own `auto_complex` corrupts memory on a chunked variable, and takes any last dimension of
    two for the parts if `complex` or `ri` starts with its name, as with an axis `r` or `c`.
    """

    def __init__(self, parts: xr.Variable) -> None:
        self._parts = parts
        self.shape, self.dtype = parts.shape[:-1], np.result_type(parts.dtype, np.complex64)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        return np.ascontiguousarray(self._parts[key].values).view(self.dtype)[..., 0]


class _Manager(xr.backends.CachingFileManager):
    def acquire_context(self, needs_lock: bool = True) -> Any:
        """Before each read, give back the pages of the last: they would count as this process's memory."""
        for mapped in list(_maps) if hasattr(mmap, "MADV_DONTNEED") else ():
            mapped.madvise(mmap.MADV_DONTNEED)
        return super().acquire_context(needs_lock)


def _spelling(dataset: xr.Dataset) -> dict[str, str]:
    """The study's own spelling of each name that NetCDF has changed."""
    names: list[str] = []
    with suppress(KeyError, TypeError, ValueError):
        structure = json.loads(dataset.attrs["structure"])
        outputs = structure["outputs"] or {}
        names = [*structure["axes"], *structure["whole"], *outputs, *map(mask_name, outputs)]
        names += [dim for output in outputs.values() for dim in output["sizes"]]
    found = {*dataset.variables, *dataset.dims}
    return {stored_name(name): name for name in names if name not in found and stored_name(name) in found}
