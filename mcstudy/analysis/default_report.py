"""The report of a study that names none, and the parts that every report is made of."""

from collections.abc import Iterator

import numpy as np
import seaborn as sns
import xarray as xr

from mcstudy.analysis import cells, layout, text
from mcstudy.analysis.curves import add_title, curve_figure
from mcstudy.analysis.figure import ColumnFigure, new_figure, style
from mcstudy.analysis.panel import Panel
from mcstudy.analysis.summary import counted, summarize
from mcstudy.analysis.table import Table
from mcstudy.analysis.tabulation import scalar_metrics, summary_table

Part = tuple[str, Table | ColumnFigure] | Table | str
"""A named table or figure is saved. A bare table or sentence is printed."""

MOST_TABLE_VALUES = 100_000
MOST_PRINTED_ROWS = 32
MOST_PRINTED_METRICS = 6
MOST_DRAWN_METRICS = 12
MOST_FIGURES = 16
MOST_SWEEP_POINTS = 400


def default(ds: xr.Dataset) -> Iterator[Part]:
    """A table of every scalar output, and figures of each real output against the longest axis."""
    scalars = sorted(scalar_metrics(ds), key=lambda name: name == "feasible")
    grid = cells.axes(ds)
    profiles = [name for name in cells.metrics(ds) if len(set(ds[name].dims) - {"draw", *grid}) == 1]
    if scalars:
        yield from _tables(ds, scalars)
    drawn = (scalars + profiles)[:MOST_DRAWN_METRICS]
    notes: dict[str, None] = {}
    for name in drawn:
        for part in _figures(ds, name, MOST_FIGURES // len(drawn)):
            if isinstance(part, str):
                notes[part] = None
            else:
                yield part
    yield from notes
    if undrawn := [
        text.printable(name) for name in ds.data_vars if name not in (*drawn, "status", "failure")
    ]:
        yield f"No figure of: {', '.join(undrawn[:20])}{', ...' * (len(undrawn) > 20)}."


def _tables(ds: xr.Dataset, names: list[str]) -> Iterator[Part]:
    grid = cells.axes(ds)
    kept, left_out = layout.thin(ds, grid, max(1, MOST_TABLE_VALUES // len(names)))
    summary = summarize(kept, names)
    caption = "Means over the feasible draws" if cells.has_feasibility(ds) else "Means over draws"
    yield "summary", summary_table(summary, f"{left_out} {caption}".strip())
    if left_out:
        yield f"The grid is too large for one table; ds.mc.summary() has it all. {left_out}"
    printed = cells.as_names(names[:MOST_PRINTED_METRICS] + ["feasible"] * ("feasible" in names))
    shown, left_out = layout.thin(summary[printed], grid, MOST_PRINTED_ROWS)
    yield summary_table(shown, f"{left_out} {caption}".strip())


def _figures(ds: xr.Dataset, name: str, most: int) -> Iterator[Part]:
    grid = layout.varying(ds, (dim for dim in cells.axes(ds) if dim in ds[name].dims))
    inner = [str(dim) for dim in ds[name].dims if dim not in ("draw", *cells.axes(ds))]
    sweep = inner[0] if inner else layout.longest(ds, grid)
    if sweep is None:
        yield name, _histogram(ds, name)
        return
    others = sorted((dim for dim in grid if dim != sweep), key=lambda dim: layout.is_numeric(ds, dim))
    curves = layout.curve_axes(ds, others) or others[:1]
    facets = [dim for dim in others if dim not in curves]
    for dims, limit in (([sweep], MOST_SWEEP_POINTS), (curves, layout.MOST_CURVES), (facets, most)):
        ds, left_out = layout.thin(ds, dims, limit)
        if left_out:
            yield f"Figures: {left_out}"
    summary = summarize(ds, name)
    log = "y" * _spans_decades(summary[name].sel(statistic="mean").values, 2.5)
    log += "x" * (layout.is_numeric(ds, sweep) and _is_geometric(ds[sweep].values))
    for labels, part in layout.split(summary, facets):
        figure = curve_figure(
            part, [[Panel(name, log=log)]], sweep=sweep, curves=curves, title=text.describe(labels)
        )
        yield layout.file_stem(name, labels), figure


def _spans_decades(means: np.ndarray, decades: float) -> bool:
    """Whether `means` ask for a log axis. A zero, such as no errors at all, is a gap on it."""
    finite = means[np.isfinite(means)]
    positive = finite[finite > 0]
    return bool(positive.size and finite.min() >= 0 and np.ptp(np.log10(positive)) >= decades)


def _is_geometric(labels: np.ndarray) -> bool:
    """Whether `labels` are spread more evenly on a log axis, and over two decades or more."""
    if len(labels) < 3 or labels.min() <= 0 or not _spans_decades(labels, 2):
        return False
    steps = [np.diff(np.sort(scaled)) for scaled in (np.log(labels), labels.astype(float))]
    return bool(steps[0].max() / steps[0].sum() < steps[1].max() / steps[1].sum())


def _histogram(ds: xr.Dataset, name: str) -> ColumnFigure:
    """With no axis to sweep, the spread of the draws."""
    narrowed = cells.narrow(ds, [name], None).compute()
    values = counted(narrowed, name).values.ravel()
    values = values[np.isfinite(values)]
    with style():
        figure = new_figure(2.3)
        ax = figure.subplots()
        if values.size:
            is_flat = np.ptp(values) <= 1e-9 * abs(values).max()
            centre, reach = values[0], max(abs(values[0]) / 100, 0.5)
            bins = [centre - reach, centre + reach] if is_flat else min(40, int(np.sqrt(values.size)) + 1)
            sns.histplot(x=values, bins=bins, color="0.45", ax=ax)
        ax.set(xlabel=text.for_figure(text.title(ds[name])), ylabel="Draws")
        add_title(figure, f"{values.size} of {ds.sizes['draw']} draws")
    return figure
