"""The finished cells of a layout. Memory holds one status byte for each cell; the values stay on disk."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import limits, schema
from mcstudy.engine.definition.cell_block import CellBlock, cells_in, copy_rows, left_out, takes_result
from mcstudy.engine.definition.layout import Indices, Layout, Slab, describe_cell
from mcstudy.engine.provenance.header import Header
from mcstudy.engine.storage import checkpoint
from mcstudy.engine.storage.on_disk import Piece, checkpoint_piece
from mcstudy.engine.storage.paths import checkpoint_folder, remove, sync_folder
from mcstudy.engine.storage.result_writer import Contents, write_result
from mcstudy.engine.storage.tally import Counts, OutputTally, count, windows
from mcstudy.errors import InputError
from mcstudy.status import DONE, FAILED, NAMES, PENDING, SKIPPED, UNNEEDED


@dataclass(frozen=True)
class _Entry:
    piece: Piece
    first: int
    last: int
    spills: bool
    """Whether the piece had finished cells that the ledger lacked when it was placed."""


class Ledger:
    """Places pieces in a layout, checkpoints new blocks and writes the result at `path`.

    `quota` is the number of the layout's draws that each grid point takes, 0 if it is skipped. Without it,
    every point takes them all.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        header: Header,
        outputs: schema.Schema | None,
        quota: Indices | None = None,
    ) -> None:
        self.path, self.layout, self.header, self.quota = path, layout, header, quota
        self.status = _initial_status(layout, quota)
        self.tally = OutputTally(outputs)
        self.has_done = False
        """Whether any stored cell is done, within the layout or not."""
        self.is_published = True
        """Whether the result file is known to hold everything that the ledger does."""
        self.failures: dict[str, int] = {}
        """The first few different messages, each with one of its cells."""
        self.notes: dict[str, Any] = {}
        """Attributes that other tools have added to the result."""
        self.parts: Ledger | None = None
        """Stored cells that have only a part of the whole axes' labels: see `regrouping`."""
        self._entries: list[_Entry] = []

    @property
    def outputs(self) -> schema.Schema | None:
        return self.tally.outputs

    @property
    def cell_bytes(self) -> int:
        return schema.cell_bytes(self.outputs, self.layout.whole_shape)

    def counts(self) -> Counts:
        """How many of the layout's cells are in each state."""
        return count(self.status)

    def retry_failed(self) -> None:
        """Treat failed cells as pending. On disk they stay failed until they are done."""
        self.failures.clear()
        for window in windows(self.status):
            window[window == FAILED] = PENDING

    def examples(self) -> list[tuple[dict[str, object], str]]:
        """The labels and the message of a few failed cells."""
        failed = {message: cell for message, cell in self.failures.items() if self.status[cell] == FAILED}
        return [(self.layout.labels_of(cell), message) for message, cell in failed.items()]

    def place(self, piece: Piece, block: CellBlock) -> bool:
        """Count in a block with the layout's axes, and say whether it had news. Done outranks failed."""
        cells = cells_in(block, self.layout)
        rows = np.flatnonzero((cells >= 0) & block.finished)
        news = rows[takes_result(self.status[cells[rows]])]
        self.status[cells[news]] = block.status[news]
        if piece.path == self.path:
            self.is_published &= bool((self.status[cells] == block.status).all())
        elif len(news):
            self.is_published = False
        for row, message in block.messages.items():
            if cells[row] >= 0 and len(self.failures) < 100:
                self.failures.setdefault(message, int(cells[row]))
        if (block.status == DONE).any():
            self.has_done = True
            self.tally.count_in(block, news[block.status[news] == DONE])
        first, last = (int(cells[rows].min()), int(cells[rows].max())) if len(rows) else (0, -1)
        spills = bool(left_out(block, self.layout, self.status).any())
        self._entries.append(_Entry(piece, first, last, spills))
        return len(news) > 0

    def adopt(self, block: CellBlock, *codes: int) -> None:
        """Give pending cells the status that a block has for them, if that is one of `codes`."""
        cells = cells_in(block, self.layout)
        rows = np.flatnonzero((cells >= 0) & np.isin(block.status, codes) & (self.status[cells] == PENDING))
        self.status[cells[rows]] = block.status[rows]

    def add(self, block: CellBlock) -> None:
        """Checkpoint a block that has just been solved."""
        if objection := self.tally.objection_to_solved(block):
            cell = cells_in(block, self.layout)[np.argmax(block.status == DONE)]
            raise InputError(f"In the cell {describe_cell(self.layout.labels_of(cell))}: {objection}.")
        header, draws = self.header, len(self.layout.draws)
        cell_bytes = schema.cell_bytes(block.schema, self.layout.whole_shape)
        limits.check_size(draws, self.layout.size // draws, cell_bytes)
        path = checkpoint.write_block(checkpoint_folder(self.path), block, header.fingerprint, header.history)
        self.place(checkpoint_piece(path, header.fingerprint, header.history), block)

    def read(self, start: int, stop: int) -> CellBlock:
        """The cells with the numbers from `start` up to `stop`."""
        layout, status = self.layout, self.status[start:stop]
        shape = (stop - start, *layout.whole_shape)
        target = CellBlock(
            *layout.split(np.arange(start, stop)),
            layout.axes,
            layout.whole,
            np.where(status >= SKIPPED, status, PENDING).astype(np.int8),
            self.outputs,
            {name: output.blank(shape) for name, output in (self.outputs or {}).items()},
        )
        for entry in [entry for entry in self._entries if entry.first < stop and entry.last >= start]:
            block = _read(entry.piece)
            copy_rows(block, cells_in(block, layout) - start, target)
        return target

    def slabs(self) -> Iterator[tuple[Slab, CellBlock]]:
        """Every cell of the layout, in order, a slab at a time."""
        return ((slab, self.read(slab.start, slab.stop)) for slab in self.layout.slabs(self.cell_bytes))

    def publish(self) -> None:
        """Write the result file, and delete the checkpoints that it makes redundant."""
        folder = checkpoint_folder(self.path)
        redundant = self.save_left_out()
        if self.parts is not None:
            self.parts.status = self.status.repeat(self.parts.layout.size // self.layout.size)
            redundant += self.parts.save_left_out(look_at_all=True)
        if not self.is_published:
            sync_folder(folder)
            counts = self.counts()
            states = [code for code, name in NAMES.items() if getattr(counts, name)]
            lacking = list(self.tally.lacking)
            contents = Contents(self.layout, self.outputs, self.header, states, lacking, self.notes)
            write_result(self.path, contents, self.slabs())
            sync_folder(self.path.parent)
        with suppress(OSError):
            litter = [path for pattern in (".*.tmp", "._*", ".DS_Store") for path in folder.glob(pattern)]
            remove(path for path in (folder / checkpoint.PLAN, *redundant, *litter) if path.parent == folder)
            folder.rmdir()

    def save_left_out(self, *, look_at_all: bool = False) -> list[Path]:
        """Keep the cells that the new result will lack in checkpoints, and return the files not needed."""
        redundant = []
        for entry in self._entries:
            piece = entry.piece
            if entry.spills or look_at_all:
                block = _read(piece)
                rows = np.flatnonzero(left_out(block, self.layout, self.status))
                if len(rows) and piece.path != self.path and not piece.is_recast:
                    continue
                if len(rows):
                    folder = checkpoint_folder(self.path)
                    checkpoint.write_block(folder, block.take(rows), piece.fingerprint, piece.history)
            redundant.append(piece.path)
        return redundant


def _initial_status(layout: Layout, quota: Indices | None) -> NDArray[np.int8]:
    status = np.zeros(layout.size, np.int8)
    if quota is not None:
        by_point = status.reshape(len(layout.draws), -1)
        for draws in np.unique(quota).tolist():
            by_point[draws:, quota.ravel() == draws] = UNNEEDED if draws else SKIPPED
    return status


def _read(piece: Piece) -> CellBlock:
    try:
        return piece.read()
    except checkpoint.DamagedError:
        raise InputError(
            f"'{piece.path}' was damaged during the run. Run again to recompute its cells."
        ) from None
