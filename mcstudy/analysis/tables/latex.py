"""Tables for LaTeX. They need no package, and fit one column of an IEEE paper."""

import re
from collections.abc import Sequence

from mcstudy.analysis import markup
from mcstudy.analysis.tex import escape, is_known

Rows = Sequence[Sequence[str]]

COLUMN_EMS = 31.0
"""IEEEtran's column is 252 points wide, and its tables have 8 point type."""
MOST_LINES = 64
"""Of 9 points each. The page has 74, and the rest is left to the caption."""
_GAP_EMS = 1.0
_MOST_LABEL_EMS = 12.0
_MOST_HEADING_EMS = 6.5


class Label(str):
    """A label in a column headed by its axis. `alone` is the phrase for it without that heading."""

    alone = ""


def number(shown: str) -> str:
    """One of our numbers, such as "(1.2 ± 0.3)e-5", as `markup`."""
    if match := re.fullmatch(r"(\S+) \((\S+) to (\S+)\)(.*)", shown):
        return "{} ({} to {}){}".format(*map(number, match.groups()))
    math = (
        re.sub(r"e(-?)0*(\d+)", r"\\times10^{\1\2}", shown).replace(" ± ", r"\pm").replace("inf", r"\infty")
    )
    return f"${math}$" if re.fullmatch(r"[-\d.()± e]+|-?inf", shown) else markup.escape(shown)


def tabulars(rows: Rows, axes: int, note: str = "") -> list[str]:
    """The lines of a header and its `rows`, whose first `axes` columns hold labels.

    Columns that do not fit go on in another `tabular` below, and leading labels become headings over their
    rows, in whichever way takes the fewest lines.
    """
    ways = (_blocks(rows, axes, headings) for headings in range(max(axes, 1)))
    blocks = min(ways, key=lambda way: (not way[1], height(way[0])))[0]
    notes = [rf"\par {escape(line)}" for line in markup.wrap(note, COLUMN_EMS, 4) if note]
    return blocks + [r"\par\smallskip"] * bool(notes) + notes


def height(lines: Sequence[str]) -> float:
    """How many rows of type `lines` take."""
    return sum(line.endswith("\\\\") or line.startswith(r"\par") for line in lines) + 0.05 * lines.count(
        r"\hline"
    )


def _blocks(rows: Rows, axes: int, headings: int) -> tuple[list[str], bool]:
    """The lines, and whether they fit the column."""
    columns = list(zip(*rows, strict=True))
    widths = [_column_width(column, at < axes) for at, column in enumerate(columns)]
    labels = list(range(headings, axes))
    blocks: list[list[int]] = [[]]
    for at in range(axes, len(columns)):
        if blocks[-1] and _total(widths, [*labels, *blocks[-1], at]) > COLUMN_EMS:
            blocks.append([])
        blocks[-1].append(at)
    lines: list[str] = []
    for block in blocks:
        begin, end = _frame(len(labels + block), is_stretched=len(blocks) > 1)
        body = _body(rows, labels + block, widths, headings)
        lines += [*[r"\par\smallskip"] * bool(lines), begin, r"\hline", *body, r"\hline", end]
    return lines, all(_total(widths, labels + block) <= COLUMN_EMS for block in blocks)


def _total(widths: Sequence[float], columns: Sequence[int]) -> float:
    return sum(widths[at] + _GAP_EMS for at in columns) - _GAP_EMS


def _column_width(column: Sequence[str], is_labels: bool) -> float:
    body = max(map(_width, column[1:]), default=0)
    return max(min(body, _MOST_LABEL_EMS) if is_labels else body, min(_width(column[0]), _MOST_HEADING_EMS))


def _width(cell: str) -> float:
    """In mathematics a sign is wide, and has space around it. An unknown letter takes eight."""
    signs = sum(len(re.findall(r"\\pm|\\times|-", run)) for run, is_math in markup.pieces(cell) if is_math)
    return markup.width(cell) + 0.55 * signs + 3.6 * sum(not is_known(each) for each in cell)


def _frame(columns: int, *, is_stretched: bool) -> tuple[str, str]:
    """What begins and ends a `tabular`. Those that stand above each other all take the column's width."""
    specification = rf"@{{\hspace{{{_GAP_EMS:g}em}}}}".join("l" * columns) + "@{}"
    if is_stretched:
        return (
            rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{specification}}}",
            r"\end{tabular*}",
        )
    return rf"\begin{{tabular}}{{@{{}}{specification}}}", r"\end{tabular}"


def _body(rows: Rows, columns: Sequence[int], widths: Sequence[float], headings: int) -> list[str]:
    lines: list[str] = []
    for at, row in enumerate(rows):
        if at and headings and (at == 1 or row[:headings] != rows[at - 1][:headings]):
            title = ", ".join(getattr(cell, "alone", cell) for cell in row[:headings])
            lines += [r"\hline"] * (at > 1) + [
                rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{\itshape {escape(line)}}} \\"
                for line in _wrapped(title, COLUMN_EMS)
            ]
        wrapped = [(_wrapped if at else _heading)(row[column], widths[column]) for column in columns]
        for line in range(max(map(len, wrapped))):
            lines.append(" & ".join(escape("".join(cell[line : line + 1])) for cell in wrapped) + r" \\")
        lines += [r"\hline"] * (not at)
    return lines


def _heading(cell: str, ems: float) -> list[str]:
    """A name, with its units on a line of their own."""
    name, bracket, units = cell.rpartition(" (") if cell.endswith(")") else (cell, "", "")
    return [line for part in (name, bracket.strip() + units) if part for line in _wrapped(part, ems)]


def _wrapped(cell: str, ems: float) -> list[str]:
    if _width(cell) <= ems:
        return [cell]
    return markup.wrap(cell, ems * markup.width(cell) / _width(cell), most_lines=6)
