"""From a result's cells to one design for each draw and grid point."""

import json
from typing import Any

import numpy as np
import xarray as xr

from mcstudy.analysis import cells
from mcstudy.dfrc.model.scenario import Scenario

SEARCHED = ("threshold", "start", "zeta")
"""Axes that are tries at one problem, of which a report takes the best."""
LEAST_MISS = 1e-300


def setting(ds: xr.Dataset, name: str) -> Any:
    """The scenario's field `name`: an axis, a fixed value or the default."""
    if name in ds.coords:
        return ds[name]
    return json.loads(ds.attrs.get("fixed", "{}")).get(name, getattr(Scenario, name, None))


def searched(ds: xr.Dataset | xr.DataArray) -> list[str]:
    """The searched axes that `ds` has."""
    return [dim for dim in SEARCHED if dim in ds.dims]


def best_designs(ds: xr.Dataset) -> xr.Dataset:
    """The feasible design of greatest EE over the searched axes."""
    return ds.mc.best("ee", over=searched(ds)) if searched(ds) else ds


def paper_designs(ds: xr.Dataset) -> xr.Dataset:
    """The paper's choice: the threshold of greatest EE, kept if above the rate floor, whatever tau is."""
    ds = ds if "threshold" in ds.dims else ds.expand_dims("threshold")
    floor = setting(ds, "min_rate")
    if isinstance(floor, xr.DataArray) and floor.dtype.kind not in "iuf":
        floor = floor.astype(float)
    return ds.mc.best_then_filter(
        "ee",
        over="threshold",
        above={"sum_rate": floor},
        then_over=searched(ds)[1:],
        where=ds.get("transmittable", True),
    )


def summarize(designs: xr.Dataset, names: list[str]) -> xr.Dataset:
    """The summary of `names`, with `miss` as a geometric mean.

    The miss probability spans a hundred decades, so its plain mean would be the worst draw's alone.
    """
    if "miss" not in names:
        return designs.mc.summary(names)
    summary = designs.assign(miss=np.log10(designs["miss"].clip(min=LEAST_MISS))).mc.summary(names)
    is_location = summary["statistic"].isin(["mean", "low", "high", "median"])
    miss = summary["miss"].where(~is_location, 10 ** summary["miss"].clip(-307, 0))
    return summary.assign(
        miss=miss.drop_attrs(deep=False).assign_attrs(long_name="Miss probability (geometric mean)")
    )


def keep(ds: xr.Dataset, names: list[str]) -> xr.Dataset:
    """The outputs `names` and the flags that the reductions read."""
    flags = [name for name in ("status", "feasible", "transmittable") if name in ds]
    return ds[cells.as_names(["ee", "sum_rate", *names, *flags])]
