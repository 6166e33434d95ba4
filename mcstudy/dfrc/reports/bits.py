"""EE against the DACs' resolution, with and without chain selection."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts

_METRICS = ["ee", "sum_rate", "power_w", "chains", "feasible"]


@parts.needs("power_w", "chains")
def bits(ds: xr.Dataset) -> Iterator[Part]:
    """EE and SR against bits, and each solver's paired gain over `all_on`."""
    designs = choice.best_designs(choice.keep(ds, _METRICS))
    summary = choice.summarize(designs, _METRICS)
    near = {"csit_error": 0.0, "tau": 7.0}
    yield from parts.tables(summary, "bits", parts.best_caption(ds), printed=_METRICS, near=near)
    solvers = designs["solver"].values.tolist() if "solver" in designs.dims else []
    for solver in solvers:
        if solver != "all_on":
            yield from parts.paired_table(designs, f"gain_of_{solver}", "solver", solver, "all_on")
    panels = [Panel("ee"), Panel("sum_rate")]
    yield from parts.figures(summary, "ee_sr_vs_bits", panels, sweep=parts.sweep_axis(summary, "bits"))
