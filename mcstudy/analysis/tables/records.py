"""A reduction as records for programs: every grid point, with a field for each number."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import xarray as xr

from mcstudy.analysis import text
from mcstudy.analysis.reductions.reduced import ESTIMATES, TALLIES
from mcstudy.analysis.text import Number

CSV_DIGITS = 12
_SHARED = ("infeasible", "failed", "pending", "skipped", "unneeded")

Statistics = dict[str, float]


def walk(reduced: xr.Dataset, dims: Sequence[str]) -> Iterator[tuple[Sequence[Any], list[Statistics]]]:
    """Each grid point's labels, and its statistics for each metric."""
    statistics = reduced["statistic"].values.tolist()
    values = reduced.to_dataarray("_metric").transpose(*dims, "_metric", "statistic").values
    labels = itertools.product(*(text.without_residue(reduced[dim].values).tolist() for dim in dims))
    for point, metrics in zip(labels, values.reshape(-1, *values.shape[-2:]), strict=True):
        yield point, [dict(zip(statistics, metric, strict=True)) for metric in metrics.tolist()]


def integer(count: float) -> Number:
    """A count."""
    return text.GAP if math.isnan(count) else Number(f"{count:.0f}")


def records(summary: xr.Dataset, dims: Sequence[str]) -> list[list[str]]:
    """The CSV's rows: every statistic of every metric, then the tallies that all metrics share."""
    statistics = summary["statistic"].values.tolist()
    shared = [name for name in _SHARED if name in statistics]
    own = [name for name in statistics if name not in (*shared, "std")]
    columns = [f"{text.printable(name)}_{statistic}" for name in summary.data_vars for statistic in own]
    rows = [[*map(text.printable, dims), *columns, *shared]]
    for labels, metrics in walk(summary, dims):
        fields = [_field(metric, statistic) for metric in metrics for statistic in own]
        rows.append([*map(text.label, labels), *fields, *(_field(metrics[-1], name) for name in shared)])
    return rows


def _field(metric: Statistics, statistic: str) -> Number:
    """One statistic, rounded at the second digit of its interval's half-width. A lone value keeps twelve."""
    value, prefix = metric[statistic], "gain_" if statistic.startswith("gain") else ""
    if not math.isfinite(value):
        return Number("" if math.isnan(value) else value)
    if statistic in (*TALLIES, "pairs"):
        return integer(value)
    if statistic.endswith("skew"):
        return Number(f"{value:.2g}")
    estimate = metric["gain"] if prefix else next(metric[name] for name in ESTIMATES[1:] if name in metric)
    half = min(metric[f"{prefix}high"] - estimate, estimate - metric[f"{prefix}low"])
    if not 0 < half < math.inf:
        return Number(f"{value:.{CSV_DIGITS}g}")
    return Number(f"{round(value, -text.last_place(value, half, CSV_DIGITS)) + 0.0:.{CSV_DIGITS}g}")
