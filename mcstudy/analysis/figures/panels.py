"""A figure of curves: one or more panels of means, their legend and their caption."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from mcstudy.analysis import grids
from mcstudy.analysis.figures import captions, house_style, legend, scales
from mcstudy.analysis.figures.curves import Panel, draw_curve, has_lines
from mcstudy.analysis.figures.figure import ColumnFigure, new_figure
from mcstudy.analysis.wording import Wording, lower_first

HEIGHTS_INCHES = (2.25, 3.5, 4.6)
"""Of one, two and three panels, without the legend."""


def curve_figure(
    summary: xr.Dataset,
    panels: Sequence[Panel],
    *,
    sweep: str | None,
    hue: Sequence[str] = (),
    style: Sequence[str] = (),
    remark: str = "",
) -> ColumnFigure:
    """`panels`, one above the other, with a curve along `sweep` for each label of `hue` and `style`.

    `remark` is added to the caption.
    """
    summary = squeezed_and_sorted(summary, sweep, [*hue, *style])
    wording = Wording(summary)
    is_joined = has_lines(summary, panels[0], sweep)
    curves, entries = legend.curves_and_entries(summary, wording, hue, style, has_lines=is_joined)
    with house_style.style():
        figure, axes = new_figure(HEIGHTS_INCHES[min(len(panels), 3) - 1], len(panels))
        hollows = [
            draw_panel(ax, summary, wording, curves, panel, sweep)
            for ax, panel in zip(axes, panels, strict=True)
        ]
        for at, ax in enumerate(axes[:-1]):
            if panels[at].x == panels[at + 1].x:
                ax.sharex(axes[at + 1])
                ax.set_xlabel("")
                ax.tick_params(labelbottom=False, which="both")
                ax.xaxis.get_offset_text().set_visible(False)
        figure.align_ylabels()
        legend.add_below(figure, entries, has_hollow=any(hollows))
    figure.caption = describe(summary, wording, panels, sweep, remark)
    return figure


def squeezed_and_sorted(summary: xr.Dataset, sweep: str | None, curves: Sequence[str]) -> xr.Dataset:
    """`summary` without its axes of one label, and with a numeric sweep in order."""
    lone = [dim for dim, size in summary.sizes.items() if size == 1 and dim not in (sweep, *curves)]
    summary = summary.squeeze(lone)
    return summary.sortby(sweep) if sweep is not None and summary[sweep].dtype.kind in "iuf" else summary


def draw_panel(
    ax: Axes,
    summary: xr.Dataset,
    wording: Wording,
    curves: list[legend.Curve],
    panel: Panel,
    sweep: str | None,
) -> bool:
    """Set up `ax` and draw every curve on it. Say whether any has hollow markers."""
    for direction, name in (("x", panel.x or sweep), ("y", panel.y)):
        if name is not None:
            scales.set_title(ax, direction, wording, name)
        if name is None or (name == sweep and not grids.is_numeric(summary, name)):
            names = [wording.label(name, value) for value in summary[name].values] if name else [""]
            scales.set_category_ticks(ax, direction, names)
            ax.set_xlim(-0.5, len(names) - 0.5)
            ax.grid(False, axis="x")
        else:
            span = wording.term(name).span
            scales.set_scale(ax, direction, summary[name], log=direction in panel.log, span=span)
    if not np.isfinite(means := summary[panel.y].sel(statistic="mean").values).any():
        cause = "No draw is finished and feasible" if np.isnan(means).all() else "No value is finite"
        ax.text(0.5, 0.5, cause, ha="center", transform=ax.transAxes, wrap=True)
    if panel.annotate is not None:
        ax.margins(x=0.06, y=0.1)
    hollows = [draw_curve(ax, curve, panel, sweep, at, len(curves)) for at, curve in enumerate(curves)]
    return any(hollows)


def describe(
    summary: xr.Dataset, wording: Wording, panels: Sequence[Panel], sweep: str | None, remark: str = ""
) -> str:
    """The caption of a figure of `panels`."""
    first, across = panels[0], panels[0].x or sweep
    head, *rest = map(wording.name, dict.fromkeys(panel.y for panel in panels))
    *names, last = [head, *map(lower_first, rest)]
    shown = f"{', '.join(names)} and {last}" if names else last
    if across is not None:
        shown += f" against {lower_first(wording.name(across))}"
    if first.x is not None and sweep is not None:
        shown += f", over a sweep of the {lower_first(wording.name(sweep))}"
    has_bands = first.x is None and sweep is not None and grids.is_numeric(summary, sweep)
    annotated = next((wording.name(panel.annotate) for panel in panels if panel.annotate), "")
    numbers = (
        annotated and f"Numbers give the {lower_first(annotated)} along the first curve, as a rounded mean"
    )
    means = captions.means(summary, first.y, ("bands" if has_bands else "bars") * first.bands)
    doubts = captions.doubts(summary, [name for at in panels for name in (at.x, at.y) if name and at.bands])
    return captions.caption(shown, wording, means, doubts, numbers, remark=remark)
