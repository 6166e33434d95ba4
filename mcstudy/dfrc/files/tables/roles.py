"""What each column outside the index is: channels, labels, or something else that must be named."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.tables import cells, labels
from mcstudy.dfrc.files.tables.index import LABEL_BYTES
from mcstudy.dfrc.files.tables.table import Column, Table
from mcstudy.dfrc.files.variables import ALREADY_COMPLEX, part_names, part_of
from mcstudy.errors import InputError

_COUNTERS = ("", "id", "index", "row", "n", "no", "no.", "k")
_FRACTIONS = cells.POINT | cells.COMMA


class Entry(NamedTuple):
    """One column of the matrix: a column of the file, or two that are its parts."""

    name: str
    real: Column
    imaginary: Column | None = None

    @property
    def is_complex(self) -> bool:
        return bool(self.imaginary or self.real.kinds & cells.COMPLEX)


def value_columns(table: Table, columns: Sequence[Column], budget: Budget) -> list[Column]:
    """Those that hold numbers. Labels and a row counter are left out, and so is other text, with a note."""
    values = [each for each in columns if not _is_left_out(each, table)]
    left_out = [each for each in columns if _is_left_out(each, table)]
    numbered = {labels.family(each.name) for each in values if labels.is_numbered(each.name)}
    lost = [
        each for each in left_out if labels.is_numbered(each.name) and labels.family(each.name) in numbered
    ]
    if lost:
        raise InputError(f"The column {lost[0]} is named like a channel, but it holds no numbers.")
    if wrong := [each for each in values if each.kinds & ~cells.NUMBERS]:
        line, column, cell = table.find(wrong, lambda cell: cells.number(cell) is None)
        raise InputError(f"Line {line}, column {column.place + 1}: {cell!r} is not a number.")
    _check_decimal_marks(table, values)
    if odd := [each for each in left_out if each.kinds & cells.TEXT]:
        line, _, cell = table.find(odd, lambda cell: cells.kind(cell) & cells.TEXT)
        table.notes.append(
            f"Left out, because cells like {cell!r} in line {line} are not numbers: {_listed(odd)}."
        )
    if len(columns) == len(table.columns):
        _note_order_of_rows(table, [each for each in left_out if each.kinds == cells.LABEL], budget)
    return values


def entries(table: Table, columns: Sequence[Column]) -> list[Entry]:
    """Pairs like h1_re and h1_im as one, in the place of the real part, and numbered names in their order."""
    by_name = {each.name: each for each in columns}
    if len(by_name) < len(columns):
        return _with_real_parts_first(table, [Entry(each.name, each) for each in columns])
    pairs = {real: Entry(stem, by_name[real], by_name[other]) for stem, real, other in part_names(by_name)}
    used = {each.imaginary.name for each in pairs.values() if each.imaginary}
    for name, column in by_name.items():
        if name in pairs or name in used:
            if column.kinds & cells.COMPLEX:
                raise InputError(ALREADY_COMPLEX)
        elif pairs and part_of(name):
            raise InputError(f"The columns are real and imaginary parts, but {name!r} has no partner.")
    return _in_order(
        table, [pairs.get(name, Entry(name, each)) for name, each in by_name.items() if name not in used]
    )


def strays(table: Table, found: Sequence[Entry]) -> dict[int, str]:
    """The entries that are surely no channels, by position. Those that only may not be get a note.

    Channels are complex, or else their names are numbered alike. A stray is neither, and is named otherwise.
    """
    families = Counter(labels.family(each.name) for each in found if labels.is_numbered(each.name))
    numbered = {name for name, count in families.items() if count > 1}
    complex_ones = [each for each in found if each.is_complex]
    kin = {labels.family(each.name) for each in complex_ones} or numbered
    in_parts = any(each.imaginary for each in found)
    others = {
        place: each
        for place, each in enumerate(found)
        if kin and not each.is_complex and (in_parts or not each.name or labels.family(each.name) not in kin)
    }
    has_pattern = in_parts or len(complex_ones) < 2 or bool(kin & numbered)
    if not (has_pattern and any(each.real.name for each in found)):
        _note_doubts(table, found, list(others.values()))
        return {}
    if odd := [each for each in complex_ones if kin & numbered and labels.family(each.name) not in numbered]:
        _note(table, odd, "named unlike the other columns")
    elif not others:
        _note_doubts(table, found, [])
    return {place: str(each.real) for place, each in others.items()}


def _note_doubts(table: Table, found: Sequence[Entry], real: Sequence[Entry]) -> None:
    if table.length < 2 or len(found) < 2:
        return
    whole = [each for each in found if each.real.kinds == cells.WHOLE | cells.DATA and not each.imaginary]
    if whole and table.counts_rows and whole[0].real.place == 0 and len(whole) < len(found):
        _note(table, whole[:1], "a column that counts up in ones")
    elif real:
        _note(table, real, "real beside complex columns")
    elif not any(each.is_complex for each in found) and any(each.real.kinds & _FRACTIONS for each in found):
        named = Counter(labels.family(each.name) for each in found if each.name)
        if odd := [each for each in whole if named[labels.family(each.name)] < 2]:
            _note(table, odd, "whole numbers beside fractions")


def _note(table: Table, found: Sequence[Entry], what: str) -> None:
    table.notes.append(
        f"Read as channel values, although {what}: {_listed([each.real for each in found])}."
        " Leave out what is no channel, with select."
    )


def _listed(columns: Sequence[object]) -> str:
    return ", ".join(map(str, columns[:10])) + " and more" * (len(columns) > 10)


def _is_left_out(column: Column, table: Table) -> bool:
    is_first = column is table.columns[0]
    if column.kinds != cells.EMPTY and not column.kinds & cells.DATA:
        return bool(column.name) or is_first or column.kinds == cells.LIST
    is_counter = column.place == 0 and table.counts_rows and column.name.lower() in _COUNTERS
    return is_counter and len(table.columns) > 1 and any(each.name for each in table.columns)


def _check_decimal_marks(table: Table, columns: Sequence[Column]) -> None:
    if all(any(each.kinds & mark for each in columns) for mark in (cells.COMMA, cells.POINT)):
        comma, point = (
            table.find(columns, lambda cell: "," in cell),
            table.find(columns, lambda cell: "." in cell),
        )
        raise InputError(
            f"Line {comma[0]} has {comma[2]!r} and line {point[0]} has {point[2]!r}."
            " Save the table with one decimal mark and no thousands separators."
        )


def _note_order_of_rows(table: Table, columns: Sequence[Column], budget: Budget) -> None:
    """Rows without an index stay in the file's order, so say if their labels number them otherwise."""
    if not columns:
        return
    first = next(table.body()).cells
    columns = [each for each in columns if labels.is_numbered(first[each.place])]
    most = int(min(table.length, (budget.limit - budget.held) / LABEL_BYTES / (len(columns) + 1)))
    rows = zip(range(most), table.body(), strict=False) if columns else ()
    order = labels.numbered_order([" ".join(row.cells[each.place] for each in columns) for _, row in rows])
    if order and order != sorted(order):
        table.notes.append(
            f"The rows are read in the file's order, which is not that of the labels in {_listed(columns)}."
            " To sort by a column, name it draw, user or antenna."
        )


