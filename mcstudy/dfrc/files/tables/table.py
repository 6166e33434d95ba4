"""Where a table's header and rows are, among titles, empty rows and footers."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.files.axes import standard_name
from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.tables import cells, text
from mcstudy.dfrc.files.tables.columns import COLUMN_BYTES, Column, parse
from mcstudy.dfrc.files.variables import part_names
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError

_SUMMARY = "(?i:(?:grand )?totals?:?|sum|mean|average)"
_CUT_SHORT = re.compile(r" *\([\d.,e+-]+")
_MOST_TITLES = 20


class _Row(NamedTuple):
    start: int
    end: int
    cells: list[str]


class Table:
    """Rows of text above the numbers are titles, and one of them may name the columns."""

    def __init__(self, path: Path, budget: Budget) -> None:
        self.notes: list[str] = []
        self._text, self._delimiter = text.read(path)
        budget.hold("The table's text", len(self._text))
        for line in islice(re.finditer(".+", self._text), text.SAMPLE_ROWS):
            budget.check("The table's columns", COLUMN_BYTES * line[0].count(self._delimiter))
        (titles, start), last = self._titles(), self._last_numbers()
        least = _filled(last.cells)
        self.header = max((row for row in reversed(titles) if _filled(row) >= least), key=_known, default=[])
        width = self._keep_rows(start, last)
        columns = parse(self._text, self._delimiter, width, budget)
        self.length, self.first_row = len(columns[0].values), next(self._rows()).cells
        self.counts_rows = self.first_row[0] in ("0", "1") and _counts(columns[0])
        names = self.header
        if not names and titles and _known(above := titles[-1]):
            if _filled(above) == least - 1 and (self.counts_rows or not columns[0].kinds & cells.DATA):
                names = ["", *above]  # R gives no name to its column of row names.
            elif _filled(above) > 1:
                self.notes.append(f"The header {', '.join(above)[:80]!r} is not used for {least} columns.")
        for column, name in zip(columns, names, strict=False):
            column.name = name
        self.columns = [each for each in columns if each.name or each.kinds != cells.EMPTY]

    def line_of(self, row: int) -> int:
        return self._line_at(next(islice(re.finditer(r"\n.", self._text), row, None)).start())

    def find(self, columns: list[Column], kinds: int) -> tuple[int, int, str] | None:
        """The line, the column's number and the text of the first cell that is of one of the `kinds`."""
        places = [each.place for each in columns if each.kinds & kinds]
        for row in self._rows() if places else ():
            for place in places:
                if cells.kind(row.cells[place]) & kinds:
                    return self._line_at(row.start), place + 1, row.cells[place][:60]
        return None

    def _line_at(self, start: int) -> int:
        return self._text.count("\n", 0, start + 1)

    def _rows(self, start: int = 0) -> Iterator[_Row]:
        for line in re.compile(r"\n(.+)").finditer(self._text, start):
            if any(row := text.split(line[1], self._delimiter)):
                yield _Row(line.start(), line.end(), row)

    def _titles(self) -> tuple[list[list[str]], int]:
        """The rows above the numbers, and where those start."""
        titles: deque[list[str]] = deque(maxlen=_MOST_TITLES)
        for first in (rows := self._rows()):
            if _has_data(first):
                if (second := next(filter(_has_data, rows), None)) and _numbers_columns(first, second):
                    return [*titles, first.cells], first.end
                return list(titles), first.start
            titles.append(first.cells)
        raise InputError("The file holds no numbers.")

    def _last_numbers(self) -> _Row:
        row = _Row(len(self._text), 0, [])
        while not _has_data(row):
            start = self._text.rfind("\n", 0, row.start)
            row = _Row(start, row.start, text.split(self._text[start + 1 : row.start], self._delimiter))
        return row

    def _keep_rows(self, start: int, last: _Row) -> int:
        """Empty the lines of titles, repeated headers and a short footer, and give the rest one width."""
        footer = ""
        for line in self._text[last.end + 1 :].split("\n"):
            is_wide = _filled(text.split(line, self._delimiter)) >= _filled(last.cells)
            footer += f"\n{line}" if is_wide or _CUT_SHORT.fullmatch(line) else "\n"
        self._text = "".join(["\n" * self._text.count("\n", 0, start), self._text[start : last.end], footer])
        rows = (row.cells for row in self._rows() if row.cells != self.header)
        if not (sizes := [(len(row), _filled(row)) for row in islice(rows, text.SAMPLE_ROWS)]):
            raise InputError("The file holds no numbers below its header.")
        width = mode(length for length, _ in sizes)
        needed = max(filled for length, filled in sizes if length == width)

        def mended(line: re.Match[str]) -> str:
            if not any(row := text.split(line[1], self._delimiter)) or row == self.header:
                return "\n"
            if re.fullmatch(_SUMMARY, row[0]):
                fault = f"is a summary ({row[0]!r}), not a channel. Remove it"
            elif len(row) < needed or _filled(row) > width:
                fault = f"has {len(row)} cells, but other lines have {width}"
            else:
                row = [cell.replace('"', '""') for cell in row] + [""] * width
                return "\n" + self._delimiter.join(f'"{cell}"' for cell in row[:width])
            raise InputError(f"Line {self._line_at(line.start())} {fault}.")

        # Only odd lines are split here: those of another width, or that start like a header or an empty row.
        mark, name = re.escape(self._delimiter), re.escape(next(filter(None, self.header), "sum"))
        odd = rf"""[\t "'={mark}]*+(?:{name}|{_SUMMARY}|\n)"""
        has_width, starts = _survey(self._text, self._delimiter, width)
        if not has_width:
            cell = rf'(?: *+"[^"\n]*+"|[^{mark}"\n]*+)'
            odd += rf"|(?!(?:{cell}{mark}){{{width - 1}}}+{cell}\n)"
        if not has_width or starts - (set("\n(-0123456789") - set(name[:2])):
            self._text = re.sub(rf"\n(?={odd})(.+)", mended, self._text)
        return width


