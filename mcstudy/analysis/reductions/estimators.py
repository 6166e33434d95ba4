"""Statistics other than the mean: a quantile, a ratio of sums and a root mean square, with intervals."""

import numbers
import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from mcstudy import intervals
from mcstudy.analysis import cells
from mcstudy.analysis.reductions.reduced import recorded
from mcstudy.analysis.reductions.summary import (
    Statistics,
    check_confidence,
    counted,
    labelled,
    state,
    tallies,
)
from mcstudy.errors import InputError
from mcstudy.status import DONE


def quantile(ds: xr.Dataset, name: str, q: float, where: cells.Where, confidence: float) -> xr.Dataset:
    """The quantile `q` of the metric `name`. See `MonteCarloAccessor.quantile`."""
    if not isinstance(q, numbers.Real) or not 0 < q < 1:
        raise InputError(f"q must be one number between 0 and 1, such as 0.05 for 5%, not {q!r}.")

    def statistics(slab: xr.Dataset) -> Statistics:
        metric, is_done = counted(slab, name), state(slab, name) == DONE
        attrs = cells.description(slab[name]) | {
            "reduction": "median" if q == 0.5 else f"{100 * q:g}% quantile"
        }
        is_missing = metric.isnull() & is_done & cells.usable(slab)
        if (is_missing & metric.notnull().any("draw")).any():
            warnings.warn(
                f"The quantile leaves out the draws in which {name!r} is NaN. If they are outages, give them"
                f" a value first, as with ds.assign({name}=ds.{name}.fillna(0)).",
                stacklevel=2,
            )
        if where is None and cells.has_feasibility(slab):
            attrs["infeasible_rank"] = "highest" if attrs.get("better") == "lower" else "lowest"
            worst = np.inf if attrs.get("better") == "lower" else -np.inf
            # A value that only feasible draws lack, such as the rate of an absent user, stays a gap.
            is_outage = (
                is_done & ~cells.usable(slab) & (metric.notnull().any("draw") | ~is_missing.any("draw"))
            )
            metric = metric.where(~is_outage, worst).transpose(*metric.dims)
        low, high = intervals.quantile_interval(metric.values, q, confidence)
        values = {"value": intervals.quantile(metric.values, q), "low": low, "high": high}
        return Statistics(metric.dims[:-1], values | tallies(slab, name, metric), attrs)

    return _reduced(ds, [name], name, statistics, where, confidence)


def ratio(ds: xr.Dataset, top: str, bottom: str, where: cells.Where, confidence: float) -> xr.Dataset:
    """The sum of `top` over the sum of `bottom`. See `MonteCarloAccessor.ratio`."""

    def statistics(slab: xr.Dataset) -> Statistics:
        above, below = counted(slab, top), counted(slab, bottom)
        exists = (above.notnull() & below.notnull()).transpose(..., "draw")
        above, below = (each.where(exists).transpose(*exists.dims) for each in (above, below))
        value, low, high, skew = intervals.ratio(above.values, below.values, confidence)
        low = np.where(((above < 0) | (below < 0)).any("draw"), low, np.maximum(low, 0))
        values = {"value": value, "low": low, "high": high, **tallies(slab, top, above), "skew": abs(skew)}
        return Statistics(exists.dims[:-1], values, _ratio_words(slab[top], slab[bottom]))

    return _reduced(ds, [top, bottom], "ratio", statistics, where, confidence)


def _ratio_words(top: xr.DataArray, bottom: xr.DataArray) -> dict[str, str]:
    name = " / ".join(str(each.attrs.get("long_name", each.name)) for each in (top, bottom))
    up, down = (str(each.attrs.get("units") or "1") for each in (top, bottom))
    if down in (up, "1"):
        return {"long_name": name, "units": "1" if up == down else up}
    return {"long_name": name, "units": f"{up}/{down}" if down.isalnum() else f"{up}/({down})"}


def rms(ds: xr.Dataset, name: str, where: cells.Where, confidence: float) -> xr.Dataset:
    """The root mean square of the metric `name`. See `MonteCarloAccessor.rms`."""

    def statistics(slab: xr.Dataset) -> Statistics:
        metric = counted(slab, name)
        sizes = np.where(np.isfinite(metric.values), abs(metric.values), 0)
        scale = sizes.max(axis=-1, initial=np.finfo(float).tiny)  # Squares of 1e-200 would be 0.
        squares = intervals.moments((metric.values / scale[..., None]) ** 2)
        ends = zip(
            ("value", "low", "high"), (squares.mean, *intervals.interval(squares, confidence)), strict=True
        )
        values = {statistic: scale * np.sqrt(np.maximum(square, 0)) for statistic, square in ends}
        values |= tallies(slab, name, metric) | {"skew": abs(intervals.skew(squares))}
        return Statistics(
            metric.dims[:-1], values, cells.description(slab[name]) | {"reduction": "root mean square"}
        )

    return _reduced(ds, [name], name, statistics, where, confidence)


def _reduced(
    ds: xr.Dataset,
    inputs: list[str],
    output: str,
    statistics: Callable[[xr.Dataset], Statistics],
    where: cells.Where,
    confidence: float,
) -> xr.Dataset:
    """The one variable `output`, from the `statistics` of each slab of the metrics `inputs`."""
    cells.require_draws(ds)
    check_confidence(confidence)
    if not all(isinstance(name, str) for name in inputs):
        raise InputError(f"Name one output, such as 'rate', not {', '.join(map(repr, inputs)):.80}.")
    narrowed = cells.narrow(ds, cells.metrics(ds, inputs), where)
    reduced = cells.in_slabs(
        lambda slab: labelled(slab, {output: statistics(slab)}, ["draw"]), narrowed, ["draw"]
    )
    return recorded(reduced, confidence).assign_attrs(ds.attrs, confidence=confidence)
