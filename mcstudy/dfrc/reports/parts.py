"""What the paper's reports share: headings, and the fitting of figures and tables to a changed grid."""

import functools
from collections.abc import Callable, Iterator, Sequence

import xarray as xr

from mcstudy.analysis import cells, default_report, layout, text
from mcstudy.analysis.curves import curve_figure
from mcstudy.analysis.default_report import MOST_PRINTED_ROWS, MOST_SWEEP_POINTS, Part
from mcstudy.analysis.panel import Panel
from mcstudy.analysis.tabulation import comparison_table, summary_table
from mcstudy.dfrc.reports import designs as choice

Report = Callable[[xr.Dataset], Iterator[Part]]

HEADINGS = {
    "pd": "Pd",
    "crb": "CRB",
    "ee": "EE",
    "sum_rate": "SR",
    "chains": "chains",
    "ee_holdout": "holdout EE",
    "relaxed_ee": "relaxed EE",
    "power_w": "power",
    "solve_time": "time",
    "trace_length": "iterations",
    "breaks_tau": "breaks tau",
    "sidelobe_db": "peak sidelobe",
}
MOST_FIGURES = 8
MOST_ROWS = 20_000
_CURVES_FIRST = ("scheme", "solver")
_PANELS_FIRST = ("mode", "bits", "csit_error")


def needs(*names: str) -> Callable[[Report], Report]:
    """Make a report fall back on the default one, saying why, when the result lacks the outputs `names`."""

    def decorate(report: Report) -> Report:
        @functools.wraps(report)
        def guarded(ds: xr.Dataset) -> Iterator[Part]:
            if missing := [
                name for name in ("ee", "sum_rate", "feasible", *names) if name not in ds.data_vars
            ]:
                yield f"The {report.__name__} report needs {', '.join(missing)}, so this is the default one."
                yield from default_report.default(ds)
                return
            grid = [dim for dim in cells.axes(ds) if dim not in choice.SEARCHED]
            ds, left_out = layout.thin(ds, grid, MOST_ROWS)
            if left_out:
                yield f"The grid is too large for one report. {left_out}"
            yield from report(ds)

        return guarded

    return decorate


def grid_axes(summary: xr.Dataset) -> list[str]:
    """The axes of a summary that have several labels."""
    inner = ("statistic", "draw", "angle", "iteration")
    return layout.varying(summary, (str(dim) for dim in summary.dims if dim not in inner))


def sweep_axis(summary: xr.Dataset, usual: str) -> str | None:
    """The axis `usual`, or if the user has fixed it, the best of the others."""
    axes = grid_axes(summary)
    if usual in axes:
        return usual
    added = [dim for dim in axes if dim not in (*_CURVES_FIRST, *_PANELS_FIRST)]
    return layout.longest(summary, added or [dim for dim in axes if dim not in _CURVES_FIRST] or axes)


def figures(
    summary: xr.Dataset,
    name: str,
    panels: Sequence[Sequence[Panel]],
    *,
    sweep: str | None,
    curves_first: Sequence[str] = _CURVES_FIRST,
    remark: str = "",
) -> Iterator[Part]:
    """A figure of `panels` for each combination of the axes that are neither its sweep nor its curves."""
    others = [dim for dim in grid_axes(summary) if dim != sweep]
    usual = layout.curve_axes(summary, [dim for dim in curves_first if dim in others])
    added = [dim for dim in others if dim not in (*usual, *_PANELS_FIRST)]
    curves = layout.curve_axes(summary, usual + added, max(6, layout.points(summary, usual)))
    facets = [dim for dim in others if dim not in curves]
    for dims, most in (([sweep] if sweep else [], MOST_SWEEP_POINTS), (facets, MOST_FIGURES)):
        summary, left_out = layout.thin(summary, dims, most)
        if left_out:
            yield f"Figures {name}: {left_out}"
    for labels, part in layout.split(summary, facets):
        lone = {str(name): coord.item() for name, coord in part.coords.items() if _is_lone(coord, sweep)}
        title = "\n".join(filter(None, [text.describe(lone), remark]))
        yield (
            layout.file_stem(name, labels),
            curve_figure(part, panels, sweep=sweep, curves=curves, title=title),
        )


def _is_lone(coord: xr.DataArray, sweep: str | None) -> bool:
    """Whether `coord` is an axis of which a figure shows one label."""
    return coord.size == 1 and coord.dims in ((), (coord.name,)) and coord.name != sweep


def tables(
    summary: xr.Dataset,
    name: str,
    caption: str,
    *,
    printed: Sequence[str],
    near: dict[str, float] | None = None,
) -> Iterator[Part]:
    """The whole table, saved, and a compact one, printed: if long, at the labels nearest to `near`."""
    headings = HEADINGS | ({"feasible": "above floor"} if "breaks_tau" in summary else {})
    yield name, summary_table(summary, caption, headings)
    shown = summary[list(printed)]
    for dim, value in (near or {}).items():
        if (
            dim in shown.dims
            and shown[dim].dtype.kind in "iuf"
            and layout.points(shown, grid_axes(shown)) > 16
        ):
            shown = shown.isel({dim: [int(abs(shown[dim].values - value).argmin())]})
    shown, left_out = layout.thin(shown, grid_axes(shown), MOST_PRINTED_ROWS)
    lone = {str(dim): shown[dim].item() for dim, size in shown.sizes.items() if size == 1}
    place = f"At {text.describe(lone)}." if lone else ""
    yield summary_table(shown.squeeze(), " ".join(filter(None, [place, left_out, caption])), headings)


def paired_table(designs: xr.Dataset, name: str, axis: str, label: str, baseline: str) -> Iterator[Part]:
    """`label` against `baseline`, pooled over tau, if the result has both."""
    if axis not in designs.dims or not {label, baseline} <= set(designs[axis].values.tolist()):
        return
    pool = layout.varying(designs, ["tau"])
    compared = choice.keep(designs, ["chains"]).mc.compare(axis, label, baseline, pool=pool)
    caption = f"{label} less {baseline} on the draws where both count{', averaged over tau' * len(pool)}"
    yield name, comparison_table(compared[["ee", "sum_rate", "chains"]], caption, HEADINGS)


def best_caption(ds: xr.Dataset) -> str:
    """What the means of `best_designs` are of."""
    over = choice.searched(ds)
    return "Means over the feasible draws" + f" of the best design over {', '.join(over)}" * bool(over)
