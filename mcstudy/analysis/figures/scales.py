"""A panel's axes: their titles, scales, limits and ticks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from mcstudy.analysis import markup
from mcstudy.analysis.figures.curves import estimate
from mcstudy.analysis.figures.house_style import FONT_POINTS
from mcstudy.analysis.wording import Wording
from mcstudy.intervals import Real

_MOST_TICKS = 12


def axis_of(ax: Axes, direction: str) -> Axis:
    """The "x" or "y" axis."""
    return ax.xaxis if direction == "x" else ax.yaxis


def length_ems(ax: Axes, direction: str) -> float:
    """About how many ems of text fit along a side of `ax`, once the figure is laid out."""
    pixels = ax.bbox.width if direction == "x" else ax.bbox.height
    return 1.08 * 72 * pixels / ax.figure.dpi / FONT_POINTS


def set_title(ax: Axes, direction: str, wording: Wording, name: str) -> None:
    """Name the axis: in full if that fits on one line, else without its symbol, else in short."""
    ems = length_ems(ax, direction)
    titles = [wording.title(name), wording.title(name, has_symbol=False), wording.title(name, short=True)]
    title = next((each for each in titles if markup.width(each) <= ems), titles[-1])
    axis_of(ax, direction).set_label_text(markup.balanced(title, ems), linespacing=1)


def set_category_ticks(ax: Axes, direction: str, names: Sequence[str], offset: float = 0) -> None:
    """Ticks at 0, 1, ... for the text labels `names`. If they crowd, only some are named."""
    widest, ems = max(map(markup.width, names)), length_ems(ax, direction)
    is_short = direction == "y" or widest < 3
    most = int(ems / (2 if direction == "y" else widest + 1)) if is_short else _MOST_TICKS
    shown = range(0, len(names), -(-len(names) // max(most, 1)))
    spacing = ems / len(shown) - 0.2
    rotation: dict[str, Any] = {"rotation": 0, "linespacing": 1}
    if not is_short and max(markup.width(word) for name in names for word in name.split() or [""]) > spacing:
        rotation = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    lines = (markup.wrap(names[at], 9 if rotation["rotation"] or is_short else spacing) for at in shown)
    axis_of(ax, direction).set_ticks([at + offset for at in shown], list(map("\n".join, lines)), **rotation)


def set_scale(
    ax: Axes, direction: str, values: xr.DataArray, *, log: bool, span: Sequence[float] = ()
) -> None:
    """Fit the axis to `values`. One that is already logarithmic stays so."""
    if log or axis_of(ax, direction).get_scale() == "log":
        _set_log(ax, direction, values)
    if axis_of(ax, direction).get_scale() == "linear":
        _set_linear(ax, direction, values, span)


def _set_linear(ax: Axes, direction: str, values: xr.DataArray, span: Sequence[float]) -> None:
    """Round ticks, and limits that show `span` too.

    An interval far wider than the others runs off the axis, rather than flatten every curve.
    """
    means, half_widths = _positions(values)
    is_whole = values.dtype.kind in "iu" or (np.ptp(means) >= 2 if means.size else False)
    is_whole = is_whole and bool((means == means.round()).all())
    steps = [1, 2, 5, 10] if direction == "y" or not np.isin((-90, 90), means).all() else [3]
    bins = max(3, round(length_ems(ax, direction) / (3.2 if direction == "x" else 1.9)))
    axis_of(ax, direction).set_major_locator(MaxNLocator(bins, steps=steps, integer=is_whole))
    ax.update_datalim([(each, each) for each in span], updatex=direction == "x", updatey=direction == "y")
    means = np.append(means, span)
    if half_widths.size and not ax.lines:
        margin = max(2 * np.median(half_widths), np.ptp(means) / 2)
        if half_widths.max() > 2 * margin > 2e-9 * abs(means).max():
            least = np.nanmin(estimate(values).low)
            ax.set(
                **{f"{direction}lim": (max(means.min() - margin, least - margin / 10), means.max() + margin)}
            )


def _set_log(ax: Axes, direction: str, values: xr.DataArray) -> None:
    """A log axis that spans the means, since an interval may margin zero. Without a positive mean, none."""
    means = _positions(values)[0]
    means = means[means > 0]
    if not means.size:
        return
    if ax.lines:
        ends = ax.dataLim.intervalx if direction == "x" else ax.dataLim.intervaly
        means = np.append(means, ends[np.isfinite(ends) & (ends > 0)])
    least, most = np.log10(means.min()), np.log10(means.max())
    margin = max(0.04, 0.06 * (most - least)) if most > least else 0.3
    set_log_limits(ax, direction, max(least - margin, -307), min(most + margin, 307))


def set_log_limits(ax: Axes, direction: str, least: float, most: float) -> None:
    """A log axis from 10^`least` to 10^`most`. It has round numbers between powers of ten if few show."""
    ax.set(**{f"{direction}scale": "log", f"{direction}lim": (10**least, 10**most)})
    axis = axis_of(ax, direction)
    axis.set_minor_formatter(NullFormatter())
    if most - least > 7:
        decades = MaxNLocator(6, steps=[1, 2, 3, 5, 10], integer=True).tick_values(least, most)
        axis.set_major_locator(FixedLocator([10.0**decade for decade in decades if abs(decade) < 307]))
        axis.set_minor_locator(NullLocator())
        return
    axis.set_minor_locator(LogLocator(subs="auto", numticks=99))
    if np.floor(most) - np.ceil(least) >= 2:
        axis.set_major_locator(LogLocator(numticks=99))
        return
    if most - least > 0.6:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if most - least > 1 else (1, 2, 3, 5), numticks=99))
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=4))
        axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: markup.number(f"{value:.4g}")))


def _positions(values: xr.DataArray) -> tuple[Real, Real]:
    """The finite means, or an axis's labels, and the finite half-widths."""
    if "statistic" not in values.dims:
        positions = values.values.astype(float).ravel()
        return positions[np.isfinite(positions)], np.empty(0)
    shown = estimate(values)
    half_widths = shown.high - shown.mean
    return shown.mean[np.isfinite(shown.mean)], half_widths[np.isfinite(half_widths)]


def spans_decades(means: Real, decades: float) -> bool:
    """Whether `means` span enough `decades` for a log axis. A zero, such as no errors, is a gap on it."""
    finite = means[np.isfinite(means)]
    positive = finite[finite > 0]
    return bool(positive.size and finite.min() >= 0 and np.ptp(np.log10(positive)) >= decades)


def is_log_spaced(labels: Real) -> bool:
    """Whether `labels` are spread more evenly on a log axis, and over two decades or more."""
    if len(labels) < 3 or labels.min() <= 0 or not spans_decades(labels, 2):
        return False
    steps = [np.diff(np.sort(scaled)) for scaled in (np.log(labels), labels.astype(float))]
    return bool(steps[0].max() / steps[0].sum() < steps[1].max() / steps[1].sum())
