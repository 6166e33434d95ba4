"""Tables of summaries and comparisons."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import xarray as xr

from mcstudy.analysis import cells, grids, markup, text
from mcstudy.analysis.radio_terms import in_radio_words
from mcstudy.analysis.reductions.reduced import TALLIES, checked, confidence, estimate_name, is_probability
from mcstudy.analysis.reductions.summary import summarize
from mcstudy.analysis.tables import latex
from mcstudy.analysis.tables.records import Statistics, integer, records, walk
from mcstudy.analysis.tables.table import Table, csv_rows, markdown_rows
from mcstudy.analysis.text import Number
from mcstudy.analysis.wording import Wording, with_units
from mcstudy.errors import InputError

MOST_ROWS = 500
"""Text and Markdown show an even spread of a longer table. The CSV has every row."""
_FOOTNOTES = {
    ("*",): "* Skewed draws: the interval is widened, and approximate until there are more.",
    ("inf to", "to inf"): "An infinite end: these draws cannot bound the value on that side.",
}


class _Columns(NamedTuple):
    """The columns after the labels."""

    headings: list[str]
    """As `markup`, in a paper's words."""
    typed: list[str]
    """For the terminal, where an output goes by its name unless a report has a short one."""
    cells: Callable[[list[Statistics]], list[str]]
    """From the statistics of a grid point's metrics. None at all leaves the point out."""


def scalar_metrics(ds: xr.Dataset) -> list[str]:
    """The metrics that are one number a cell."""
    grid = {"draw", *cells.axes(ds)}
    return [name for name in cells.metrics(ds) if set(ds[name].dims) <= grid]


def result_table(ds: xr.Dataset, names: cells.Names, *, where: cells.Where, level: float) -> Table:
    """The table of `names`, or of every scalar metric, with the feasible share if there is one."""
    if "statistic" in ds.dims and "draw" not in ds.dims:
        return _of_reduction(ds, names, where)
    cells.require_draws(ds)
    chosen = cells.as_names(names) or scalar_metrics(ds)
    chosen = [name for name in chosen if name != "feasible"] + ["feasible"] * cells.has_feasibility(ds)
    caption = (
        "Means over the feasible draws" if where is None and "feasible" in chosen else "Means over draws"
    )
    return summary_table(summarize(ds, chosen, where=where, confidence=level), caption)


def _of_reduction(reduced: xr.Dataset, names: cells.Names, where: cells.Where) -> Table:
    """The table of a summary, a comparison or any other reduction."""
    if where is not None:
        reduction = "compare" if "compared" in reduced.attrs else "that reduction"
        raise InputError(f"where chooses draws, and these are already reduced. Pass it to {reduction}.")
    known, estimate = reduced["statistic"].values.tolist(), estimate_name(reduced)
    needed = {estimate if estimate == "value" else "mean", "low", "high"}
    if "compared" in reduced.attrs:
        needed = {"difference", "low", "high", "gain", "gain_low", "gain_high", "count"}
    if missing := needed - set(known):
        raise InputError(f"The table of this reduction needs its statistics {sorted(missing)} too.")
    chosen = cells.metrics(reduced, cells.as_names(names) or map(str, reduced.data_vars))
    if not names:  # Leave out those with an inner dimension.
        fewest = min(reduced[name].ndim for name in chosen)
        chosen = [name for name in chosen if reduced[name].ndim == fewest]
    reduced = checked(reduced[chosen].compute())
    if "compared" in reduced.attrs:
        _, label, baseline = json.loads(reduced.attrs["compared"])
        return comparison_table(reduced, f"{label} less {baseline} on the draws where both count")
    attrs = reduced[chosen[0]].attrs
    caption = (
        "Means over draws" if estimate == "mean" and "altered" not in attrs else "Estimates from the draws"
    )
    if "infeasible_rank" in attrs:
        caption += f", of which infeasible ones rank {attrs['infeasible_rank']}"
    elif "infeasible" in known and (reduced[chosen[0]].loc[..., "infeasible"] > 0).any():
        caption += ", leaving out those that do not count"
    return summary_table(reduced.reindex(statistic=cells.as_names([*known, *TALLIES[:4]])), caption)


