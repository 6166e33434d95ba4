"""Take up what earlier runs left at an output, unless the study has changed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mcstudy.engine.definition import limits, schema
from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.layout import Indices, Layout
from mcstudy.engine.options import Options
from mcstudy.engine.progress import say
from mcstudy.engine.provenance import staleness
from mcstudy.engine.provenance.fingerprint import COMMON, Fingerprint
from mcstudy.engine.provenance.header import Header, derived_changes
from mcstudy.engine.storage import regrouping
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.moved_axes import Mover
from mcstudy.engine.storage.on_disk import OnDisk, shared_labels
from mcstudy.engine.storage.paths import IN_USE, back_up, remove
from mcstudy.engine.storage.result_reader import ResultFile
from mcstudy.errors import InputError
from mcstudy.status import DONE

_RESTART = "--restart (restart=True) starts over and keeps the old results as a backup"
_ACCEPT = "--accept-changes (accept_changes=True) mixes the old cells with the new, and records the change"
_UPGRADE = "--accept-upgrade (accept_upgrade=True) keeps the finished cells, and records the upgrade"
_VERIFY = "`mcstudy verify` solves a sample of the cells again, and shows how far their values have moved"


def resume(
    path: Path, layout: Layout, header: Header, caller: Caller, options: Options, quota: Indices | None = None
) -> Ledger:
    """A ledger with every usable cell that lies at `path`. By default, `quota` leaves out skipped points."""
    quiet, read_only = options.quiet or options.dry_run, options.dry_run
    if quota is None and caller.skipped is not None:
        quota = np.where(caller.skipped, 0, len(layout.draws))
    try:
        stored = OnDisk(path)
    except InputError as error:
        raise InputError(f"{error} Choose another output, or: {_RESTART}.") from None
    if stored.result and _second_edition(stored.result.header) == header.fingerprint:
        header = replace(header, fingerprint=stored.result.header.fingerprint)  # Both editions still hold.
    ledger = Ledger(path, layout, header, caller.schema, quota)
    found = _Findings(stored, ledger, caller)
    if (found.change or found.mismatch) and not found.any_done and not stored.damaged:
        if not read_only:  # Only failures are stored, and the study has been changed since: nothing is lost.
            _discard(stored)
        ledger = Ledger(path, layout, header, caller.schema, quota)
        ledger.is_published = False
        return ledger
    limits.check_size(len(layout.draws), layout.size // len(layout.draws), ledger.cell_bytes)
    ledger.header = replace(header, history=_accepted(found, path, options))
    if found.change:
        say(f"Accepting changes: {staleness.in_words(found.change)}.", quiet=quiet)
        if caller.schema is None and not ledger.counts().pending:
            say(
                "No cell is left to solve, so a new output shows only with more draws or --restart.",
                quiet=quiet,
            )
    for damaged in dict.fromkeys(stored.damaged):
        say(f"'{damaged}' is damaged. Its lost cells will be computed again.", quiet=quiet)
        if damaged != path and not read_only:
            remove([damaged])
    result = stored.result
    ledger.is_published &= result is not None and path not in stored.damaged and _is_current(result, ledger)
    if result is not None:
        ledger.notes = result.notes
        if result.additions and not ledger.is_published and not read_only:
            say(f"'{path}' will be written anew, without {', '.join(result.additions)}.", quiet=quiet)
    if found.on_other_axes and not read_only:  # So that `status` and `merge` find these cells from now on.
        ledger.is_published = False
        ledger.publish()
        ledger = resume(path, layout, ledger.header, caller, Options(quiet=True), quota)
    return ledger


def restart(path: Path, *, quiet: bool) -> None:
    """Move what lies at `path` out of the way."""
    if backup := back_up(path):
        say(f"The old results are kept as '{backup}'.", quiet=quiet)


class _Findings:
    """Places what is stored in a ledger, and notes what stands against using it."""

    def __init__(self, stored: OnDisk, ledger: Ledger, caller: Caller) -> None:
        self.any_done = False
        self.mismatch: str | None = None
        self.on_other_axes = False
        """Whether cells came in that are stored on other axes, or other whole axes, than the layout's."""
        layout, header, mover = ledger.layout, ledger.header, Mover(caller, ledger.header.fingerprint)
        studies: dict[int, tuple[Fingerprint, dict[str, set[Any]]]] = {}
        histories = {id(header.history): header.history}
        for piece, block in stored.blocks():
            self.any_done = self.any_done or bool((block.status == DONE).any())
            is_other = (block.axes.keys(), block.whole.keys()) != (layout.axes.keys(), layout.whole.keys())
            piece, block, fingerprint = mover.moved(piece, block)
            histories[id(piece.history)] = piece.history
            labels = studies.setdefault(id(fingerprint), (fingerprint, {}))[1]
            for name, shared in shared_labels(block, layout).items():
                labels.setdefault(name, set()).update(shared)
            self.mismatch = (
                self.mismatch
                or regrouping.other_axes(block, layout)
                or ledger.tally.objection_to_stored(block)
            )
            if not self.mismatch:
                news = regrouping.place(ledger, piece, block)
                self.on_other_axes |= is_other and (news or piece.path == stored.path)
        if not self.mismatch:
            self.on_other_axes |= regrouping.gather(ledger)
        self.history = staleness.joined(histories.values())
        fingerprints = [fingerprint for fingerprint, _ in studies.values()]
        shared_by_study = [labels for _, labels in studies.values()]
        latest = stored.plan or stored.result
        versions = (latest.header.version if latest else "", header.version)
        self.change = staleness.unaccepted(
            fingerprints, header.fingerprint, self.history, shared_by_study, versions
        )
        if latest and not (self.change and staleness.own_changes(self.change)):
            derived = list(derived_changes(latest.header, header, caller.derived.keys() - caller.withheld))
            rest = (self.change["steps"], self.change["upgrade"]) if self.change else ()
            self.change = staleness.new_entry(derived, *rest) if derived else self.change


