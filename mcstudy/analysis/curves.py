"""Curves of means with their interval bands, told apart without colour."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from mcstudy.analysis import cells, layout, text
from mcstudy.analysis.figure import ColumnFigure, new_figure, style
from mcstudy.analysis.intervals import Real
from mcstudy.analysis.summary import summarize
from mcstudy.errors import InputError

MOST_MARKERS = 16
_MARKERS = "os^Dv<P>"
_DASHES = [
    "-",
    (0, (4, 1.5)),
    (0, (1, 1)),
    (0, (5, 1, 1, 1)),
    (0, (8, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
    (0, (2, 3)),
]
_COLOURS = [
    *(sns.color_palette("colorblind")[at] for at in (0, 3, 2, 4)),
    "0.15",
    *sns.color_palette("dark")[3:6],
]


@dataclass(frozen=True)
class Panel:
    """The mean of `y` against that of `x`, or against the sweep itself. `log` holds "x", "y" or both."""

    y: str
    x: str | None = None
    log: str = ""
    band: str = "y"
    """Which of the two has its interval as a band. A metric on the other has whiskers."""
    marks: str | None = None
    """A metric whose rounded mean is written along each curve."""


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
        grid = figure.subplots(len(panels), len(panels[0]), squeeze=False)
        has_hollow = False
        for ax, panel in zip(grid.flat, (panel for row in panels for panel in row), strict=True):
            _set_up(ax, summary, panel, sweep)
            for index, (_, curve) in enumerate(series):
                has_hollow |= _draw(ax, curve, panel, sweep, index, len(series))
        _share_labels(grid, panels)
        add_legend(figure, [labels for labels, _ in series], has_hollow=has_hollow)
        add_title(figure, title)
    return figure


def line_style(index: int) -> dict[str, Any]:
    """The colour, dashes and marker of the curve `index`. Any one of them tells it from its neighbours."""
    looks = {"color": _COLOURS, "linestyle": _DASHES, "marker": _MARKERS}
    return {name: options[index % len(options)] for name, options in looks.items()}


def add_title(figure: ColumnFigure, title: str) -> None:
    """Head the figure with `title`, if there is one."""
    if title:
        figure.suptitle(_wrapped(title, 66))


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
    ax.set_ylabel(_wrapped(text.title(summary[panel.y]), 30))
    across = panel.x or sweep
    is_narrow = ax.get_position().width < 0.5
    ax.set_xlabel(_wrapped(text.title(summary[across]), 26 if is_narrow else 56) if across else "")
    for name, axis, metric in (("x", ax.xaxis, across), ("y", ax.yaxis, panel.y)):
        if name in panel.log and metric is not None:
            _set_log_scale(ax, name, summary[metric])
        elif name == "x":
            is_whole = metric is not None and summary[metric].dtype.kind in "iu"
            axis.set_major_locator(MaxNLocator(3 if is_narrow else 7, steps=[1, 2, 5, 10], integer=is_whole))
    if not summary[panel.y].sel(statistic="count").any():
        ax.text(0.5, 0.5, "No draw is finished and feasible", ha="center", transform=ax.transAxes, wrap=True)
    if panel.x is None and (sweep is None or not layout.is_numeric(summary, sweep)):
        names = [text.label(value) for value in summary[sweep].values] if sweep else [""]
        shown = range(0, len(names), -(-len(names) // 12))
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if sum(map(len, names)) > 45 else {}
        ax.set_xticks(shown, [_wrapped(names[at], 16) for at in shown], **slant)
        ax.set_xlim(-0.5, len(names) - 0.5)


def _set_log_scale(ax: Axes, name: str, values: xr.DataArray) -> None:
    """A log axis that spans the means, since an interval may reach zero. Without a positive mean, none."""
    means = (values.sel(statistic="mean") if "statistic" in values.dims else values).values
    means = means[np.isfinite(means) & (means > 0)]
    if not means.size:
        return
    least, most = np.log10(means.min()), np.log10(means.max())
    margin = max(0.3, 0.08 * (most - least))
    limits = 10 ** np.clip([least - margin, most + margin], -307, 307)
    ax.set(**{f"{name}scale": "log", f"{name}lim": limits})
    if most - least > 6:
        axis = ax.xaxis if name == "x" else ax.yaxis
        axis.set_major_locator(LogLocator(numticks=4 if name == "x" else 6))
        axis.set_minor_locator(LogLocator(numticks=0, subs=[]))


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


def _statistics(values: xr.DataArray, names: Sequence[str], size: int) -> list[Real]:
    """The statistics `names` along the sweep, with NaN for what cannot be drawn."""
    arrays = (np.broadcast_to(values.sel(statistic=name).values, size) for name in names)
    return [np.where(np.isfinite(array), array, np.nan) for array in arrays]


def _draw(ax: Axes, curve: xr.Dataset, panel: Panel, sweep: str | None, index: int, curves: int) -> bool:
    """Draw one curve, and say whether it has hollow markers: means of under half the draws."""
    size = curve.sizes[sweep] if sweep else 1
    y, y_low, y_high, count = _statistics(curve[panel.y], ("mean", "low", "high", "count"), size)
    look, is_joined = line_style(index), True
    x_low = x_high = np.full(size, np.nan)
    if panel.x is not None:
        x, x_low, x_high = _statistics(curve[panel.x], ("mean", "low", "high"), size)
    elif sweep is not None and layout.is_numeric(curve, sweep):
        x = curve[sweep].values.astype(float)
    else:
        x = np.arange(size, dtype=np.float64) + 0.6 * (index - (curves - 1) / 2) / curves
        is_joined = False
    if ax.get_yscale() == "log":
        y = np.where(y > 0, y, np.nan)

    exists = np.isfinite(x) & np.isfinite(y)
    marked = exists & (np.arange(size) % -(-size // MOST_MARKERS) == index % -(-size // MOST_MARKERS))
    banded = exists & np.isfinite(y_low if panel.band == "y" else x_low) & is_joined
    neighbours = np.pad(banded, 1)
    banded &= neighbours[:-2] | neighbours[2:]
    marked |= exists & ~banded if size <= 4 * MOST_MARKERS or not is_joined else exists & _is_alone(exists)
    shade = {"color": look["color"], "alpha": 0.16, "linewidth": 0}
    whisker = {"color": look["color"], "alpha": 0.55, "linewidth": 0.5}
    if is_joined:
        ax.plot(x, y, color=look["color"], linestyle=look["linestyle"])
    if panel.band == "y":
        ax.fill_between(x, y_low, y_high, where=banded.tolist(), **shade)
    else:
        ax.fill_betweenx(y, x_low, x_high, where=banded.tolist(), **shade)
    vertical, horizontal = (marked & ~(banded & (panel.band == name)) for name in "yx")
    ax.vlines(x[vertical], y_low[vertical], y_high[vertical], **whisker)
    ax.hlines(y[horizontal], x_low[horizontal], x_high[horizontal], **whisker)

    left_out = sum(_statistics(curve[panel.y], ("infeasible", "failed", "pending"), size))
    hollow = marked & (count < left_out) & (panel.y != "feasible")
    for shown, face in ((marked & ~hollow, look["color"]), (hollow, "white")):
        ax.plot(x[shown], y[shown], look["marker"], color=look["color"], mfc=face, markeredgewidth=0.6)
    if panel.marks is not None:
        marks = np.where(exists, _statistics(curve[panel.marks], ["mean"], size)[0].round(), np.nan)
        _write_marks(ax, x, y, marks, index)
    return bool(hollow.any())


def _is_alone(exists: Any) -> Any:
    padded = np.pad(exists, 1)
    return ~padded[:-2] & ~padded[2:]


def _write_marks(ax: Axes, x: Real, y: Real, marks: Real, index: int) -> None:
    """Write each distinct mark once, at the middle of its points, on a side that depends on the curve."""
    offset = [(5, 3), (-5, -8), (5, -8), (-5, 3)][index % 4]
    for mark in np.unique(marks[np.isfinite(marks)]):
        points = np.flatnonzero(marks == mark)
        at = points[len(points) // 2]
        options: dict[str, Any] = {"ha": "center", "fontsize": 7, "color": line_style(index)["color"]}
        ax.annotate(f"{mark:.0f}", (x[at], y[at]), offset, textcoords="offset points", **options)
