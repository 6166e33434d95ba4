"""A heat map: the mean at each point of two axes, in colour."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from mcstudy.analysis import markup
from mcstudy.analysis.figures import captions, scales
from mcstudy.analysis.wording import Wording, lower_first
from mcstudy.intervals import Real


def draw_heatmap(
    ax: Axes, summary: xr.Dataset, wording: Wording, metric: str, *, x: str, y: str, log: bool
) -> str:
    """Draw the means, each with its number if that fits, or a cross for a gap. Return the caption."""
    for dim in (x, y):
        summary = summary.sortby(dim) if summary[dim].dtype.kind in "iuf" else summary
    means = summary[metric].sel(statistic="mean").transpose(y, x).values
    means = np.where(np.isfinite(means) & ((means > 0) | (not log)), means, np.nan)
    numbers = _numbers(means, log)
    widest = max(map(len, numbers.flat))
    fits = means.shape[1] * (widest + 1) * 0.53 < scales.length_ems(ax, "x") - 3 and len(means) <= 12
    sns.heatmap(
        means,
        annot=numbers if fits else None,
        fmt="",
        annot_kws={"fontsize": 7},
        xticklabels=False,
        yticklabels=False,
        edgecolor="face",
        cbar_kws={"pad": 0.02},
        ax=ax,
        **_colours(means[np.isfinite(means)], log),
    )
    bar = ax.collections[-1].colorbar
    assert bar is not None
    bar.set_label(markup.balanced(wording.title(metric), scales.length_ems(ax, "y")), linespacing=1)
    rows, columns = np.nonzero(np.isnan(means))
    if rows.size:
        ax.scatter(columns + 0.5, rows + 0.5, marker="x", color="0.6", linewidths=0.5, s=8)
    for direction, dim in (("x", x), ("y", y)):
        scales.set_category_ticks(
            ax, direction, [wording.label(dim, value) for value in summary[dim].values], 0.5
        )
        scales.set_title(ax, direction, wording, dim)
    ax.set(xlim=(0, means.shape[1]), ylim=(0, means.shape[0]))
    ax.tick_params(direction="out")
    ax.grid(False)
    subject = f"{wording.name(metric)} against {' and '.join(lower_first(wording.name(at)) for at in (x, y))}"
    crosses = f"A cross marks a point without a value{' above 0' * log}" if rows.size else ""
    return captions.caption(subject, wording, captions.means(summary, metric), crosses)


def _colours(means: Real, log: bool) -> dict[str, Any]:
    """A scale that darkens steadily, so that it reads in grey too."""
    if not means.size:
        return {"vmin": 0, "vmax": 1, "cmap": "viridis"}
    return {"cmap": "viridis"} | ({"norm": LogNorm(means.min(), means.max())} if log else {})


def _numbers(means: Real, log: bool) -> np.ndarray:
    """Each mean with as many decimals as give the greatest three digits, or else with two digits each.

    The latter serves on a log scale, and for rates so small that the decimals would write them as 0.
    """
    size = np.nanmax(abs(np.append(means, 0)))
    decimals = max(0, 2 - int(np.floor(np.log10(size)))) if 1e-2 <= size < 1e5 else None
    if decimals is None or log or (not (means < 0).any() and ((means > 0) & (means < 10.0**-decimals)).any()):
        numbers = np.vectorize(_two_digits)(np.nan_to_num(means))
    else:
        numbers = np.vectorize(lambda mean: f"{mean:z.{decimals}f}")(means)
    return np.char.replace(numbers, "-", "\N{MINUS SIGN}")


def _two_digits(mean: float) -> str:
    return f"{mean:.0f}" if 10 <= abs(mean) < 1e5 else f"{mean:z.2g}".replace("e-0", "e-").replace("e+0", "e")
