"""What each column outside the index is: channels, labels, or something else that must be named."""

from collections import Counter
from dataclasses import replace

from mcstudy.dfrc.files.tables import cells
from mcstudy.dfrc.files.tables.columns import Column
from mcstudy.dfrc.files.tables.labels import family, is_numbered, listed, numbered_order
from mcstudy.dfrc.files.tables.table import Table
from mcstudy.dfrc.files.variables import ALREADY_COMPLEX, part_names, part_of
from mcstudy.errors import InputError

_COUNTERS = ("", "id", "index", "row", "n", "no", "no.", "k")
_FRACTIONS = cells.POINT | cells.COMMA
_ROWS_CHECKED = 500


def with_numbers(table: Table, columns: list[Column], notes: list[str]) -> list[Column]:
    """Labels and a row counter are left out, and so is other text, with a note."""
    values = [each for each in columns if not _is_left_out(each, table)]
    left_out = [each for each in columns if _is_left_out(each, table)]
    numbered = {family(each.name) for each in values if is_numbered(each.name)}
    if lost := [each for each in left_out if is_numbered(each.name) and family(each.name) in numbered]:
        raise InputError(f"The column {lost[0]} is named like a channel, but it holds no numbers.")
    if wrong := table.find(values, ~cells.NUMBERS):
        raise InputError("Line {}, column {}: {!r} is not a number.".format(*wrong))
    if (comma := table.find(values, cells.COMMA)) and (point := table.find(values, cells.POINT)):
        raise InputError(
            f"Line {comma[0]} has {comma[2]!r} and line {point[0]} has {point[2]!r}."
            " Save the table with one decimal mark and no thousands separators."
        )
    if odd := table.find(left_out, cells.TEXT):
        names = listed([each for each in left_out if each.kinds & cells.TEXT])
        notes.append(f"Left out, because cells like {odd[2]!r} in line {odd[0]} are not numbers: {names}.")
    labels = [each for each in left_out if each.kinds == cells.LABEL and is_numbered(str(each.values[0]))]
    rows = zip(*(map(str, each.values[:_ROWS_CHECKED]) for each in labels), strict=True)
    order = numbered_order(list(map(" ".join, rows))) or []
    if order != sorted(order) and len(columns) == len(table.columns):
        notes.append(
            f"The rows are read in the file's order, which is not that of the labels in {listed(labels)}."
            " To sort by a column, name it draw, user or antenna."
        )
    return values


def _is_left_out(column: Column, table: Table) -> bool:
    if column.kinds != cells.EMPTY and not column.kinds & cells.DATA:
        return bool(column.name) or column is table.columns[0] or column.kinds == cells.LIST
    is_counter = column.place == 0 and table.counts_rows and column.name.lower() in _COUNTERS
    return is_counter and len(table.columns) > 1 and any(each.name for each in table.columns)


def arranged(columns: list[Column], notes: list[str]) -> list[Column]:
    """Pairs like h1_re and h1_im as one, in the place of the real part, and numbered names in their order."""
    found = {each.name: each for each in columns}
    if len(found) < len(columns):
        return _with_real_parts_first(list(columns), notes)
    for stem, real, imaginary in (pairs := part_names(found)):
        if found[real].is_complex or found[imaginary].is_complex:
            raise InputError(ALREADY_COMPLEX)
        found[real] = replace(found[real], name=stem, imaginary=found.pop(imaginary))
    if pairs and (lone := [name for name, each in found.items() if part_of(name) and not each.imaginary]):
        raise InputError(f"The columns are real and imaginary parts, but {lone[0]!r} has no partner.")
    columns, ordered = list(found.values()), list(found.values())
    families: dict[str, list[int]] = {}
    for place, each in enumerate(columns):
        if is_numbered(each.name):
            families.setdefault(family(each.name), []).append(place)
    for places in families.values():
        for place, at in zip(places, numbered_order([columns[at].name for at in places]) or (), strict=False):
            ordered[place] = columns[places[at]]
    if moved := [new for old, new in zip(columns, ordered, strict=True) if old is not new]:
        notes.append(f"Columns are read in the order of their numbers, not of the file: {listed(moved)}.")
    return ordered


def _with_real_parts_first(columns: list[Column], notes: list[str]) -> list[Column]:
    """Under a header like im,re,im,re, dims names the parts, and an axis 'complex' has the real one first."""
    is_real = {place: part[1] for place, each in enumerate(columns) if (part := part_of(each.name))}
    real, imaginary = ([place for place in is_real if is_real[place] is side] for side in (True, False))
    if len(real) == len(imaginary) > 0 and imaginary[0] < real[0]:
        notes.append(f"Each column {columns[real[0]]} is read before its {columns[imaginary[0]]}.")
        for one, other in zip(real, imaginary, strict=True):
            columns[one], columns[other] = columns[other], columns[one]
    return columns


def strays(table: Table, columns: list[Column], notes: list[str]) -> dict[int, str]:
    """The columns that are surely no channels, by position. Those that only may not be get a note.

    Channels are complex, or else their names are numbered alike. A stray is neither, and is named otherwise.
    """
    families = Counter(family(each.name) for each in columns if is_numbered(each.name))
    numbered = {name for name, count in families.items() if count > 1}
    complex_ones = [each for each in columns if each.is_complex]
    kin = {family(each.name) for each in complex_ones} or numbered
    in_parts = any(each.imaginary for each in columns)
    others = {
        place: each
        for place, each in enumerate(columns)
        if kin and not each.is_complex and (in_parts or not each.name or family(each.name) not in kin)
    }
    is_sure = in_parts or (any(each.name for each in columns) and (len(complex_ones) < 2 or kin & numbered))
    doubts = {} if is_sure and others else _doubts(table, columns, list(others.values()))
    if is_sure and kin & numbered:
        doubts["named unlike the other columns"] = [c for c in complex_ones if family(c.name) not in numbered]
    for why, odd in doubts.items():
        if odd:
            notes.append(
                f"Read as channel values, although {why}: {listed(odd)}. Use select to leave any out."
            )
    return {place: str(each) for place, each in others.items() if is_sure}


def _doubts(table: Table, columns: list[Column], real: list[Column]) -> dict[str, list[Column]]:
    whole = [each for each in columns if each.kinds == cells.WHOLE | cells.DATA and not each.imaginary]
    if table.length < 2 or len(columns) < 2:
        return {}
    if table.counts_rows and 0 < len(whole) < len(columns) and whole[0].place == 0:
        return {"a column that counts up in ones": whole[:1]}
    if any(each.is_complex for each in columns) or real or not any(c.kinds & _FRACTIONS for c in columns):
        return {"real beside complex columns": real}
    named = Counter(family(each.name) for each in columns if each.name)
    return {"whole numbers beside fractions": [each for each in whole if named[family(each.name)] < 2]}


def odd_first_row(table: Table) -> list[str]:
    """Numbers that head the columns, such as antennas from 1 or angles, look like a row of channels."""
    if table.header or table.length < 2 or len(first := list(filter(cells.is_data, table.first_row))) < 2:
        return []
    note = "The table's first row {}, and is read as channels. If it holds labels, leave it out with select."
    counts = any(first == list(map(str, range(start, start + len(first)))) for start in (0, 1))
    if counts and any(each.kinds & (_FRACTIONS | cells.COMPLEX) for each in table.columns):
        return [note.format("counts up in ones")]
    is_odd = (
        any(each.is_complex for each in table.columns) and not cells.kinds(table.first_row) & cells.COMPLEX
    )
    return [note.format("is real above complex rows")] if is_odd else []