def _survey(lines: str, delimiter: str, width: int) -> tuple[bool, set[str]]:
    """Quickly, whether each line surely has `width` cells, and the characters that lines start with."""
    codes = np.frombuffer(data := lines.encode(), np.uint8)
    starts = np.bincount(codes[1:][codes[:-1] == ord("\n")]).nonzero()[0]
    others = bytes(set(range(256)) - set(f'"\n{delimiter}'.encode()))
    marks = data.strip(b"\n").translate(None, others).replace(b'""', b"") + b"\n"
    return marks == f"{delimiter * (width - 1)}\n".encode() * marks.count(b"\n"), set(map(chr, starts))


def _has_data(row: _Row) -> bool:
    return any(map(cells.is_data, row.cells))


def _known(names: list[str]) -> int:
    """How many of the names mean something to us."""
    return len(part_names(names)) + sum(standard_name(name) in DIMS for name in names)


def _filled(row: list[str]) -> int:
    """The width without the empty cells at the end."""
    return next((width for width in range(len(row), 0, -1) if row[width - 1]), 0)


def _counts(column: Column) -> bool:
    return column.kinds == cells.WHOLE | cells.DATA and bool((np.diff(column.values * 1.0) == 1).all())


def _numbers_columns(row: _Row, below: _Row) -> bool:
    """Whether a row is a header 0, 1, 2, as pandas writes. Beside a corner, any numbers will do."""
    names = row.cells[: _filled(row.cells)]
    corner = next(place for place, name in enumerate(names) if cells.is_data(name))
    numbers = names[corner:]
    if (
        len(names) < 2
        or not all(map(str.isdecimal, numbers))
        or any(map(str.isdecimal, below.cells[corner:]))
    ):
        return False
    if corner and below.cells[0] and (not names[0] or standard_name(names[0]) in DIMS):
        return len(set(numbers)) == len(numbers)
    return numbers == list(map(str, range(len(numbers))))
