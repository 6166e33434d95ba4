"""EE against a limit on the CRB, for designs made under it and for tau designs that happen to meet it."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.wording import Term
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts
from mcstudy.dfrc.reports.common.terms import worded

_METRICS = ["ee", "sum_rate", "crb", "chains", "feasible"]
_DESIGNS = Term("Design", labels={"max_crb": "CRB constraint", "tau": r"Best $\tau$"})
_REMARK = (
    r"Best $\tau$ is each draw's design of highest EE that meets the limit,"
    r" over the study's values of $\tau$."
)


@parts.needs("crb", "chains")
def crb_limit(ds: xr.Dataset) -> Iterator[Part]:
    """EE and chains against `max_crb`, and the paired gain over the tau designs if the study has them."""
    designs = choice.best_designs(choice.keep(ds, _METRICS))
    if compared := _has_both_kinds(designs):
        designs = worded(side_by_side(designs), design=_DESIGNS)
        yield from parts.paired_table(designs, "gain_over_tau", "design", "max_crb", "tau")
    summary = choice.summarize(designs, _METRICS)
    yield from parts.tables(
        summary, "crb_limit", parts.best_caption(ds), printed=_METRICS, near={"max_crb": 5e-6}
    )
    sweep = parts.sweep_axis(summary, "max_crb")
    log = "x" * (sweep == "max_crb")
    yield from parts.figures(
        summary,
        "ee_vs_crb_limit",
        [Panel("ee", log=log), Panel("chains", log=log)],
        sweep=sweep,
        curves_first=["scheme", "design", "solver"],
        remark=_REMARK * compared,
    )


def side_by_side(designs: xr.Dataset) -> xr.Dataset:
    """Along `design`, at each finite `max_crb`: its own, and the best tau design that meets it."""
    direct = designs.sel(tau=np.inf, drop=True).drop_sel(max_crb=np.inf)
    by_tau = designs.sel(max_crb=np.inf, drop=True).expand_dims(max_crb=direct["max_crb"].values)
    by_tau["feasible"] = by_tau["feasible"].where(by_tau["crb"] <= by_tau["max_crb"], False)
    best = by_tau.mc.best("ee", over="tau")[list(direct.data_vars)].reset_coords(drop=True)
    kinds = xr.DataArray(["max_crb", "tau"], dims="design", name="design")
    return xr.concat([direct, best.assign_coords(direct.coords)], kinds)


def _has_both_kinds(designs: xr.Dataset) -> bool:
    """Whether each limit is swept, and lifted at one point so that the other acts alone."""
    return all(
        designs.sizes.get(name, 0) > 1 and np.inf in designs[name].values.tolist()
        for name in ("tau", "max_crb")
    )
