"""Which curve looks how, and the legend that says so.

Colour and marker follow the `hue` axes, so they survive print in grey. Dashes follow the `style` axes, or
the hue if there are none.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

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
_ROOM_EMS = 72 * (COLUMN_INCHES - 0.1) / FONT_POINTS
_HANDLE_EMS = 4.1
_HOLLOW: Entry = ("Under half the draws", {"color": "0.2", "linestyle": "", "marker": "o", "mfc": "white"})


@dataclass(frozen=True)
class Curve:
    """One combination of the hue's and the style's labels."""

    data: xr.Dataset
    name: str
    look: dict[str, Any]


@dataclass(frozen=True)
class Key:
    """The curves of a figure, hue by hue, and the legend's entries in groups."""

    curves: list[Curve]
    groups: list[list[Entry]]


def key(
    ds: xr.Dataset,
    wording: Wording,
    hue: Sequence[str],
    style: Sequence[str],
    *,
    names: Sequence[str] | None = None,
    first: int = 0,
    has_lines: bool = True,
) -> Key:
    """The curves of `ds`. `names` replace their own, and the colours start at number `first`.

    A curve that the study skips altogether keeps its place and its look, but has no name and no entry.
    """
    curves: list[Curve] = []
    hues: dict[int, Entry] = {}
    styles: dict[int, Entry] = {}
    for at, (hue_labels, part) in enumerate(grids.split(ds, hue), first):
        look = {
            "color": COLOURS[at % len(COLOURS)],
            "marker": MARKERS[at % len(MARKERS)],
        }
        own = _own_look(wording, hue_labels)
        for place, (labels, data) in enumerate(grids.split(part, style)):
            dashes = {"linestyle": DASHES[(place if style else at) % len(DASHES)]}
            if not has_lines:  # Dashes would not show, so each curve takes a marker of its own.
                dashes = {"linestyle": "", "marker": MARKERS[(first + len(curves)) % len(MARKERS)]}
            its = _own_look(wording, labels)
            whole = look | dashes | own | its
            if _is_skipped(data):
                curves.append(Curve(data, "", whole))
                continue
            hues[at] = (wording.entries(hue_labels), look | {"linestyle": "-"} | own)
            styles[place] = (wording.entries(labels), dashes | {"color": "0.15"} | its)
            curves.append(Curve(data, wording.entries(hue_labels | labels), whole))
    if names is not None:
        if len(names) != len(curves):
            raise InputError(f"labels lists {len(names)} names, but there are {len(curves)} curves.")
        named = zip(curves, names, strict=True)
        curves = [replace(curve, name="" if _is_skipped(curve.data) else name) for curve, name in named]
    elif has_lines and len(hues) > 1 and len(styles) > 1:
        return Key(curves, [list(hues.values()), [styles[place] for place in sorted(styles)]])
    return Key(curves, [[(curve.name, curve.look) for curve in curves if curve.name]])


def _is_skipped(data: xr.Dataset) -> bool:
    """Whether the study rules out every point of a curve, given as a summary or as draws."""
    if SKIPPED in data.coords:
        return bool(data[SKIPPED].all())
    if "statistic" not in data.dims or "skipped" not in data["statistic"]:
        return False
    return all((each.sel(statistic="skipped") > 0).all() for each in data.data_vars.values())


def _own_look(wording: Wording, labels: dict[str, Any]) -> dict[str, Any]:
    looks = (wording.term(dim).looks.get(label, {}) for dim, label in labels.items())
    return {name: value for look in looks for name, value in look.items()}


def add_below(figure: Figure, groups: Sequence[Sequence[Entry]], *, has_hollow: bool = False) -> None:
    """Put the legend under the panels, where it hides no data, and make the figure taller by as much."""
    groups = [group for group in (*groups, [_HOLLOW] * has_hollow) if group]
    if not groups:
        return
    rows = _rows([[(_wrapped(name), look) for name, look in group] for group in groups])
    entries = [row[column] for column in range(len(rows[0])) for row in rows]
    _name(figure.legend(*_handles(entries), loc="outside lower center", ncols=len(rows[0])), entries)
    figure.legends[-1].set_frame_on(False)
    lines = sum(1 + max(name.count("\n") for name, _ in row) for row in rows)
    figure.set_figheight(figure.get_figheight() + 0.1 + ROW_INCHES * lines)


def add_inside(ax: Axes, groups: Sequence[Sequence[Entry]], *, has_hollow: bool = False) -> None:
    """Put the legend in the emptiest corner of the user's `ax`."""
    if entries := [entry for group in (*groups, [_HOLLOW] * has_hollow) for entry in group]:
        _name(ax.legend(*_handles(entries)), entries)


def drawn_entries(ax: Axes) -> list[Entry]:
    """An entry for each named line that `ax` already has."""
    named = [(str(line.get_label()), {"like": line}) for line in ax.lines]
    return [(name, look) for name, look in named if not name.startswith("_")]


def _wrapped(name: str) -> str:
    return "\n".join(markup.wrap(name, _ROOM_EMS - _HANDLE_EMS))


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
    return sum(width + _HANDLE_EMS for width in widths) <= _ROOM_EMS + 1


def _handles(entries: Sequence[Entry]) -> tuple[list[Line2D], list[str]]:
    return [look.get("like") or Line2D([], [], **look) for _, look in entries], ["-"] * len(entries)


def _name(legend: Legend, entries: Sequence[Entry]) -> None:
    """Set the names late, since matplotlib hides one that starts with "_"."""
    for shown, (name, _) in zip(legend.get_texts(), entries, strict=True):
        shown.set_text(name)
