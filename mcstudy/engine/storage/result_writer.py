"""Write the result file, one slab at a time."""

import json
import os
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import schema
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Layout, Slab
from mcstudy.engine.provenance.header import Header
from mcstudy.engine.storage.netcdf import LIBRARY_LOCK, mask_name, output_attrs, status_attrs, stored_name
from mcstudy.engine.storage.paths import FORMAT_VERSION, replacing
from mcstudy.status import DONE, FAILED

Slabs = Iterable[tuple[Slab, CellBlock]]
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


@dataclass(frozen=True)
class Contents:
    """All of a result but its cells."""

    layout: Layout
    outputs: schema.Schema | None
    header: Header
    states: list[int]
    """The status codes that occur."""
    lacking: list[str]
    """The outputs that some done cells lack."""
    notes: dict[str, Any]
    """Attributes that other tools have added."""


def write_result(path: Path, contents: Contents, slabs: Slabs) -> None:
    """Write a result beside `path`, then put it in its place. `slabs` gives every cell, in order."""
    with replacing(path) as temporary, LIBRARY_LOCK:
        if (file := _created(temporary)) is None:
            _write_from_inside(temporary, contents, slabs)
        else:
            _write(file, contents, slabs)


def _created(path: Path) -> Any:
    """A new file, or None where the library cannot make one by its path."""
    with suppress(OSError):
        return netCDF4.Dataset(path, "w") if str(path.absolute()).isascii() else None
    return None


def _write_from_inside(path: Path, contents: Contents, slabs: Slabs) -> None:
    """Write through a process that starts in the folder and has HDF5's file locks turned off.

    It needs no folder's name, which must be ASCII on Windows, and no `flock`, which some clusters lack.
    Neither can be had in this process: threads share its working folder, and HDF5 reads its setting once.
    """
    path.unlink(missing_ok=True)
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _START, *(str(Path(entry).absolute()) for entry in sys.path)],
        cwd=path.parent,
        env=os.environ | {"HDF5_USE_FILE_LOCKING": "FALSE"},
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        assert process.stdin is not None
        with suppress(OSError), process.stdin:  # If the pipe breaks, the writer has said why.
            pickle.dump((path.name, contents), process.stdin)
            for slab in slabs:
                pickle.dump(slab, process.stdin)
            pickle.dump(None, process.stdin)
        assert process.stderr is not None
        complaint = process.stderr.read().decode(errors="replace").strip()
    if process.returncode:
        raise RuntimeError(complaint.rpartition("\n")[2] or f"the writer ended with {process.returncode}")


def serve() -> None:
    """The process of `_write_from_inside`. It fails if the slabs break off before their closing None."""
    name, contents = pickle.load(sys.stdin.buffer)
    _write(netCDF4.Dataset(name, "w"), contents, _received(sys.stdin.buffer))


def _received(pipe: IO[bytes]) -> Iterator[tuple[Slab, CellBlock]]:
    while (slab := pickle.load(pipe)) is not None:
        yield slab


def _write(file: Any, contents: Contents, slabs: Slabs) -> None:
    layout, header = contents.layout, contents.header
    structure = {
        "axes": list(layout.axes),
        "whole": list(layout.whole),
        "outputs": schema.to_json(contents.outputs),
        "attrs": list(header.attrs),
    }
    with file:
        file.setncatts({"format_version": FORMAT_VERSION, **contents.notes, **header.attrs})
        records = {"structure": structure, "fingerprint": header.fingerprint, "history": header.history}
        file.setncatts({name: json.dumps(record) for name, record in records.items()})
        variables = _define(file, contents)
        for slab, block in slabs:
            _write_slab(variables, layout, slab, block)


def _define(file: Any, contents: Contents) -> dict[str, Any]:
    layout, axis_attrs = contents.layout, contents.header.axis_attrs
    _coordinate(file, "draw", layout.draws, {"long_name": "number of the draw"})
    for name in layout.result_dims[1:]:
        _coordinate(file, name, (layout.axes | layout.whole)[name], axis_attrs.get(name, {}))
    box = layout.slab_shape(schema.cell_bytes(contents.outputs, layout.whole_shape))
    chunks = dict(zip((*layout.dims, *layout.whole), box + layout.whole_shape, strict=True))
    chunks = {dim: chunks[dim] for dim in layout.result_dims}
    variables: dict[str, Any] = {}
    outputs = contents.outputs or {}
    for name, output in outputs.items():
        sizes = output.sizes | ({"complex": 2} if output.storage.kind == "c" else {})
        for dim, size in sizes.items():
            if stored_name(dim) not in file.dimensions and dim in output.coords:
                _coordinate(file, dim, output.coords[dim], axis_attrs.get(dim, {}))
            elif stored_name(dim) not in file.dimensions:
                file.createDimension(stored_name(dim), size)
        if name in contents.lacking:
            variables |= _partial_output(file, name, output, chunks, sizes)
        else:
            variables[name] = _variable(
                file, name, output.storage, chunks | sizes, repeats=bool(layout.whole)
            )
        variables[name].setncatts(output_attrs(name, outputs, has_mask=name in contents.lacking))
    variables["status"] = _variable(file, "status", np.dtype(np.int8), chunks)
    variables["status"].setncatts(status_attrs(*contents.states))
    if FAILED in contents.states:
        dims = dict.fromkeys(layout.leading_dims, 1)
        variables["failure"] = _variable(file, "failure", np.dtype(object), dims)
        variables["failure"].long_name = "why the cell failed"
    return variables


