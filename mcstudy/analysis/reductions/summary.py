"""Means over draws, each beside its interval and counts."""

import numbers
import warnings
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mcstudy import intervals
from mcstudy.analysis import cells
from mcstudy.analysis.reductions.reduced import recorded
from mcstudy.errors import InputError
from mcstudy.intervals import Real
from mcstudy.status import DONE, FAILED, PENDING, SKIPPED, UNNEEDED

ABSENT = {"skipped": SKIPPED, "unneeded": UNNEEDED, "lacking": cells.LACKING}
"""Cells that are neither data, failed nor to come. A summary counts each kind only if it meets one."""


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
    summary = recorded(_without_extremes(summary) if chosen else summary, confidence)
    return summary.assign_attrs(ds.attrs, confidence=confidence)


def share(ds: xr.Dataset, flag: str | xr.DataArray, confidence: float) -> xr.DataArray:
    """The share of the finished draws in which `flag` holds. See `MonteCarloAccessor.share`."""
    cells.require_draws(ds)
    values = ds[cells.metrics(ds, [flag])[0]] if isinstance(flag, str) else flag
    if not isinstance(values, xr.DataArray) or not cells.is_flag(values):
        named = repr(flag) if isinstance(flag, str) else f"{getattr(flag, 'dtype', flag)!s} values"
        raise InputError(f"share needs a boolean output or condition, not {named}.")
    flags = cells.checked_mask(ds, values == 1).where(values.notnull().variable)
    flags.attrs = {"long_name": "Share of draws", "flag": 1}
    # A condition keeps the name of the output that it tests, and is unknown where a cell lacks that.
    for mask in cells.lack_masks(ds, [str(values.name)]):
        flags.attrs["ancillary_variables"] = mask
    if values.name in cells.metrics(ds) and not cells.is_flag(ds[values.name]):
        _warn_of_unserved_draws(ds, str(values.name), values)
    return summarize(ds.assign(share=flags), "share", where=True, confidence=confidence)["share"]


def _warn_of_unserved_draws(ds: xr.Dataset, name: str, condition: xr.DataArray) -> None:
    """Only the user knows on which side of a condition on the output `name` a draw without a design falls."""
    narrowed = cells.narrow(ds, [name], None)
    missing = narrowed.variables[name].isnull()
    missing = missing.all([dim for dim in missing.dims if dim not in ("draw", *condition.dims)])
    has_failed_by_nan = missing & (condition.variable == 0)
    is_infeasible = ~cells.usable(narrowed) & ~missing
    if count := int(((state(narrowed, name) == DONE) & (is_infeasible | has_failed_by_nan)).sum()):
        served = "ds.feasible" if cells.has_feasibility(ds) else f"ds.{name}.notnull().rename('served')"
        warnings.warn(
            f"In {count:,} cells the draw is infeasible, or {name!r} is NaN and fails every comparison."
            f" Say how they count: share(condition | ~{served}) counts them in, as an outage needs, and"
            f" share(condition & {served}) does not.",
            stacklevel=4,
        )


def _without_extremes(summary: xr.Dataset) -> xr.Dataset:
    """Keep only each metric's least and greatest draw of all, as the CF attribute `actual_range`."""
    for values in summary.data_vars.values():
        least, most = (values.loc[..., end].values for end in ("least", "most"))
        values.attrs["actual_range"] = [float(least.min(initial=np.inf)), float(most.max(initial=-np.inf))]
    return summary.drop_sel(statistic=["least", "most"])


def state(narrowed: xr.Dataset, name: str) -> xr.Variable:
    """The status of each cell as to the metric `name`, and to the flag that admits cells if that has gaps."""
    has_gaps = narrowed["_admitted"].dtype != bool
    return cells.status(narrowed, name, *["feasible"] * has_gaps)


def counted(narrowed: xr.Dataset, name: str) -> xr.Variable:
    """The metric `name` as floats, NaN in the cells that do not count, with `draw` last.

    `feasible` counts wherever it is done.
    """
    counts = state(narrowed, name) == DONE
    if name != "feasible":
        counts = counts & cells.usable(narrowed)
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


def tallies(slab: xr.Dataset, name: str, metric: xr.Variable) -> dict[str, Real]:
    """How many draws count in `metric`, which is `counted(slab, name)`, and how many do not, by cause."""
    states = state(slab, name)
    causes = {"infeasible": (states == DONE) & ~cells.usable(slab)}
    causes |= {
        kind: states == code for kind, code in {"failed": FAILED, "pending": PENDING, **ABSENT}.items()
    }
    flags = {"count": metric.notnull()} | causes
    return {kind: each.set_dims(metric.sizes).values.sum(axis=-1) for kind, each in flags.items()}


def _statistics(slab: xr.Dataset, name: str, confidence: float) -> Statistics:
    metric = counted(slab, name)
    values, is_flag = metric.values, cells.is_flag(slab[name])
    moments = intervals.moments(values)
    low, high = intervals.interval(moments, confidence, is_share=is_flag)
    statistics = {
        "mean": moments.mean,
        "low": low,
        "high": high,
        "median": intervals.quantile(values, 0.5),
        "std": intervals.deviation(moments),
        **tallies(slab, name, metric),
        "skew": abs(intervals.skew(moments)) * (not is_flag),
        "least": np.fmin.reduce(values, axis=-1, initial=np.inf),
        "most": np.fmax.reduce(values, axis=-1, initial=-np.inf),
    }
    kind = "binomial" if is_flag else "student_t"
    return Statistics(metric.dims[:-1], statistics, cells.description(slab[name]) | {"interval": kind})
