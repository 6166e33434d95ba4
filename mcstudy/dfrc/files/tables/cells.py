"""What a cell holds: a number, a list of numbers, a label or other text."""

import operator
import re
from collections.abc import Collection
from functools import reduce

import numpy as np

EMPTY, WHOLE, REAL, COMPLEX, LIST, LABEL, TEXT, DATA, POINT, COMMA = (1 << bit for bit in range(10))
"""The bits of `kind`. TEXT has digits, and is no label like ant2. DATA could not stand in a header."""
NUMBERS = EMPTY | WHOLE | REAL | COMPLEX | DATA | POINT | COMMA

_MISSING = re.compile(r"na|n/a|null|none|-|#(?:n/a|num!|value!|div/0!|ref!|name\?)")
_SIZE = r"(?:(?:\d++[.,]?\d*+|[.,]\d++)(?:(?:e|d(?=[+-]))[+-]?\d++)?|nan|inf(?:inity)?)"
_COMPLEX = rf"(?:[+-]?{_SIZE}(?= *+[+-]))? *+(?:[+-] *+){{0,2}}{_SIZE}? *+\*?(?:im|[ij])"
_NUMBER = re.compile(rf"[+-]?{_SIZE}|(?P<complex>{_COMPLEX}|\( *+{_COMPLEX}(?<!m)\))", re.ASCII)
_MISTYPED = re.compile(r"[(+\- ]*+\d[\d.,e+\-*() ]*+[ijk][) ]*+")
_LABEL = re.compile(r"\D*+|[^\W\d](?:[\w #:/.-](?<!\d\.))*+")
_GAP = re.compile(r"^(?:n/?a|null|none|-|#.*)?$", re.MULTILINE)
_AS_ZEROS = str.maketrans("123456789", "0" * 9)
_AS_PYTHON = str.maketrans(",di", ".ej", " \t*='\"m")
_RESPELT = {"jnfjnjty": "inf", "jnf": "inf", "+-": "-", "-+": "-", "--": "+", "++": "+"}


def trimmed(cell: str) -> str:
    """Without spaces, and without the quotes that make a spreadsheet keep a cell as text."""
    return cell.strip().removeprefix('="').strip("'\" ")


def tightened(text: str) -> str:
    """With 1 + 2i as one word."""
    return text.replace(" + ", "+").replace(" - ", "-")


def kind(cell: str) -> int:
    """Bits that can be joined over a column."""
    if not (text := cell.lower()):
        return EMPTY
    if text.isascii() and text.isdecimal():
        return WHOLE | DATA
    if (match := _NUMBER.fullmatch(text)) or _MISSING.fullmatch(text):
        marks = POINT * ("." in text) | COMMA * ("," in text) | DATA * (text not in ("-", "i", "j", "im"))
        return (COMPLEX if match and match["complex"] else REAL) | marks
    if listed(text):
        return LIST
    if _MISTYPED.fullmatch(text):
        return TEXT | DATA
    return LABEL if _LABEL.fullmatch(text) else TEXT


def kinds(column: Collection[str]) -> int:
    """Joined over many cells. That is quick, because cells that differ only in their digits are alike."""
    forms = "\n".join(set("\n".join(column).translate(_AS_ZEROS).split("\n")))
    return reduce(operator.or_, (kind(trimmed(each)) for each in set(re.sub("0+", "0", forms).split("\n"))))


def is_data(cell: str) -> bool:
    """Whether a cell is a number, a [list] or a mistyped number, which must not be skipped as a title."""
    return bool(kind(cell) & (DATA | LIST * cell.startswith("[")))


def numbers(column: Collection[str]) -> np.ndarray:
    """Cells like 1+2i, (1-2j) or 1,5 - i, whose `kinds` are among NUMBERS. Missing ones are NaN."""
    text = "\n".join(column).lower().translate(_AS_PYTHON)
    try:
        values = np.fromiter(map(complex, text.split("\n")), complex)
    except ValueError:
        for ours, pythons in _RESPELT.items():
            text = text.replace(ours, pythons)
        values = np.fromiter(map(complex, _GAP.sub("nan", text).split("\n")), complex)
    return values if "j" in text else values.real


def listed(cell: str) -> list[str]:
    """The numbers in a cell like [3, 4, -5] or, as NumPy prints them, [1.+2.j 3. -4.j]. Otherwise none."""
    if not (cell.startswith(("[", "(", "{")) and cell.endswith(("]", ")", "}"))):
        return []
    inner = " ".join(re.sub(r"[][(){}]|np\.[a-z]+\d+", " ", cell).split())
    if "," in inner or ";" in inner:
        parts = re.split("[,;]", inner)
    else:  # NumPy pads a real part with spaces.
        parts = re.sub(r" (?<!j )(?=[+-]+[\d.]++(?:e[+-]?\d++)?j)", "", tightened(inner)).split()
    is_list = len(parts) > 1 and not {"", "-", "i", "j", "im"} & {each.strip() for each in parts}
    return parts if is_list and not kinds(parts) & ~NUMBERS else []
