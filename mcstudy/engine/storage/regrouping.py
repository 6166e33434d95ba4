"""Place stored cells whose whole axes are not those of the layout.

A function may take an axis whole in one release and not in the next, or a whole axis gains labels. A stored
cell then splits into several, or several make one. They do so only if all are there: until then each part
stays in a checkpoint.
"""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mcstudy.engine.definition.cell_block import CellBlock, covers
from mcstudy.engine.definition.layout import Layout, Slab
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.on_disk import OnDisk, Piece
from mcstudy.status import DONE, FAILED, PENDING, SKIPPED, UNNEEDED


def other_axes(block: CellBlock, layout: Layout) -> str | None:
    """How a block's axes differ from a layout's in more than which are whole, as a clause."""
    old, new = [*block.axes, *block.whole], [*layout.axes, *layout.whole]
    if set(old) - block.pinned.keys() == set(new):
        return None
    gained = [name for name in new if name not in old]
    hint = f", and the value that {gained[0]!r} had is not known to be on its axis" if gained else ""
    return f"the axes were {old} and are now {new}{hint}"


def fits(block: CellBlock, layout: Layout) -> bool:
    """Whether a block has the layout's axes, and needs no other block to make its cells whole."""
    return not other_axes(block, layout) and covers(block, layout)


def place(ledger: Ledger, piece: Piece, block: CellBlock) -> bool:
    """Place a block, whichever of its axes are whole, and say whether it had news. Then call `gather`."""
    layout, target = ledger.layout, ledger
    if not covers(block, layout):
        if ledger.parts is None:
            ledger.parts = Ledger(
                ledger.path, Layout(layout.draws, layout.axes | layout.whole, {}), ledger.header, None
            )
        target = ledger.parts
        if (block.status == DONE).any():
            ledger.tally.count_in(block, np.empty(0, np.int64))
    if names := block.whole.keys() - target.layout.whole.keys():
        piece, block = piece.recast(lambda stored: stored.split(names)), block.split(names)
    return target.place(piece, block) and target is ledger


def place_all(ledger: Ledger, stored: OnDisk, *, adopt: bool = False) -> None:
    """Place the blocks that fit, whatever study made them. `adopt` takes the result's skipped cells over."""
    for piece, block in stored.blocks(values=False):
        if adopt and piece.path == stored.path:
            ledger.adopt(block, SKIPPED, UNNEEDED)
        if fits(block, ledger.layout) and not ledger.tally.objection_to_stored(block):
            place(ledger, piece, block)


def gather(ledger: Ledger) -> bool:
    """Join the parts that `place` has collected into cells, and say whether that gave any new one."""
    parts, news = ledger.parts, False
    if parts is None:
        return False
    size = math.prod(ledger.layout.whole_shape)
    for slab in ledger.layout.slabs(parts.cell_bytes * size):
        if parts.status[slab.start * size : slab.stop * size].any():
            read = partial(_joined, parts, ledger.layout, slab)
            news |= ledger.place(Piece(Path(), read, ledger.header.fingerprint, []), read())
    ledger.has_done |= parts.has_done
    return news


def _joined(parts: Ledger, layout: Layout, slab: Slab) -> CellBlock:
    """A cell is pending if any of its parts is, and otherwise failed if any is."""
    size, count = math.prod(layout.whole_shape), slab.stop - slab.start
    block = parts.read(slab.start * size, slab.stop * size)
    codes = block.status.reshape(count, size)
    status = np.select(
        [(codes == PENDING).any(axis=1), (codes == FAILED).any(axis=1)], [PENDING, FAILED], DONE
    )
    draws, index = layout.split(np.arange(slab.start, slab.stop))
    return replace(
        block,
        draws=draws,
        index=index,
        axes=layout.axes,
        whole=layout.whole,
        status=status.astype(np.int8),
        values={
            name: array.reshape(count, *layout.whole_shape, *array.shape[1:])
            for name, array in block.values.items()
        },
        messages={row // size: text for row, text in block.messages.items() if status[row // size] == FAILED},
        lacks={name: mask.reshape(count, size).max(axis=1) for name, mask in block.lacks.items()},
    )
