"""The report of a study that names none, and the parts that every report is made of."""

from collections.abc import Iterator, Sequence

import xarray as xr

from mcstudy.analysis import cells, grids, text
from mcstudy.analysis.figures import scales
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.figures.distribution import histogram
from mcstudy.analysis.figures.figure import ColumnFigure
from mcstudy.analysis.figures.panels import curve_figure
from mcstudy.analysis.radio_terms import with_directions
from mcstudy.analysis.reductions.summary import summarize
from mcstudy.analysis.tables.means import scalar_metrics, summary_table
from mcstudy.analysis.tables.table import Table

Part = tuple[str, Table | ColumnFigure] | Table | str
"""A named table or figure is saved. A bare table or sentence is printed."""

MOST_TABLE_VALUES = 100_000
MOST_PRINTED_ROWS = 32
MOST_PRINTED_METRICS = 6
MOST_DRAWN_METRICS = 12
MOST_FIGURES = 16
MOST_SWEEP_POINTS = 400

BOOKKEEPING = ("converged", "solve_time", "feasible")
"""Outputs that tell how a cell went rather than what it found."""


def default(ds: xr.Dataset, last: Sequence[str] = BOOKKEEPING, undrawn: Sequence[str] = ()) -> Iterator[Part]:
    """A table of every scalar output, and figures of each real output against the longest axis.

    Outputs keep the study's order, but for those in `last`, which follow in that order.
    """
    ds = with_directions(ds)
    grid, scalars = cells.axes(ds), scalar_metrics(ds)
    ordered = sorted(cells.metrics(ds), key=lambda name: last.index(name) if name in last else -1)
    if scalars:
        yield from _tables(ds, [name for name in ordered if name in scalars])
    drawable = [name for name in ordered if len(set(ds[name].dims) - {"draw", *grid}) <= 1]
    drawn = [name for name in drawable if name not in undrawn][:MOST_DRAWN_METRICS]
    notes: dict[str, None] = {}
    for name in drawn:
        for part in _figures(ds, name, max(1, MOST_FIGURES // len(drawn))):
            if isinstance(part, str):
                notes[part] = None
            else:
                yield part
    yield from notes
    if others := [name for name in ds.data_vars if cells.is_output(name) and name not in drawn]:
        yield f"No figure of: {', '.join(map(text.printable, others))}."


def _tables(ds: xr.Dataset, names: list[str]) -> Iterator[Part]:
    grid = cells.axes(ds)
    kept, left_out = grids.thin(ds, grid, max(1, MOST_TABLE_VALUES // len(names)))
    summary = summarize(kept, names)
    caption = "Means over the feasible draws" if cells.has_feasibility(ds) else "Means over draws"
    yield "summary", summary_table(summary, f"{left_out} {caption}".strip())
    if left_out:
        yield f"The grid is too large for one table; ds.mc.summary() has it all. {left_out}"
    printed = cells.as_names(names[:MOST_PRINTED_METRICS] + ["feasible"] * ("feasible" in names))
    shown, left_out = grids.thin(summary[printed], grid, MOST_PRINTED_ROWS)
    yield summary_table(shown, f"{left_out} {caption}".strip())
    if others := [name for name in names if name not in printed]:
        yield f"Only in the saved table: {', '.join(map(text.printable, others))}."


def _figures(ds: xr.Dataset, name: str, most: int) -> Iterator[Part]:
    grid = grids.varying(ds, (dim for dim in cells.axes(ds) if dim in ds[name].dims))
    inner = [str(dim) for dim in ds[name].dims if dim not in ("draw", *cells.axes(ds))]
    sweep = inner[0] if inner else grids.longest(ds, grid)
    if sweep is None:
        yield name, histogram(ds, name)
        return
    others = sorted((dim for dim in grid if dim != sweep), key=lambda dim: grids.is_numeric(ds, dim))
    curves = grids.curve_axes(ds, others) or others[:1]
    facets = [dim for dim in others if dim not in curves]
    for dims, limit in (([sweep], MOST_SWEEP_POINTS), (curves, grids.MOST_CURVES), (facets, most)):
        whole, (ds, left_out) = ds, grids.thin(ds, dims, limit)
        if left_out:
            yield f"Figures: {left_out} {grids.missing_labels(whole, ds, dims)}".strip()
    summary = summarize(ds, name)
    log = "y" * scales.spans_decades(summary[name].sel(statistic="mean").values, 2.5)
    log += "x" * (grids.is_numeric(ds, sweep) and scales.is_log_spaced(ds[sweep].values))
    remark = "Lower is better" * cells.is_lower_better(ds, name)
    for labels, part in grids.split(summary, facets):
        if not is_all_skipped(part[name]):
            panels = [Panel(name, log=log)]
            figure = curve_figure(part, panels, sweep=sweep, hue=curves[:1], style=curves[1:], remark=remark)
            yield grids.file_stem(name, labels), figure


def is_all_skipped(values: xr.DataArray) -> bool:
    """Whether the study rules out every point of a summarised metric."""
    return "skipped" in values["statistic"] and bool((values.sel(statistic="skipped") > 0).all())