def _in_order(table: Table, found: list[Entry]) -> list[Entry]:
    """Each family of numbered names is sorted among the places that it has."""
    families: dict[str, list[int]] = {}
    for place, each in enumerate(found):
        if labels.is_numbered(each.name):
            families.setdefault(labels.family(each.name), []).append(place)
    ordered = list(found)
    for places in families.values():
        order = labels.numbered_order([found[place].name for place in places]) or range(len(places))
        for place, source in zip(places, order, strict=True):
            ordered[place] = found[places[source]]
    if moved := [new.real for old, new in zip(found, ordered, strict=True) if old is not new]:
        table.notes.append(
            f"Columns are read in the order of their numbers, not of the file: {_listed(moved)}."
        )
    return ordered


def _with_real_parts_first(table: Table, found: list[Entry]) -> list[Entry]:
    """Under a header like im,re,im,re, dims names the parts, and an axis 'complex' has the real one first."""
    parts = [part_of(each.name) for each in found]
    real, imaginary = (
        [place for place, part in enumerate(parts) if part and part[1] is side] for side in (True, False)
    )
    if len(real) == len(imaginary) > 0 and imaginary[0] < real[0]:
        for one, other in zip(real, imaginary, strict=True):
            found[one], found[other] = found[other], found[one]
        table.notes.append(
            f"Each column {found[imaginary[0]].real} is read before its {found[real[0]].real}."
        )
    return found
