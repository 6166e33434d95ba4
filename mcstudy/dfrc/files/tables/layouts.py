"""The variables in a CSV file: a matrix, or values beside the columns that index them."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mcstudy.dfrc.files.axes import standard_name
from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.tables import cells, index, roles
from mcstudy.dfrc.files.tables.roles import Entry
from mcstudy.dfrc.files.tables.table import Column, Table
from mcstudy.dfrc.files.tables.text import CELL_BYTES, Rows
from mcstudy.dfrc.files.variables import Variable
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError

_MOST_PER_BYTE = 10
"""A value takes at least two bytes of text and 16 of memory. This refuses a huge file before it is parsed."""
_BLOCK_VALUES = 256


def variables(path: Path, budget: Budget) -> Iterator[Variable]:
    budget.check("The table, at worst,", _MOST_PER_BYTE * path.stat().st_size)
    table = Table(Rows(path, budget), budget)
    grid = index.find(table, budget)
    indexing = set(grid.columns)
    others = [each for each in table.columns if each not in indexing]
    numeric = roles.value_columns(table, others, budget)
    dims = tuple(standard_name(column.name) for column in grid.columns) or ("",)
    found = [_list_column(table, grid, dims, each) for each in others if each.kinds & cells.LIST]
    found += _values(table, grid, dims, numeric)
    if not found:
        raise InputError(" ".join(["The table has no column of values.", *table.notes]))
    return (replace(each, notes=tuple(table.notes)) for each in found)


def _values(
    table: Table, grid: index.Index, dims: tuple[str, ...], columns: list[Column]
) -> Iterator[Variable]:
    """Under a full index each column is a variable. Otherwise the columns are one more axis."""
    entries = [] if set(DIMS) <= set(dims) else roles.entries(table, columns)
    if grid.columns and len(entries) <= 1:
        counts = Counter(each.name for each in columns)
        for each in columns:
            name = each.name if each.name and counts[each.name] == 1 else f"column {each.place + 1}"
            single = _matrix(name, table, grid, dims, [Entry(name, each)])
            yield replace(single, shape=grid.shape, dims=dims, fill=partial(_fill_single, single))
    elif entries:
        strays = roles.strays(table, entries)
        yield replace(_matrix("table", table, grid, dims, entries), strays=strays)
        if strays:
            kept = [each for place, each in enumerate(entries) if place not in strays]
            yield replace(_matrix("channels", table, grid, dims, kept), by_name=True)


def _matrix(
    name: str, table: Table, grid: index.Index, dims: tuple[str, ...], entries: Sequence[Entry]
) -> Variable:
    def values(row: list[str]) -> list[complex | None]:
        return [
            complex(cells.real(row[real.place]), cells.real(row[imaginary.place]))
            if imaginary
            else cells.number(row[real.place])
            for _, real, imaginary in entries
        ]

    is_complex = any(each.is_complex for each in entries)
    return Variable(
        name, (*grid.shape, len(entries)), partial(_fill, table, grid, values), is_complex, (*dims, "")
    )


def _list_column(table: Table, grid: index.Index, dims: tuple[str, ...], column: Column) -> Variable:
    """A column whose cells are lists of one length, which is the last axis."""
    name, length, is_complex = column.name or f"column {column.place + 1}", 0, False
    for row in table.body():
        values = cells.listed(row.cells[column.place]) or []
        if not values or len(values) != (length := length or len(values)):
            what = f"lists, but line {row.line} has {len(values)} numbers" + f" and not {length}" * bool(
                length
            )
            return Variable(name, unusable=what, secondary=True)
        is_complex = is_complex or any(isinstance(each, complex) for each in values)
    fill = partial(_fill, table, grid, lambda row: cells.listed(row[column.place]) or [])
    return Variable(
        name,
        (*grid.shape, length),
        fill,
        is_complex,
        (*dims, ""),
        scratch_bytes=CELL_BYTES * length,
        secondary=True,
    )


def _fill_single(matrix: Variable, out: np.ndarray) -> None:
    matrix.fill(out[..., None])


def _fill(
    table: Table, grid: index.Index, values: Callable[[list[str]], Sequence[object]], out: np.ndarray
) -> None:
    rows, step = table.body(), max(1, _BLOCK_VALUES // out.shape[-1])
    for start in range(0, table.length, step):
        block = [values(row.cells) for row in itertools.islice(rows, step)]
        if len(block) != min(step, table.length - start):
            raise InputError("The file changed while it was being read.")
        if grid.places is None:
            out[start : start + step] = block
        else:
            out[np.unravel_index(grid.places[start : start + step], grid.shape)] = block
