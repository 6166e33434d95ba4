"""Means over draws, each beside its interval and counts."""

import numbers
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mcstudy import intervals
from mcstudy.analysis import cells
from mcstudy.errors import InputError
from mcstudy.intervals import Real


class Statistics(NamedTuple):
    """One metric's statistics, each an array over `dims`."""

    dims: tuple[Hashable, ...]
    values: dict[str, Real]
    attrs: dict[Any, Any]


def check_confidence(confidence: float) -> None:
    """Refuse a level that is not a probability."""
    if not isinstance(confidence, numbers.Real) or not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}.")


def summarize(
    ds: xr.Dataset, names: cells.Names = (), *, where: cells.Where = None, confidence: float = 0.95
) -> xr.Dataset:
    """The statistics of each metric over `draw`. `MonteCarloAccessor.summary` lists them."""
    cells.require_draws(ds)
    check_confidence(confidence)
    chosen = cells.metrics(ds, names)

    def reduce(slab: xr.Dataset) -> xr.Dataset:
        return labelled(slab, {name: _statistics(slab, name, confidence) for name in chosen}, ["draw"])

    summary = cells.in_slabs(reduce, cells.narrow(ds, chosen, where), ["draw"])
    return summary.assign_attrs(ds.attrs, confidence=confidence)


def counted(narrowed: xr.Dataset, name: str) -> xr.Variable:
    """The metric `name` as floats, NaN in the cells that do not count, with `draw` last.

    `feasible` counts wherever it is done.
    """
    counts = cells.status(narrowed) == cells.DONE if name == "feasible" else cells.usable(narrowed)
    metric = narrowed.variables[name].astype(float).where(counts)
    sizes = {dim: size for dim, size in metric.sizes.items() if dim != "draw"} | {
        "draw": narrowed.sizes["draw"]
    }
    # A fixed layout in memory fixes the order of sums, so slabs agree with the whole to the last bit.
    return xr.Variable(tuple(sizes), metric.set_dims(sizes).values.copy(order="C"))


def labelled(slab: xr.Dataset, statistics: Mapping[str, Statistics], reduced: list[str]) -> xr.Dataset:
    """Each metric's statistics along `statistic`, with the coordinates of `slab` that outlive `reduced`."""
    coords = {
        name: coord.variable for name, coord in slab.coords.items() if not set(reduced) & set(coord.dims)
    }
    variables = {}
    for name, (dims, values, attrs) in statistics.items():
        variables[name] = ((*dims, "statistic"), np.stack(list(values.values()), axis=-1), attrs)
        coords["statistic"] = xr.Variable("statistic", list(values))
    return xr.Dataset(variables, coords)


def _statistics(slab: xr.Dataset, name: str, confidence: float) -> Statistics:
    metric = counted(slab, name)
    values, state = metric.values, cells.status(slab)
    is_flag = slab[name].dtype == bool or (name == "feasible" and np.isin(slab[name].fillna(0), (0, 1)).all())
    moments = intervals.moments(values)
    low, high = intervals.interval(moments, confidence, is_share=bool(is_flag))

    def tally(flags: xr.Variable) -> Real:
        return flags.set_dims(metric.sizes).values.sum(axis=-1)

    statistics = {
        "mean": moments.mean,
        "low": low,
        "high": high,
        "median": intervals.median(values),
        "std": intervals.deviation(moments),
        "count": moments.draws,
        "infeasible": tally((state == cells.DONE) & ~cells.usable(slab)),
        "failed": tally(state == cells.FAILED),
        "pending": tally(state == cells.PENDING),
    }
    kind = "binomial" if is_flag else "student_t"
    return Statistics(metric.dims[:-1], statistics, slab[name].attrs | {"interval": kind})