def summary_table(summary: xr.Dataset, caption: str, first: Mapping[str, list[int]] | None = None) -> Table:
    """A row for each grid point of `summary` that is not skipped, and a column for each metric.

    If the rows overflow a page, LaTeX gets those at the positions `first`, or an even spread of them.
    """
    names = [str(name) for name in summary.data_vars]
    estimate = estimate_name(summary)
    causes = ["infeasible"] * (estimate == "value") + ["failed", "pending"]
    tallies = [name for name in causes if (summary.sel(statistic=name).to_dataarray() > 0).any()]
    is_flag = [summary[name].attrs.get("interval") == "binomial" for name in names]
    probabilities = [index for index, name in enumerate(names) if is_probability(summary[name])]
    has_share = "feasible" in names and is_flag[names.index("feasible")]

    def row(metrics: list[Statistics]) -> list[str]:
        if metrics[0].get("skipped", 0) > 0 and not any(metric["count"] for metric in metrics):
            return []
        if has_share:
            feasible = metrics[names.index("feasible")]
            count = feasible["count"] - feasible["infeasible"]
        else:
            count = max(metric["count"] for metric in metrics)
        counts = [count] * (not has_share) + [metrics[0][name] for name in tallies]
        metrics = [_within_0_and_1(each) if at in probabilities else each for at, each in enumerate(metrics)]
        values = [_cell(metric, estimate, flag, count) for metric, flag in zip(metrics, is_flag, strict=True)]
        return [*values, *map(integer, counts)]

    def headings(heading: Callable[[str], str]) -> list[str]:
        named = [with_units(heading(name), Wording(summary).units(name)) for name in names]
        return [*named, *["draws"] * (not has_share), *tallies]

    columns = _columns(summary, headings, row)
    is_skipping = "skipped" in summary["statistic"] and (summary[names[0]].loc[..., "skipped"] > 0).any()
    return _table(summary, columns, caption, "Skipped points have no row." * bool(is_skipping), first)


def comparison_table(compared: xr.Dataset, caption: str) -> Table:
    """The paired difference and gain of each metric in `compared`, and the draws behind the first."""

    def headings(heading: Callable[[str], str]) -> list[str]:
        named = []
        for name, values in compared.data_vars.items():
            words, units = heading(str(name)), markup.units(values.attrs.get("difference_units", ""))
            named += [with_units(f"{words} difference", units), f"{words} gain (%)"]
        return [*named, "draws"]

    def row(metrics: list[Statistics]) -> list[str]:
        effects = [effect for metric in metrics for effect in (difference_text(metric), gain_text(metric))]
        return [*effects, integer(metrics[0]["count"])]

    return _table(compared, _columns(compared, headings, row), caption)


def difference_text(effect: Statistics) -> Number:
    """A paired difference with its interval."""
    return text.interval(effect["difference"], effect["low"], effect["high"], effect.get("skew", 0))


def gain_text(effect: Statistics) -> Number:
    """A paired gain with its interval, in percent."""
    gain, low, high = (100 * effect[name] for name in ("gain", "gain_low", "gain_high"))
    return text.interval(gain, low, high, effect.get("gain_skew", 0))


def _columns(
    reduced: xr.Dataset,
    headings: Callable[[Callable[[str], str]], list[str]],
    row: Callable[[list[Statistics]], list[str]],
) -> _Columns:
    """`headings` makes all of them, given what to call one output."""
    paper, terminal = Wording(in_radio_words(reduced)), Wording(reduced)
    return _Columns(
        headings(lambda name: _short(paper, name) or paper.name(name)),
        headings(lambda name: _short(terminal, name) or markup.escape(name)),
        row,
    )


def _short(wording: Wording, name: str) -> str:
    term = wording.term(name)
    return term.short or (f"${term.symbol}$" if term.symbol else term.name)


def _within_0_and_1(metric: Statistics) -> Statistics:
    return {**metric, "low": max(metric["low"], 0.0), "high": min(metric["high"], 1.0)}


def _cell(metric: Statistics, name: str, is_flag: bool, row_count: float) -> str:
    if is_flag:
        return text.share(metric["mean"], metric["low"], metric["high"], metric["count"])
    estimate = text.interval(metric[name], metric["low"], metric["high"], metric.get("skew", 0))
    return f"{estimate} (n = {metric['count']:.0f})" if 0 < metric["count"] != row_count else estimate


