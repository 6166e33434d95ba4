"""The EE that the solver reaches, beside the upper bound on all designs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.radio_terms import RADIO_TERMS
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts
from mcstudy.dfrc.reports.common.terms import worded

_METRICS = ["ee", "ee_bound", "gap", "feasible"]
_BOUND = "Upper bound"
_LINE_STYLES: dict[str, dict[str, Any]] = {
    _BOUND: {"color": "black", "marker": "", "linestyle": "-", "linewidth": 0.6, "zorder": 1.5},
    "discrete": {"linestyle": ""},
}
"""The best designs lie on the bound, so they are points on a thin line."""


@parts.needs("ee_bound")
def bound(ds: xr.Dataset) -> Iterator[Part]:
    """EE and its bound over the same draws, and the most that a better solver could gain."""
    designs = choice.best_designs(choice.keep(ds, ["ee_bound"]))
    gap = 100 * (designs["ee_bound"] / designs["ee"].where(designs["ee"] > 0) - 1)
    designs = designs.assign(gap=gap.drop_attrs(deep=False).assign_attrs(long_name="Gap to bound", units="%"))
    summary = choice.summarize(designs, _METRICS)
    yield from parts.tables(summary, "bound", parts.best_caption(ds), printed=_METRICS)

    sweep = parts.sweep_axis(summary, "relative_tau" if "relative_tau" in summary.dims else "tau")
    remark = "No feasible design exceeds its draw's bound, whose mean is over the draws that have one."
    curves = _with_bound(designs)
    if set(parts.grid_axes(curves)) <= {sweep, "solver"}:
        curves = worded(curves, solver=replace(RADIO_TERMS["solver"], line_styles=_LINE_STYLES))
    yield from parts.figures(curves, "ee_and_bound", [Panel("ee", bands=False)], sweep=sweep, remark=remark)
    log = parts.log_if_wide(summary, "gap")
    yield from parts.figures(summary, "gap_to_bound", [Panel("gap", log=log, bands=not log)], sweep=sweep)


def _with_bound(designs: xr.Dataset) -> xr.Dataset:
    """The summary of EE, with the bound as one more solver."""
    if "solver" not in designs.dims:
        designs = designs.drop_vars("solver", errors="ignore").expand_dims(solver=["Design"])
    solvers = designs.mc.summary(["ee"])
    bounds = designs.mc.best("ee", over="solver").mc.summary(["ee_bound"])
    last = bounds["ee_bound"].reset_coords(drop=True).expand_dims(solver=[_BOUND])
    joined = xr.concat([solvers["ee"].reset_coords(drop=True), last], "solver")
    return solvers.drop_dims("solver").assign(ee=joined)
