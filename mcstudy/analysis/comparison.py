"""Paired differences and gains between two labels of an axis."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from mcstudy import intervals
from mcstudy.analysis import cells
from mcstudy.analysis.summary import Statistics, check_confidence, counted, labelled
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
        statistics = {name: _statistics(slab, name, axis, pooled, confidence) for name in names}
        return labelled(slab, statistics, ["draw", axis, *pooled])

    both = cells.narrow(ds, names, where).isel({axis: positions})
    compared = cells.in_slabs(reduce, both, ["draw", axis, *pooled])
    return compared.assign_attrs(ds.attrs, confidence=confidence, comparison=f"{label} - {baseline}")


def _position(ds: xr.Dataset, axis: str, label: Hashable) -> int:
    labels = ds[axis].values.tolist()
    if label not in labels:
        raise InputError(f"The axis {axis!r} has no label {label!r}. {suggestion(label, map(str, labels))}")
    return labels.index(label)


def _statistics(slab: xr.Dataset, name: str, axis: str, pool: list[str], confidence: float) -> Statistics:
    metric = counted(slab, name)
    kept = tuple(dim for dim in metric.dims if dim not in ("draw", axis, *pool))
    both = metric.transpose(axis, *kept, "draw", ...).values
    both = both.reshape(*both.shape[: len(kept) + 2], math.prod(both.shape[len(kept) + 2 :])).copy(order="C")
    exists = ~np.isnan(both).any(axis=0)
    # Cells of one draw share its channel, so they are averaged first: only draws are independent.
    values, baseline = intervals.moments(np.where(exists, both, np.nan)).mean
    with np.errstate(invalid="ignore"):
        differences = intervals.moments(values - baseline)
    low, high = intervals.interval(differences, confidence)
    gain, gain_half = intervals.gain(values, baseline, confidence)
    statistics = {
        "difference": differences.mean,
        "low": low,
        "high": high,
        "gain": gain,
        "gain_low": gain - gain_half,
        "gain_high": gain + gain_half,
        "count": differences.draws,
        "pairs": exists.sum(axis=(-2, -1)),
    }
    return Statistics(kept, statistics, slab[name].attrs)
