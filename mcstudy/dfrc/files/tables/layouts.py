"""The variables in a CSV file: a matrix, or values beside the columns that index them."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.tables import cells, index, roles
from mcstudy.dfrc.files.tables.columns import Column
from mcstudy.dfrc.files.tables.table import Table
from mcstudy.dfrc.files.variables import Variable
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError

_MOST_PER_BYTE = 10
"""A value takes at least two bytes of text and 16 of memory. This refuses a huge file before it is parsed."""


def variables(path: Path, budget: Budget) -> list[Variable]:
    """Where only labels or floats could index the rows, they do so if `dims` does not fit the matrix."""
    budget.check("The table, at worst,", _MOST_PER_BYTE * path.stat().st_size)
    table = Table(path, budget)
    found = _under(grid := index.find(table, budget), table)
    with suppress(InputError):
        if not grid.columns and len((grid := index.widest(table, budget)).columns) > 1:
            indexed = _under(grid, table)
            note = f"The rows are read as a matrix. To index them by {grid.dims}, name as many axes in dims."
            found = [replace(each, otherwise=indexed, notes=(*each.notes, note)) for each in found]
            found += [replace(each, by_name=True) for each in indexed]
    return found


def _under(grid: index.Index, table: Table) -> list[Variable]:
    """Under a full index each column is a variable. Otherwise the columns are one more axis."""
    notes = [*table.notes, *roles.odd_first_row(table), *grid.notes]
    others = [each for each in table.columns if each not in grid.columns and each not in grid.ignored]
    columns = roles.with_numbers(table, others, notes)
    entries = [] if set(DIMS) <= set(grid.dims) else roles.arranged(columns, notes)
    found = [_lists(table, grid, each) for each in others if each.kinds & cells.LIST]
    if grid.columns and len(entries) <= 1:
        counts = Counter(each.name for each in columns)
        for each in columns:
            name = each.name if each.name and counts[each.name] == 1 else f"column {each.place + 1}"
            found.append(Variable(name, grid.shape, partial(_fill, grid, each), each.is_complex, grid.dims))
    elif entries:
        strays = roles.strays(table, entries, notes)
        found.append(replace(_matrix("table", grid, entries), strays=strays))
        if strays:
            kept = [each for place, each in enumerate(entries) if place not in strays]
            found.append(replace(_matrix("channels", grid, kept), by_name=True))
    if not found:
        raise InputError(" ".join(["The table has no column of values.", *notes]))
    return [replace(each, notes=tuple(notes)) for each in found]


def _matrix(name: str, grid: index.Index, columns: list[Column]) -> Variable:
    def fill(out: np.ndarray) -> None:
        for place, column in enumerate(columns):
            _fill(grid, column, out[..., place])

    is_complex = any(each.is_complex for each in columns)
    return Variable(name, (*grid.shape, len(columns)), fill, is_complex, (*grid.dims, ""))


def _fill(grid: index.Index, column: Column, out: np.ndarray) -> None:
    out[...] = column.values[grid.rows].reshape(grid.shape)
    if column.imaginary:
        _fill(grid, column.imaginary, out.imag)


def _lists(table: Table, grid: index.Index, column: Column) -> Variable:
    """A column whose cells are lists of one length, which is the last axis."""
    name, length, kinds = column.name or f"column {column.place + 1}", 0, 0
    for row, cell in enumerate(column.values):
        parts = cells.listed(cells.trimmed(str(cell)))
        if not parts or len(parts) != (length := length or len(parts)):
            what = f"lists, but line {table.line_of(row)} has {len(parts)} numbers"
            return Variable(name, unusable=what + f" and not {length}" * bool(row), secondary=True)
        kinds |= cells.kinds(parts)

    def fill(out: np.ndarray) -> None:
        for place, cell in zip(np.ndindex(grid.shape), column.values[grid.rows], strict=True):
            out[place] = cells.numbers(cells.listed(cells.trimmed(cell)))

    is_complex = bool(kinds & cells.COMPLEX)
    return Variable(name, (*grid.shape, length), fill, is_complex, (*grid.dims, ""), secondary=True)
