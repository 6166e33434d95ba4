"""Find the stored cells of an output: the slabs of its result file, and its checkpoints."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Layout
from mcstudy.engine.provenance.fingerprint import Fingerprint, needs_first_edition
from mcstudy.engine.provenance.staleness import History
from mcstudy.engine.storage import checkpoint
from mcstudy.engine.storage.paths import checkpoint_folder
from mcstudy.engine.storage.result_reader import ResultFile, open_result
from mcstudy.errors import InputError


@dataclass(frozen=True)
class Piece:
    """A block that can be read again from `path`, and the study that made it."""

    path: Path
    read: Callable[[], CellBlock]
    fingerprint: Fingerprint
    history: History
    is_recast: bool = False
    """Whether `read` gives the cells on other axes than the file has."""

    def recast(self, change: Callable[[CellBlock], CellBlock]) -> "Piece":
        """The piece whose block has passed through `change`."""
        return replace(self, read=lambda: change(self.read()), is_recast=True)


def checkpoint_piece(path: Path, fingerprint: Fingerprint, history: History) -> Piece:
    """The piece of one checkpoint file."""
    return Piece(path, lambda: checkpoint.read_block(path)[0], fingerprint, history)


def shared_labels(block: CellBlock, layout: Layout) -> dict[str, list[Any]]:
    """The labels of each axis that both a block and a layout have."""
    labelled = (block.axes | block.whole).items()
    return {
        name: [each for each in labels if each in layout.positions.get(name, ())] for name, labels in labelled
    }


class OnDisk:
    """What lies on disk for one output. `damaged` fills as `blocks` meets files that cannot be read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = checkpoint_folder(path)
        self.damaged: list[Path] = []
        self.plan = checkpoint.read_plan(self.folder)
        self._checkpoints = sorted(self.folder.glob("[!.]*.npz"))  # macOS puts `._NAME` beside files.
        self.result: ResultFile | None = open_result(path) if path.exists() else None

    def target(self) -> checkpoint.Plan:
        """The grid of the unfinished run if there is one, else that of the result."""
        if self.plan is not None:
            return self.plan
        if self.result is not None:
            layout = self.result.layout
            return checkpoint.Plan(replace(layout, draws=np.unique(layout.draws)), self.result.header)
        if self._checkpoints:
            raise InputError(
                f"The plan in '{self.folder}' is missing or damaged. Run the study again to continue."
            )
        raise InputError(f"There is no result or unfinished run at '{self.path}'.")

    def blocks(self, *, values: bool = True) -> Iterator[tuple[Piece, CellBlock]]:
        """Read every piece once, the result file first."""
        if (result := self.result) is not None:
            for slab in result.slabs():
                piece = Piece(
                    self.path, partial(result.read, slab), result.header.fingerprint, result.header.history
                )
                try:
                    yield piece, result.read(slab, values=values)
                except checkpoint.DamagedError:
                    self.damaged.append(self.path)
        known: list[tuple[Fingerprint, History]] = []
        for path in self._checkpoints:
            try:
                block, fingerprint, history = checkpoint.read_block(path, values=values)
            except checkpoint.DamagedError:
                self.damaged.append(path)
                continue
            if (fingerprint, history) not in known:
                known.append((fingerprint, history))
            yield checkpoint_piece(path, *known[known.index((fingerprint, history))]), block


def holds_first_edition(path: Path) -> bool:
    """Whether some cells at `path` can be recognised only by the first edition of the fingerprint."""
    with suppress(InputError):  # Whoever goes on to read the cells reports it.
        stored = OnDisk(path)
        if stored.result and needs_first_edition(stored.result.header.fingerprint):
            return True
        stored.result = None
        return any(needs_first_edition(piece.fingerprint) for piece, _ in stored.blocks(values=False))
    return False
