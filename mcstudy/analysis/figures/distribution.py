"""How an output is spread over the draws: its empirical CDF or the complement of that, or a histogram."""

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
from mcstudy.analysis.reductions.summary import counted, state
from mcstudy.analysis.wording import Wording, lower_first

_IS_CHOSEN = "_is_chosen"
"""An attribute of `counted_draws`: whether some finished draws do not count."""


def counted_draws(ds: xr.Dataset, metric: str, where: cells.Where) -> xr.Dataset:
    """`metric` alone, NaN in the cells that do not count."""
    cells.require_draws(ds)
    narrowed = cells.narrow(ds, [metric], where).compute()
    values = counted(narrowed, metric)
    values.attrs = cells.description(narrowed[metric])
    is_chosen = bool(
        (values.isnull() & (state(narrowed, metric) == status.DONE) & ~cells.usable(narrowed)).any()
    )
    draws = narrowed.assign({metric: values})[[metric]].assign_attrs({_IS_CHOSEN: is_chosen})
    if "status" not in narrowed:
        return draws
    is_skipped = narrowed["status"] == status.SKIPPED
    is_skipped = is_skipped.all([dim for dim in is_skipped.dims if dim == "draw" or dim not in draws.dims])
    return draws.assign_coords({legend.SKIPPED: is_skipped.variable}) if is_skipped.any() else draws


def draw_cdf(
    ax: Axes,
    draws: xr.Dataset,
    wording: Wording,
    curves: list[legend.Curve],
    *,
    is_complement: bool,
    log: str,
    level: float | None,
) -> str:
    """Draw each curve's steps, with binomial intervals at the confidence `level`. Return the caption.

    A step is the share of the draws up to x, or for the complement above x. `log` holds "x", "y" or both.
    """
    (metric,) = map(str, draws.data_vars)
    counts, has_tail = draws[metric].count("draw").values, "y" in log or ax.get_yscale() == "log"
    floor = min(0.7 / counts.max(initial=1), ax.get_ylim()[0] if ax.get_yscale() == "log" and ax.lines else 1)
    for index, curve in enumerate(curves):
        values = curve.data[metric].values.ravel()
        finite, count = np.sort(values[np.isfinite(values)]), (~np.isnan(values)).sum()
        steps = np.append(finite[:1], finite)
        below = np.arange(len(steps)) + (values == -np.inf).sum()
        hits = count - below if is_complement else below
        markers = (
            _tail_markers(hits, index, len(curves))
            if has_tail
            else marker_points(len(hits), index, len(curves))
        )
        line = {"markevery": markers.tolist() or None, "label": curve.name or None, **curve.line_style}
        ax.step(steps, hits / count, where="post", **line)
        if level is not None and finite.size:
            band: dict[str, Any] = {"color": curve.line_style["color"], "alpha": BAND_ALPHA, "lw": 0}
            ax.fill_between(
                steps, *intervals.binomial(hits, count, level), step="post", label=NO_LEGEND, **band
            )
    scales.set_scale(ax, "x", draws[metric], log="x" in log)
    scales.set_title(ax, "x", wording, metric)
    ax.set_ylabel("Empirical CCDF" if is_complement else "Empirical CDF")
    if has_tail:
        scales.set_log_limits(ax, "y", np.log10(floor), 0.05)
    else:
        ax.set_ylim(-0.02, 1.02)
    bands = f"Bands are pointwise {100 * level:g}% confidence intervals" if level else ""
    kind = "complementary distribution" if is_complement else "distribution"
    subject = f"Empirical {kind} of {lower_first(wording.name(metric))} over {captions.draws(counts)}"
    left_out = ", leaving out those that do not count" if draws.attrs[_IS_CHOSEN] else ""
    return captions.caption(subject + left_out, wording, bands)


def _tail_markers(hits: np.ndarray, index: int, curves: int) -> np.ndarray:
    """Which steps get a marker, evenly spread on a log scale, and at other heights for each curve."""
    return np.isin(hits, np.round(hits.max(initial=1) ** ((np.arange(8) + index / curves) / 8)))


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
