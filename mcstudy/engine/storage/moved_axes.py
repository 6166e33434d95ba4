"""Use stored cells after a fixed value has become an axis, or an axis a fixed value."""

from dataclasses import dataclass, replace
from typing import Any

from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.provenance import moves
from mcstudy.engine.provenance.fingerprint import Fingerprint
from mcstudy.engine.storage.on_disk import Piece


@dataclass(frozen=True)
class _Move:
    to_store: Fingerprint
    """With the gained axes. A lost one stays, since cells at its other labels are kept."""
    to_compare: Fingerprint
    gained: dict[str, Any]
    pinned: dict[str, Any]

    def apply(self, block: CellBlock) -> CellBlock:
        whole = block.whole.keys() & self.pinned.keys()
        return replace(block.split(whole).with_axes(self.gained), pinned=self.pinned)


class Mover:
    """Brings stored blocks onto the axes of a study, as far as their fingerprints allow."""

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._axes = [axis.name for axis in (*caller.axes, *caller.whole)]
        self._known: dict[str, _Move] = {}

    def moved(self, piece: Piece, block: CellBlock) -> tuple[Piece, CellBlock, Fingerprint]:
        """The piece and its block on those axes, and the fingerprint to compare with the study's."""
        stored = block.axes | block.whole
        new = [name for name in self._axes if name not in stored]
        lost = {name: labels for name, labels in stored.items() if name not in self._axes}
        if not new and not lost:
            return piece, block, piece.fingerprint
        if (key := repr((piece.fingerprint, new, lost))) not in self._known:
            self._known[key] = self._move(piece.fingerprint, new, lost)
        move = self._known[key]
        piece = replace(piece.recast(move.apply), fingerprint=move.to_store, is_recast=bool(move.gained))
        return piece, move.apply(block), move.to_compare

    def _move(self, fingerprint: Fingerprint, new: list[str], lost: dict[str, list[Any]]) -> _Move:
        gained, pinned = {}, {}
        for name in new:
            if found := moves.as_axis(fingerprint, name, self._caller):
                gained[name], fingerprint = found
        to_store = fingerprint
        for name, labels in lost.items():
            if found := moves.as_fixed(fingerprint, name, labels, self._caller):
                pinned[name], fingerprint = found
        return _Move(to_store, fingerprint, gained, pinned)
