"""A table's header, its body, and what kinds of cell each column holds."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mcstudy.dfrc.files.axes import standard_name
from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.tables import cells
from mcstudy.dfrc.files.tables.text import Row, Rows
from mcstudy.dfrc.files.variables import part_names
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError

_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_MOST_TITLES = 20
_COLUMN_BYTES, _NAME_BYTES = 160, 600


class Column(NamedTuple):
    name: str
    place: int
    kinds: int
    """The bits of `cells.kind`, joined over the body."""

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.place + 1}"


class Table:
    """Rows of text above the numbers are titles, and one of them may name the columns."""

    def __init__(self, rows: Rows, budget: Budget) -> None:
        self.notes: list[str] = []
        self._rows = rows
        titles, self._first, self._last = self._find_numbers()
        self._least = _filled_width(self._last.cells)
        budget.hold(
            "The table's columns", len(self._last.cells) * (_COLUMN_BYTES + _NAME_BYTES * bool(titles))
        )
        wide = [each for each in reversed(titles) if _filled_width(each) >= self._least]
        self._header = max(wide, key=_known_names, default=[])
        self._check_widths()
        kinds = self._survey()
        names = [*(self._header or self._short_header(titles, kinds)), *[""] * len(kinds)]
        self.columns = [
            Column(names[place], place, kind)
            for place, kind in enumerate(kinds)
            if names[place] or kind != cells.EMPTY
        ]
        self._note_odd_first_row()

    def body(self) -> Iterator[Row]:
        """The rows of values, all of one width. A repeated header and a short footer are left out."""
        for row in self._ragged_body():
            yield (
                row
                if len(row.cells) == self._width
                else Row(row.line, (row.cells + [""] * self._width)[: self._width])
            )

    def line_of(self, row: int) -> int:
        return next(itertools.islice(self.body(), row, None)).line

    def find(self, columns: Sequence[Column], test: Callable[[str], object]) -> tuple[int, Column, str]:
        """The line, column and text of the first cell that passes `test`."""
        for row in self.body():
            for column in columns:
                if test(row.cells[column.place]):
                    return row.line, column, row.cells[column.place][:60]
        raise InputError("The file changed while it was being read.")

    def _ragged_body(self) -> Iterator[Row]:
        for row in self._rows:
            if self._first.line <= row.line <= self._last.line:
                if row.cells != self._header:
                    yield row
            elif row.line > self._last.line and _filled_width(row.cells) >= self._least:
                yield row

    def _find_numbers(self) -> tuple[list[list[str]], Row, Row]:
        """The titles, and the first and last row with a number."""
        titles: deque[list[str]] = deque(maxlen=_MOST_TITLES)
        rows = iter(self._rows)
        for first in rows:
            if any(map(cells.is_data, first.cells)):
                break
            titles.append(first.cells)
        else:
            raise InputError("The file holds no numbers.")
        later = (row for row in rows if any(map(cells.is_data, row.cells)))
        second = next(later, first)
        last = (deque(later, maxlen=1) or [second])[0]
        if second is not first and _is_numbered_header(first.cells, second.cells):
            return [*titles, first.cells], second._replace(line=first.line + 1), last
        return list(titles), first, last

    def _check_widths(self) -> None:
        shapes: Counter[tuple[int, int]] = Counter()
        lines: dict[tuple[int, int], int] = {}
        for row in self._ragged_body():
            shapes[shape := (len(row.cells), _filled_width(row.cells))] += 1
            lines.setdefault(shape, row.line)
            if _SUMMARY.fullmatch(row.cells[0]):
                raise InputError(
                    f"Line {row.line} is a summary ({row.cells[0]!r}), not a channel. Remove it."
                )
        if not shapes:
            raise InputError("The file holds no numbers below its header.")
        self.length = shapes.total()
        self._width = Counter(length for length, _ in shapes.elements()).most_common(1)[0][0]
        needed = max(filled for length, filled in shapes if length == self._width)
        for (length, filled), line in lines.items():
            if length < needed or filled > self._width:
                raise InputError(f"Line {line} has {length} cells, but other lines have {self._width}.")

    def _survey(self) -> list[int]:
        """The kinds of cell in each column. It also learns whether the first column counts the rows."""
        kinds, starts, self._later_kinds = [0] * self._width, {0, 1}, 0
        for count, row in enumerate(self.body()):
            for place, kind in enumerate(map(cells.kind, row.cells)):
                kinds[place] |= kind
                self._later_kinds |= kind if count else 0
            starts = starts and {start for start in starts if row.cells[0] == str(start + count)}
        self.counts_rows = bool(starts)
        return kinds

    def _short_header(self, titles: list[list[str]], kinds: list[int]) -> list[str]:
        """R gives no name to its column of row names. Other headers that lack names are told of."""
        if not titles or not _known_names(above := titles[-1]):
            return []
        if _filled_width(above) == self._least - 1 and (self.counts_rows or not kinds[0] & cells.DATA):
            return ["", *above]
        if _filled_width(above) > 1:
            self.notes.append(
                f"The header {', '.join(above)[:80]!r} is not used: it has {_filled_width(above)} names for"
                f" {self._least} columns."
            )
        return []

    def _note_odd_first_row(self) -> None:
        """Numbers that head the columns, such as antennas from 1 or angles, look like a row of channels."""
        if self._header or self.length < 2:
            return
        first = [cell for cell in self._first.cells if cells.is_data(cell)]
        is_real = not any(cells.kind(cell) & cells.COMPLEX for cell in self._first.cells)
        if (
            len(first) > 1
            and _counts(first)
            and self._later_kinds & (cells.POINT | cells.COMMA | cells.COMPLEX)
        ):
            what = "counts up in ones"
        elif len(first) > 1 and is_real and self._later_kinds & cells.COMPLEX:
            what = "is real above complex rows"
        else:
            return
        self.notes.append(
            f"The table's first row {what}, and is read as channel values. If it holds labels, leave it out"
            " with select."
        )


def _known_names(names: list[str]) -> int:
    return len(part_names(names)) + sum(standard_name(name) in DIMS for name in names)


def _filled_width(row: Sequence[str]) -> int:
    width = len(row)
    while not row[width - 1]:
        width -= 1
    return width


def _counts(row: Sequence[str], starts: Sequence[int] = (0, 1)) -> bool:
    return any(all(cell == str(count) for count, cell in enumerate(row, start)) for start in starts)


def _is_numbered_header(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row numbers the columns, as pandas does. Beside a corner, the numbers may be in any order."""
    row = row[: _filled_width(row)]
    corner = next(place for place, cell in enumerate(row) if cells.is_data(cell))
    numbers = row[corner:]
    if len(row) < 2 or not all(map(str.isdecimal, numbers)) or any(map(str.isdecimal, below[corner:])):
        return False
    if corner and below[0] and (not row[0] or standard_name(row[0]) in DIMS):
        return len(set(numbers)) == len(numbers)
    return _counts(numbers, [0])
