"""What one cell holds: a number, a list of numbers, a label or other text."""

import math
import re

EMPTY, WHOLE, REAL, COMPLEX, LIST, LABEL, TEXT, DATA, POINT, COMMA = (1 << bit for bit in range(10))
"""The bits of `kind`. TEXT has digits, and is no label like ant2. DATA is what `is_data` accepts."""
NUMBERS = EMPTY | WHOLE | REAL | COMPLEX | DATA | POINT | COMMA

_MISSING = re.compile(r"|na|n/a|null|none|-|#(?:n/a|num!|value!|div/0!|ref!|name\?)", re.IGNORECASE)
_SIZE = r"(?:(?:\d++[.,]?\d*+|[.,]\d++)(?:(?:e|d(?=[+-]))[+-]?\d++)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(
    rf"(?:(?P<real>[+-]?{_SIZE})(?= *+[+-]|$))?"
    rf"(?: *+(?P<signs>(?:[+-] *+){{0,2}})(?P<imaginary>{_SIZE})? *+\*?(?P<unit>im|[ij]))?",
    re.ASCII,
)
_DECIMAL = re.compile(r"-?\d++\.\d++(?:[eE][+-]?\d++)?", re.ASCII)
_AS_PYTHON = str.maketrans(",d", ".e")
_MISTYPED = re.compile(r"[(+\- ]*+\d[\d.,e+\-*() ]*+[ijk][) ]*+", re.IGNORECASE)
_LABEL = re.compile(r"\D*+|[^\W\d](?:[\w #:/.-](?<!\d\.))*+")


def number(cell: str) -> complex | None:
    """A cell like 1+2i, (1-2j) or 1,5 - i as a number; NaN if it is marked missing; None if it is text."""
    if _DECIMAL.fullmatch(cell):
        return float(cell)
    if not (match := _match(cell)):
        return math.nan if _MISSING.fullmatch(cell) else None
    part = float((match["real"] or "0").translate(_AS_PYTHON))
    if not match["unit"]:
        return part
    size = float((match["imaginary"] or "1").translate(_AS_PYTHON))
    return complex(part, -size if match["signs"].count("-") % 2 else size)


def real(cell: str) -> float:
    """A cell that is known to hold a real number, or to be missing."""
    value = number(cell)
    return math.nan if value is None else value.real


def listed(cell: str) -> list[complex] | None:
    """The numbers of a cell like [3, 4, -5] or, as NumPy prints them, [1.+2.j 3. -4.j]; otherwise None."""
    if not (cell.startswith(("[", "(", "{")) and cell.endswith(("]", ")", "}"))):
        return None
    inner = re.sub(r"[][(){}]", " ", cell)
    parts = (
        re.split("[,;]", inner)
        if re.search("[,;]", inner)
        else re.split(r"\s++(?![+-][\d.e+-]++j)", inner.strip())
    )
    values = [number(each) for each in map(str.strip, parts) if is_value(each)]
    return [each for each in values if each is not None] if len(values) == len(parts) > 1 else None


def is_value(cell: str) -> bool:
    """Whether a cell is surely a number. An empty cell, a dash, i or j could also stand in a header."""
    return cell.lower() not in ("", "-", "i", "j", "im") and number(cell) is not None


def is_data(cell: str) -> bool:
    """Whether a cell is a number, a [list] or a mistyped number, which must not be skipped as a title."""
    return bool(kind(cell) & (DATA | LIST * cell.startswith("[")))


def kind(cell: str) -> int:
    """Bits that can be joined over a column."""
    if _DECIMAL.fullmatch(cell):
        return REAL | DATA | POINT
    if cell.isascii() and cell.isdecimal():
        return WHOLE | DATA
    if not cell:
        return EMPTY
    if (value := number(cell)) is not None:
        marks = POINT * ("." in cell) | COMMA * ("," in cell)
        is_sure = cell.lower() not in ("-", "i", "j", "im")
        return (COMPLEX if isinstance(value, complex) else REAL) | DATA * is_sure | marks
    if listed(cell):
        return LIST
    if _MISTYPED.fullmatch(cell):
        return TEXT | DATA
    return LABEL if _LABEL.fullmatch(cell) else TEXT


def _match(cell: str) -> re.Match[str] | None:
    text = cell.lower()
    if text.startswith("(") and text.endswith(("j)", "i)")):
        text = text[1:-1].strip()
    return _NUMBER.fullmatch(text) if text else None
