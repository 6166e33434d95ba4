"""A table, and its plain forms: CSV, Markdown and terminal text."""

import csv
import io
import os
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rich.cells import cell_len, set_cell_size

from mcstudy.analysis import text

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True, repr=False)
class Table:
    """Means with their intervals, ready to read. `str` gives plain text and `save` writes the files."""

    caption: str
    axes: int
    """How many of the first columns hold labels."""
    rows: Rows
    """The header, then the rows, with names and labels as the study spells them."""
    forms: Mapping[str, Callable[[], str]]
    """For "csv", "md" and "tex", what makes the file's text."""

    def save(self, stem: str | os.PathLike[str]) -> list[Path]:
        """Write `stem`.csv, `stem`.md and `stem`.tex, and return their paths."""
        paths = [Path(f"{os.fspath(stem)}.{suffix}") for suffix in self.forms]
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        for path, make in zip(paths, self.forms.values(), strict=True):
            # Without a byte-order mark, Excel takes a CSV file for the system's own encoding.
            path.write_text(make(), encoding="utf-8-sig" if path.suffix == ".csv" else "utf-8")
        return paths

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_markdown_(self) -> str:
        return self.forms["md"]()


def csv_rows(records: Rows) -> str:
    """A header and its records, with an empty field for a gap."""
    content = io.StringIO()
    csv.writer(content, lineterminator="\n").writerows(map(text.for_csv, row) for row in records)
    return content.getvalue()


def markdown_rows(rows: Rows) -> str:
    """A pipe table of a header and its rows."""
    header, *body = ([text.for_markdown(cell) for cell in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *body])


def as_text(table: Table, width: int | None = None) -> str:
    """Aligned columns. To fit `width`, intervals go below their means, then axes become headings."""
    caption = textwrap.wrap(table.caption, min(width or 100, 100))
    lines = _aligned(table.rows, stacked=False, headings=0)
    for headings in range(max(table.axes, 1)):
        if width is None or max(map(cell_len, lines)) <= width:
            break
        lines = _aligned(table.rows, stacked=True, headings=headings)
    return "\n".join(caption + lines)


def _aligned(rows: Rows, *, stacked: bool, headings: int) -> list[str]:
    """The lines of `rows`. The first `headings` columns stand above each run of rows that shares them."""
    split = [
        [_two_lines(cell) if stacked or not at else (cell, "") for cell in row[headings:]]
        for at, row in enumerate(rows)
    ]
    widths = [max(cell_len(line) for cell in column for line in cell) for column in zip(*split, strict=True)]
    lines = []
    for at, cells in enumerate(split):
        if at and headings and rows[at][:headings] != rows[at - 1][:headings]:
            lines.append(text.describe(dict(zip(rows[0][:headings], rows[at], strict=False))) + ":")
        padded = ("  ".join(map(set_cell_size, parts, widths)).rstrip() for parts in zip(*cells, strict=True))
        lines += filter(None, padded)
        if not at:
            lines.append("-" * (sum(widths) + 2 * len(widths) - 2))
    return lines


def _two_lines(cell: str) -> tuple[str, str]:
    """A mean above its interval, a count above its share, or a heading above its units."""
    if match := re.fullmatch(r"\(?(\S+) (± [\d.]+)(?:\)(e\S+))?(.*)", cell):
        mean, half, power, count = match.groups(default="")
        return mean + power + count, half + power
    first, bracket, rest = cell.partition(" (")
    return first, bracket.strip() + rest
