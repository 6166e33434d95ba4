"""Take up what earlier runs left at an output, unless the study has changed."""

from dataclasses import replace
from pathlib import Path

from mcstudy.engine import staleness
from mcstudy.engine.block import DONE
from mcstudy.engine.files import back_up
from mcstudy.engine.header import Header
from mcstudy.engine.layout import Layout
from mcstudy.engine.pieces import Piece, Stored
from mcstudy.engine.progress import say
from mcstudy.engine.schema import Schema
from mcstudy.engine.store import Store
from mcstudy.errors import InputError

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
) -> Store:
    """A store with every usable cell that lies at `path`."""
    try:
        stored = Stored(path)
    except InputError as error:
        raise InputError(f"{error} Choose another output, or: {_RESTART}.") from None
    store = Store(path, layout, header, outputs)
    pieces: dict[int, Piece] = {}
    mismatch, any_done = None, False
    for piece, block in stored.blocks():
        pieces[id(piece.fingerprint)] = piece
        any_done = any_done or bool((block.status == DONE).any())
        if not (mismatch := mismatch or store.mismatch(block)):
            store.place(piece, block)
    history = staleness.joined([header.history, *(piece.history for piece in pieces.values())])
    change = staleness.unaccepted(
        [piece.fingerprint for piece in pieces.values()], header.fingerprint, history
    )
    if (change or mismatch) and not any_done and not stored.damaged:
        if not read_only:  # Only failures are stored, and the study has been changed since: nothing is lost.
            _discard(stored)
        store = Store(path, layout, header, outputs)
        store.is_published = False
        return store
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
    store.header = replace(header, history=history)
    for damaged in dict.fromkeys(stored.damaged):
        say(f"'{damaged}' is damaged. Its lost cells will be computed again.", quiet=quiet)
        if damaged != path and not read_only:
            damaged.unlink(missing_ok=True)
    store.is_published = (
        stored.result is not None
        and stored.result.layout.same_as(layout)
        and stored.result.header.agrees_with(store.header)
        and path not in stored.damaged
        and store.is_published
    )
    return store


def restart(path: Path, *, quiet: bool) -> None:
    """Move what lies at `path` out of the way."""
    if backup := back_up(path):
        say(f"The old results are kept as '{backup}'.", quiet=quiet)


def _discard(stored: Stored) -> None:
    for file in (stored.path, *stored.folder.glob("*.npz")):
        file.unlink(missing_ok=True)
