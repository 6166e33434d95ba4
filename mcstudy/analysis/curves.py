"""Figures of curves: their panels, axes, legend and title."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from mcstudy.analysis import cells, layout, text
from mcstudy.analysis.figure import ColumnFigure, new_figure, style
from mcstudy.analysis.panel import Panel, draw_curve, line_style
from mcstudy.analysis.summary import summarize
from mcstudy.errors import InputError

LEAST_RANGE = "_least_range"
"""An optional attribute of a summarised metric: the least range of its axis, up to its greatest value."""


def result_figure(
    ds: xr.Dataset, metric: str, *, x: str, log: bool, where: cells.Where, confidence: float
) -> ColumnFigure:
    """One panel of `metric` against `x`. See `MonteCarloAccessor.plot`."""
    cells.metrics(ds, [metric])
    cells.dimensions(ds, [x])
    if x == "draw" or x not in ds[metric].dims:
        raise InputError(f"x must be a dimension of {metric!r} other than 'draw', not {x!r}.")
    others = layout.varying(ds, (str(dim) for dim in ds[metric].dims if dim not in ("draw", x)))
    if layout.points(ds, others) > layout.MOST_CURVES:
        raise InputError(
            f"The axes {others} make {layout.points(ds, others)} curves, and a figure holds"
            f" {layout.MOST_CURVES}. Choose labels with ds.sel(...) first."
        )
    summary = summarize(ds, metric, where=where, confidence=confidence)
    return curve_figure(summary, [[Panel(metric, log="y" * log)]], sweep=x, curves=others)


def curve_figure(
    summary: xr.Dataset,
    panels: Sequence[Sequence[Panel]],
    *,
    sweep: str | None,
    curves: Sequence[str],
    title: str = "",
) -> ColumnFigure:
    """Rows of `panels`, each with a curve along `sweep` for every combination of the axes `curves`."""
    lone = [dim for dim, size in summary.sizes.items() if size == 1 and dim not in (sweep, *curves)]
    summary = summary.squeeze(lone)
    if sweep is not None and summary[sweep].dtype.kind in "iuf":
        summary = summary.sortby(sweep)
    series = list(layout.split(summary, curves))
    with style():
        figure = new_figure(0.9 + 1.45 * len(panels) + 0.08 * len(series))
        widths, heights = [panel.size for panel in panels[0]], [row[-1].size for row in panels]
        grid = figure.subplots(
            len(heights), len(widths), squeeze=False, width_ratios=widths, height_ratios=heights
        )
        has_hollow = False
        for ax, panel in zip(grid.flat, (panel for row in panels for panel in row), strict=True):
            _set_up(ax, summary, panel, sweep)
            for index, (_, curve) in enumerate(series):
                has_hollow |= draw_curve(ax, curve, panel, sweep, index, len(series))
        _share_labels(grid, panels)
        add_legend(figure, [labels for labels, _ in series], has_hollow=has_hollow)
        add_title(figure, title)
    return figure


def add_title(figure: ColumnFigure, title: str) -> None:
    """Head the figure with `title`, if there is one."""
    if title:
        figure.suptitle("\n".join(_wrapped(line, 66) for line in title.splitlines()), linespacing=1)


def add_legend(
    figure: ColumnFigure, series: Sequence[Mapping[str, Any]], *, has_hollow: bool = False
) -> None:
    """Name each curve below the panels. A text label speaks for itself; a number needs its axis."""
    entries = [
        (Line2D([], [], **line_style(at)), _name(labels)) for at, labels in enumerate(series) if labels
    ]
    if has_hollow:
        hollow = Line2D([], [], color="0.2", linestyle="", marker="o", markerfacecolor="white")
        entries.append((hollow, "under half the draws"))
    if not entries:
        return
    columns = max(1, min(len(entries), 66 // (max(len(name) for _, name in entries) + 8)))
    columns = -(-len(entries) // -(-len(entries) // columns))  # The fewest that need no more rows.
    handles = [handle for handle, _ in entries]
    options = {"frameon": False, "handlelength": 2.6, "columnspacing": 1, "labelspacing": 0.2, "borderpad": 0}
    legend = figure.legend(
        handles, ["-"] * len(handles), loc="outside lower center", ncols=columns, **options
    )
    for shown, (_, name) in zip(legend.get_texts(), entries, strict=True):
        shown.set_text(_wrapped(name, 56))  # Set late, since matplotlib hides a label that starts with "_".


def _name(labels: Mapping[str, Any]) -> str:
    return ", ".join(
        text.label(value)
        if isinstance(value, str) and value[:1] not in "0123456789"
        else text.describe({dim: value})
        for dim, value in labels.items()
    )


def _wrapped(words: str, width: int) -> str:
    return text.for_figure(textwrap.fill(words, width, max_lines=3, placeholder="..."))


def _set_up(ax: Axes, summary: xr.Dataset, panel: Panel, sweep: str | None) -> None:
    height_inches = ax.bbox.height / ax.figure.dpi
    ax.set_ylabel(_wrapped(text.title(summary[panel.y]), round(23 * height_inches)), linespacing=1)
    across = panel.x or sweep
    width = ax.get_position().width
    ax.set_xlabel(_wrapped(text.title(summary[across]), round(70 * width)) if across else "", linespacing=1)
    for name, axis, metric in (("x", ax.xaxis, across), ("y", ax.yaxis, panel.y)):
        if name in panel.log and metric is not None:
            _set_log_scale(ax, name, summary[metric])
            continue
        if metric in summary.data_vars:
            _set_linear_limits(ax, name, summary[metric])
        if name == "x":
            is_whole = metric is not None and summary[metric].dtype.kind in "iu"
            axis.set_major_locator(
                MaxNLocator(max(2, round(9 * width)), steps=[1, 2, 5, 10], integer=is_whole)
            )
    if not summary[panel.y].sel(statistic="count").any():
        ax.text(0.5, 0.5, "No draw is finished and feasible", ha="center", transform=ax.transAxes, wrap=True)
    if panel.x is None and (sweep is None or not layout.is_numeric(summary, sweep)):
        names = [text.label(value) for value in summary[sweep].values] if sweep else [""]
        shown = range(0, len(names), -(-len(names) // 12))
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if sum(map(len, names)) > 45 else {}
        ax.set_xticks(shown, [_wrapped(names[at], 16) for at in shown], **slant)
        ax.set_xlim(-0.5, len(names) - 0.5)


def _set_linear_limits(ax: Axes, name: str, values: xr.DataArray) -> None:
    """Let an interval far wider than the others run off the axis, rather than flatten every curve."""
    means, highs = (values.sel(statistic=each).values.ravel() for each in ("mean", "high"))
    halves = highs[np.isfinite(highs)] - means[np.isfinite(highs)]
    included = values.attrs.get(LEAST_RANGE, ())
    ax.update_datalim([(each, each) for each in included], updatex=name == "x", updatey=name == "y")
    means = np.append(means[np.isfinite(means)], included)
    if not halves.size:
        return
    reach = max(2 * np.median(halves), np.ptp(means) / 2)
    if halves.max() > 2 * reach > 2e-9 * abs(means).max():
        ax.set(
            **{
                f"{name}lim": (
                    means.min() - reach,
                    means.max() + (0.05 * np.ptp(means) if included else reach),
                )
            }
        )


def _set_log_scale(ax: Axes, name: str, values: xr.DataArray) -> None:
    """A log axis that spans the means, since an interval may reach zero. Without a positive mean, none."""
    means = (values.sel(statistic="mean") if "statistic" in values.dims else values).values
    means = means[np.isfinite(means) & (means > 0)]
    if not means.size:
        return
    least, most = np.log10(means.min()), np.log10(means.max())
    margin = max(0.3, 0.07 * (most - least))
    ax.set(**{f"{name}scale": "log", f"{name}lim": 10 ** np.clip([least - margin, most + margin], -307, 307)})
    if most - least > 6:
        decades = MaxNLocator(5, steps=[1, 2, 5, 10], integer=True).tick_values(least, most)
        axis = ax.xaxis if name == "x" else ax.yaxis
        axis.set_major_locator(FixedLocator([10.0**decade for decade in decades if abs(decade) < 307]))
        axis.set_minor_locator(NullLocator())


def _share_labels(grid: Any, panels: Sequence[Sequence[Panel]]) -> None:
    """Drop the labels that repeat those of the panel below or to the left."""
    for (row, column), ax in np.ndenumerate(grid):
        panel = panels[row][column]
        if row + 1 < len(panels) and panels[row + 1][column].x == panel.x:
            ax.sharex(grid[row + 1, column])
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False, which="both")
            ax.xaxis.get_offset_text().set_visible(False)
        if column and panels[row][column - 1].y == panel.y:
            ax.sharey(grid[row, column - 1])
            ax.set_ylabel("")
            ax.tick_params(labelleft=False, which="both")