def _accepted(found: _Findings, path: Path, options: Options) -> staleness.History:
    """The history with which the stored cells may be used. Refuses them if there is none."""
    change = found.change
    if found.mismatch:
        causes = f"{found.mismatch}; {staleness.in_words(change)}" if change else found.mismatch
        raise InputError(f"'{path}' holds results of another study: {causes}.\n{_RESTART}.")
    if not change:
        return found.history
    own, upgrade = "; ".join(staleness.own_changes(change)), change.get("upgrade")
    if options.accept_changes or (options.accept_upgrade and not own):
        return [*found.history, change]
    if not own:
        lines = [
            f"Your study is unchanged, but since '{path}' was computed, {upgrade}",
            _VERIFY,
            _UPGRADE,
            _RESTART,
        ]
    else:
        lines = [f"The study has changed since '{path}' was computed: {own}"]
        lines += (
            [f"Apart from that, {upgrade}", f"Once your changes are undone, {_UPGRADE}", _VERIFY]
            if upgrade
            else []
        )
        lines += [_RESTART, _ACCEPT]
    raise InputError("\n".join(f"{line}." for line in lines))


def _second_edition(header: Header) -> Fingerprint:
    return {scope: parts for scope, parts in header.fingerprint.items() if scope.startswith(COMMON)}


def _is_current(result: ResultFile, ledger: Ledger) -> bool:
    return (
        not result.is_rearranged
        and result.layout.same_as(ledger.layout)
        and result.header.agrees_with(ledger.header)
        and schema.to_json(result.outputs) == schema.to_json(ledger.outputs)
    )


def _discard(stored: OnDisk) -> None:
    try:
        remove([stored.path, *stored.folder.glob("*.npz")])
    except PermissionError as error:
        raise InputError(f"Cannot replace '{error.filename}': {IN_USE}") from None
