"""The EE that the solver reaches, beside the upper bound on all designs."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts

_METRICS = ["ee", "ee_bound", "gap", "feasible"]


@parts.needs("ee_bound")
def bound(ds: xr.Dataset) -> Iterator[Part]:
    """EE and its bound over the same draws, and the most that a better solver could gain."""
    designs = choice.best_designs(choice.keep(ds, ["ee_bound"]))
    gap = 100 * (designs["ee_bound"] / designs["ee"].where(designs["ee"] > 0) - 1)
    designs = designs.assign(gap=gap.drop_attrs(deep=False).assign_attrs(long_name="Gap to bound", units="%"))
    summary = choice.summarize(designs, _METRICS)
    yield from parts.tables(summary, "bound", parts.best_caption(ds), printed=_METRICS)

    sweep = parts.sweep_axis(summary, "relative_tau" if "relative_tau" in summary.dims else "tau")
    bounds = summary.assign(ee=summary["ee_bound"])
    both = xr.concat([summary[["ee"]], bounds[["ee"]]], "source").assign_coords(source=["design", "bound"])
    remark = "No feasible design's EE exceeds its draw's bound."
    curves = ["scheme", "solver", "source"]
    yield from parts.figures(
        both, "ee_and_bound", [Panel("ee")], sweep=sweep, curves_first=curves, remark=remark
    )
    yield from parts.figures(summary, "gap_to_bound", [Panel("gap")], sweep=sweep)
