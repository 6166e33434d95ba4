"""The finished cells of a layout. Memory holds one status byte for each cell; the values stay on disk."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcstudy.engine.definition import limits, schema
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Indices, Layout, Slab, describe_cell
from mcstudy.engine.provenance.header import Header
from mcstudy.engine.storage import checkpoint
from mcstudy.engine.storage.netcdf import write_result
from mcstudy.engine.storage.on_disk import Piece, checkpoint_piece
from mcstudy.engine.storage.paths import checkpoint_folder, sync_folder
from mcstudy.errors import InputError
from mcstudy.status import DONE, FAILED, PENDING

_WINDOW = 2**24


class Counts(NamedTuple):
    """Numbers of cells."""

    done: int
    failed: int
    pending: int

    def __str__(self) -> str:
        return f"{self.done:,} done, {self.failed:,} failed, {self.pending:,} pending"


@dataclass(frozen=True)
class _Entry:
    piece: Piece
    first: int
    last: int
    spills: bool
    """Whether the piece had finished cells that the ledger lacked when it was placed."""


class Ledger:
    """Places pieces in a layout, checkpoints new blocks and writes the result at `path`."""

    def __init__(self, path: Path, layout: Layout, header: Header, outputs: schema.Schema | None) -> None:
        self.path, self.layout, self.header, self.outputs = path, layout, header, outputs
        self.status = np.zeros(layout.size, np.int8)
        self.has_done = False
        """Whether any stored cell is done, within the layout or not."""
        self.is_published = True
        """Whether the result file is known to hold everything that the ledger does."""
        self.failures: dict[str, int] = {}
        """The first few different messages, each with one of its cells."""
        self._entries: list[_Entry] = []

    @property
    def cell_bytes(self) -> int:
        return schema.cell_bytes(self.outputs, self.layout.whole_shape)

    def counts(self) -> Counts:
        """How many of the layout's cells are in each state."""
        finished = int(np.count_nonzero(self.status))
        failed = sum(int(np.count_nonzero(window == FAILED)) for window in self._windows())
        return Counts(finished - failed, failed, len(self.status) - finished)

    def retry_failed(self) -> None:
        """Treat failed cells as pending. On disk they stay failed until they are done."""
        self.failures.clear()
        for window in self._windows():
            window[window == FAILED] = PENDING

    def examples(self) -> list[tuple[dict[str, object], str]]:
        """The labels and the message of a few failed cells."""
        failed = {message: cell for message, cell in self.failures.items() if self.status[cell] == FAILED}
        return [(self.layout.labels_of(cell), message) for message, cell in failed.items()]

    def mismatch(self, block: CellBlock) -> str | None:
        """Why a block can never stand in this result, as a clause."""
        for role, old, new in (
            ("axes", block.axes, self.layout.axes),
            ("whole axes", block.whole, self.layout.whole),
        ):
            if old.keys() != new.keys():
                return f"the {role} were {list(old)} and are now {list(new)}"
        if self.outputs is not None and block.schema is not None and (block.status == DONE).any():
            return schema.difference(block.schema, self.outputs)
        return None

    def place(self, piece: Piece, block: CellBlock) -> None:
        """Count a stored block in. A done cell outranks a failed one."""
        cells = block.cells_in(self.layout)
        rows = np.flatnonzero((cells >= 0) & (block.status != PENDING))
        news = rows[self.status[cells[rows]] != DONE]
        if len(news) and piece.path != self.path:
            self.is_published = False
        self.status[cells[news]] = block.status[news]
        for row, message in block.messages.items():
            if cells[row] >= 0 and len(self.failures) < 100:
                self.failures.setdefault(message, int(cells[row]))
        if (block.status == DONE).any():
            self.has_done = True
            if self.outputs is None:
                self.outputs = block.schema
                limits.check_size(
                    len(self.layout.draws), self.layout.size // len(self.layout.draws), self.cell_bytes
                )
        first, last = (int(cells[rows].min()), int(cells[rows].max())) if len(rows) else (0, -1)
        self._entries.append(
            _Entry(piece, first, last, bool(block.left_out_of(self.layout, self.status).any()))
        )

    def add(self, block: CellBlock) -> None:
        """Checkpoint a block that has just been solved."""
        if change := self.mismatch(block):
            cell = self.layout.labels_of(block.cells_in(self.layout)[np.argmax(block.status == DONE)])
            raise InputError(
                f"In the cell {describe_cell(cell)}: {change}. "
                "Every cell must return the same names, types and shapes; --restart starts over."
            )
        header = self.header
        path = checkpoint.write_block(checkpoint_folder(self.path), block, header.fingerprint, header.history)
        self.place(checkpoint_piece(path, header.fingerprint, header.history), block)

    def slabs(self) -> Iterator[tuple[Slab, CellBlock]]:
        """Every cell of the layout, in order, a slab at a time."""
        spans = np.array([(entry.first, entry.last) for entry in self._entries]).reshape(-1, 2)
        for slab in self.layout.slabs(self.cell_bytes):
            count = slab.stop - slab.start
            values = {
                name: out.blank((count, *self.layout.whole_shape))
                for name, out in (self.outputs or {}).items()
            }
            draws, index = self.layout.split(np.arange(slab.start, slab.stop))
            target = CellBlock(
                draws,
                index,
                self.layout.axes,
                self.layout.whole,
                np.zeros(count, np.int8),
                self.outputs,
                values,
            )
            for number in np.flatnonzero((spans[:, 0] < slab.stop) & (spans[:, 1] >= slab.start)):
                block = _read(self._entries[number].piece)
                _copy(block, block.cells_in(self.layout) - slab.start, target)
            yield slab, target

    def publish(self) -> None:
        """Write the result file, and delete the checkpoints that it makes redundant."""
        folder = checkpoint_folder(self.path)
        redundant = [entry.piece.path for entry in self._entries if not self._keep_left_out(entry)]
        if not self.is_published:
            sync_folder(folder)
            failures = self.counts().failed > 0
            write_result(self.path, self.layout, self.outputs, self.header, self.slabs(), failures=failures)
            sync_folder(self.path.parent)
        with suppress(OSError):
            for path in (folder / checkpoint.PLAN, *redundant, *folder.glob(".*.tmp")):
                if path.parent == folder:
                    path.unlink(missing_ok=True)
            folder.rmdir()

    def _keep_left_out(self, entry: _Entry) -> bool:
        """Whether the new result will lack some of a piece's cells. The old result's go to a checkpoint."""
        if not entry.spills:
            return False
        piece, block = entry.piece, _read(entry.piece)
        rows = np.flatnonzero(block.left_out_of(self.layout, self.status))
        if len(rows) and piece.path == self.path:
            checkpoint.write_block(
                checkpoint_folder(self.path), block.take(rows), piece.fingerprint, piece.history
            )
        return len(rows) > 0

    def _windows(self) -> Iterator[np.ndarray]:
        return (self.status[start : start + _WINDOW] for start in range(0, len(self.status), _WINDOW))


def _read(piece: Piece) -> CellBlock:
    try:
        return piece.read()
    except checkpoint.DamagedError:
        raise InputError(
            f"'{piece.path}' was damaged during the run. Run again to recompute its cells."
        ) from None


def _copy(block: CellBlock, places: Indices, target: CellBlock) -> None:
    """Copy finished rows to their places in `target`. The first done value stays."""
    rows = np.flatnonzero((places >= 0) & (places < len(target.status)) & (block.status != PENDING))
    rows = rows[target.status[places[rows]] != DONE]
    target.status[places[rows]] = block.status[rows]
    done = rows[block.status[rows] == DONE]
    for name in target.values if len(done) else ():
        target.values[name][places[done]] = block.along(name, done, target.whole)
    for row in rows[block.status[rows] == FAILED].tolist():
        target.messages[int(places[row])] = block.messages[row]
    target.messages = {row: text for row, text in target.messages.items() if target.status[row] == FAILED}
