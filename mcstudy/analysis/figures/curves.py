"""One curve of means in one panel, with its intervals.

Each curve is one line, and its bands and bars stay out of legends. seaborn's `lineplot` is not used here,
because it joins points across a gap and takes intervals of its own.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionPatch
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from mcstudy.analysis import grids
from mcstudy.analysis.figures.legend import Curve
from mcstudy.analysis.reductions.reduced import is_probability
from mcstudy.intervals import Real

Mask = NDArray[np.bool_]

PATH = "_path"
"""An optional coordinate of a summary: the order in which points are joined. NaN leaves a point out."""
NO_LEGEND = "_nolegend_"
MOST_MARKERS = 15
LEAST_GAP = 0.12
"""Between the markers of a curve of one output against another, as a share of its extent.

A curve whose points could all be this far apart may have them closer.
"""
BAND_ALPHA = 0.16


@dataclass(frozen=True)
class Panel:
    """The mean of `y` against that of `x`, or against the sweep itself. `log` holds "x", "y" or both."""

    y: str
    x: str | None = None
    log: str = ""
    annotate: str | None = None
    """A metric whose rounded mean is written along the first curve."""
    bands: bool = True
    """Whether intervals are drawn: as bands along a numeric sweep, and else as bars."""


class Estimate(NamedTuple):
    """The means along a curve and the ends of their intervals, NaN where there is none to draw."""

    mean: Real
    low: Real
    high: Real
    is_doubtful: Mask
    """Where the draws are skewed, or an end is infinite."""


def estimate(values: xr.DataArray) -> Estimate:
    """The means and intervals of a summarised metric. An interval ends where the quantity does.

    That is at 0 if no draw is negative, and at 1 if it is also a probability.
    """
    mean, low, high, skew = _statistics(values, "mean", "low", "high", "skew")
    least, _ = values.attrs.get("actual_range", (-np.inf, np.inf))
    is_doubtful = (skew > 0) | np.isinf(low) | np.isinf(high)
    low, high = low.clip(min=0) if least >= 0 else low, high.clip(max=1) if is_probability(values) else high
    return Estimate(np.where(np.isfinite(mean), mean, np.nan), low, high, is_doubtful)


def has_lines(summary: xr.Dataset, panel: Panel, sweep: str | None) -> bool:
    """Whether points are joined. Labels that are not numbers have nothing between them."""
    return sweep is not None and (panel.x is not None or grids.is_numeric(summary, sweep))


def draw_curve(ax: Axes, curve: Curve, panel: Panel, sweep: str | None, index: int, curves: int) -> bool:
    """Draw curve `index` of `curves`. Say whether it has hollow markers: means of under half the draws."""
    data, colour = curve.data, curve.line_style["color"]
    if PATH in data.coords and panel.x is not None:
        order = data[PATH].values
        data = data.isel({str(sweep): np.argsort(order)[: np.isfinite(order).sum()]})
    offset = 0.6 * (index - (curves - 1) / 2) / curves
    x, y = _x_positions(data, panel, sweep, offset), estimate(data[panel.y])
    exists = _is_on_scale(x.mean, ax.get_xscale()) & _is_on_scale(y.mean, ax.get_yscale())
    joined = _has_neighbour(exists) & has_lines(data, panel, sweep)
    if curve.line_style["linestyle"] in ("", "none"):
        joined[:] = False
    chosen = marker_points(len(exists), index, curves) if panel.x is None else _uncrowded(ax, x, y, exists)
    marked = exists & (chosen | ~joined)
    count, *left_out = _statistics(data[panel.y], "count", "infeasible", "failed", "pending")
    hollow = marked & (count < sum(left_out)) & (panel.y != "feasible")

    points = (np.where(exists, each.mean, np.nan) for each in (x, y))
    filled = (marked & ~hollow).tolist() or None
    ax.plot(*points, markevery=filled, label=curve.name or None, **curve.line_style)
    if hollow.any():
        face: dict[str, Any] = {"facecolors": "white", "edgecolors": colour, "linewidths": 0.6, "zorder": 3}
        ax.scatter(x.mean[hollow], y.mean[hollow], marker=curve.line_style["marker"], label=NO_LEGEND, **face)
    if panel.bands:
        # A curve of one output against another may turn back or run upright, and a band would leave it.
        is_constant = np.isnan(y.low) & (count > 1)  # Equal draws have no interval: the band closes.
        y = y._replace(low=np.where(is_constant, y.mean, y.low), high=np.where(is_constant, y.mean, y.high))
        banded = _has_neighbour(joined & np.isfinite(y.low) & np.isfinite(y.high) & (panel.x is None))
        _draw_intervals(ax, x, y, banded, marked, colour)
    if panel.annotate is not None and index == 0:
        _annotate(ax, x, y, np.where(exists, estimate(data[panel.annotate]).mean.round(), np.nan), colour)
    return bool(hollow.any())


def marker_points(points: int, index: int, curves: int) -> Mask:
    """Which of `points` get a marker. If only some do, each of the `curves` has them at other points."""
    step = max(1, -(-points // (MOST_MARKERS if points < 60 else 8)))
    return np.arange(points) % step == (index * max(1, step // curves)) % step


def _uncrowded(ax: Axes, x: Estimate, y: Estimate, exists: Mask) -> Mask:
    """A curve's ends, and the points between whose markers and bars will not crowd each other."""
    marked, points = np.zeros_like(exists), np.flatnonzero(exists)
    places = ax.transScale.transform(np.column_stack([x.mean, y.mean])[points])
    if points.size:
        places = (places - places[0]) / np.maximum(np.ptp(places, axis=0), np.finfo(float).tiny)
        kept, gap = [len(points) - 1, 0], LEAST_GAP if len(points) > 1 / LEAST_GAP else LEAST_GAP / 3
        for at in range(len(points)):
            kept += [at] * bool(np.hypot(*(places[kept] - places[at]).T).min() >= gap)
        marked[points[kept]] = True
    return marked


