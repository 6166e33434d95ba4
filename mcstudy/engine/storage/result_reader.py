"""Read the result file one slab at a time, also after another NetCDF tool has rewritten it.

Variables and dimensions are found by name and cells by label, so their order means nothing.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import schema
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Layout, Slab
from mcstudy.engine.provenance.header import Header
from mcstudy.engine.provenance.staleness import History
from mcstudy.engine.storage.checkpoint import DamagedError
from mcstudy.engine.storage.netcdf import LIBRARY_LOCK, mask_name, open_file, stored_name
from mcstudy.engine.storage.paths import check_version
from mcstudy.errors import InputError
from mcstudy.status import DONE, FAILED, NAMES, PENDING

_RECORDS = ("format_version", "structure", "fingerprint", "history")
_FIRST_ATTRS = ("study_name", "seed", "fixed", "reports", "study_source", "versions", "precision")
"""Our own attributes in a result whose `structure` does not list them."""
_UNREADABLE = (OSError, RuntimeError, KeyError, IndexError, ValueError, TypeError, AttributeError)


@dataclass(frozen=True)
class ResultFile:
    """A result file's description. The cells stay on disk until a slab is read."""

    path: Path
    layout: Layout
    outputs: schema.Schema | None
    header: Header
    notes: dict[str, Any]
    """Attributes that other tools have added."""
    additions: list[str]
    """Variables that other tools have added."""
    is_rearranged: bool
    """Whether a tool has dropped an output, or changed the type or the order of dimensions of `status`."""

    def slabs(self) -> Iterator[Slab]:
        """Pieces of bounded size."""
        return self.layout.slabs(schema.cell_bytes(self.outputs, self.layout.whole_shape))

    def read(self, slab: Slab, *, values: bool = True) -> CellBlock:
        """The cells of one slab, or all of them but their values."""
        layout, count = self.layout, slab.stop - slab.start
        cut = dict(zip(layout.dims, slab.region, strict=True))
        dims = (*layout.dims, *layout.whole)
        try:
            with _opened(self.path) as file:
                status = _status(_part(file, "status", dims, cut).reshape(count, -1))
                block = CellBlock(
                    *layout.split(np.arange(slab.start, slab.stop)), layout.axes, layout.whole, status
                )
                block.schema = self.outputs
                block.messages = dict.fromkeys(np.flatnonzero(status == FAILED).tolist(), "")
                if block.messages and "failure" in file.variables:
                    messages = _part(file, "failure", dims, cut).reshape(count, -1)[:, 0]
                    block.messages = {row: str(messages[row]) for row in block.messages}
                for name, output in (self.outputs or {}).items():
                    if stored_name(mask_name(name)) in file.variables:
                        mask = _part(file, mask_name(name), dims, cut).reshape(count, -1)
                        block.lacks[name] = (mask != 0).any(axis=1)
                    if values:
                        block.values[name] = _values(file, name, output, block, dims, cut)
        except _UNREADABLE as error:
            raise DamagedError(self.path) from error
        return block


