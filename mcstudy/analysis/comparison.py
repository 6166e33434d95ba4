"""Paired differences and gains between two labels of an axis."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from mcstudy.analysis import cells, intervals
from mcstudy.analysis.summary import check_confidence, counted, labelled
from mcstudy.errors import InputError, suggestion


def compare(
    ds: xr.Dataset,
    axis: str,
    label: Hashable,
    baseline: Hashable,
    *,
    pool: cells.Names = (),
    where: cells.Where = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """`label` less `baseline`, draw by draw. `MonteCarloAccessor.compare` lists the statistics."""
    cells.require_draws(ds)
    check_confidence(confidence)
    cells.dimensions(ds, [axis])
    pooled = cells.dimensions(ds, pool)
    if axis == "draw" or {"draw", axis} & set(pooled):
        raise InputError(f"The axis {axis!r}, pool={pooled!r} and 'draw' must be different dimensions.")
    positions = [_position(ds, axis, each) for each in (label, baseline)]
    names = [name for name in cells.metrics(ds) if axis in ds[name].dims]

    def reduce(slab: xr.Dataset) -> xr.Dataset:
        return xr.Dataset({name: _statistics(slab, name, axis, pooled, confidence) for name in names})

    both = cells.narrow(ds, names, where).isel({axis: positions})
    compared = cells.in_slabs(reduce, both, ["draw", axis, *pooled])
    return compared.assign_attrs(ds.attrs, confidence=confidence, comparison=f"{label} - {baseline}")


def _position(ds: xr.Dataset, axis: str, label: Hashable) -> int:
    labels = ds[axis].values.tolist()
    if label not in labels:
        raise InputError(f"The axis {axis!r} has no label {label!r}. {suggestion(label, map(str, labels))}")
    return labels.index(label)


def _statistics(slab: xr.Dataset, name: str, axis: str, pool: list[str], confidence: float) -> xr.DataArray:
    metric = counted(slab, name)
    exists = metric.notnull().all(axis)
    pool = [dim for dim in pool if dim in metric.dims]
    # Cells of one draw share its channel, so they are averaged first: only draws are independent.
    by_draw = metric.where(exists).sum(pool, min_count=1) / exists.sum(pool) if pool else metric.where(exists)
    first, second = (by_draw.isel({axis: at}).transpose(..., "draw") for at in (0, 1))
    values, baseline = first.values.copy(order="C"), second.values.copy(order="C")
    with np.errstate(invalid="ignore"):
        differences = values - baseline
    difference, half = intervals.mean(differences), intervals.half_width(differences, confidence)
    gain, gain_half = intervals.gain(values, baseline, confidence)
    statistics = {
        "difference": difference,
        "low": difference - half,
        "high": difference + half,
        "gain": gain,
        "gain_low": gain - gain_half,
        "gain_high": gain + gain_half,
        "count": intervals.count(differences),
        "pairs": exists.sum([*pool, "draw"]).transpose(*first.dims[:-1]).values,
    }
    like = first.drop_vars([name for name in first.coords if axis in metric[name].dims])
    return labelled(statistics, like).assign_attrs(slab[name].attrs)