def _table(
    reduced: xr.Dataset,
    columns: _Columns,
    caption: str,
    remark: str = "",
    first: Mapping[str, list[int]] | None = None,
) -> Table:
    reduced = in_radio_words(reduced)
    dims, wording = [str(dim) for dim in reduced.dims if dim != "statistic"], Wording(reduced)
    shown, left_out = grids.thin(reduced, dims, MOST_ROWS)
    body = [(labels, row) for labels, metrics in walk(shown, dims) if (row := columns.cells(metrics))]
    level = confidence(reduced, str(next(iter(reduced.data_vars))))
    notes = [f"{caption}, with {100 * level:g}% intervals.", remark, *_footnotes([row for _, row in body])]
    caption = " ".join(filter(None, notes))
    header = [*map(text.printable, dims), *map(markup.plain, columns.typed)]
    titles = [
        markup.plain(each) for each in (*(wording.title(dim, short=True) for dim in dims), *columns.headings)
    ]
    rows = [header, *([*_as_typed(wording, dims, labels), *row] for labels, row in body)]
    noted = f"{caption} {left_out}".strip()
    forms = {
        "csv": lambda: csv_rows(records(reduced, dims)),
        "md": lambda: f"{text.for_markdown(noted)}\n\n{markdown_rows([titles, *rows[1:]])}",
        "tex": lambda: "\n".join([f"% {caption}", *_one_page(reduced, dims, columns, first or {})]) + "\n",
    }
    return Table(noted, len(dims), rows, forms)


def _footnotes(rows: Sequence[Sequence[str]]) -> list[str]:
    """What the marks in these cells of numbers mean."""
    numbers = " ".join(cell for row in rows for cell in row)
    return [note for marks, note in _FOOTNOTES.items() if any(mark in numbers for mark in marks)]


def _as_typed(wording: Wording, dims: Sequence[str], labels: Sequence[object]) -> list[str]:
    return [
        Number(wording.digits(dim, label)) if isinstance(label, float) else text.label(label)
        for dim, label in zip(dims, labels, strict=True)
    ]


def _one_page(
    reduced: xr.Dataset, dims: list[str], columns: _Columns, first: Mapping[str, list[int]]
) -> list[str]:
    """The LaTeX lines of as much of the table as one column of a page holds. Rows give way first."""
    count, shown, chosen = len(columns.headings), reduced, reduced.isel(first)
    while True:
        points = grids.points(shown, dims)
        if points <= latex.MOST_LINES:
            lines = _latex(reduced, shown, dims, columns, count)
            if latex.height(lines) <= latex.MOST_LINES or count == points == 1:
                return lines
        if points > grids.points(chosen, dims):
            shown = chosen
        elif points > 4 or (count <= 4 and points > 1):
            shown = grids.thin(chosen, dims, min(points - 1, latex.MOST_LINES))[0]
        else:
            count -= 1


def _latex(whole: xr.Dataset, shown: xr.Dataset, dims: list[str], columns: _Columns, count: int) -> list[str]:
    """The first `count` columns of the rows `shown`. A label that all rows share is said once, below."""
    wording, varying = Wording(whole), grids.varying(shown, dims)
    shared = wording.entries({dim: shown[dim].item() for dim in dims if shown.sizes[dim] == 1})
    sizes = {
        "rows": (grids.points(shown, dims), grids.points(whole, dims)),
        "columns": (count, len(columns.headings)),
    }
    cut = " and ".join(f"{part} of {total} {what}" for what, (part, total) in sizes.items() if part < total)
    note = f"In every row: {shared}. " * bool(shared) + f"Showing {cut}." * bool(cut)
    rows = _printed(shown.squeeze(), wording, varying, columns)
    if any("*" in cell for row in rows[1:] for cell in row[len(varying) :][:count]):
        note = f"{_FOOTNOTES['*',]} {note}"
    return latex.tabulars([row[: len(varying) + count] for row in rows], len(varying), note)


def _printed(shown: xr.Dataset, wording: Wording, dims: list[str], columns: _Columns) -> list[list[str]]:
    """The header and rows as `markup`, with names and labels as a paper prints them."""
    rows = [[*(wording.title(dim, short=True) for dim in dims), *columns.headings]]
    for labels, metrics in walk(shown, dims):
        names = [latex.Label(wording.label(*each)) for each in zip(dims, labels, strict=True)]
        for name, dim, label in zip(names, dims, labels, strict=True):
            name.alone = wording.entry(dim, label)
        if row := columns.cells(metrics):
            rows.append([*names, *map(latex.number, row)])
    return rows
