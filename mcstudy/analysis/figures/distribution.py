"""How an output is spread over the draws: its empirical distribution function, or a histogram."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes

from mcstudy import intervals, status
from mcstudy.analysis import cells
from mcstudy.analysis.figures import captions, house_style, legend, scales
from mcstudy.analysis.figures.curves import BAND_ALPHA, HIDDEN, spaced
from mcstudy.analysis.figures.figure import ColumnFigure, new_figure
from mcstudy.analysis.reductions.summary import counted
from mcstudy.analysis.wording import Wording, lower_first
from mcstudy.intervals import Real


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
    ax: Axes, draws: xr.Dataset, wording: Wording, key: legend.Key, *, log: bool, confidence: float | None
) -> None:
    """A staircase for each curve of `draws`, with the binomial interval of each step at `confidence`."""
    (metric,) = map(str, draws.data_vars)
    for index, curve in enumerate(key.curves):
        values = curve.data[metric].values.ravel()
        values = values[~np.isnan(values)]
        finite = values[np.isfinite(values)]
        if not finite.size:
            ax.plot([], [], label=curve.name or None, **curve.look)
            continue
        sns.ecdfplot(x=finite, stat="count", ax=ax, label=curve.name or None, **curve.look)
        # seaborn leaves out infinite values, which are draws all the same.
        line = ax.lines[-1]
        steps = np.append(finite.min(), np.sort(finite))
        shares = (np.asarray(line.get_ydata()) + (values == -np.inf).sum()) / values.size
        line.set(data=(steps, shares), markevery=spaced(len(steps), index, len(key.curves)).tolist())
        if confidence is not None:
            _draw_band(ax, steps, shares, values.size, confidence, curve.look["color"])
    scales.set_scale(ax, "x", draws[metric], log=log)
    scales.set_title(ax, "x", wording, metric)
    ax.set(ylabel="Empirical CDF", ylim=(-0.02, 1.02))


def _draw_band(ax: Axes, steps: Real, shares: Real, draws: int, confidence: float, colour: str) -> None:
    moments = intervals.Moments(np.full_like(shares, draws), shares, np.sqrt(shares * (1 - shares)))
    faint: dict[str, Any] = {"color": colour, "alpha": BAND_ALPHA, "lw": 0, "label": HIDDEN}
    ax.fill_between(steps, *intervals.interval(moments, confidence, is_share=True), step="post", **faint)


def describe_cdf(draws: xr.Dataset, wording: Wording, confidence: float | None) -> str:
    """The caption of `draw_cdf`."""
    (metric,) = map(str, draws.data_vars)
    counts = draws[metric].count("draw").values
    ends = " to ".join(map(str, np.unique([counts[counts > 0].min(initial=counts.max()), counts.max()])))
    return captions.caption(
        f"Empirical distribution of {lower_first(wording.name(metric))} over {ends} draws",
        captions.settings(wording.settings()),
        f"Bands are pointwise {100 * confidence:g}% confidence intervals" if confidence else "",
    )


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
    figure.caption = captions.caption(
        f"{wording.name(metric)} in {values.size} of {ds.sizes['draw']} draws",
        captions.settings(wording.settings()),
    )
    return figure
