"""What the paper's reports share: the fitting of figures and tables to a changed grid."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr

from mcstudy.analysis import cells, default_report, grids, text
from mcstudy.analysis.default_report import MOST_PRINTED_ROWS, MOST_SWEEP_POINTS, Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.figures.panels import curve_figure
from mcstudy.analysis.figures.scales import spans_decades
from mcstudy.analysis.tables.means import comparison_table, summary_table
from mcstudy.analysis.wording import Wording
from mcstudy.dfrc import outputs
from mcstudy.dfrc.model.figures import FIGURES
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common.terms import worded

Report = Callable[[xr.Dataset], Iterator[Part]]

MOST_FIGURES = 8
MOST_ROWS = 20_000
_MAIN = ("ee", "sum_rate", choice.WORST_USER, "pd", "crb", "chains", "power_w", "beampattern", "feasible")
_BOOKKEEPING = (
    *("solve_time", "relaxed_ee", "trace_length", "ee_trace", "indicator", "active"),
    *("outer_iterations", "admm_iterations", "sca_iterations", "inaccurate_solves", "failed_solves"),
    *("precoder_rank_gap", "selection_rank_gap"),
)
_CURVES_FIRST = ("scheme", "solver", "radar_streams")
_PANELS_FIRST = ("mode", "bits", "csit_error")


def overview(ds: xr.Dataset) -> Iterator[Part]:
    """The default report of a radio study: own outputs, a sensing objective, the main ones, the rest."""
    is_plain_sum = "utility" not in ds or all(
        np.all(choice.setting(ds, name) == plain) for name, plain in (("fairness", "sum"), ("weights", 1))
    )
    sensed = [name for name in choice.objectives(ds) if name in FIGURES]
    main = cells.as_names([*sensed, *_MAIN[:2], *["utility"] * (not is_plain_sum), *_MAIN[2:]])
    rest = [name for name in outputs.declared(1, ()) if name not in main]
    yield from default_report.default(worded(ds), [*main, *_BOOKKEEPING, *rest], undrawn=rest)


def needs(*names: str) -> Callable[[Report], Report]:
    """Make a report fall back on the default one, saying why, when the result lacks the outputs `names`."""

    def decorate(report: Report) -> Report:
        @functools.wraps(report)
        def guarded(ds: xr.Dataset) -> Iterator[Part]:
            if missing := [
                name for name in ("ee", "sum_rate", "feasible", *names) if name not in ds.data_vars
            ]:
                yield f"The {report.__name__} report needs {', '.join(missing)}, so this is the default one."
                yield from overview(ds)
                return
            grid = [dim for dim in cells.axes(ds) if dim not in choice.SEARCHED]
            ds, left_out = grids.thin(ds, grid, MOST_ROWS)
            if left_out:
                yield f"The grid is too large for one report. {left_out}"
            yield from report(worded(ds))

        return guarded

    return decorate


def grid_axes(summary: xr.Dataset) -> list[str]:
    """The axes of a summary that have several labels."""
    inner = ("statistic", "draw", "angle", "iteration", "user")
    return grids.varying(summary, (str(dim) for dim in summary.dims if dim not in inner))


def sweep_axis(summary: xr.Dataset, usual: str) -> str | None:
    """The axis `usual`, or if the user has fixed it, the best of the others."""
    axes = grid_axes(summary)
    if usual in axes:
        return usual
    added = [dim for dim in axes if dim not in (*_CURVES_FIRST, *_PANELS_FIRST)]
    return grids.longest(summary, added or [dim for dim in axes if dim not in _CURVES_FIRST] or axes)


def log_if_wide(summary: xr.Dataset, name: str, direction: str = "y") -> str:
    """A panel's `log` for the metric `name`: within one decade, a log axis has too few ticks to read."""
    return direction * spans_decades(summary[name].sel(statistic="mean").values, 1)


def figures(
    summary: xr.Dataset,
    name: str,
    panels: Sequence[Panel],
    *,
    sweep: str | None,
    curves_first: Sequence[str] = _CURVES_FIRST,
    remark: str = "",
) -> Iterator[Part]:
    """A figure of `panels` for each combination of the axes that are neither its sweep nor its curves.

    Of `curves_first` and the axes that a user has added, the first takes the colours and the rest the
    dashes. `remark` joins the caption.
    """
    others = [dim for dim in grid_axes(summary) if dim != sweep]
    usual = grids.curve_axes(summary, [dim for dim in curves_first if dim in others])
    added = [dim for dim in others if dim not in (*usual, *_PANELS_FIRST)]
    curves = grids.curve_axes(summary, usual + added, max(6, grids.points(summary, usual)))
    facets = [dim for dim in others if dim not in curves]
    for dims, most in (([sweep] if sweep else [], MOST_SWEEP_POINTS), (facets, MOST_FIGURES)):
        whole, (summary, left_out) = summary, grids.thin(summary, dims, most)
        if left_out:
            yield f"Figures {name}: {left_out} {grids.missing_labels(whole, summary, dims)}".strip()
    for labels, part in grids.split(worded(summary), facets):
        if not default_report.is_all_skipped(part[panels[0].y]):
            figure = curve_figure(part, panels, sweep=sweep, hue=curves[:1], style=curves[1:], remark=remark)
            yield grids.file_stem(name, labels), figure


def tables(
    summary: xr.Dataset,
    name: str,
    caption: str,
    *,
    printed: Sequence[str],
    near: dict[str, float] | None = None,
) -> Iterator[Part]:
    """The whole table, saved, and a compact one, printed: if long, at the labels nearest to `near`."""
    summary = worded(summary)
    positions: dict[str, list[int]] = {}
    for dim, value in (near or {}).items():
        is_long = grids.points(summary.isel(positions), grid_axes(summary)) > 16
        if is_long and dim in summary.dims and summary[dim].dtype.kind in "iuf":
            positions[dim] = [int(abs(summary[dim].values - value).argmin())]
    yield name, summary_table(summary, caption, positions)
    shown = summary[choice.with_worst_user(summary, printed)].isel(positions)
    shown, left_out = grids.thin(shown, grid_axes(shown), MOST_PRINTED_ROWS)
    lone = {str(dim): shown[dim].item() for dim, size in shown.sizes.items() if size == 1}
    wording = Wording(summary)
    lone = {dim: wording.digits(dim, at) if isinstance(at, float) else at for dim, at in lone.items()}
    place = f"At {text.describe(lone)}." if lone else ""
    yield summary_table(shown.squeeze(), " ".join(filter(None, [place, left_out, caption])))


def paired_table(designs: xr.Dataset, name: str, axis: str, label: str, baseline: str) -> Iterator[Part]:
    """`label` against `baseline`, pooled over tau, if the result has both."""
    if axis not in designs.dims or not {label, baseline} <= set(designs[axis].values.tolist()):
        return
    pool = grids.varying(designs, ["tau"])
    compared = choice.keep(designs, ["chains"]).mc.compare(axis, label, baseline, pool=pool)
    caption = f"{label} less {baseline} on the draws where both count{', averaged over tau' * len(pool)}"
    names = choice.with_worst_user(compared, ["ee", "sum_rate", "chains"])
    yield name, comparison_table(worded(compared[names]), caption)


def best_caption(ds: xr.Dataset) -> str:
    """What the means of `best_designs` are of."""
    over = choice.searched(ds)
    return "Means over the feasible draws" + f" of the best design over {', '.join(over)}" * bool(over)
