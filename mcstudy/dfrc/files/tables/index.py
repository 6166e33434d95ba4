"""The columns that index a table's rows, and each row's place in their grid."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from mcstudy.dfrc.files.axes import standard_name
from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.tables import cells, labels
from mcstudy.dfrc.files.tables.columns import Column
from mcstudy.dfrc.files.tables.table import Table
from mcstudy.dfrc.files.variables import part_names
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError

_ROW_BYTES, _LABEL_BYTES = 64, 700
_ADVICE = " Name the index's columns draw, user and antenna, or remove any that is no index."


class Index(NamedTuple):
    columns: list[Column]
    shape: tuple[int, ...]
    rows: np.ndarray | slice = slice(None)
    """The table's rows in the order of the grid."""
    notes: Sequence[str] = ()
    ignored: Sequence[Column] = ()

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(standard_name(each.name) for each in self.columns) or ("",)


def find(table: Table, budget: Budget) -> Index:
    """The columns named like our axes; if they do not suffice, also those of integers, or else `widest`."""
    ours = list(filter(_is_ours, table.columns))
    others, parts = _beside_one_value(table)
    integers = [each for each in others if each in ours or each.kinds == cells.WHOLE | cells.DATA]
    if parts == 1 and integers != others:
        integers = ours
    if not integers:
        return Index([], (table.length,))
    for columns in filter(None, (ours, integers)):
        with suppress(InputError):
            return _index(table, *_positions(table, columns, budget))
    return widest(table, budget)


def widest(table: Table, budget: Budget) -> Index:
    """Of all that could be an index, the columns that are needed. A row counter or a flag is not."""
    candidates = [each for each in _beside_one_value(table)[0] if _is_ours(each) or _could_index(each)]
    if not candidates:
        return Index([], (table.length,))
    positions, notes = _positions(table, candidates, budget)
    sizes = dict(zip(candidates, _shape(positions), strict=True))
    for each in sorted(candidates, key=lambda each: (sizes[each] < table.length, -each.place)):
        others = positions.drop(columns=[each])
        if sizes[each] > 1 and not _is_ours(each) and others.size and not others.duplicated().any():
            positions = others
    index = _index(table, positions, notes)
    if not (ignored := [each for each in candidates if each not in index.columns]):
        return index
    note = f"The rows are indexed by {labels.listed(index.columns)}, without {labels.listed(ignored)}."
    if any(index.columns[0].place < each.place < index.columns[-1].place for each in ignored):
        raise InputError(note.replace("are", "could be", 1) + _ADVICE)
    return index._replace(notes=[*index.notes, note], ignored=ignored)


def _is_ours(column: Column) -> bool:
    return standard_name(column.name) in DIMS


def _could_index(column: Column) -> bool:
    """Whole numbers however they are written, or labels that repeat."""
    if column.values.dtype.kind in "iuf":
        return bool((column.values == column.values.round()).all())
    is_text = not column.kinds & ~(cells.LABEL | cells.TEXT)
    return is_text and len(pd.unique(column.values)) < len(column.values)


def _beside_one_value(table: Table) -> tuple[list[Column], int]:
    """The named columns beside the one complex value, and the number of its own. Without one, ours and 0."""
    named = [each for each in table.columns if each.name]
    parts = {name for _, *pair in part_names(each.name for each in named) for name in pair}
    if len(parts) == 2:
        return [each for each in named if each.name not in parts], 2
    if len(others := [each for each in named if _is_ours(each) or not each.is_complex]) == len(named) - 1:
        return [each for each in others if each.name not in parts], 1
    return list(filter(_is_ours, named)), 0


def _positions(table: Table, columns: list[Column], budget: Budget) -> tuple[pd.DataFrame, dict[Column, str]]:
    """Each row's position along each column's axis, and a note where that goes by first appearance."""
    budget.check("Indexing the table", table.length * (8 * len(columns) + _ROW_BYTES))
    positions, notes = {}, {}
    for each in columns:
        ranks, found = pd.factorize(each.values, sort=(is_number := each.values.dtype.kind in "iuf"))
        if not is_number:
            budget.check("The table's labels", _LABEL_BYTES * len(found))
            spelt = [cells.trimmed(str(name)) or None for name in found]
            codes, found = pd.factorize(np.array(spelt, object))
            if order := labels.numbered_order(names := list(found)):
                codes = np.where(codes < 0, -1, np.argsort(order)[codes])
            elif names != sorted(names, key=str.casefold) or any(map(labels.is_numbered, names)):
                notes[each] = (
                    f"The labels of {each} are read in the order in which they first appear:"
                    f" {labels.listed(names)[:200]}. Number them to fix their order."
                )
            ranks = np.append(codes, -1)[ranks]
        if ranks.min() < 0:
            raise InputError(f"Line {table.line_of(int(ranks.argmin()))} has no {each.name}.")
        positions[each] = ranks.astype(np.int32)
    return pd.DataFrame(positions), notes


def _shape(positions: pd.DataFrame) -> tuple[int, ...]:
    return tuple((positions.max() + 1).tolist())


def _index(table: Table, positions: pd.DataFrame, notes: dict[Column, str]) -> Index:
    columns, shape = list(positions), _shape(positions)
    names, advice = ", ".join(each.name for each in columns), "" if all(map(_is_ours, columns)) else _ADVICE
    is_full = table.length == math.prod(shape)
    places = np.ravel_multi_index([positions[each] for each in columns], shape) if is_full else []
    if not (is_full and np.bincount(places).max() == 1):
        if not (repeated := positions.duplicated()).any():
            raise InputError(
                f"Rows are missing: there are {table.length}, but ({names}) take {shape} values.{advice}"
            )
        again = int(repeated.argmax())
        first = int((positions == positions.iloc[again]).all(axis=1).argmax())
        raise InputError(
            f"Lines {table.line_of(first)} and {table.line_of(again)} have the same {names}.{advice}"
        )
    rows = np.argsort(places, kind="stable")
    said = [notes[each] for each in columns if each in notes]
    if len(columns) == 1 and advice and (np.diff(rows) < 0).any():
        said.append(f"The rows are sorted by {columns[0]}. Remove that column if it is no index.")
    return Index(columns, shape, rows, said)
