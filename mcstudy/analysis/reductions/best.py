"""The best cell along some dimensions, with its other outputs."""

import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from mcstudy.analysis import cells
from mcstudy.analysis.reductions.reduced import estimate_name
from mcstudy.analysis.reductions.summary import state
from mcstudy.errors import InputError
from mcstudy.status import DONE, FAILED, PENDING, SKIPPED, UNNEEDED


def best(
    ds: xr.Dataset, metric: str, *, over: cells.Names, minimize: bool | None = None, where: cells.Where = None
) -> xr.Dataset:
    """The usable cell with the best `metric` along `over`. See `MonteCarloAccessor.best`."""
    cells.metrics(ds, [metric])
    dims = cells.dimensions(ds, over)
    if not dims or not all(ds.sizes[dim] and dim in ds[metric].dims for dim in dims):
        raise InputError(f"over must name dimensions along which {metric!r} has values, not {over!r}.")
    if inner := set(ds[metric].dims) - {"draw", *cells.axes(ds), *dims}:
        raise InputError(f"{metric!r} has the inner dimension {inner.pop()!r}. Select or reduce it first.")
    is_least = cells.is_lower_better(ds, metric) if minimize is None else minimize
    narrowed = cells.narrow(ds, map(str, ds.data_vars), where)
    return cells.in_slabs(lambda slab: _best(slab, metric, dims, is_least), narrowed, [*dims, "statistic"])


def best_then_filter(
    ds: xr.Dataset,
    metric: str,
    *,
    over: cells.Names,
    above: Mapping[str, float | xr.DataArray],
    then_over: cells.Names = (),
    where: cells.Where = True,
) -> xr.Dataset:
    """The best cell along `over`, kept if `above`. See `MonteCarloAccessor.best_then_filter`."""
    if not isinstance(above, Mapping) or not above:
        raise InputError(f"above must map outputs to their floors, such as {{'sum_rate': 8}}, not {above!r}.")
    cells.metrics(ds, list(above))
    later = cells.dimensions(ds, then_over)
    chosen = best(ds, metric, over=over, where=where)
    kept = chosen[metric].notnull()
    for name, floor in above.items():
        kept = kept & (chosen[name] > floor)
    chosen = chosen.assign(
        strictly_feasible=chosen["feasible"] & kept,
        feasible=kept.drop_attrs().assign_attrs(long_name="Above the floor"),
    )
    return best(chosen, metric, over=later) if later else chosen


def _best(slab: xr.Dataset, metric: str, dims: list[str], minimize: bool) -> xr.Dataset:
    rivals = cells.usable(slab) & ~has_untaken_rival(slab, metric, dims)
    score = slab.variables[metric].astype(float).where(rivals) * (-1 if minimize else 1)
    if "statistic" in score.dims:  # The estimate chooses, and its interval and counts come along.
        score = score.isel(statistic=slab.indexes["statistic"].get_loc(estimate_name(slab)))
    positions, found = _positions_of_greatest(score, dims)
    candidates = slab.drop_vars("_admitted")
    chosen = candidates.isel(positions)
    for name, variable in candidates.variables.items():
        if set(dims) & set(variable.dims) and name != "status":
            chosen[name] = _blanked(chosen.variables[name], found)
    if "feasible" not in chosen and "statistic" not in chosen.dims:
        chosen["feasible"] = found
    elif (
        cells.has_feasibility(candidates)
        and "interval" not in slab["feasible"].attrs
        and cells.is_flag(slab["feasible"])
    ):
        chosen["feasible"] = ((chosen["feasible"] == 1) & found).assign_attrs(slab["feasible"].attrs)
    if "status" in slab:
        chosen["status"] = _status(slab, metric, found, dims)
    return chosen.set_coords([dim for dim in dims if dim in chosen.variables]).drop_encoding()


def _positions_of_greatest(score: xr.Variable, dims: list[str]) -> tuple[dict[str, xr.Variable], xr.Variable]:
    """Where `score` is greatest along `dims` (the first of equals), and whether it is anywhere not NaN."""
    ordered = score.transpose(..., *dims)
    kept, shape = ordered.dims[: -len(dims)], ordered.shape[-len(dims) :]
    values = ordered.values.reshape(*ordered.shape[: len(kept)], int(np.prod(shape)))
    is_greatest = values == np.fmax.reduce(values, axis=-1, keepdims=True)
    positions = np.unravel_index(is_greatest.argmax(axis=-1), shape)
    indexers = {dim: xr.Variable(kept, at) for dim, at in zip(dims, positions, strict=True)}
    return indexers, xr.Variable(kept, is_greatest.any(axis=-1))


def _blanked(variable: xr.Variable, found: xr.Variable) -> xr.Variable:
    """A gap where nothing was found: False, "" or NaN. Integers become floats, so a gap is never 0."""
    kind = variable.dtype.kind
    blank = False if kind == "b" else "" if kind in "UOT" else np.nan
    blanked = (variable.astype(float) if kind in "iu" else variable).where(found, blank)
    return xr.Variable(blanked.dims, blanked.data, variable.attrs)


def has_untaken_rival(narrowed: xr.Dataset, metric: str, dims: list[str]) -> xr.Variable:
    """Where a candidate along `dims` will never have `metric`: a contest of the others would be biased."""
    states = state(narrowed, metric)
    return ((states == UNNEEDED) | (states == cells.LACKING)).any([dim for dim in dims if dim in states.dims])


def _status(slab: xr.Dataset, metric: str, found: xr.Variable, dims: list[str]) -> xr.Variable:
    """Done where a cell was found or all were infeasible; else the reason why there is none."""
    status = slab["status"].variable
    along = [dim for dim in dims if dim in status.dims]
    pending, failed = ((status == code).any(along) for code in (PENDING, FAILED))
    if (found & (pending | failed)).any():
        warnings.warn(
            f"Some cells along {', '.join(dims)} are pending or failed: the best is among the finished ones.",
            stacklevel=2,
        )
    merged = xr.where(found, DONE, xr.where(pending, PENDING, xr.where(failed, FAILED, DONE)))
    merged = xr.where(has_untaken_rival(slab, metric, dims), UNNEEDED, merged)
    merged = xr.where((status == SKIPPED).all(along), SKIPPED, merged)
    return xr.Variable(merged.dims, merged.values.astype(np.int8), status.attrs)
