"""`ds.mc.plot`: choose the axes for x, hue and style, and draw the kind of figure that was asked for."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from mcstudy.analysis import cells, grids, markup
from mcstudy.analysis.derived import derived_values
from mcstudy.analysis.figures import distribution, fonts, heatmap, house_style, legend, panels
from mcstudy.analysis.figures.curves import Panel, has_lines
from mcstudy.analysis.figures.estimates import estimates
from mcstudy.analysis.figures.figure import new_figure
from mcstudy.analysis.radio_terms import in_radio_words
from mcstudy.analysis.reductions.reduced import warn_of_skew
from mcstudy.analysis.reductions.summary import check_confidence
from mcstudy.analysis.wording import Wording
from mcstudy.errors import InputError, suggestion

MOST_STYLES = len(house_style.COLOURS)


@dataclass(frozen=True)
class PlotOptions:
    """The arguments of `MonteCarloAccessor.plot`, and what the axes already hold."""

    metric: str
    x: str | None
    hue: list[str]
    style: list[str]
    labels: Any
    bands: bool | None
    log: bool | str
    where: cells.Where
    confidence: float
    earlier_curves: int = 0
    has_caption: bool = True


class _Drawn(NamedTuple):
    caption: str
    entries: list[list[legend.Entry]]
    has_hollow: bool = False


def plot(ds: xr.Dataset, options: PlotOptions, kind: str, ax: Axes | None) -> Figure:
    """Draw on `ax`, or on a new figure."""
    _check(ds, options, kind, ax)
    ds, options = in_radio_words(ds), replace(options, labels=_checked_labels(options.labels))
    with house_style.style():
        if ax is None:
            figure, (ax,) = new_figure(panels.HEIGHTS_INCHES[0] + 0.2 * (kind == "heatmap"))
            figure.caption, entries, has_hollow = _KINDS[kind](ax, ds, options)
            legend.add_below(figure, entries, has_hollow=has_hollow)
            return figure
        earlier = len(ax.lines)
        _, entries, has_hollow = _KINDS[kind](
            ax, ds, replace(options, earlier_curves=earlier, has_caption=False)
        )
        if entries:
            legend.add_inside(ax, [legend.drawn_entries(ax)] if earlier else entries, has_hollow=has_hollow)
        fonts.add_fallbacks(ax.figure.figure)
    return ax.figure.figure


def _check(ds: xr.Dataset, options: PlotOptions, kind: str, ax: object) -> None:
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"There is no kind of plot {kind!r}. {suggestion(kind, _KINDS)}")
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    if isinstance(options.log, str) and options.log not in ("x", "y", "xy"):
        raise InputError(f"log must be True, False, 'x', 'y' or 'xy', not {options.log!r}.")
    check_confidence(options.confidence)
    cells.metrics(ds, [options.metric])
    x = options.x
    derived = [
        name for name, values in derived_values(ds).items() if values.dims and "draw" not in values.dims
    ]
    if x is not None and x not in (known := [*map(str, ds.dims), *map(str, ds.data_vars), *derived]):
        raise InputError(
            f"The result has no axis, output or varying derived value {x!r}. {suggestion(x, known)}"
        )
    for dim in [*cells.dimensions(ds, options.hue + options.style), *[x] * (x in ds.dims)]:
        if dim in ("draw", "statistic") or dim not in ds[options.metric].dims:
            raise InputError(
                f"x, hue and style must be dimensions of {options.metric!r} other than 'draw', not {dim!r}."
            )
    if x in options.hue + options.style:
        raise InputError(f"{x!r} is x, so it cannot be hue or style as well.")


def _checked_labels(labels: Any) -> Any:
    """`labels`, checked to be text. Dollars that matplotlib cannot read as mathematics stay dollars."""
    if labels is None:
        return None
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise InputError(f"labels must be a dict, or a list with a name for each curve, not {labels!r}.")
    if isinstance(labels, Mapping):
        return {
            key: _checked_labels(each) if isinstance(each, Mapping) else _checked_text(each)
            for key, each in labels.items()
        }
    return [_checked_text(each) for each in labels]


def _checked_text(words: object) -> str:
    if not isinstance(words, str):
        raise InputError(f"labels must hold text, not {words!r}.")
    try:
        if any(is_math for _, is_math in markup.pieces(words)):
            MathTextParser("path").parse(words)
    except ValueError:
        return markup.escape(words)
    return words


def _remaining_axes(ds: xr.Dataset, *taken: str | None) -> list[str]:
    return grids.varying(ds, (str(dim) for dim in ds.dims if dim not in ("draw", "statistic", *taken)))


def _wording(ds: xr.Dataset, options: PlotOptions) -> Wording:
    return Wording(ds, options.labels if isinstance(options.labels, Mapping) else None)


def _curves(
    ds: xr.Dataset, options: PlotOptions, free: Sequence[str], *, has_lines: bool = True
) -> tuple[list[legend.Curve], list[list[legend.Entry]]]:
    """The curves and their legend. The first of the `free` axes sets the colour, and the rest the dashes."""
    hue, free = options.hue, sorted(free, key=lambda dim: grids.is_numeric(ds, dim))
    style = [dim for dim in options.style if dim not in hue]
    if not hue:
        hue, free = (free, []) if style else (free[:1], free[1:])
    if not options.style:
        style, free = free, []
    if free:
        raise InputError(
            f"The axis {free[0]!r} is neither x, hue nor style. Choose a label with ds.sel(...)."
        )
    for dims in (hue, style):
        if grids.points(ds, dims) > MOST_STYLES:
            raise InputError(
                f"The axes {dims} make {grids.points(ds, dims)} curves, and a figure holds {MOST_STYLES}"
                " colours and as many dashes. Choose labels with ds.sel(...) first."
            )
    names = options.labels if isinstance(options.labels, list) else None
    wording, first = _wording(ds, options), options.earlier_curves
    return legend.curves_and_entries(ds, wording, hue, style, names=names, first=first, has_lines=has_lines)


def _lines(ax: Axes, ds: xr.Dataset, options: PlotOptions) -> _Drawn:
    metric, x, curves = options.metric, options.x, options.hue + options.style
    if x is None:
        raise InputError("plot needs x, an axis or another output, as in ds.mc.plot('rate', x='snr_db').")
    outputs = cells.metrics(ds, [metric, x]) if x in ds.data_vars else [metric]
    summary = estimates(ds, outputs, options.where, options.confidence)
    if not options.has_caption and options.bands is not False and "draw" in ds.dims:
        warn_of_skew(summary)
    along = _remaining_axes(summary, *curves)
    if (derived := derived_values(ds).get(x)) is not None:
        summary, along = (
            _with_derived(summary, x, derived, curves),
            [dim for dim in along if dim in derived.dims],
        )
    summary = summary.map(lambda each: each.broadcast_like(summary), keep_attrs=True)
    sweep = x if x in summary.dims else grids.longest(summary, along)
    summary = panels.squeezed_and_sorted(summary, sweep, curves)
    log = options.log if isinstance(options.log, str) else "y" * bool(options.log)
    panel = Panel(metric, None if x == sweep else x, log, bands=options.bands in (None, True))
    wording, free = _wording(summary, options), _remaining_axes(summary, sweep, *curves)
    drawn, entries = _curves(summary, options, free, has_lines=has_lines(summary, panel, sweep))
    has_hollow = panels.draw_panel(ax, summary, wording, drawn, panel, sweep)
    return _Drawn(panels.describe(summary, wording, [panel], sweep), entries, has_hollow)


def _with_derived(summary: xr.Dataset, x: str, values: xr.Variable, curves: Sequence[str]) -> xr.Dataset:
    """The derived value `x` in place of its axis if it is one-to-one, and else as an output."""
    (dim, *others), has_value = values.dims, values.notnull() & (values != "")
    if not others and dim not in curves and len(set(values[has_value].values)) == has_value.sum():
        return summary.assign_coords({x: values}).isel({dim: has_value.values}).swap_dims({dim: x})
    if values.dtype.kind != "f":
        raise InputError(f"The derived value {x!r} is no number, nor a name for each label of one axis.")
    positions = xr.DataArray(values).expand_dims(statistic=["mean"]).reindex(statistic=summary["statistic"])
    return summary.assign({x: positions})


def _cdf(ax: Axes, ds: xr.Dataset, options: PlotOptions, *, is_complement: bool = False) -> _Drawn:
    if options.x not in (None, options.metric):
        raise InputError(f"A CDF has {options.metric!r} itself as x. Give {options.x!r} as hue or style.")
    draws = distribution.counted_draws(ds, options.metric, options.where)
    curves, entries = _curves(draws, options, _remaining_axes(draws, *options.hue, *options.style))
    wording, level = _wording(draws, options), options.confidence if options.bands else None
    log = options.log if isinstance(options.log, str) else "x" * bool(options.log)
    caption = distribution.draw_cdf(
        ax, draws, wording, curves, is_complement=is_complement, log=log, level=level
    )
    return _Drawn(caption, entries)


def _heatmap(ax: Axes, ds: xr.Dataset, options: PlotOptions) -> _Drawn:
    summary = estimates(ds, [options.metric], options.where, options.confidence)
    if (derived := derived_values(ds).get(options.x or "")) is not None:
        summary = _with_derived(summary, str(options.x), derived, options.hue + options.style)
    chosen = cells.dimensions(summary, [options.x] if options.x else []) + options.hue + options.style
    free = sorted(_remaining_axes(summary, *chosen), key=lambda dim: -summary.sizes[dim])
    dims = free + chosen if options.x is None else chosen + free
    if len(dims) != 2:
        raise InputError(f"A heat map needs two axes, and here there are {dims}. Choose with ds.sel(...).")
    summary, (x, y) = panels.squeezed_and_sorted(summary, None, dims), dims
    wording, log = _wording(summary, options), bool(options.log)
    return _Drawn(heatmap.draw_heatmap(ax, summary, wording, options.metric, x=x, y=y, log=log), [])


_KINDS: dict[str, Callable[[Axes, xr.Dataset, PlotOptions], _Drawn]] = {
    "line": _lines,
    "cdf": _cdf,
    "ccdf": partial(_cdf, is_complement=True),
    "heatmap": _heatmap,
}
