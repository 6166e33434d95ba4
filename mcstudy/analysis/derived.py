"""A study's derived values, which its result lists in the attribute `derived`, as arrays."""

import json
from typing import Any

import numpy as np
import xarray as xr


def derived_values(ds: xr.Dataset) -> dict[str, xr.Variable]:
    """Each derived value at the labels of `ds`: numbers or text, with NaN or "" where it has none.

    One is left out if the result lists no values for it, has lost one of its axes, or has its name in use.
    """
    found = {}
    for name, record in json.loads(ds.attrs.get("derived", "{}")).items():
        axes = record.get("axes", {})
        if "values" in record and name not in ds.variables and all(dim in ds.coords for dim in axes):
            values, gap = _as_array(record["values"])
            table = xr.Variable(list(axes), values.reshape([len(labels) for labels in axes.values()]))
            table = table.pad(dict.fromkeys(axes, (0, 1)), constant_values=gap) if axes else table
            variable = table.isel({dim: _positions(ds.variables[dim], axes[dim]) for dim in axes})
            variable.attrs = {key: record[key] for key in ("long_name", "units") if key in record}
            found[name] = variable
    return found


def _as_array(values: list[Any]) -> tuple[np.ndarray, Any]:
    """The values, and what stands for a gap among them. Lists and objects become JSON text."""
    if all(isinstance(each, int | float | None) for each in values):
        return np.array(values, float), np.nan
    texts = (each if isinstance(each, str) else "" if each is None else json.dumps(each) for each in values)
    return np.array(list(texts), object), ""


def _positions(labels: xr.Variable, listed: list[Any]) -> xr.Variable:
    """Where each of `labels` is in `listed`, or one beyond its end."""
    places = {label: at for at, label in enumerate(listed)}
    found = [places.get(label, len(listed)) for label in labels.values.ravel().tolist()]
    return xr.Variable(labels.dims, np.array(found, int).reshape(labels.shape))
