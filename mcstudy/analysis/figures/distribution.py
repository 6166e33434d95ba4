"""How an output is spread over the draws: its empirical CDF, or a histogram."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes

from mcstudy import intervals, status
from mcstudy.analysis import cells
from mcstudy.analysis.figures import captions, house_style, legend, scales
from mcstudy.analysis.figures.curves import BAND_ALPHA, NO_LEGEND, marker_points
from mcstudy.analysis.figures.figure import ColumnFigure, new_figure
from mcstudy.analysis.reductions.summary import counted
from mcstudy.analysis.wording import Wording, lower_first


def counted_draws(ds: xr.Dataset, metric: str, where: cells.Where) -> xr.Dataset:
    """`metric` alone, NaN in the cells that do not count."""
    cells.require_draws(ds)
    narrowed = cells.narrow(ds, [metric], where).compute()
    values = counted(narrowed, metric)
    values.attrs = cells.description(narrowed[metric])
    draws = narrowed.assign({metric: values})[[metric]]
    if "status" not in narrowed:
        return draws
    is_skipped = narrowed["status"] == status.SKIPPED
    is_skipped = is_skipped.all([dim for dim in is_skipped.dims if dim == "draw" or dim not in draws.dims])
    return draws.assign_coords({legend.SKIPPED: is_skipped.variable}) if is_skipped.any() else draws


def draw_cdf(
    ax: Axes, draws: xr.Dataset, wording: Wording, curves: list[legend.Curve], log: bool, level: float | None
) -> str:
    """Draw each curve's steps, with binomial intervals at the confidence `level`. Return the caption."""
    (metric,) = map(str, draws.data_vars)
    for index, curve in enumerate(curves):
        values = curve.data[metric].values.ravel()
        finite, count = np.sort(values[np.isfinite(values)]), (~np.isnan(values)).sum()
        steps = np.append(finite[:1], finite)
        shares = (np.arange(len(steps)) + (values == -np.inf).sum()) / max(count, 1)
        markers = marker_points(len(steps), index, len(curves)).tolist() or None
        ax.step(steps, shares, where="post", markevery=markers, label=curve.name or None, **curve.line_style)
        if level is not None and finite.size:
            moments = intervals.Moments(np.full_like(shares, count), shares, np.sqrt(shares * (1 - shares)))
            band: dict[str, Any] = {"color": curve.line_style["color"], "alpha": BAND_ALPHA, "lw": 0}
            ends = intervals.interval(moments, level, is_share=True)
            ax.fill_between(steps, *ends, step="post", label=NO_LEGEND, **band)
    scales.set_scale(ax, "x", draws[metric], log=log)
    scales.set_title(ax, "x", wording, metric)
    ax.set(ylabel="Empirical CDF", ylim=(-0.02, 1.02))
    counts = captions.draws(draws[metric].count("draw").values)
    bands = f"Bands are pointwise {100 * level:g}% confidence intervals" if level else ""
    subject = f"Empirical distribution of {lower_first(wording.name(metric))} over {counts}"
    return captions.caption(subject, wording, bands)


def histogram(ds: xr.Dataset, metric: str) -> ColumnFigure:
    """The spread of the draws of a result that has no axis to sweep."""
    draws = counted_draws(ds, metric, None)
    values, wording = draws[metric].values.ravel(), Wording(draws)
    values = values[np.isfinite(values)]
    with house_style.style():
        figure, (ax,) = new_figure(2.25)
        if values.size:
            is_flat = np.ptp(values) <= 1e-9 * abs(values).max()
            centre, reach = values[0], max(abs(values[0]) / 100, 0.5)
            bins = [centre - reach, centre + reach] if is_flat else min(40, int(np.sqrt(values.size)) + 1)
            sns.histplot(x=values, bins=bins, color=house_style.COLOURS[0], alpha=1, edgecolor="white", ax=ax)
        scales.set_title(ax, "x", wording, metric)
        ax.set_ylabel("Draws")
    subject = f"{wording.name(metric)} in {values.size} of {ds.sizes['draw']} draws"
    figure.caption = captions.caption(subject, wording)
    return figure