def open_result(path: Path) -> ResultFile:
    """Read a result's description."""
    try:
        with _opened(path) as file:
            return _describe(path, file)
    except InputError:
        raise
    except _UNREADABLE as error:
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        raise InputError(f"'{path}' is not a readable mcstudy result ({cause}).") from None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with LIBRARY_LOCK, open_file(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        yield file


def _describe(path: Path, file: Any) -> ResultFile:
    attrs = {name: file.getncattr(name) for name in file.ncattrs()}
    check_version(path, int(attrs["format_version"]))
    structure = json.loads(attrs["structure"])
    axes, whole = ({name: _labels(file, name) for name in structure[key]} for key in ("axes", "whole"))
    layout = _in_stored_order(file, Layout(np.atleast_1d(file["draw"][...]).astype(np.int64), axes, whole))
    listed = schema.from_json(structure["outputs"])
    outputs = listed and {name: each for name, each in listed.items() if stored_name(name) in file.variables}
    outputs = outputs and {name: _as_stored(file, each) for name, each in outputs.items()}
    inner = [dim for each in (outputs or {}).values() for dim in each.coords]
    own = structure.get("attrs", _FIRST_ATTRS)
    header = Header(
        {name: str(value) for name, value in attrs.items() if name in own},
        {name: texts for name in (*axes, *whole, *inner) if (texts := _text_attrs(file[stored_name(name)]))},
        json.loads(attrs["fingerprint"]),
        _history(str(attrs.get("history", ""))),
    )
    notes = {name: attrs[name] for name in attrs if name not in (*own, *_RECORDS) and name[0] != "_"}
    dims = tuple(map(stored_name, layout.result_dims))
    known = {"status", "failure", *dims, *inner, *(listed or ()), *map(mask_name, listed or ())}
    additions = sorted(file.variables.keys() - set(map(stored_name, known)))
    rearranged = outputs != listed or (file["status"].dimensions, file["status"].dtype) != (dims, np.int8)
    return ResultFile(path, layout, outputs, header, notes, additions, rearranged)


def _in_stored_order(file: Any, layout: Layout) -> Layout:
    """The layout with the whole axes where the file has them, unless a tool has moved other axes too."""
    names = {stored_name(name): name for name in layout.result_dims}
    dims = tuple(names.get(dim, dim) for dim in file["status"].dimensions)
    if (
        set(dims) != set(layout.result_dims)
        or tuple(dim for dim in dims if dim in layout.dims) != layout.dims
    ):
        return layout
    fewest = file["failure"].ndim if "failure" in file.variables else 0
    stops = range(max(fewest, dims.index(layout.dims[-1]) + 1), len(dims) + 1)
    choices = (replace(layout, leading=dims[1:stop]) for stop in stops)
    return next((each for each in choices if each.result_dims == dims), layout)


def _as_stored(file: Any, output: schema.Variable) -> schema.Variable:
    """An output with the inner labels that the file has now, which a tool may have cut or sorted."""
    return replace(
        output,
        sizes={dim: len(file.dimensions[stored_name(dim)]) for dim in output.sizes},
        coords={dim: _labels(file, dim) for dim in output.coords},
    )


def _history(text: str) -> History:
    """Our record, among the lines that other tools add to this attribute."""
    for line in text.splitlines():
        for start in (0, line.find('[{"')):
            with suppress(ValueError, TypeError):
                found = json.JSONDecoder().raw_decode(line[start:])[0]
                if isinstance(found, list) and found and all("steps" in entry for entry in found):
                    return found
    return []


def _part(file: Any, name: str, dims: tuple[str, ...], cut: dict[str, slice]) -> NDArray[Any]:
    """A box of a variable, with its dimensions in the order of `dims`. One that it lacks has size 1."""
    variable, wanted = file[stored_name(name)], [stored_name(dim) for dim in dims]
    cut = {stored_name(dim): part for dim, part in cut.items()}
    array = _decoded(variable[tuple(cut.get(dim, slice(None)) for dim in variable.dimensions)])
    found = list(variable.dimensions[: array.ndim])  # Characters are read as strings, less a dimension.
    absent = [dim for dim in wanted if dim not in found]
    array = array.reshape(array.shape + (1,) * len(absent))
    return array.transpose([[*found, *absent].index(dim) for dim in wanted])


def _decoded(stored: Any) -> NDArray[Any]:
    """Strings, where the classic format has a last dimension of bytes. netCDF4 1.7.2 miscounts accents."""
    array = np.asarray(stored)
    if array.dtype.kind != "S":
        return array
    return np.char.decode(np.ascontiguousarray(array).view(f"S{array.shape[-1]}")[..., 0], "utf-8")


def _status(codes: NDArray[Any]) -> NDArray[np.int8]:
    """Each cell's code, from (cells, whole). What a tool has masked, wholly or in part, is pending."""
    sound = np.isin(codes[:, 0], list(NAMES)) & (codes == codes[:, :1]).all(axis=1)
    return np.where(sound, codes[:, 0], PENDING).astype(np.int8)


def _values(
    file: Any,
    name: str,
    output: schema.Variable,
    block: CellBlock,
    dims: tuple[str, ...],
    cut: dict[str, slice],
) -> NDArray[Any]:
    variable, kind = file[stored_name(name)], output.storage.kind
    if {"scale_factor", "add_offset"} & set(variable.ncattrs()):
        raise ValueError(f"{name} was packed, which loses digits")
    array = _part(file, name, (*dims, *output.sizes, *["complex"] * (kind == "c")), cut)
    array = array.reshape(len(block.status), *array.shape[len(cut) :])
    if "_FillValue" in variable.ncattrs() and kind != "O":
        filled = (array == variable.getncattr("_FillValue")) | (array != array)
        if kind in "fc":
            array = np.where(filled, np.nan, array)
        else:
            gaps = filled.reshape(len(array), -1).any(axis=1) & (block.status == DONE)
            block.lacks[name], array = block.lacking(name) | gaps, np.where(filled, 0, array)
    if kind == "c":
        return np.ascontiguousarray(array, np.finfo(output.storage).dtype).view(output.storage)[..., 0]
    return array.astype(output.storage, copy=False)


def _labels(file: Any, name: str) -> list[Any]:
    variable = file[stored_name(name)]
    labels = np.atleast_1d(_decoded(variable[...]))
    is_bool = "dtype" in variable.ncattrs() and variable.getncattr("dtype") == "bool"
    return list((labels.astype(bool) if is_bool else labels).tolist())


def _text_attrs(variable: Any) -> dict[str, str]:
    names = [name for name in variable.ncattrs() if name != "dtype" and name[0] != "_"]
    return {name: str(variable.getncattr(name)) for name in names}