def _partial_output(
    file: Any, name: str, output: schema.Variable, chunks: dict[str, int], sizes: dict[str, int]
) -> dict[str, Any]:
    """An output that some done cells lack, and its mask. A fill value lets ints and bools read as NaN."""
    dtype, fill = output.storage, None
    if dtype == np.uint64:
        fill = np.iinfo(np.uint64).max - 1
    elif dtype.kind in "biu":
        dtype, fill = np.dtype(np.int64), np.iinfo(np.int64).min + 2
    variable = _variable(file, name, dtype, chunks | sizes, fill=fill)
    if output.dtype == "bool":
        variable.flag = 1
    mask = _variable(file, mask_name(name), np.dtype(bool), chunks)
    mask.long_name = f"the cell was solved without {name}"
    return {name: variable, mask_name(name): mask}


def _variable(
    file: Any,
    name: str,
    dtype: np.dtype[Any],
    chunks: dict[str, int],
    *,
    repeats: bool = False,
    fill: int | None = None,
) -> Any:
    """Shuffling bytes helps with noise, but breaks up the repeats along a whole axis that zlib would find.

    On three draws of `k4.py` at eight values of tau, 629 kB take 54 kB without the shuffle and 91 kB with it.
    """
    name, dims = stored_name(name), tuple(map(stored_name, chunks))
    if dtype.kind in "OU":
        return file.createVariable(name, str, dims)
    stored = _encoded(np.empty(0, dtype)).dtype
    if dtype.kind == "c":  # With a user's auto_complex, netCDF4 1.7 corrupts memory on a chunked variable.
        return file.createVariable(name, stored, dims, contiguous=True, fill_value=False)
    variable = file.createVariable(
        name,
        stored,
        dims,
        compression="zlib",
        complevel=6 if repeats else 1,
        shuffle=not repeats,
        chunksizes=tuple(chunks.values()),
        fill_value=False if fill is None else fill,
    )
    variable.set_var_chunk_cache(size=1)  # Each chunk is written once and whole.
    if dtype.kind == "b":
        variable.setncattr("dtype", "bool")
    return variable


def _coordinate(file: Any, name: str, labels: Any, attrs: dict[str, str]) -> None:
    array = np.asarray(labels)
    file.createDimension(stored_name(name), len(array))
    variable = _variable(file, name, array.dtype, {name: min(len(array), 2**20)})
    variable.setncatts(attrs)
    variable[:] = _encoded(array)


def _write_slab(variables: dict[str, Any], layout: Layout, slab: Slab, block: CellBlock) -> None:
    cut = dict(zip(layout.dims, slab.region, strict=True))

    def put(name: str, rows: NDArray[Any], dims: tuple[str, ...] = layout.result_dims) -> None:
        """Write (cells, *whole, *inner) in the order `dims`. One value for each cell is repeated."""
        whole = {dim: len(labels) for dim, labels in layout.whole.items() if dim in dims}
        if rows.ndim == 1:
            rows = np.broadcast_to(rows.reshape(-1, *[1] * len(whole)), (len(rows), *whole.values()))
        places = [[*cut, *whole].index(dim) for dim in dims]
        box = np.moveaxis(rows.reshape(slab.shape + rows.shape[1:]), places, range(len(dims)))
        variables[name][tuple(cut.get(dim, slice(None)) for dim in dims)] = _encoded(box)

    for name, array in block.values.items():
        variable = variables[name]
        if mask_name(name) in variables:
            put(mask_name(name), block.lacking(name))
        if "_FillValue" in variable.ncattrs():
            array = array.astype(variable.dtype)
            array[block.lacking(name) | (block.status != DONE)] = variable.getncattr("_FillValue")
        put(name, array)
    put("status", block.status)
    if "failure" in variables:
        messages = np.full(len(block.status), "", object)
        messages[list(block.messages)] = list(block.messages.values())
        put("failure", messages, layout.leading_dims)


def _encoded(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind == "c":
        return np.stack([array.real, array.imag], axis=-1)
    return array.astype(
        {"b": np.dtype(np.int8), "U": np.dtype(object)}.get(array.dtype.kind, array.dtype), copy=False
    )
