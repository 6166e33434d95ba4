"""The result file, written and read one slab at a time."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import schema
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Layout, Slab
from mcstudy.engine.provenance.header import Header
from mcstudy.engine.storage.checkpoint import DamagedError
from mcstudy.engine.storage.paths import FORMAT_VERSION, check_version, replacing
from mcstudy.errors import InputError
from mcstudy.status import DONE, FAILED, NAMES, PENDING

_STRUCTURE = ("format_version", "structure", "fingerprint", "history")


def status_attrs(*others: int) -> dict[str, Any]:
    """The CF flags of `status`: the three states that any result can have, and `others`."""
    codes = sorted({PENDING, DONE, FAILED, *others})
    return {
        "long_name": "state of the cell",
        "flag_values": np.array(codes, np.int8),
        "flag_meanings": " ".join(NAMES[code] for code in codes),
    }


def write_result(
    path: Path,
    layout: Layout,
    outputs: schema.Schema | None,
    header: Header,
    slabs: Iterable[tuple[Slab, CellBlock]],
    *,
    failures: bool,
) -> None:
    """Write a result beside `path`, then put it in its place. `slabs` gives every cell, in order."""
    with replacing(path) as temporary, netCDF4.Dataset(temporary, "w") as file:
        structure = {
            "axes": list(layout.axes),
            "whole": list(layout.whole),
            "outputs": schema.to_json(outputs),
        }
        file.setncatts({"format_version": FORMAT_VERSION, **header.attrs, "structure": json.dumps(structure)})
        file.setncatts({"fingerprint": json.dumps(header.fingerprint), "history": json.dumps(header.history)})
        _define(file, layout, outputs, header, failures=failures)
        for slab, block in slabs:
            _write_slab(file, slab, block)


@dataclass(frozen=True)
class ResultFile:
    """A result file's description. The cells stay on disk until a slab is read."""

    path: Path
    layout: Layout
    outputs: schema.Schema | None
    header: Header

    def slabs(self) -> Iterator[Slab]:
        """Pieces of bounded size."""
        return self.layout.slabs(schema.cell_bytes(self.outputs, self.layout.whole_shape))

    def read(self, slab: Slab, *, values: bool = True) -> CellBlock:
        """The cells of one slab, or only their status and messages."""
        layout, count = self.layout, slab.stop - slab.start
        draws, index = layout.split(np.arange(slab.start, slab.stop))
        try:
            with _opened(self.path) as file:
                status = file["status"][slab.region].reshape(count, -1)[:, 0].copy()
                block = CellBlock(draws, index, layout.axes, layout.whole, status, self.outputs)
                if rows := np.flatnonzero(status == FAILED).tolist():
                    messages = file["failure"][slab.region].reshape(count)
                    block.messages = {row: messages[row] for row in rows}
                for name, variable in (self.outputs or {}).items() if values else ():
                    array = _decoded(file[name][slab.region], variable)
                    block.values[name] = array.reshape(count, *layout.whole_shape, *variable.shape)
        except (OSError, RuntimeError, IndexError, ValueError) as error:
            raise DamagedError(self.path) from error
        return block


def open_result(path: Path) -> ResultFile:
    """Read a result's description."""
    try:
        with _opened(path) as file:
            attrs = {name: file.getncattr(name) for name in file.ncattrs()}
            check_version(path, int(attrs["format_version"]))
            structure = json.loads(attrs["structure"])
            axes, whole = (
                {name: _labels(file[name]) for name in structure[key]} for key in ("axes", "whole")
            )
            coordinates = [name for name in file.dimensions if name in file.variables and name != "draw"]
            header = Header(
                {name: str(value) for name, value in attrs.items() if name not in _STRUCTURE},
                {name: texts for name in coordinates if (texts := _text_attrs(file[name]))},
                json.loads(attrs["fingerprint"]),
                json.loads(attrs["history"]),
            )
            layout = Layout(np.asarray(file["draw"][:], np.int64), axes, whole)
            if file["status"].dimensions != (*layout.dims, *whole) or (np.diff(layout.draws) <= 0).any():
                raise ValueError("its dimensions were rearranged")
            return ResultFile(path, layout, schema.from_json(structure["outputs"]), header)
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        raise InputError(f"'{path}' is not a readable mcstudy result ({cause}).") from None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        yield file


