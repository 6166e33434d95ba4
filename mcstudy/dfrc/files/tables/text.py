"""From the bytes of a CSV file to rows of trimmed cells."""

import codecs
import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.tables.cells import is_value, listed
from mcstudy.errors import InputError

CELL_BYTES = 160
"""The memory of one cell of the row at hand, beside its characters."""
_CHARACTER_BYTES = 6
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = (",", ";", "\t", "|", " ")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 50, 1000
_UNUSUAL = re.compile(r"[^\t\n -~]")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\ufeff": None, "\u200b": None, "\x1a": None})
_PART = r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|nan|inf)"
_PAIR = re.compile(rf"(?<![\w)])\( *+({_PART}) *+, *+({_PART}) *+\)", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Rows:
    """The rows that hold anything. Each iteration reads the file again."""

    def __init__(self, path: Path, budget: Budget) -> None:
        self._path, self._budget, self._encoding = path, budget, _encoding(path)
        self._longest, self._has_pairs = 0, False
        first = next(self._lines(), "").strip(" \n")
        declared = re.fullmatch(r'"?sep=([^"\r])"?', first, re.IGNORECASE)
        self._skipped = int(bool(declared))
        with_digits = (line for line in self._lines() if re.search(r"\d", line) and not _is_comment(line))
        sample = [line[:_SAMPLE_CHARACTERS] for line in itertools.islice(with_digits, _SAMPLE_LINES)]
        if not sample:
            raise InputError("The file holds no numbers.")
        self._has_pairs = _pairs_are_numbers("".join(sample))
        self._delimiter = (
            declared[1] if declared else max(_DELIMITERS, key=lambda each: self._share(sample, each))
        )

    def __iter__(self) -> Iterator[Row]:
        lines = (self._prepared(self._admitted(line), self._delimiter) for line in self._without_comments())
        reader, line = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True), 0
        try:
            for cells in reader:
                if reader.line_num > line + 1:
                    self._check_quotes(cells, line + 1)
                line, cells = reader.line_num, _trimmed(cells)
                if any(cells):
                    yield Row(line, cells)
        except csv.Error as error:
            raise InputError(
                f"Line {line + 1} has a quote that is not closed, or too long a cell ({error})."
            ) from None

    def _lines(self) -> Iterator[str]:
        most = int(min(self._budget.limit // _CHARACTER_BYTES, 2**60)) + 1
        # Numbers are the same in every code page, so an unknown one can spoil only a label.
        with self._path.open(encoding=self._encoding, errors="backslashreplace") as stream:
            while line := stream.readline(most):
                if len(line) == most:
                    self._budget.check("A line of the table", _CHARACTER_BYTES * most)
                yield _cleaned(line) if _UNUSUAL.search(line) else line

    def _admitted(self, line: str) -> str:
        """Keep room for the longest row so far."""
        size = _CHARACTER_BYTES * len(line) + CELL_BYTES * line.count(self._delimiter)
        if size > self._longest:
            self._budget.hold("A row of the table", size - self._longest)
            self._longest = size
        return line

    def _without_comments(self) -> Iterator[str]:
        """Blank the comments, but for one just above the data: numpy.savetxt writes its header so."""
        lines, above = itertools.islice(self._lines(), self._skipped, None), ""
        for blanks, line in enumerate(lines, self._skipped):
            if line.strip() and not _is_comment(line):
                header = above.strip().lstrip("#%")
                is_header = self._share([line], self._delimiter) and not self._share(
                    [header], self._delimiter
                )
                yield from itertools.repeat("\n", blanks - 1)
                yield from [header * bool(is_header) + "\n"][:blanks]
                yield line
                break
            above = line
        yield from ("\n" if _is_comment(line) else line for line in lines)

    def _prepared(self, line: str, delimiter: str) -> str:
        if self._has_pairs:
            line = _PAIR.sub(r"(\1+\2j)", line)
        return re.sub(r" ([+-]) +", r"\1", " ".join(line.split())) + "\n" if delimiter == " " else line

    def _share(self, lines: list[str], delimiter: str) -> float:
        """The mean share of numbers among the cells of some lines."""
        shares = []
        for line in lines:
            prepared = self._prepared(line[:_SAMPLE_CHARACTERS], delimiter)
            cells = next(csv.reader([prepared], delimiter=delimiter, skipinitialspace=True), [])
            filled = [cell for cell in _trimmed(cells) if cell]
            shares.append(sum(is_value(cell) or bool(listed(cell)) for cell in filled) / max(len(filled), 1))
        return fmean(shares)

    def _check_quotes(self, cells: list[str], line: int) -> None:
        """A stray quote in a note makes one cell of the rows below it."""
        for cell in cells:
            below = [] if listed(cell.strip()) else cell.split("\n")[1:]
            if any(self._delimiter in each and self._share([each], self._delimiter) >= 0.5 for each in below):
                raise InputError(
                    f"Line {line} opens a quote that takes in the rows below it. Close or remove it."
                )


def _encoding(path: Path) -> str:
    with path.open("rb") as stream:
        start = stream.read(4)
    if marked := next((name for mark, name in _MARKS.items() if start.startswith(mark)), None):
        return marked
    return "utf-8" if b"\0" not in start[:2] else "utf-16-be" if start[0] == 0 else "utf-16-le"


def _cleaned(line: str) -> str:
    line = line.rstrip("\0")
    if re.search(r"[\x00-\x08]", line):
        raise InputError("The file is not a MATLAB, NumPy, HDF5, NetCDF or CSV file.")
    line = re.sub(r"[^\S\t\r\n]", " ", line).translate(_LOOKALIKES)
    return re.sub(r"[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), line)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%")) and not re.match(r"\s*#(N/A|[A-Z/0]+[!?])", line)


def _pairs_are_numbers(sample: str) -> bool:
    """Whether (0.5,1) is 0.5 + 1j, as C++ and Fortran print it, or a position or label beside channels."""
    rest, pairs = _PAIR.subn(" ", sample)
    return pairs >= max(1, len(re.findall(r"\d\.\d", rest))) and not re.search(r"\d[ij]\b", rest)


def _trimmed(cells: list[str]) -> list[str]:
    """Without spaces, and without the quotes that make a spreadsheet keep a cell as text."""
    return [cell.strip().removeprefix('="').strip("'\" ") for cell in cells]
