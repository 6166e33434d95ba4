"""Means over draws, each beside its interval and counts."""

import numbers
from collections.abc import Mapping

import numpy as np
import xarray as xr

from mcstudy.analysis import cells, intervals
from mcstudy.analysis.intervals import Real
from mcstudy.errors import InputError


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
        return xr.Dataset({name: _statistics(slab, name, confidence) for name in chosen})

    summary = cells.in_slabs(reduce, cells.narrow(ds, chosen, where), ["draw"])
    return summary.assign_attrs(ds.attrs, confidence=confidence)


def counted(narrowed: xr.Dataset, name: str) -> xr.DataArray:
    """The metric `name` as floats, NaN in the cells that do not count. `feasible` counts wherever done."""
    counts = cells.status(narrowed) == cells.DONE if name == "feasible" else cells.usable(narrowed)
    return narrowed[name].astype(float).where(counts).broadcast_like(narrowed["draw"])


def labelled(statistics: Mapping[str, Real], like: xr.DataArray) -> xr.DataArray:
    """Stack `statistics`, each shaped as `like` less its last dimension `draw`, along `statistic`."""
    coords = {name: coord for name, coord in like.coords.items() if "draw" not in coord.dims}
    return xr.DataArray(
        np.stack(list(statistics.values()), axis=-1),
        dims=(*like.dims[:-1], "statistic"),
        coords={**coords, "statistic": list(statistics)},
    )


def _statistics(slab: xr.Dataset, name: str, confidence: float) -> xr.DataArray:
    metric = counted(slab, name).transpose(..., "draw")
    values, state = metric.values.copy(order="C"), cells.status(slab)
    is_flag = slab[name].dtype == bool or (name == "feasible" and np.isin(slab[name].fillna(0), (0, 1)).all())
    mean = intervals.mean(values)
    if is_flag:
        low, high = intervals.binomial_interval(values, confidence)
    else:
        half = intervals.half_width(values, confidence)
        low, high = mean - half, mean + half

    def tally(flags: xr.DataArray) -> Real:
        return flags.variable.set_dims(metric.sizes).values.sum(axis=-1)

    statistics = {
        "mean": mean,
        "low": low,
        "high": high,
        "median": intervals.median(values),
        "std": intervals.deviation(values),
        "count": intervals.count(values),
        "infeasible": tally((state == cells.DONE) & ~cells.usable(slab)),
        "failed": tally(state == cells.FAILED),
        "pending": tally(state == cells.PENDING),
    }
    kind = "binomial" if is_flag else "student_t"
    return labelled(statistics, metric).assign_attrs(slab[name].attrs, interval=kind)
