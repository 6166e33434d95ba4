"""What a ledger's cells amount to: how many are in each state, and which outputs they have."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import schema
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Indices
from mcstudy.status import DONE, NAMES

_WINDOW = 2**24


class Counts(NamedTuple):
    """Numbers of cells."""

    done: int
    failed: int
    pending: int
    skipped: int = 0
    unneeded: int = 0

    def __str__(self) -> str:
        shown = [(name, cells) for name, cells in self._asdict().items() if cells or name in self._fields[:3]]
        return ", ".join(f"{cells:,} {name}" for name, cells in shown)


def windows(status: NDArray[np.int8]) -> Iterator[NDArray[np.int8]]:
    """Views of bounded size, so that no temporary array is as large as the study."""
    return (status[start : start + _WINDOW] for start in range(0, len(status), _WINDOW))


def count(status: NDArray[np.int8]) -> Counts:
    """How many cells are in each state."""
    found = dict.fromkeys(NAMES.values(), 0)
    for window in windows(status):
        for code, name in NAMES.items():
            found[name] += int(np.count_nonzero(window == code))
    return Counts(**found)


@dataclass(frozen=True)
class Extent:
    """A number of cells, and the first and last of their draws."""

    cells: int = 0
    first: int = 2**63
    last: int = -1

    def including(self, draws: Indices) -> "Extent":
        """With some more cells."""
        first, last = draws.min(initial=2**62), draws.max(initial=-1)
        return Extent(self.cells + len(draws), min(self.first, int(first)), max(self.last, int(last)))


class OutputTally:
    """The outputs of a result: the declared ones, and every one that any of its done cells has."""

    def __init__(self, declared: schema.Schema | None) -> None:
        self.outputs = declared
        self.lacking: dict[str, Extent] = {}
        """For an output, the done cells that were solved without it."""
        self._declared = declared
        self._stored = declared
        """Also of the cells outside the layout, which may come back."""
        self._solved: schema.Schema | None = None
        self._done = Extent()

    def objection_to_stored(self, block: CellBlock) -> str | None:
        """Why a stored block's outputs can never stand beside the others, as a clause."""
        if self._stored is None or block.schema is None or not (block.status == DONE).any():
            return None
        return schema.conflict(block.schema, self._stored, pads=True)

    def objection_to_solved(self, block: CellBlock) -> str | None:
        """Why a new block cannot be kept. Outputs may come and go between runs, but not within one."""
        if block.schema is None or self._declared is not None or not (block.status == DONE).any():
            return None
        if self._solved is not None and (change := schema.between_cells(self._solved, block.schema)):
            return change
        self._solved = block.schema
        change = schema.conflict(self._stored or {}, block.schema, pads=False)
        return change and f"{change}. The stored cells cannot stand beside it: --restart starts over"

    def count_in(self, block: CellBlock, rows: Indices) -> None:
        """Note the outputs of a block, of which the done `rows` enter the result."""
        assert block.schema is not None
        self._stored = schema.joined(self._stored or {}, block.schema)
        if not len(rows):
            return
        lacks = {name: block.lacking(name)[rows] for name in {**(self.outputs or {}), **block.schema}}
        found = self._trimmed(block, rows)
        if self._done.cells:
            self.lacking |= dict.fromkeys(
                [name for name in found if name not in (self.outputs or ())], self._done
            )
        self.outputs = schema.joined(self.outputs or {}, found, newer_attrs=self._declared is None)
        for name in self.outputs:
            if lacks[name].any():
                self.lacking[name] = self.lacking.get(name, Extent()).including(
                    block.draws[rows[lacks[name]]]
                )
        self._done = self._done.including(block.draws[rows])

    def _trimmed(self, block: CellBlock, rows: Indices) -> schema.Schema:
        """A block's outputs, less the labels past the declared ones at which the rows hold only NaN."""
        outputs = block.schema or {}
        declared = {dim: size for each in (self._declared or {}).values() for dim, size in each.sizes.items()}
        for dim, size in declared.items():
            longer = {name: each for name, each in outputs.items() if each.sizes.get(dim, 0) > size}
            tails = (
                np.moveaxis(block.values[name], list(each.sizes).index(dim) - len(each.sizes), -1)[
                    rows, ..., size:
                ]
                for name, each in longer.items()
            )
            if all(each.holds_nan for each in longer.values()) and all(
                np.isnan(tail).all() for tail in tails
            ):
                outputs = outputs | {
                    name: each.relabelled(dim, each.coords[dim][:size]) for name, each in longer.items()
                }
        return outputs
