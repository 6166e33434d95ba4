"""The variables in a CSV file: a matrix, or values beside the columns that index them."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.files import text
from mcstudy.dfrc.files.axes import standard_name
from mcstudy.dfrc.files.variables import Variable, join, part_names
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError

_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)


class Column(NamedTuple):
    name: str
    position: int
    cells: Sequence[str]


def variables(content: bytes) -> Iterator[Variable]:
    header, body = _header_and_body(text.rows(content))
    lines = [row.line for row in body]
    columns = _columns(header, body)
    index = _index_columns(columns, lines)
    labels = [column for column in columns if column not in index and _is_label(column, columns)]
    numeric = [column for column in columns if column not in index and column not in labels]
    if not numeric:
        raise InputError("The table has no column of values.")
    _check_decimal_marks(numeric, lines)
    order, shape = _grid(index, lines)
    dims = tuple(standard_name(column.name) for column in index) or ("",)
    values = [(column.name, _numbers(column, lines)[order].reshape(shape)) for column in numeric]
    joined = [] if set(DIMS) <= set(dims) else _with_parts_joined(values)
    if index and len(joined) <= 1:
        for name, array in values:
            yield Variable(name, shape, array.view, dims)
    else:
        matrix = np.stack(joined, axis=-1)
        yield Variable("table", matrix.shape, matrix.view, (*dims, ""))


def _header_and_body(rows: list[text.Row]) -> tuple[list[str], list[text.Row]]:
    """Rows of text above the numbers are titles, and one of them may name the columns."""
    with_values = [place for place, row in enumerate(rows) if any(map(text.is_data, row.cells))]
    if not with_values:
        raise InputError("The file holds no numbers.")
    start, last = with_values[0], with_values[-1]
    if start < last and _is_numbered_header(rows[start].cells, rows[start + 1].cells):
        start += 1
    width = _filled_width(rows[last].cells)
    footer = [row for row in rows[last + 1 :] if _filled_width(row.cells) >= width]
    above = [row.cells for row in reversed(rows[:start]) if _filled_width(row.cells) >= width]
    header = max(above, key=_known_names, default=[])
    return header, [row for row in rows[start : last + 1] if row.cells != header] + footer


def _known_names(cells: list[str]) -> int:
    return len(part_names(cells)) + sum(standard_name(cell) in DIMS for cell in cells)


def _filled_width(cells: Sequence[str]) -> int:
    return max(place + 1 for place, cell in enumerate(cells) if cell)


def _counts(cells: Sequence[str], starts: Sequence[int] = (0, 1)) -> bool:
    return any(all(cell == str(count) for count, cell in enumerate(cells, start)) for start in starts)


def _is_numbered_header(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row numbers the columns, as pandas does."""
    cells = cells[: _filled_width(cells)]
    corner = next(place for place, cell in enumerate(cells) if text.is_data(cell))
    numbers = cells[corner:]
    if not _counts(numbers) or any(cell.isdecimal() for cell in below[corner:]):
        return False
    if (corner and below[0] and (not cells[0] or standard_name(cells[0]) in DIMS)) or _counts(numbers, [0]):
        return len(cells) > 1
    if len(numbers) > 1:
        _warn_of_counting("row")
    return False


def _warn_of_counting(kind: str) -> None:
    warnings.warn(
        f"The table's first {kind} counts up in ones and is read as channel values."
        " If it holds labels, leave it out with select.",
        stacklevel=2,
    )


def _columns(header: list[str], body: list[text.Row]) -> list[Column]:
    """The columns that have a name or a value."""
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    filled = max(_filled_width(row.cells) for row in body if len(row.cells) == width)
    for row in body:
        if len(row.cells) < filled or _filled_width(row.cells) > width:
            raise InputError(f"Line {row.line} has {len(row.cells)} cells, but other lines have {width}.")
        if _SUMMARY.fullmatch(row.cells[0]):
            raise InputError(f"Line {row.line} is a summary ({row.cells[0]!r}), not a channel. Remove it.")
    names = header + [""] * width
    cells = list(zip(*((row.cells + [""] * width)[:width] for row in body), strict=True))
    columns = (Column(names[place], place + 1, cells[place]) for place in range(width))
    return [column for column in columns if column.name or any(column.cells)]


