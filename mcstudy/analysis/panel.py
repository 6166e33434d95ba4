"""One curve of means in one panel, with its intervals, told from the others without colour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from mcstudy.analysis import layout
from mcstudy.intervals import Real

Mask = NDArray[np.bool_]

PATH = "_path"
"""An optional coordinate of a summary: the order in which points are joined. Those with NaN are only dots."""
MOST_MARKERS = 16
_MARKERS = "os^Dv<P>"
_DASHES = [
    "-",
    *((0, dashes) for dashes in [(4, 1.5), (1, 1), (5, 1, 1, 1), (8, 2), (3, 1, 1, 1, 1, 1), (2, 3)]),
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
    size: float = 1.0
    """The panel's share of its row, or of its column if it is the row's last."""


@dataclass(frozen=True)
class _Estimate:
    """Positions along a curve, NaN where there is none to draw."""

    mean: Real
    low: Real
    high: Real


def line_style(index: int) -> dict[str, Any]:
    """The colour, dashes and marker of the curve `index`. Any one of them tells it from its neighbours."""
    looks: dict[str, Sequence[Any]] = {"color": _COLOURS, "linestyle": _DASHES, "marker": _MARKERS}
    return {name: options[index % len(options)] for name, options in looks.items()}


def draw_curve(ax: Axes, curve: xr.Dataset, panel: Panel, sweep: str | None, index: int, curves: int) -> bool:
    """Draw curve `index` of `curves`. Say whether it has hollow markers: means of under half the draws."""
    look = line_style(index)
    if PATH in curve.coords and panel.x is not None:
        curve = _keep_path(ax, curve, panel, str(sweep), look["color"])
    is_joined = panel.x is not None or (sweep is not None and layout.is_numeric(curve, sweep))
    x, y = _across(curve, panel, sweep, 0.6 * (index - (curves - 1) / 2) / curves), _estimate(curve[panel.y])
    exists = np.isfinite(x.mean) & np.isfinite(y.mean) & ((y.mean > 0) | (ax.get_yscale() != "log"))
    joined = _has_neighbour(exists) & is_joined
    banded = _has_neighbour(joined & np.isfinite((y if panel.band == "y" else x).low))
    step = max(1, -(-len(exists) // MOST_MARKERS))
    marked = exists & ((np.arange(len(exists)) % step == index % step) | ~joined)
    marked[-1:] = exists[-1:]

    ax.plot(x.mean, np.where(joined, y.mean, np.nan), color=look["color"], linestyle=look["linestyle"])
    _draw_intervals(ax, x, y, panel.band, banded, marked, look["color"])
    count, *left_out = _statistics(curve[panel.y], ["count", "infeasible", "failed", "pending"])
    hollow = marked & (count < sum(left_out)) & (panel.y != "feasible")
    for shown, face in ((marked & ~hollow, look["color"]), (hollow, "white")):
        ax.plot(x.mean[shown], y.mean[shown], look["marker"], color=look["color"], mfc=face, mew=0.6)
    if panel.marks is not None:
        _write_marks(ax, x, y, np.where(exists, _estimate(curve[panel.marks]).mean.round(), np.nan), index)
    return bool(hollow.any())


def _keep_path(ax: Axes, curve: xr.Dataset, panel: Panel, sweep: str, colour: Any) -> xr.Dataset:
    """The points on the path, in its order. The others are drawn as faint dots."""
    order = curve[PATH].values
    x, y = (_estimate(curve[name]).mean[np.isnan(order)] for name in (panel.x, panel.y))
    ax.plot(x, y, ".", color=colour, markersize=2.5, alpha=0.45, mew=0)
    return curve.isel({sweep: np.argsort(order)[: np.isfinite(order).sum()]})


def _statistics(values: xr.DataArray, names: Sequence[str]) -> list[Real]:
    arrays = (np.atleast_1d(values.sel(statistic=name).values) for name in names)
    return [np.where(np.isfinite(array), array, np.nan) for array in arrays]


def _estimate(values: xr.DataArray) -> _Estimate:
    return _Estimate(*_statistics(values, ["mean", "low", "high"]))


def _across(curve: xr.Dataset, panel: Panel, sweep: str | None, dodge: float) -> _Estimate:
    """The horizontal positions: a metric, the sweep's numbers, or a slot for each of its labels."""
    if panel.x is not None:
        return _estimate(curve[panel.x])
    if sweep is not None and layout.is_numeric(curve, sweep):
        positions = curve[sweep].values.astype(float)
    else:
        positions = np.arange(curve.sizes[sweep] if sweep else 1) + dodge
    return _Estimate(positions, positions * np.nan, positions * np.nan)


def _has_neighbour(points: Mask) -> Mask:
    padded = np.pad(points, 1)
    return points & (padded[:-2] | padded[2:])


def _draw_intervals(
    ax: Axes, x: _Estimate, y: _Estimate, band: str, banded: Mask, marked: Mask, colour: Any
) -> None:
    """A band in the direction `band`, and whiskers at the markers for what the band does not show."""
    fill, along, across = (ax.fill_between, x, y) if band == "y" else (ax.fill_betweenx, y, x)
    if banded.any():
        # Where a curve turns back, its band would overlap itself and cancel out.
        at = np.argsort(along.mean, kind="stable") if banded.all() else np.arange(len(banded))
        fill(
            along.mean[at],
            across.low[at],
            across.high[at],
            where=banded.tolist(),
            color=colour,
            alpha=0.15,
            lw=0,
        )
    vertical, horizontal = (marked & ~(banded & (band == name)) for name in "yx")
    ax.vlines(x.mean[vertical], y.low[vertical], y.high[vertical], color=colour, alpha=0.5, linewidth=0.5)
    ax.hlines(
        y.mean[horizontal], x.low[horizontal], x.high[horizontal], color=colour, alpha=0.5, linewidth=0.5
    )


def _write_marks(ax: Axes, x: _Estimate, y: _Estimate, marks: Real, index: int) -> None:
    """Write each distinct mark once, at the middle of its points, on a side that depends on the curve."""
    offset = [(-4, 4), (4, -9), (-7, -2), (7, -3)][index % 4]
    halo = withStroke(linewidth=1.6, foreground="white")
    options: dict[str, Any] = {"color": line_style(index)["color"], "path_effects": [halo], "fontsize": 7}
    for mark in np.unique(marks[np.isfinite(marks)]):
        points = np.flatnonzero(marks == mark)
        at = points[len(points) // 2]
        position = (x.mean[at], y.mean[at])
        ax.annotate(f"{mark:.0f}", position, offset, textcoords="offset points", ha="center", **options)
