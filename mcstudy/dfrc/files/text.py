"""From the bytes of a CSV file to rows of cells, and from a cell to its number."""

import codecs
import csv
import io
import math
import re
import unicodedata
from statistics import fmean
from typing import NamedTuple

from mcstudy.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = (",", ";", "\t", "|", " ")
_SAMPLE_LINES = 50
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\ufeff": None, "\u200b": None, "\x1a": None})
_MISSING = re.compile(r"|na|n/a|null|none|-|#(?:n/a|num!|value!|div/0!|ref!|name\?)", re.IGNORECASE)
_SIZE = r"(?:(?:\d++[.,]?\d*+|[.,]\d++)(?:e[+-]?\d++)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(
    rf"(?:(?P<real>[+-]?{_SIZE})(?= *[+-]|$))?"
    rf"(?: *+(?P<signs>(?:[+-] *+){{0,2}})(?P<imaginary>{_SIZE})? *+\*?(?P<unit>im|[ij]))?",
    re.ASCII,
)
_MISTYPED = re.compile(r"[(+\- ]*\d[\d.,e+\-*() ]*[ijk][) ]*", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def number(cell: str) -> complex | None:
    """A cell like 1+2i, (1-2j) or 1,5 - i as a number; NaN if it is marked missing; None if it is text."""
    text = cell.lower()
    if text.startswith("(") and text.endswith(("j)", "i)")):
        text = text[1:-1].strip()
    if not (text and (match := _NUMBER.fullmatch(text))):
        return complex(math.nan) if _MISSING.fullmatch(text) else None
    real = float((match["real"] or "0").replace(",", "."))
    if not match["unit"]:
        return complex(real)
    return complex(
        real, (-1) ** match["signs"].count("-") * float((match["imaginary"] or "1").replace(",", "."))
    )


def is_value(cell: str) -> bool:
    """Whether a cell is surely a number. An empty cell, a dash, i or j could also stand in a header."""
    return cell.lower() not in ("", "-", "i", "j", "im") and number(cell) is not None


def is_data(cell: str) -> bool:
    """Whether a cell is a number or a mistyped one, which must not be skipped as a title or label."""
    return is_value(cell) or bool(_MISTYPED.fullmatch(cell))


def rows(content: bytes) -> list[Row]:
    """The rows that hold anything, with their cells trimmed. A comment is kept only where a header can be."""
    lines = io.StringIO(_decoded(content), newline=None).read().split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        sample = [line for line in lines if re.search(r"\d", line) and not _is_comment(line)][:_SAMPLE_LINES]
        if not sample:
            raise InputError("The file holds no numbers.")
        delimiter = max(_DELIMITERS, key=lambda each: fmean(_numeric_share(line, each) for line in sample))
    lines = _without_comments(lines, delimiter)
    reader = csv.reader(
        (_prepared(line, delimiter) for line in lines), delimiter=delimiter, skipinitialspace=True
    )
    found = (Row(reader.line_num, [_trimmed(cell) for cell in cells]) for cells in reader)
    return [row for row in found if any(row.cells)]


def _decoded(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    # Numbers are the same in every code page, so an unknown one can spoil only a label.
    text = content.decode(encoding, errors="backslashreplace")
    if re.search(r"[\x00-\x08]", text.rstrip("\0")):
        raise InputError("The file is not a MATLAB, NumPy, HDF5, NetCDF or CSV file.")
    text = re.sub(r"[^\S\t\r\n]", " ", text.rstrip("\0")).translate(_LOOKALIKES)
    return re.sub(r"[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%")) and not re.match(r"\s*#(N/A|[A-Z/0]+[!?])", line)


def _without_comments(lines: list[str], delimiter: str) -> list[str]:
    """Blank the comments, but for one just above the data: numpy.savetxt writes its header so."""
    kept = ["" if _is_comment(line) else line for line in lines]
    first = next((index for index, line in enumerate(kept) if line.strip()), 0)
    if first and _is_comment(lines[first - 1]) and _numeric_share(kept[first], delimiter):
        header = lines[first - 1].strip().lstrip("#%")
        if not _numeric_share(header, delimiter):
            kept[first - 1] = header
    return kept


def _prepared(line: str, delimiter: str) -> str:
    if delimiter != " ":
        return line + "\n"
    return re.sub(r" ([+-]) +", r"\1", " ".join(line.split())) + "\n"


def _numeric_share(line: str, delimiter: str) -> float:
    try:
        [cells] = csv.reader([_prepared(line, delimiter)], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:  # A long line is one oversized cell under the wrong delimiter.
        return 0.0
    filled = [cell for cell in map(_trimmed, cells) if cell]
    return sum(map(is_value, filled)) / max(len(filled), 1)


def _trimmed(cell: str) -> str:
    """Without spaces, and without the quotes that make a spreadsheet keep a cell as text."""
    return cell.strip().removeprefix('="').strip("'\" ")
