"""A result as a tidy table: a row for each cell, and a column for each axis and each number in an output."""

import itertools
import math
import re
import warnings
from collections.abc import Iterator
from typing import IO

import numpy as np
import xarray as xr

from mcstudy.analysis.text import for_csv
from mcstudy.errors import InputError
from mcstudy.export.contents import distinct, outputs, read
from mcstudy.status import NAMES

_SHEET_ROWS, _SHEET_COLUMNS = 2**20, 2**14
"""What Excel and LibreOffice show."""
_SLAB_VALUES = 2**18
_SPELLING = {"nan": "NaN", "inf": "Inf", "-inf": "-Inf"}


def write(ds: xr.Dataset, stream: IO[bytes]) -> None:
    axes = [str(dim) for dim in ds["status"].dims]
    ds = ds.assign_coords({dim: ds[dim] for dim in ds.dims})
    labels = [
        str(name) for name, each in ds.coords.items() if name not in axes and set(each.dims) <= set(axes)
    ]
    names = [*axes, *labels, "status", *outputs(ds), *["failure"] * ("failure" in ds)]
    inner = {name: [str(dim) for dim in ds[name].dims if dim not in axes] for name in names}
    _check_size(ds, inner)
    header = distinct((column for name in names for column in _columns(ds, name, inner[name])), str)
    stream.write(f"{','.join(_field(each, quoted=False) for each in header)}\n".encode(errors="replace"))
    for slab in _slabs(ds, axes, max(1, _SLAB_VALUES // len(header))):
        rows = np.hstack([_fields(slab, name, axes, inner[name]) for name in names]).tolist()
        stream.write("".join(f"{','.join(row)}\n" for row in rows).encode(errors="replace"))


def _check_size(ds: xr.Dataset, inner: dict[str, list[str]]) -> None:
    widths = {
        name: math.prod(ds.sizes[dim] for dim in dims) * (1 + (ds[name].dtype.kind == "c"))
        for name, dims in inner.items()
    }
    if sum(widths.values()) > _SHEET_COLUMNS:
        widest = max(widths, key=widths.__getitem__)
        raise InputError(
            f"The table would have {sum(widths.values()):,} columns, {widths[widest]:,} of them for"
            f" {widest!r}, and a spreadsheet holds {_SHEET_COLUMNS:,}."
            " Choose other outputs with --only, or export to .mat."
        )
    if ds["status"].size >= _SHEET_ROWS:
        warnings.warn(
            f"The table has {ds['status'].size:,} rows, and a spreadsheet cuts it at {_SHEET_ROWS:,}."
            " Read it with pandas, R or MATLAB.",
            stacklevel=1,
        )


def _columns(ds: xr.Dataset, name: str, inner: list[str]) -> Iterator[str]:
    """Like `user_rates[user=1]`, and `gain_re` and `gain_im` for a complex output."""
    for labels in itertools.product(*(ds[dim].values.tolist() for dim in inner)):
        index = ";".join(f"{dim}={label}" for dim, label in zip(inner, labels, strict=True))
        for part in ("_re", "_im") if ds[name].dtype.kind == "c" else ("",):
            yield f"{name}{part}[{index}]" if inner else f"{name}{part}"


def _slabs(ds: xr.Dataset, axes: list[str], most_rows: int) -> Iterator[xr.Dataset]:
    """Runs of consecutive rows."""
    if not axes:
        yield ds
        return
    rows_each = math.prod(ds.sizes[dim] for dim in axes[1:])
    step = max(1, most_rows // max(rows_each, 1))
    for start in range(0, ds.sizes[axes[0]], step):
        part = ds.isel({axes[0]: slice(start, start + step)})
        yield from [part] if rows_each <= most_rows else _slabs(part, axes[1:], most_rows)


def _fields(slab: xr.Dataset, name: str, axes: list[str], inner: list[str]) -> np.ndarray:
    """A variable's text, (rows, columns). It is empty where there is no data, and nowhere else."""
    values, missing = read(slab, name, [*axes, *inner])
    if values.dtype.kind == "c":
        values, missing = np.stack([values.real, values.imag], axis=-1), np.stack([missing] * 2, axis=-1)
    if name == "status":
        texts = [NAMES.get(code, "") for code in values.ravel().tolist()]
    elif values.dtype.kind in "biuf":
        numbers = values.astype(int) if values.dtype == bool else values
        texts = [_SPELLING.get(text, text) for text in map(str, numbers.flat)]
    else:
        texts = [_field(str(text), quoted=bool(text) or name != "failure") for text in values.flat]
    fields = np.array(texts, object).reshape(values.shape)
    fields[missing] = ""
    return fields.reshape(slab["status"].size, -1)


def _field(text: str, *, quoted: bool) -> str:
    text = for_csv(text)
    return '"' + text.replace('"', '""') + '"' if quoted or re.search(r'[",;\s]', text) else text
