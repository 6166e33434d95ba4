"""Pareto fronts."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcstudy.analysis import cells
from mcstudy.analysis.reductions.best import has_untaken_rival
from mcstudy.analysis.reductions.reduced import estimate_name
from mcstudy.errors import InputError


def pareto(
    ds: xr.Dataset,
    metrics: cells.Names = (),
    *,
    over: cells.Names,
    maximize: cells.Names = (),
    minimize: cells.Names = (),
    where: cells.Where = None,
) -> xr.DataArray:
    """Which cells no other along `over` dominates. See `MonteCarloAccessor.pareto`."""
    dims = cells.dimensions(ds, over)
    gains, costs = cells.as_names(maximize), cells.as_names(minimize)
    for name in cells.as_names(metrics):
        if name not in gains + costs:
            (costs if cells.is_lower_better(ds, *cells.metrics(ds, [name])) else gains).append(name)
    if not dims or not (gains or costs) or set(gains) & set(costs):
        raise InputError(
            "pareto needs dimensions in over, and outputs: as metrics, or to maximize and to minimize, not"
            f" over={over!r}, maximize={maximize!r}, minimize={minimize!r}."
        )
    if "statistic" in ds.dims:
        ds = ds.sel(statistic=estimate_name(ds))
    narrowed = cells.narrow(ds, cells.metrics(ds, gains + costs), where).compute()
    signed = narrowed[gains + costs].astype(float).to_dataarray("_objective").where(cells.usable(narrowed))
    for name in gains + costs:
        signed = signed.where(~has_untaken_rival(narrowed, name, dims))
    signed = signed * xr.Variable("_objective", [1] * len(gains) + [-1] * len(costs))
    if missing := set(dims) - set(signed.dims):
        raise InputError(f"The outputs {gains + costs!r} do not vary along {missing.pop()!r}.")
    front = xr.apply_ufunc(
        undominated,
        signed,
        input_core_dims=[[*dims, "_objective"]],
        output_core_dims=[dims],
        vectorize=True,
        output_dtypes=[bool],
    )
    order = [dim for dim in signed.dims if dim != "_objective"]
    return front.transpose(*order).drop_attrs(deep=False).rename("pareto")


def undominated(scores: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For points (..., objectives), all to be maximised: whether each is on the front. NaN never is."""
    points = scores.reshape(-1, scores.shape[-1])
    # In falling lexical order, a point can be dominated only by an earlier one.
    order = np.lexsort(-points.T)
    waiting = order[~np.isnan(points[order]).any(axis=1)]
    front = np.zeros(len(points), dtype=bool)
    while waiting.size:
        leader = points[waiting[0]]
        front[waiting[(points[waiting] == leader).all(axis=1)]] = True
        waiting = waiting[(points[waiting] > leader).any(axis=1)]
    return front.reshape(scores.shape[:-1])
