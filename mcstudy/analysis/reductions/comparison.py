"""Paired differences and gains between two labels of an axis."""

import json
import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from mcstudy import intervals
from mcstudy.analysis import cells
from mcstudy.analysis.reductions.reduced import recorded
from mcstudy.analysis.reductions.summary import Statistics, check_confidence, counted, labelled, state
from mcstudy.errors import InputError, suggestion
from mcstudy.status import UNNEEDED

_RENAMED = {"units": "difference_units"}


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
    compared = recorded(cells.in_slabs(reduce, both, ["draw", axis, *pooled]), confidence)
    contest = json.dumps([axis, *ds[axis].values[positions].tolist()], default=str)
    return compared.assign_attrs(
        ds.attrs, confidence=confidence, comparison=f"{label} - {baseline}", compared=contest
    )


def _position(ds: xr.Dataset, axis: str, label: Hashable) -> int:
    labels = ds[axis].values.tolist()
    if label not in labels:
        raise InputError(f"The axis {axis!r} has no label {label!r}. {suggestion(label, map(str, labels))}")
    return labels.index(label)


def _statistics(slab: xr.Dataset, name: str, axis: str, pool: list[str], confidence: float) -> Statistics:
    metric = counted(slab, name).where(_is_whole_draw(slab, name, axis, pool))
    kept = tuple(dim for dim in metric.dims if dim not in ("draw", axis, *pool))
    both = metric.transpose(axis, *kept, "draw", ...).values
    both = both.reshape(*both.shape[: len(kept) + 2], math.prod(both.shape[len(kept) + 2 :])).copy(order="C")
    exists = ~np.isnan(both).any(axis=0)
    # Cells of one draw share its channel, so they are averaged first: only draws are independent.
    values, baseline = intervals.moments(np.where(exists, both, np.nan)).mean
    base = intervals.moments(baseline).mean
    with np.errstate(invalid="ignore"):
        differences = intervals.moments(values - baseline, abs(base))
    low, high = intervals.interval(differences, confidence)
    *ratios, gain_skew = intervals.ratio(values, baseline, confidence)
    gain, *ends = ((each - 1) * np.sign(base) for each in ratios)  # It has the sign of the difference.
    statistics = {
        "difference": differences.mean,
        "low": low,
        "high": high,
        "gain": gain,
        "gain_low": np.minimum(*ends),
        "gain_high": np.maximum(*ends),
        "count": differences.draws,
        "pairs": exists.sum(axis=(-2, -1)),
        "skew": abs(intervals.skew(differences)),
        "gain_skew": abs(gain_skew),
    }
    # The statistics differ in units, so none may stand where a plot of the gain would pick them up.
    attrs = cells.description(slab[name])
    return Statistics(kept, statistics, {_RENAMED.get(key, key): value for key, value in attrs.items()})


def _is_whole_draw(slab: xr.Dataset, name: str, axis: str, pool: list[str]) -> xr.Variable:
    """Whether a draw was taken at each of the pooled points that have any.

    A point that took more draws than the others would otherwise outweigh them.
    """
    states = state(slab, name)
    untaken = (states == UNNEEDED) | (states == cells.LACKING)
    untaken = untaken.any([dim for dim in untaken.dims if dim == axis])
    if "draw" in untaken.dims:
        untaken = untaken & ~untaken.all("draw")
    return ~untaken.any([dim for dim in untaken.dims if dim in pool])
