"""`ds.mc.plot`: give each axis its role, and draw the kind of figure that was asked for."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from mcstudy.analysis import cells, grids, markup
from mcstudy.analysis.figures import distribution, fonts, heatmap, house_style, legend, panels
from mcstudy.analysis.figures.curves import Panel, has_lines
from mcstudy.analysis.figures.estimates import estimates
from mcstudy.analysis.figures.figure import new_figure
from mcstudy.analysis.radio_terms import in_radio_words
from mcstudy.analysis.reductions.summary import check_confidence
from mcstudy.analysis.wording import Wording
from mcstudy.errors import InputError, suggestion

MOST_LOOKS = len(house_style.COLOURS)


@dataclass(frozen=True)
class Request:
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


@dataclass(frozen=True)
class _Drawn:
    caption: str
    key: legend.Key | None = None
    has_hollow: bool = False


def plot(ds: xr.Dataset, request: Request, kind: str, ax: Axes | None) -> Figure:
    """Draw on `ax`, or on a new figure."""
    _check(ds, request, kind, ax)
    ds, request = in_radio_words(ds), replace(request, labels=_drawable(request.labels))
    with house_style.style():
        if ax is None:
            figure, (ax,) = new_figure(panels.HEIGHTS_INCHES[0] + 0.2 * (kind == "heatmap"))
            drawn = _KINDS[kind](ax, ds, request)
            legend.add_below(figure, drawn.key.groups if drawn.key else [], has_hollow=drawn.has_hollow)
            figure.caption = drawn.caption
            return figure
        earlier = len(ax.lines)
        drawn = _KINDS[kind](ax, ds, replace(request, earlier_curves=earlier))
        if drawn.key is not None:
            groups = [legend.drawn_entries(ax)] if earlier else drawn.key.groups
            legend.add_inside(ax, groups, has_hollow=drawn.has_hollow)
        fonts.cover(ax.figure.figure)
    return ax.figure.figure


def _check(ds: xr.Dataset, request: Request, kind: str, ax: object) -> None:
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"There is no kind of plot {kind!r}. {suggestion(kind, _KINDS)}")
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    if isinstance(request.log, str) and request.log not in ("x", "y", "xy"):
        raise InputError(f"log must be True, False, 'x', 'y' or 'xy', not {request.log!r}.")
    check_confidence(request.confidence)
    cells.metrics(ds, [request.metric])
    x = request.x
    if x is not None and x not in ds.dims and x not in ds.data_vars:
        raise InputError(f"The result has no axis or output {x!r}. {suggestion(x, map(str, ds.variables))}")
    for dim in [*cells.dimensions(ds, request.hue + request.style), *[x] * (x in ds.dims)]:
        if dim in ("draw", "statistic") or dim not in ds[request.metric].dims:
            raise InputError(
                f"x, hue and style must be dimensions of {request.metric!r} other than 'draw', not {dim!r}."
            )
    if x in request.hue + request.style:
        raise InputError(f"{x!r} is x, so it cannot be hue or style as well.")


def _drawable(labels: Any) -> Any:
    """`labels`, checked to be text. Dollars that matplotlib cannot read as mathematics stay dollars."""
    if labels is None:
        return None
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise InputError(f"labels must be a dict, or a list with a name for each curve, not {labels!r}.")
    if isinstance(labels, Mapping):
        return {
            key: _drawable(each) if isinstance(each, Mapping) else _text(each) for key, each in labels.items()
        }
    return [_text(each) for each in labels]


def _text(words: object) -> str:
    if not isinstance(words, str):
        raise InputError(f"labels must hold text, not {words!r}.")
    try:
        if any(is_math for _, is_math in markup.pieces(words)):
            MathTextParser("path").parse(words)
    except ValueError:
        return markup.escape(words)
    return words


def _free_axes(ds: xr.Dataset, *taken: str | None) -> list[str]:
    return grids.varying(ds, (str(dim) for dim in ds.dims if dim not in ("draw", "statistic", *taken)))


def _wording(ds: xr.Dataset, request: Request) -> Wording:
    return Wording(ds, request.labels if isinstance(request.labels, Mapping) else None)


def _key(ds: xr.Dataset, request: Request, free: Sequence[str], *, has_lines: bool = True) -> legend.Key:
    """The curves. Of the `free` axes, the first takes the colours and the rest the dashes."""
    hue, free = request.hue, sorted(free, key=lambda dim: grids.is_numeric(ds, dim))
    style = [dim for dim in request.style if dim not in hue]
    if not hue:
        hue, free = (free, []) if style else (free[:1], free[1:])
    if not request.style:
        style, free = free, []
    if free:
        raise InputError(
            f"The axis {free[0]!r} is neither x, hue nor style. Choose a label with ds.sel(...)."
        )
    for dims in (hue, style):
        if grids.points(ds, dims) > MOST_LOOKS:
            raise InputError(
                f"The axes {dims} make {grids.points(ds, dims)} curves, and a figure holds {MOST_LOOKS}"
                " colours and as many dashes. Choose labels with ds.sel(...) first."
            )
    names = request.labels if isinstance(request.labels, list) else None
    wording, first = _wording(ds, request), request.earlier_curves
    return legend.key(ds, wording, hue, style, names=names, first=first, has_lines=has_lines)


def _lines(ax: Axes, ds: xr.Dataset, request: Request) -> _Drawn:
    metric, x, curves = request.metric, request.x, request.hue + request.style
    if x is None:
        raise InputError("plot needs x, an axis or another output, as in ds.mc.plot('rate', x='snr_db').")
    outputs = [metric] if x in ds.dims else cells.metrics(ds, [metric, x])
    summary = estimates(ds, outputs, request.where, request.confidence)
    summary = summary.map(lambda each: each.broadcast_like(summary), keep_attrs=True)
    sweep = x if x in ds.dims else grids.longest(summary, _free_axes(summary, *curves))
    summary = panels.arranged(summary, sweep, curves)
    log = request.log if isinstance(request.log, str) else "y" * bool(request.log)
    panel = Panel(metric, None if x == sweep else x, log, bands=request.bands in (None, True))
    wording, free = _wording(summary, request), _free_axes(summary, sweep, *curves)
    key = _key(summary, request, free, has_lines=has_lines(summary, panel, sweep))
    has_hollow = panels.draw_panel(ax, summary, wording, key, panel, sweep)
    return _Drawn(panels.describe(summary, wording, [panel], sweep), key, has_hollow)


def _cdf(ax: Axes, ds: xr.Dataset, request: Request) -> _Drawn:
    if request.x not in (None, request.metric):
        raise InputError(f"A CDF has {request.metric!r} itself as x. Give {request.x!r} as hue or style.")
    draws = distribution.counted_draws(ds, request.metric, request.where)
    key = _key(draws, request, _free_axes(draws, *request.hue, *request.style))
    wording, confidence = _wording(draws, request), request.confidence if request.bands else None
    distribution.draw_cdf(ax, draws, wording, key, log=bool(request.log), confidence=confidence)
    return _Drawn(distribution.describe_cdf(draws, wording, confidence), key)


def _heatmap(ax: Axes, ds: xr.Dataset, request: Request) -> _Drawn:
    summary = estimates(ds, [request.metric], request.where, request.confidence)
    chosen = cells.dimensions(summary, [request.x] if request.x else []) + request.hue + request.style
    free = sorted(_free_axes(summary, *chosen), key=lambda dim: -summary.sizes[dim])
    dims = free + chosen if request.x is None else chosen + free
    if len(dims) != 2:
        raise InputError(f"A heat map needs two axes, and here there are {dims}. Choose with ds.sel(...).")
    summary, (x, y) = panels.arranged(summary, None, dims), dims
    wording = _wording(summary, request)
    heatmap.draw_heatmap(ax, summary, wording, request.metric, x=x, y=y, log=bool(request.log))
    return _Drawn(heatmap.describe_heatmap(summary, wording, request.metric, x=x, y=y))


_KINDS: dict[str, Callable[[Axes, xr.Dataset, Request], _Drawn]] = {
    "line": _lines,
    "cdf": _cdf,
    "heatmap": _heatmap,
}
