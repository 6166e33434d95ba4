"""From a result's cells to one design for each draw and grid point."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mcstudy.analysis import cells
from mcstudy.analysis.derived import derived_values
from mcstudy.dfrc.model.figures import FIGURES
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError

SEARCHED = ("threshold", "start", "zeta")
"""Axes that are tries at one problem, of which a report takes the best."""
LEAST_MISS = 1e-12
"""A smaller miss probability means nothing in practice, and counts as this."""
WORST_USER = "worst_user_rate"
_UTILITIES = {"ee": ("utility_per_w", "ee"), "rate": ("utility", "sum_rate")}
"""The output that each of these objectives maximises, and its stand-in for a result that lacks it."""


def setting(ds: xr.Dataset, name: str) -> Any:
    """The scenario's field `name`: an axis, a derived or fixed value, or the default."""
    if name in ds.coords:
        return ds[name]
    if (derived := derived_values(ds).get(name)) is not None:
        return xr.DataArray(derived, {dim: ds.variables[dim] for dim in derived.dims})
    if name in json.loads(ds.attrs.get("derived", "{}")):
        raise InputError(f"The report needs {name}, whose derived values this result does not hold.")
    return json.loads(ds.attrs.get("fixed", "{}")).get(name, getattr(Scenario, name, None))


def searched(ds: xr.Dataset | xr.DataArray) -> list[str]:
    """The searched axes that `ds` has."""
    return [dim for dim in SEARCHED if dim in ds.dims]


def objectives(ds: xr.Dataset) -> dict[str, str]:
    """Each objective of the study, with the output that holds its value."""
    named = dict.fromkeys(np.ravel(setting(ds, "objective")).tolist())
    held = {name: [each for each in _UTILITIES.get(name, [name]) if each in ds] for name in named}
    return {name: outputs[0] for name, outputs in held.items() if outputs}


def best_designs(ds: xr.Dataset, over: Sequence[str] = ()) -> xr.Dataset:
    """The feasible design with the best objective along `over`, by default the searched axes."""
    if not (over := over or searched(ds)):
        return ds
    aims = objectives(ds) or {"ee": "ee"}
    signs = {name: FIGURES[name].sign if name in FIGURES else 1 for name in aims}
    first, *others = aims
    if not others:
        return ds.mc.best(aims[first], over=over, minimize=signs[first] < 0)
    score = signs[first] * ds[aims[first]]
    for name in others:
        score = score.where(setting(ds, "objective") != name, signs[name] * ds[aims[name]])
    return ds.assign(score=score.variable).mc.best("score", over=over, minimize=False).drop_vars("score")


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
    """The outputs `names`, the objectives, the worst user's rate, and the flags that the reductions read."""
    flags = [name for name in ("status", "feasible", "transmittable") if name in ds]
    kept = with_worst_user(ds, cells.as_names(["ee", "sum_rate", *names, *objectives(ds).values(), *flags]))
    return ds[kept + cells.lack_masks(ds, kept)]
