"""The relaxed EE as the inner iterations go by."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis import cells
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts
from mcstudy.status import DONE

FALL = 1e-3
"""A step that lowers the EE by more than this share counts as a fall, and not as rounding."""
_METRICS = ["relaxed_ee", "trace_length", "falls", "ee", "converged", "feasible"]


@parts.needs("ee_trace", "trace_length", "relaxed_ee", "converged")
def convergence(ds: xr.Dataset) -> Iterator[Part]:
    """The mean trace of every finished draw. A trace does not depend on rounding, nor on its feasibility."""
    runs = with_falls(_one_for_each_solve(ds))
    summary = choice.summarize(runs, _METRICS, where=True)
    caption = "Means over all finished draws; falls counts the steps that lower the relaxed EE by over 0.1%"
    yield from parts.tables(summary, "convergence", caption, printed=_METRICS)
    if not (runs["trace_length"] > 0).any():
        yield "No figure: these solvers record no trace."
        return
    runs = runs.isel(iteration=slice(int(runs["trace_length"].max())))
    traces = runs.assign(ee_trace=_held(runs)).mc.summary("ee_trace", where=True)
    traces["iteration"].attrs["long_name"] = "Cumulative inner iterations"
    remark = "A run that has ended is held at its last value"
    panels = [Panel("ee_trace", bands=False)]
    yield from parts.figures(
        traces, "ee_vs_iteration", panels, sweep="iteration", curves_first=["scheme", "bits"], remark=remark
    )


def with_falls(runs: xr.Dataset) -> xr.Dataset:
    """`runs` with each trace's number of `falls`, NaN for a solver that records none."""
    trace = runs["ee_trace"]
    falls = (trace < (1 - FALL) * trace.shift(iteration=1)).sum("iteration").where(runs["trace_length"] > 1)
    return runs.assign(falls=falls.drop_attrs(deep=False))


def _one_for_each_solve(ds: xr.Dataset) -> xr.Dataset:
    """All thresholds share one solve: take its trace, with the best feasible design that rounding gives."""
    if "threshold" not in ds.dims:
        return ds.compute()
    rounded = choice.best_designs(choice.keep(ds, []), ["threshold"]).reset_coords(drop=True)
    return ds.isel(threshold=0, drop=True).compute().assign(rounded.data_vars)


def _held(runs: xr.Dataset) -> xr.DataArray:
    """The traces, each held at its last value until the longest of its grid point ends."""
    length = runs["trace_length"].where(cells.status(runs) == DONE, 0).astype(int)
    trace = runs["ee_trace"]
    step = xr.DataArray(range(trace.sizes["iteration"]), dims="iteration")
    last = trace.isel(iteration=(length - 1).clip(0, len(step) - 1)).drop_vars("iteration", errors="ignore")
    return trace.fillna(last).where(step < length.max("draw")).assign_attrs(trace.attrs)
