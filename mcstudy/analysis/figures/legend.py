"""Each curve's colour, marker and line style, and the legend that explains them.

Colour and marker follow the `hue` axes, so they survive print in grey. Dashes follow the `style` axes, or
the hue if there are none.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from mcstudy.analysis import grids, markup
from mcstudy.analysis.figures.house_style import COLOURS, COLUMN_INCHES, DASHES, FONT_POINTS, MARKERS
from mcstudy.analysis.wording import Wording
from mcstudy.errors import InputError

Entry = tuple[str, dict[str, Any]]
"""A name, and the properties of its line."""

SKIPPED = "_skipped"
"""An optional coordinate of draws: the grid points that the study skips."""
ROW_INCHES = 0.15
_COLUMN_EMS = 72 * (COLUMN_INCHES - 0.1) / FONT_POINTS
_HANDLE_EMS = 4.1
_HOLLOW: Entry = ("Under half the draws", {"color": "0.2", "linestyle": "", "marker": "o", "mfc": "white"})


class Curve(NamedTuple):
    """One combination of the hue's and the style's labels."""

    data: xr.Dataset
    name: str
    line_style: dict[str, Any]


def curves_and_entries(
    ds: xr.Dataset,
    wording: Wording,
    hue: Sequence[str],
    style: Sequence[str],
    *,
    names: Sequence[str] | None = None,
    first: int = 0,
    has_lines: bool = True,
) -> tuple[list[Curve], list[list[Entry]]]:
    """The curves of `ds`, hue by hue, and the legend's entries in groups.

    `names` replace the curves' own, and the colours start at number `first`. A curve that the study skips
    altogether has no name and no entry, but uses up its colour, so the others keep theirs.
    """
    curves: list[Curve] = []
    hues: dict[int, Entry] = {}
    styles: dict[int, Entry] = {}
    for at, (hue_labels, part) in enumerate(grids.split(ds, hue), first):
        colour = {"color": COLOURS[at % len(COLOURS)], "marker": MARKERS[at % len(MARKERS)]}
        for place, (labels, data) in enumerate(grids.split(part, style)):
            dashes = {"linestyle": DASHES[(place if style else at) % len(DASHES)]}
            if not has_lines:  # Dashes would not show, so each curve takes a marker of its own.
                dashes = {"linestyle": "", "marker": MARKERS[(first + len(curves)) % len(MARKERS)]}
            of_hue, of_style = _report_style(wording, hue_labels), _report_style(wording, labels)
            name = ""
            if not _is_skipped(data):
                name = wording.entries(hue_labels | labels)
                hues[at] = (wording.entries(hue_labels), colour | {"linestyle": "-"} | of_hue)
                styles[place] = (wording.entries(labels), dashes | {"color": "0.15"} | of_style)
            curves.append(Curve(data, name, colour | dashes | of_hue | of_style))
    if names is not None:
        if len(names) != len(curves):
            raise InputError(f"labels lists {len(names)} names, but there are {len(curves)} curves.")
        named = zip(curves, names, strict=True)
        curves = [
            Curve(data, "" if _is_skipped(data) else name, line_style)
            for (data, _, line_style), name in named
        ]
    elif has_lines and len(hues) > 1 and len(styles) > 1:
        return curves, [list(hues.values()), [styles[place] for place in sorted(styles)]]
    return curves, [[(curve.name, curve.line_style) for curve in curves if curve.name]]


def _is_skipped(data: xr.Dataset) -> bool:
    """Whether the study rules out every point of a curve, given as a summary or as draws."""
    if SKIPPED in data.coords:
        return bool(data[SKIPPED].all())
    if "statistic" not in data.dims or "skipped" not in data["statistic"]:
        return False
    return all((each.sel(statistic="skipped") > 0).all() for each in data.data_vars.values())


def _report_style(wording: Wording, labels: dict[str, Any]) -> dict[str, Any]:
    """The line properties that a report has chosen for some of `labels`."""
    chosen = (wording.term(dim).line_styles.get(label, {}) for dim, label in labels.items())
    return {name: value for each in chosen for name, value in each.items()}


def add_below(figure: Figure, groups: Sequence[Sequence[Entry]], *, has_hollow: bool = False) -> None:
    """Put the legend under the panels, where it hides no data, and make the figure taller by as much."""
    groups = [group for group in (*groups, [_HOLLOW] * has_hollow) if group]
    if not groups:
        return
    rows = _rows([[(_wrapped(name), line_style) for name, line_style in group] for group in groups])
    entries = [row[column] for column in range(len(rows[0])) for row in rows]
    _set_names(figure.legend(*_handles(entries), loc="outside lower center", ncols=len(rows[0])), entries)
    figure.legends[-1].set_frame_on(False)
    lines = sum(1 + max(name.count("\n") for name, _ in row) for row in rows)
    figure.set_figheight(figure.get_figheight() + 0.1 + ROW_INCHES * lines)


def add_inside(ax: Axes, groups: Sequence[Sequence[Entry]], *, has_hollow: bool = False) -> None:
    """Put the legend in the emptiest corner of the user's `ax`."""
    if entries := [entry for group in (*groups, [_HOLLOW] * has_hollow) for entry in group]:
        _set_names(ax.legend(*_handles(entries)), entries)


def drawn_entries(ax: Axes) -> list[Entry]:
    """An entry for each named line that `ax` already has."""
    return [
        (name, {"line": line}) for line in ax.lines if not (name := str(line.get_label())).startswith("_")
    ]


def _wrapped(name: str) -> str:
    return "\n".join(markup.wrap(name, _COLUMN_EMS - _HANDLE_EMS))


def _rows(groups: list[list[Entry]]) -> list[list[Entry]]:
    """The fewest rows that fit the column. If not just one, each group has its own column or rows."""
    everything = [entry for group in groups for entry in group]
    if _fits([everything]):
        return [everything]
    blank: Entry = ("", {"linestyle": ""})
    rows = [list(row) for row in itertools.zip_longest(*groups, fillvalue=blank)]
    if len(rows) <= len(groups) and _fits(rows):
        return rows
    for columns in range(max(map(len, groups)), 0, -1):
        rows = [group[at : at + columns] for group in groups for at in range(0, len(group), columns)]
        rows = [row + [blank] * (columns - len(row)) for row in rows]
        is_even = columns == 1 or any(-len(group) % columns < len(group) / columns for group in groups)
        if is_even and _fits(rows):
            break
    return rows


def _fits(rows: list[list[Entry]]) -> bool:
    widths = (max(markup.width(name) for name, _ in column) for column in zip(*rows, strict=True))
    return sum(width + _HANDLE_EMS for width in widths) <= _COLUMN_EMS + 1


def _handles(entries: Sequence[Entry]) -> tuple[list[Line2D], list[str]]:
    return [each.get("line") or Line2D([], [], **each) for _, each in entries], ["-"] * len(entries)


def _set_names(legend: Legend, entries: Sequence[Entry]) -> None:
    """Set the names late, since matplotlib hides one that starts with "_"."""
    for shown, (name, _) in zip(legend.get_texts(), entries, strict=True):
        shown.set_text(name)
