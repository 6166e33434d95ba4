"""Take up what earlier runs left at an output, unless the study has changed."""

from dataclasses import replace
from pathlib import Path

from mcstudy.engine.definition.layout import Layout
from mcstudy.engine.definition.schema import Schema
from mcstudy.engine.progress import say
from mcstudy.engine.provenance import staleness
from mcstudy.engine.provenance.header import Header
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.on_disk import OnDisk, Piece
from mcstudy.engine.storage.paths import back_up
from mcstudy.errors import InputError
from mcstudy.status import DONE

_RESTART = "--restart (restart=True) starts over and keeps the old results as a backup"
_ACCEPT = "--accept-changes (accept_changes=True) keeps the finished cells and records the change"


def resume(
    path: Path,
    layout: Layout,
    header: Header,
    outputs: Schema | None,
    *,
    accept_changes: bool,
    quiet: bool,
    read_only: bool = False,
) -> Ledger:
    """A ledger with every usable cell that lies at `path`."""
    try:
        stored = OnDisk(path)
    except InputError as error:
        raise InputError(f"{error} Choose another output, or: {_RESTART}.") from None
    ledger = Ledger(path, layout, header, outputs)
    pieces: dict[int, Piece] = {}
    mismatch, any_done = None, False
    for piece, block in stored.blocks():
        pieces[id(piece.fingerprint)] = piece
        any_done = any_done or bool((block.status == DONE).any())
        if not (mismatch := mismatch or ledger.mismatch(block)):
            ledger.place(piece, block)
    history = staleness.joined([header.history, *(piece.history for piece in pieces.values())])
    change = staleness.unaccepted(
        [piece.fingerprint for piece in pieces.values()], header.fingerprint, history
    )
    if (change or mismatch) and not any_done and not stored.damaged:
        if not read_only:  # Only failures are stored, and the study has been changed since: nothing is lost.
            _discard(stored)
        ledger = Ledger(path, layout, header, outputs)
        ledger.is_published = False
        return ledger
    if mismatch:
        causes = f"{mismatch}; {staleness.in_words(change)}" if change else mismatch
        raise InputError(f"'{path}' holds results of another study: {causes}.\n{_RESTART}.")
    if change and not accept_changes:
        raise InputError(
            f"The study has changed since '{path}' was computed: {staleness.in_words(change)}.\n"
            f"{_RESTART}.\n{_ACCEPT}."
        )
    if change:
        say(f"Accepting changes: {staleness.in_words(change)}.", quiet=quiet)
        history.append(change)
    ledger.header = replace(header, history=history)
    for damaged in dict.fromkeys(stored.damaged):
        say(f"'{damaged}' is damaged. Its lost cells will be computed again.", quiet=quiet)
        if damaged != path and not read_only:
            damaged.unlink(missing_ok=True)
    ledger.is_published = (
        stored.result is not None
        and stored.result.layout.same_as(layout)
        and stored.result.header.agrees_with(ledger.header)
        and path not in stored.damaged
        and ledger.is_published
    )
    return ledger


def restart(path: Path, *, quiet: bool) -> None:
    """Move what lies at `path` out of the way."""
    if backup := back_up(path):
        say(f"The old results are kept as '{backup}'.", quiet=quiet)


def _discard(stored: OnDisk) -> None:
    for file in (stored.path, *stored.folder.glob("*.npz")):
        file.unlink(missing_ok=True)
