"""A table, and its forms: CSV, Markdown, LaTeX and terminal text."""

import csv
import io
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import rich.box
import rich.console
import rich.table
from rich.text import Text

from mcstudy.analysis import text

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True, repr=False)
class Table:
    """Means with their intervals, ready to read. `str` gives plain text and `save` writes the files."""

    _caption: str
    _rows: Rows
    """The header, then the rows, for people."""
    _records: Rows
    """The same for programs, with a column for each number."""

    def save(self, stem: str | os.PathLike[str]) -> list[Path]:
        """Write `stem`.csv, `stem`.md and `stem`.tex, and return their paths."""
        forms = {"csv": as_csv(self), "md": as_markdown(self), "tex": as_latex(self)}
        paths = [Path(f"{os.fspath(stem)}.{suffix}") for suffix in forms]
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        for path, content in zip(paths, forms.values(), strict=True):
            path.write_text(content, encoding="utf-8")
        return paths

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_markdown_(self) -> str:
        return as_markdown(self)


def as_csv(table: Table) -> str:
    """The records, with an empty field for a gap."""
    content = io.StringIO()
    csv.writer(content, lineterminator="\n").writerows(map(text.for_csv, row) for row in table._records)
    return content.getvalue()


def markdown_rows(rows: Rows) -> str:
    """A pipe table of a header and its rows."""
    header, *body = ([text.for_markdown(cell) for cell in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *body])


def as_markdown(table: Table) -> str:
    """The caption and a pipe table."""
    return f"{text.for_markdown(table._caption)}\n\n{markdown_rows(table._rows)}"


def as_latex(table: Table) -> str:
    """A `tabular` that needs no package, to `\\input` inside a float. The caption is a comment."""
    header, *body = (" & ".join(map(text.for_latex, row)) + r" \\" for row in table._rows)
    begin = rf"\begin{{tabular}}{{{'l' * len(table._rows[0])}}}"
    lines = [f"% {table._caption}", begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def as_text(table: Table, width: int = 400) -> str:
    """Aligned columns, whose cells wrap when `width` is too small for them."""
    header, *body = table._rows
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for name in header:
        grid.add_column(Text(name.replace(" (", "\n(", 1)), overflow="fold")
    for row in body:
        grid.add_row(*map(Text, row))
    content = io.StringIO()
    console = rich.console.Console(file=content, width=width, color_system=None, force_jupyter=False)
    console.print(Text(table._caption), width=min(width, 100))
    console.print(grid)
    return "\n".join(line.rstrip() for line in content.getvalue().splitlines())