def _index_columns(columns: list[Column], lines: list[int]) -> list[Column]:
    """Those named like our axes; and, beside a single complex value, every named column of whole numbers."""
    whole = [each for each in columns if each.name and all(map(str.isdecimal, each.cells))]
    parts = {name for _, *pair in part_names(each.name for each in columns) for name in pair}
    ours = [each for each in columns if standard_name(each.name) in DIMS]
    rest = [each for each in columns if each.name and each not in whole and each not in ours]
    single = len(parts) == 2 or (
        len(rest) == 1 and any(cell.endswith(("i", "j", ")")) for cell in rest[0].cells)
    )
    extra = [each for each in whole if single and each.name not in parts]
    if ours and len(set(zip(*(each.cells for each in ours), strict=True))) == len(lines):
        return ours
    return [each for each in columns if each in ours or each in extra]


def _is_label(column: Column, columns: list[Column]) -> bool:
    """Whether a column holds only text, or numbers the rows."""
    if any(column.cells) and not any(map(text.is_data, column.cells)):
        return column.name != "" or column is columns[0]
    if column is not columns[0] or len(columns) == 1 or not _counts(column.cells):
        return False
    if any(each.name for each in columns):
        return not column.name or column.name.lower() in ("id", "index", "row", "n", "no", "no.", "k")
    if len(column.cells) > 1 and not any(map(str.isdecimal, columns[1].cells)):
        _warn_of_counting("column")
    return False


def _check_decimal_marks(columns: list[Column], lines: list[int]) -> None:
    cells = [(line, cell) for column in columns for line, cell in zip(lines, column.cells, strict=True)]
    comma, point = (next((each for each in cells if mark in each[1]), None) for mark in ",.")
    if comma and point:
        raise InputError(
            f"Line {comma[0]} has {comma[1]!r} and line {point[0]} has {point[1]!r}."
            " Save the table with one decimal mark and no thousands separators."
        )


def _numbers(column: Column, lines: list[int]) -> np.ndarray:
    values = [text.number(cell) for cell in column.cells]
    if None in values:
        row = values.index(None)
        raise InputError(
            f"Line {lines[row]}, column {column.position}: {column.cells[row][:60]!r} is not a number."
        )
    array = np.array(values)
    return (
        array
        if array.imag.any() or any("j" in cell or cell.endswith("i") for cell in column.cells)
        else array.real
    )


def _grid(index: list[Column], lines: list[int]) -> tuple[np.ndarray, tuple[int, ...]]:
    """The order of rows that fills the grid of the index columns' labels, and that grid's shape."""
    if not index:
        return np.arange(len(lines)), (len(lines),)
    codes = [_codes(column, lines) for column in index]
    shape = tuple(max(each) + 1 for each in codes)
    names = ", ".join(column.name for column in index)
    seen: dict[tuple[int, ...], int] = {}
    for line, key in zip(lines, zip(*codes, strict=True), strict=True):
        if seen.setdefault(key, line) != line:
            raise InputError(f"Lines {seen[key]} and {line} have the same {names}.")
    if len(lines) != math.prod(shape):
        raise InputError(f"Rows are missing: there are {len(lines)}, but ({names}) take {shape} values.")
    return np.lexsort(codes[::-1]), shape


def _codes(column: Column, lines: list[int]) -> list[int]:
    """Each label's position: by size for numbers, by first appearance for text."""
    if "" in column.cells:
        raise InputError(f"Line {lines[column.cells.index('')]} has no {column.name}.")
    if all(map(text.is_value, column.cells)):
        return np.unique(_numbers(column, lines), return_inverse=True)[1].tolist()
    positions: dict[str, int] = {}
    return [positions.setdefault(cell, len(positions)) for cell in column.cells]


def _with_parts_joined(values: list[tuple[str, np.ndarray]]) -> list[np.ndarray]:
    """The columns, with each pair like h1_re and h1_im as one in the place of its real part."""
    by_name = dict(values)
    partners = {real: imaginary for _, real, imaginary in part_names(by_name)}
    if not partners or len(by_name) < len(values):
        return [array for _, array in values]
    for name in by_name:
        if name not in partners and name not in partners.values():
            raise InputError(f"The columns are real and imaginary parts, but {name!r} has no partner.")
    return [
        join(array, by_name[partners[name]]) if name in partners else array
        for name, array in values
        if name not in partners.values()
    ]
