"""From a result's cells to one design for each draw and grid point."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mcstudy.analysis import cells
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError

SEARCHED = ("threshold", "start", "zeta")
"""Axes that are tries at one problem, of which a report takes the best."""
LEAST_MISS = 1e-12
"""A smaller miss probability means nothing in practice, and counts as this."""
WORST_USER = "worst_user_rate"


def setting(ds: xr.Dataset, name: str) -> Any:
    """The scenario's field `name`: an axis, a derived or fixed value, or the default."""
    if name in ds.coords:
        return ds[name]
    if (derived := json.loads(ds.attrs.get("derived", "{}")).get(name)) is not None:
        if "values" not in derived:
            raise InputError(f"The report needs {name}, which has too many derived values to be stored.")
        axes = derived["axes"]
        values = np.array([np.nan if each is None else each for each in derived["values"]])
        whole = xr.DataArray(values.reshape([len(labels) for labels in axes.values()]), list(axes.items()))
        return whole.sel({dim: ds[dim].reset_coords(drop=True) for dim in axes if dim in ds.coords})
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


def with_worst_user(ds: xr.Dataset, names: Sequence[str]) -> list[str]:
    """`names`, with the worst-served user's rate after the sum rate or the EE. Older results lack it."""
    if WORST_USER not in ds or WORST_USER in names:
        return list(names)
    place = next((names.index(name) + 1 for name in ("sum_rate", "ee") if name in names), len(names))
    return [*names[:place], WORST_USER, *names[place:]]


def summarize(designs: xr.Dataset, names: Sequence[str], where: cells.Where = None) -> xr.Dataset:
    """The summary of `names` and of the worst-served user, with `miss` as a geometric mean.

    The miss probability spans many decades, so its plain mean would be the worst draw's alone.
    """
    names = with_worst_user(designs, names)
    if "miss" not in names:
        return designs.mc.summary(names, where=where)
    logs = np.log10(designs["miss"].clip(min=LEAST_MISS))
    summary = designs.assign(miss=logs).mc.summary(names, where=where)
    is_location = summary["statistic"].isin(["mean", "low", "high", "median"])
    miss = summary["miss"].where(~is_location, 10 ** summary["miss"].clip(np.log10(LEAST_MISS), 0))
    return summary.assign(miss=miss.drop_attrs(deep=False).assign_attrs(long_name="Miss probability"))


def keep(ds: xr.Dataset, names: list[str]) -> xr.Dataset:
    """The outputs `names`, the worst-served user's rate, and the flags that the reductions read."""
    flags = [name for name in ("status", "feasible", "transmittable") if name in ds]
    kept = with_worst_user(ds, cells.as_names(["ee", "sum_rate", *names, *flags]))
    return ds[kept + cells.lack_masks(ds, kept)]
