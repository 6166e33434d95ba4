"""Tables of summaries and comparisons."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import xarray as xr

from mcstudy.analysis import cells, layout, text
from mcstudy.analysis.summary import summarize
from mcstudy.analysis.table import Table
from mcstudy.analysis.text import Number

MOST_ROWS = 500
"""Markdown and LaTeX show an even spread of a longer table. The CSV has every row."""
CSV_DIGITS = 12

Statistics = dict[str, float]


def scalar_metrics(ds: xr.Dataset) -> list[str]:
    """The metrics that are one number a cell."""
    grid = {"draw", *cells.axes(ds)}
    return [name for name in cells.metrics(ds) if set(ds[name].dims) <= grid]


def result_table(ds: xr.Dataset, names: cells.Names, *, where: cells.Where, confidence: float) -> Table:
    """The table of `names`, or of every scalar metric, with the feasible share if there is one."""
    cells.require_draws(ds)
    chosen = cells.as_names(names) or scalar_metrics(ds)
    chosen = [name for name in chosen if name != "feasible"] + ["feasible"] * cells.has_feasibility(ds)
    caption = (
        "Means over the feasible draws" if where is None and "feasible" in chosen else "Means over draws"
    )
    return summary_table(summarize(ds, chosen, where=where, confidence=confidence), caption)


def summary_table(summary: xr.Dataset, caption: str, headings: Mapping[str, str] | None = None) -> Table:
    """A row for each grid point of `summary`, and a column for each metric, headed by `headings`."""
    dims = [str(dim) for dim in summary.dims if dim != "statistic"]
    shown, left_out = layout.thin(summary, dims, MOST_ROWS)
    tallies = [name for name in ("failed", "pending") if summary.sel(statistic=name).to_dataarray().any()]
    names = [str(name) for name in summary.data_vars]
    is_flag = [summary[name].attrs.get("interval") == "binomial" for name in names]
    has_share = "feasible" in names and is_flag[names.index("feasible")]
    titles = [text.with_units((headings or {}).get(name, name), summary[name]) for name in names]
    rows = [[*map(text.printable, dims), *titles, *["draws"] * (not has_share), *tallies]]
    for labels, metrics in _walk(shown, dims):
        if has_share:
            feasible = metrics[names.index("feasible")]
            count = feasible["count"] - feasible["infeasible"]
        else:
            count = max(metric["count"] for metric in metrics)
        counts = [count] * (not has_share) + [metrics[0][name] for name in tallies]
        values = [_cell(metric, flag, count) for metric, flag in zip(metrics, is_flag, strict=True)]
        rows.append([*labels, *values, *map(_integer, counts)])
    level = f"{100 * summary.attrs['confidence']:g}%"
    return Table(
        f"{caption}, with {level} intervals. {left_out}".strip(), len(dims), rows, _records(summary, dims)
    )


def comparison_table(compared: xr.Dataset, caption: str, headings: Mapping[str, str]) -> Table:
    """The paired difference and gain of each metric in `compared`, and the draws behind the first."""
    dims = [str(dim) for dim in compared.dims if dim != "statistic"]
    shown, left_out = layout.thin(compared, dims, MOST_ROWS)
    header = [text.printable(dim) for dim in dims]
    for name in map(str, compared.data_vars):
        header += [
            text.with_units(f"{headings[name]} difference", compared[name]),
            f"{headings[name]} gain (%)",
        ]
    rows = [[*header, "draws"]]
    for labels, metrics in _walk(shown, dims):
        effects = [effect for metric in metrics for effect in (difference_text(metric), gain_text(metric))]
        rows.append([*labels, *effects, _integer(metrics[0]["count"])])
    level = f"{100 * compared.attrs['confidence']:g}%"
    return Table(
        f"{caption}, with {level} intervals. {left_out}".strip(), len(dims), rows, _records(compared, dims)
    )


def difference_text(effect: Statistics) -> Number:
    """A paired difference with its interval."""
    return text.estimate(effect["difference"], (effect["high"] - effect["low"]) / 2)


def gain_text(effect: Statistics) -> Number:
    """A paired gain with its interval, in percent."""
    return text.estimate(100 * effect["gain"], 50 * (effect["gain_high"] - effect["gain_low"]))


def _walk(summary: xr.Dataset, dims: Sequence[str]) -> Iterator[tuple[Sequence[str], list[Statistics]]]:
    """Each grid point's labels, and its statistics for each metric."""
    statistics = summary["statistic"].values.tolist()
    values = summary.to_dataarray("_metric").transpose(*dims, "_metric", "statistic").values
    labels = itertools.product(*([text.label(value) for value in summary[dim].values] for dim in dims))
    for point, metrics in zip(labels, values.reshape(-1, *values.shape[-2:]), strict=True):
        yield point, [dict(zip(statistics, metric, strict=True)) for metric in metrics.tolist()]


def _cell(metric: Statistics, is_flag: bool, row_count: float) -> str:
    if is_flag:
        return text.share(metric["mean"], metric["low"], metric["high"], metric["count"])
    estimate = text.estimate(metric["mean"], (metric["high"] - metric["low"]) / 2)
    return estimate if metric["count"] in (0, row_count) else f"{estimate} (n = {metric['count']:.0f})"


def _integer(count: float) -> Number:
    return Number(f"{count:.0f}")


def _records(summary: xr.Dataset, dims: Sequence[str]) -> list[list[str]]:
    """The CSV's rows: every statistic of every metric, then the tallies that all metrics share."""
    statistics = summary["statistic"].values.tolist()
    shared = [name for name in ("infeasible", "failed", "pending") if name in statistics]
    own = [name for name in statistics if name not in (*shared, "std")]
    columns = [f"{text.printable(name)}_{statistic}" for name in summary.data_vars for statistic in own]
    records = [[*map(text.printable, dims), *columns, *shared]]
    for labels, metrics in _walk(summary, dims):
        fields = [_field(metric, statistic) for metric in metrics for statistic in own]
        records.append([*labels, *fields, *(_integer(metrics[-1][name]) for name in shared)])
    return records


def _field(metric: Statistics, statistic: str) -> Number:
    """One statistic, rounded at the second digit of its interval's half-width. A lone value keeps six."""
    value, prefix = metric[statistic], "gain_" if statistic.startswith("gain") else ""
    if not math.isfinite(value):
        return Number("" if math.isnan(value) else value)
    if statistic in ("count", "pairs"):
        return _integer(value)
    half = (metric[f"{prefix}high"] - metric[f"{prefix}low"]) / 2
    if not math.isfinite(half):
        return Number(f"{value:.6g}")
    return Number(f"{round(value, -text.last_place(value, half, CSV_DIGITS)) + 0.0:.{CSV_DIGITS}g}")
