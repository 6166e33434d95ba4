"""The state of an output, read without its values and without disturbing a run."""

from pathlib import Path

from mcstudy.engine.definition.layout import describe_cell
from mcstudy.engine.storage.checkpoint import PLAN
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.on_disk import OnDisk
from mcstudy.engine.storage.paths import checkpoint_folder, is_locked

_SHOWN_FAILURES = 5


def read_status(path: Path) -> Ledger:
    """The status of each cell that the latest run asked for. Read again if that run ends meanwhile."""
    while True:
        before = _stamp(path)
        stored = OnDisk(path)
        ledger = Ledger(path, *stored.target(), outputs=None)
        for piece, block in stored.blocks(values=False):
            if not ledger.mismatch(block):
                ledger.place(piece, block)
        if _stamp(path) == before:
            return ledger


def status_lines(path: Path) -> list[str]:
    """What `mcstudy status` prints."""
    running = is_locked(path)
    if running and not any(_stamp(path)):
        return [f"{path}: starting"]
    ledger = read_status(path)
    layout, counts = ledger.layout, ledger.counts()
    unfinished = counts.pending or (checkpoint_folder(path) / PLAN).exists()
    state = (
        "running" if running else "unfinished; run the study again to continue" if unfinished else "finished"
    )
    sizes = zip((*layout.dims, *layout.whole), layout.shape + layout.whole_shape, strict=True)
    lines = [f"{path}: {state}", f"Grid: {', '.join(f'{name} ({size:,})' for name, size in sizes)}"]
    lines += [f"Cells: {counts}", *failure_lines(ledger)]
    return lines + [
        f"Accepted on {entry['time']}: {'; '.join(entry['changes'])}" for entry in ledger.header.history
    ]


def failure_lines(ledger: Ledger) -> list[str]:
    """A few failed cells with different messages, and what to do about them."""
    lines = [
        f"Failed at {describe_cell(cell)}: {message}" for cell, message in ledger.examples()[:_SHOWN_FAILURES]
    ]
    advice = "`mcstudy replay` reruns one cell, and `mcstudy run --retry-failed` all that failed."
    return [*lines, advice] if lines else []


def _stamp(path: Path) -> tuple[int, bool]:
    return path.stat().st_mtime_ns if path.exists() else 0, (checkpoint_folder(path) / PLAN).exists()