def _statistics(values: xr.DataArray, *names: str) -> list[Real]:
    """The statistics `names`, each NaN if `values` lacks it."""
    known, table = (
        values["statistic"].values.tolist(),
        np.atleast_2d(values.transpose(..., "statistic").values),
    )
    return [
        table[..., known.index(name)] if name in known else np.full(table.shape[:-1], np.nan)
        for name in names
    ]


def _is_on_scale(positions: Real, scale: str) -> Mask:
    return np.isfinite(positions) & ((positions > 0) | (scale != "log"))


def _x_positions(data: xr.Dataset, panel: Panel, sweep: str | None, offset: float) -> Estimate:
    """The horizontal positions: a metric, the sweep's numbers, or 0, 1, ... for its text labels."""
    if panel.x is not None:
        return estimate(data[panel.x])
    if sweep is not None and grids.is_numeric(data, sweep):
        positions = data[sweep].values.astype(float)
    else:
        positions = np.arange(data.sizes[sweep] if sweep else 1) + offset
    return Estimate(positions, positions * np.nan, positions * np.nan, np.zeros(len(positions), bool))


def _has_neighbour(points: Mask) -> Mask:
    padded = np.pad(points, 1)
    return points & (padded[:-2] | padded[2:])


def _draw_intervals(ax: Axes, x: Estimate, y: Estimate, banded: Mask, marked: Mask, colour: str) -> None:
    """A band, and bars at the `marked` points outside it. A doubtful interval gets a dotted bar anywhere."""
    options: dict[str, Any] = {"color": colour, "label": NO_LEGEND, "zorder": 1}
    dotted: dict[str, Any] = {"linestyle": (0, (1, 1.5)), "linewidth": 0.7}
    if banded.any():
        ax.fill_between(x.mean, y.low, y.high, where=banded.tolist(), alpha=BAND_ALPHA, lw=0, **options)
    for bars, along, across in ((ax.vlines, x, y), (ax.hlines, y, x)):
        low, high = (np.where(np.isinf(end), across.mean, end) for end in (across.low, across.high))
        solid = marked & ~banded & ~across.is_doubtful & np.isfinite(low)
        for at, line in ((solid, {"alpha": 0.5, "linewidth": 0.5}), (marked & across.is_doubtful, dotted)):
            if at.any():
                bars(along.mean[at], low[at], high[at], **line, **options)
        for edge, end in enumerate((across.low, across.high)):  # An infinite end runs to the panel's edge.
            transform = ax.get_xaxis_transform() if across is y else ax.get_yaxis_transform()
            for point in np.flatnonzero(marked & np.isinf(end)):
                tip = (x.mean[point], edge) if across is y else (edge, y.mean[point])
                start = (x.mean[point], y.mean[point])
                ax.add_artist(
                    ConnectionPatch(start, tip, "data", transform, capstyle="butt", **dotted, **options)
                )


def _annotate(ax: Axes, x: Estimate, y: Estimate, numbers: Real, colour: str) -> None:
    """Write each distinct number once, amid its points: above them, or beside them if they run upright."""
    outline = withStroke(linewidth=1.6, foreground="white")
    options: dict[str, Any] = {"color": colour, "path_effects": [outline], "fontsize": 7, "ha": "center"}
    known = np.isfinite(numbers)
    places = ax.transScale.transform(np.column_stack([x.mean, y.mean]))
    for number in np.unique(numbers[known]):
        points = np.flatnonzero(numbers == number)
        wide, high = np.ptp(places[points], axis=0) * np.ptp(places[known], axis=0)[::-1]
        offset = (10, -2.5) if high > wide else (0, 4.5)
        at = points[len(points) // 2]
        ax.annotate(f"{number:.0f}", (x.mean[at], y.mean[at]), offset, textcoords="offset points", **options)
