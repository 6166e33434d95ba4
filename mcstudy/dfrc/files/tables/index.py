"""The columns that index a table's rows, and each row's place in their grid."""

import math
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.files.axes import standard_name
from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.tables import cells, labels
from mcstudy.dfrc.files.tables.table import Column, Table
from mcstudy.dfrc.files.variables import part_names
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError

_SORTING_BYTES = 64
"""For each row, while the rows are ranked."""
LABEL_BYTES = 700


class Index(NamedTuple):
    columns: list[Column]
    shape: tuple[int, ...]
    places: np.ndarray | None
    """Each row's flat position in the grid; None if the rows stay as they are."""


def find(table: Table, budget: Budget) -> Index:
    """Columns named like our axes; and, beside one complex value, every named column of whole numbers."""
    ours = [each for each in table.columns if standard_name(each.name) in DIMS]
    columns, notes, held = ours, list(table.notes), budget.held
    shape, places = _grid(table, ours, budget)
    if (not ours or places.max() + 1 < table.length) and (more := _further_columns(table.columns, ours)):
        table.notes[:], budget.held = notes, held
        del places
        columns = sorted([*ours, *more], key=lambda each: each.place)
        shape, places = _grid(table, columns, budget)
    budget.held = held + places.nbytes
    if not columns:
        return Index([], (table.length,), None)
    names = ", ".join(column.name for column in columns)
    if places.max() + 1 < table.length:
        earliest = np.unique(places, return_index=True)[1][places]
        again = int(np.argmax(earliest != np.arange(len(places))))
        raise InputError(
            f"Lines {table.line_of(earliest[again])} and {table.line_of(again)} have the same {names}."
        )
    if table.length != math.prod(shape):
        raise InputError(f"Rows are missing: there are {table.length}, but ({names}) take {shape} values.")
    if len(columns) == 1 and not ours and (np.diff(places) < 0).any():
        table.notes.append(f"The rows are sorted by {columns[0]}. Remove that column if it is no index.")
    return Index(columns, shape, places)


def _further_columns(columns: list[Column], ours: list[Column]) -> list[Column]:
    named = [each for each in columns if each.name and each not in ours]
    whole = [each for each in named if each.kinds == cells.WHOLE | cells.DATA]
    rest = [each for each in named if each.kinds != cells.WHOLE | cells.DATA]
    parts = {name for _, *pair in part_names(each.name for each in columns) for name in pair}
    single = len(parts) == 2 or (len(rest) == 1 and rest[0].kinds & cells.COMPLEX)
    return [each for each in whole if single and each.name not in parts]


def _grid(table: Table, columns: Sequence[Column], budget: Budget) -> tuple[tuple[int, ...], np.ndarray]:
    """The number of labels in each column, and each row's rank among the different rows."""
    if not columns:
        return (), np.zeros(0, int)
    budget.hold("Indexing the table", table.length * (8 * len(columns) + _SORTING_BYTES))
    shape, places = [], np.zeros(table.length, int)
    for keys in _keys(table, columns, budget):
        different = np.unique(keys)
        shape.append(len(different))
        places = places * len(different) + different.searchsorted(keys)
        places = np.unique(places).searchsorted(places)
    return tuple(shape), places


def _keys(table: Table, columns: Sequence[Column], budget: Budget) -> list[np.ndarray]:
    """For each column, numbers that sort as its labels do."""
    keys = [array("d") for _ in columns]
    seen: list[dict[str, int]] = [{} for _ in columns]
    are_numbers = [
        not each.kinds & (cells.LABEL | cells.TEXT | cells.LIST | cells.COMPLEX) for each in columns
    ]
    for row in table.body():
        for column, found, known, is_number in zip(columns, keys, seen, are_numbers, strict=True):
            cell = row.cells[column.place]
            if is_number or not cell:
                key = float(cell) if column.kinds == cells.WHOLE | cells.DATA else cells.real(cell)
                if math.isnan(key):
                    raise InputError(f"Line {row.line} has no {column.name}.")
            elif (key := known.get(cell, -1)) < 0:
                budget.hold("The table's labels", LABEL_BYTES + len(cell))
                key = known[cell] = len(known)
            found.append(key)
    return [
        _ranks(table, column, list(known))[np.frombuffer(found).astype(int)]
        if known
        else np.frombuffer(found)
        for column, found, known in zip(columns, keys, seen, strict=True)
    ]


def _ranks(table: Table, column: Column, names: list[str]) -> np.ndarray:
    """Numbered labels go by their numbers, and others by their first appearance."""
    if order := labels.numbered_order(names):
        return np.argsort(order)
    if names != sorted(names, key=str.casefold) or any(map(labels.is_numbered, names)):
        listed = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
        table.notes.append(
            f"The labels of {column} are read in the order in which they first appear: {listed[:200]}."
            " Number them to fix their order."
        )
    return np.arange(len(names))
