"""Where the rows of a stored block belong in a layout. Cells are matched by label, never by position."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Indices, Labels, Layout
from mcstudy.status import DONE, FAILED, PENDING


def covers(block: CellBlock, layout: Layout) -> bool:
    """Whether each row has every label of the layout's whole axes. Only such a block can be placed."""
    return all(set(labels) <= set(block.whole.get(name, ())) for name, labels in layout.whole.items())


def left_out(block: CellBlock, layout: Layout, status: NDArray[np.int8]) -> NDArray[np.bool_]:
    """The finished rows that a result with this layout and status would not hold in full."""
    cells = cells_in(block, layout)
    held = (cells >= 0) & ((status[cells] == DONE) | (status[cells] == block.status))
    held &= all(set(block.whole[name]) <= set(labels) for name, labels in layout.whole.items())
    return block.finished & ~held


def copy_rows(block: CellBlock, places: Indices, target: CellBlock) -> None:
    """Copy finished rows to their places in `target`, if those are pending or failed."""
    rows = np.flatnonzero((places >= 0) & (places < len(target.status)) & block.finished)
    rows = rows[takes_result(target.status[places[rows]])]
    target.status[places[rows]] = block.status[rows]
    done = rows[block.status[rows] == DONE]
    for name, array in target.values.items() if len(done) else ():
        if name in block.values:
            values = _along(block, name, done, target.whole)
            shared = tuple(map(slice, map(min, values.shape[1:], array.shape[1:])))
            array[(places[done], *shared)] = values[(slice(None), *shared)]
        if (lacking := block.lacking(name)[done]).any():
            target.lacks.setdefault(name, np.zeros(len(array), bool))[places[done]] = lacking
    for row in rows[block.status[rows] == FAILED].tolist():
        target.messages[int(places[row])] = block.messages[row]
    target.messages = {row: text for row, text in target.messages.items() if target.status[row] == FAILED}


def takes_result(status: NDArray[np.int8]) -> NDArray[np.bool_]:
    """The cells that are pending or failed. The first done value stays, and a cell not wanted gets none."""
    return (status == PENDING) | (status == FAILED)


def cells_in(block: CellBlock, layout: Layout) -> Indices:
    """Each row's cell number in `layout`, or -1 if it is outside."""
    cells = np.searchsorted(layout.draws, block.draws).clip(max=len(layout.draws) - 1)
    inside = layout.draws[cells] == block.draws
    columns = dict(zip(block.axes, block.index.T, strict=True))
    for name, labels in layout.axes.items():
        lookup = np.array([layout.positions[name].get(label, -1) for label in block.axes[name]])
        positions = lookup[columns[name]]
        inside &= positions >= 0
        cells = cells * len(labels) + positions
    for name, wanted in block.pinned.items():
        inside &= np.array([label == wanted for label in block.axes[name]])[columns[name]]
    return np.where(inside, cells, -1)


def _along(block: CellBlock, name: str, rows: Indices, whole: Labels) -> NDArray[Any]:
    """Rows of one output, with the whole axes cut and ordered as in `whole`."""
    array = block.values[name][rows]
    for number, (axis, labels) in enumerate(block.whole.items(), start=1):
        if labels != whole[axis]:
            positions = {label: position for position, label in enumerate(labels)}
            array = array.take([positions[label] for label in whole[axis]], axis=number)
    order = [1 + list(block.whole).index(axis) for axis in whole]
    return np.moveaxis(array, order, range(1, 1 + len(order)))
