"""Each solver's time, beside the EE that it reaches."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis import cells
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts
from mcstudy.status import DONE

_METRICS = ["solve_time", "ee", "chains", "feasible"]


@parts.needs("solve_time", "chains")
def runtime(ds: xr.Dataset) -> Iterator[Part]:
    """The run-time table and its figure."""
    summary = runtime_summary(ds)
    caption = "CPU time of one solve, over all finished draws. The other means are over the feasible draws"
    yield from parts.tables(summary, "runtime", caption, printed=_METRICS)
    sweep = "solver" if "solver" in summary.dims else parts.sweep_axis(summary, "solver")
    panels = [Panel("solve_time", log="y"), Panel("ee")]
    yield from parts.figures(
        summary, "time_and_ee", panels, sweep=sweep, curves_first=["scheme", "csit_error"]
    )


def runtime_summary(ds: xr.Dataset) -> xr.Dataset:
    """The time counts whether or not the design is feasible. All thresholds share it; other tries add up."""
    times = ds["solve_time"].where(cells.status(ds) == DONE)
    if "threshold" in times.dims:
        times = times.max("threshold")
    times = times.sum(choice.searched(times), skipna=False)
    designs = choice.best_designs(choice.keep(ds, ["chains"]))
    designs = designs.assign(solve_time=times.assign_attrs(ds["solve_time"].attrs))
    timed, feasible = (choice.summarize(designs, _METRICS, where) for where in (True, None))
    return feasible.assign(solve_time=timed["solve_time"])