def _define(
    file: Any, layout: Layout, outputs: schema.Schema | None, header: Header, *, failures: bool
) -> None:
    _coordinate(file, "draw", layout.draws, {"long_name": "number of the draw"})
    for name, labels in (layout.axes | layout.whole).items():
        _coordinate(file, name, labels, header.axis_attrs.get(name, {}))
    dims = (*layout.dims, *layout.whole)
    box = layout.slab_shape(schema.cell_bytes(outputs, layout.whole_shape))
    for name, variable in (outputs or {}).items():
        sizes = variable.sizes | ({"complex": 2} if variable.storage.kind == "c" else {})
        for dim, size in sizes.items():
            if dim in variable.coords and dim not in file.dimensions:
                _coordinate(file, dim, variable.coords[dim], header.axis_attrs.get(dim, {}))
            elif dim not in file.dimensions:
                file.createDimension(dim, size)
        chunks = (*box, *layout.whole_shape, *sizes.values())
        _variable(
            file, name, variable.storage, (*dims, *sizes), chunks, repeats=bool(layout.whole)
        ).setncatts(variable.attrs)
    _variable(file, "status", np.dtype(np.int8), dims, box + layout.whole_shape).setncatts(status_attrs())
    if failures:
        _variable(file, "failure", np.dtype(object), layout.dims, box).long_name = "why the cell failed"


def _variable(
    file: Any,
    name: str,
    dtype: np.dtype[Any],
    dims: tuple[str, ...],
    chunks: tuple[int, ...],
    *,
    repeats: bool = False,
) -> Any:
    """Shuffling bytes helps with noise, but breaks up the repeats along a whole axis that zlib would find."""
    if dtype.kind in "OU":
        return file.createVariable(name, str, dims)
    stored = _encoded(np.empty(0, dtype)).dtype
    if dtype.kind == "c":  # With auto_complex, netCDF4 1.7 corrupts memory on a chunked variable.
        return file.createVariable(name, stored, dims, contiguous=True, fill_value=False)
    variable = file.createVariable(
        name,
        stored,
        dims,
        compression="zlib",
        complevel=6 if repeats else 1,
        shuffle=not repeats,
        chunksizes=chunks,
        fill_value=False,
    )
    variable.set_var_chunk_cache(size=1)  # Each chunk is written once and whole.
    if dtype.kind == "b":
        variable.setncattr("dtype", "bool")
    return variable


def _coordinate(file: Any, name: str, labels: Any, attrs: dict[str, str]) -> None:
    array = np.asarray(labels)
    file.createDimension(name, len(array))
    variable = _variable(file, name, array.dtype, (name,), (min(len(array), 2**20),))
    variable.setncatts(attrs)
    variable[:] = _encoded(array)


def _write_slab(file: Any, slab: Slab, block: CellBlock) -> None:
    whole_shape = tuple(map(len, block.whole.values()))
    for name, array in block.values.items():
        file[name][slab.region] = _encoded(array.reshape(slab.shape + array.shape[1:]))
    status = block.status.reshape(slab.shape + (1,) * len(whole_shape))
    file["status"][slab.region] = np.broadcast_to(status, slab.shape + whole_shape)
    if "failure" in file.variables:
        messages = np.full(len(block.status), "", object)
        messages[list(block.messages)] = list(block.messages.values())
        file["failure"][slab.region] = messages.reshape(slab.shape)


def _encoded(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind == "c":
        return np.stack([array.real, array.imag], axis=-1)
    return array.astype(
        {"b": np.dtype(np.int8), "U": np.dtype(object)}.get(array.dtype.kind, array.dtype), copy=False
    )


def _decoded(array: NDArray[Any], variable: schema.Variable) -> NDArray[Any]:
    if variable.storage.kind == "c":
        return np.ascontiguousarray(array).view(variable.storage)
    return array.astype(variable.storage, copy=False)


def _labels(variable: Any) -> list[Any]:
    is_bool = "dtype" in variable.ncattrs() and variable.getncattr("dtype") == "bool"
    return list((variable[:].astype(bool) if is_bool else variable[:]).tolist())


def _text_attrs(variable: Any) -> dict[str, str]:
    return {
        name: str(variable.getncattr(name))
        for name in variable.ncattrs()
        if name not in ("dtype", "_FillValue")
    }
