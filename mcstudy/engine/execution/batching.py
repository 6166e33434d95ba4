"""Hand pending cells to workers in batches of about a second, and checkpoint each as it returns."""

import queue
import time
from collections import deque
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcstudy.engine.definition import limits
from mcstudy.engine.definition.caller import Outcome
from mcstudy.engine.definition.layout import Indices
from mcstudy.engine.execution.task import TASK_SECONDS
from mcstudy.engine.execution.workers import Workers
from mcstudy.engine.progress import Progress
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.errors import InputError
from mcstudy.status import DONE, PENDING

if TYPE_CHECKING:
    from distributed import Future

FIRST_CELLS = 16
"""While no cell is done, this many from all over the grid are tried before the rest."""
_WINDOW = 2**18
_MOST_LOSSES = 20
_QUEUE_GROWTH = 64


class EarlyStopError(RuntimeError):
    """The first cells all failed, so the rest were not tried."""


@dataclass(frozen=True)
class _Batch:
    cells: Indices
    with_payload: bool = False
    losses: int = 0


class Dispatcher:
    """Solves the pending cells of a ledger."""

    def __init__(self, ledger: Ledger, workers: Workers, progress: Progress) -> None:
        self._ledger, self._workers, self._progress = ledger, workers, progress
        self._waiting: deque[_Batch] = deque()
        self._running: dict[Future, _Batch] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._scanned = 0
        self._sent_early: Indices = np.empty(0, np.int64)
        self._unsent = ledger.counts().pending
        self._batch_size = 1
        self._threads, self._threads_time = 0, -np.inf
        self._traceback = ""
        self._solving_seconds = 0.0

    def run(self) -> None:
        """Return when no cell is pending."""
        try:
            if not self._ledger.has_done:
                self._try_first_cells()
            while self._fill() or self._running:
                self._collect()
        finally:
            for future in self._running:
                future.release()

    def _try_first_cells(self) -> None:
        """Fail fast on a broken function, but not on one that fails only in a corner of the grid."""
        status = self._ledger.status
        quota = self._ledger.quota
        cells = self._ledger.layout.sample(64 * FIRST_CELLS, None if quota is None else quota == 0)
        cells = cells[status[cells] == PENDING][:FIRST_CELLS]
        self._waiting.extend(_Batch(cells[n : n + 1]) for n in range(len(cells)))
        while not self._ledger.has_done and (self._fill(scan=False) or self._running):
            self._collect()
        if len(cells) and not self._ledger.has_done:
            cause = self._traceback.rstrip()
            raise EarlyStopError(f"The first {len(cells)} cells all failed, so the run stopped.\n{cause}")
        self._sent_early = cells

    def _fill(self, *, scan: bool = True) -> bool:
        """Keep every thread busy with one task more in reserve. Returns whether cells are left to send."""
        if time.monotonic() - self._threads_time > 2:
            self._threads, self._threads_time = self._workers.threads(), time.monotonic()
            self._progress.waiting(self._threads == 0)
        while len(self._running) <= self._threads + (self._queue_depth() if scan else 0):
            if not self._waiting and not (scan and self._scan()):
                return False
            self._submit(self._next_batch())
        return True

    def _queue_depth(self) -> int:
        """The queue grows with the time spent solving, so that the batch size has settled by then."""
        cell_bytes = self._ledger.cell_bytes + 8 * len(self._ledger.layout.shape)
        limit = self._workers.queue_limit(cell_bytes, self._batch_size)
        return min(limit, int(_QUEUE_GROWTH * self._solving_seconds))

    def _scan(self) -> bool:
        """Queue the next window of pending cells, less those that were sent ahead of the scan."""
        status = self._ledger.status
        while not self._waiting and self._scanned < len(status):
            cells = self._scanned + np.flatnonzero(status[self._scanned : self._scanned + _WINDOW] == PENDING)
            self._scanned += _WINDOW
            cells = cells[~np.isin(cells, self._sent_early)]
            if len(cells):
                self._waiting.append(_Batch(cells))
        return bool(self._waiting)

    def _next_batch(self) -> _Batch:
        """Batches shrink towards the end, so that all workers finish together."""
        batch = self._waiting.popleft()
        fair_share = max(self._unsent // (2 * max(self._threads, 1)), self._batch_size // 8)
        size = max(1, min(self._batch_size, fair_share, limits.SLAB_BYTES // self._ledger.cell_bytes))
        if len(batch.cells) > size:
            self._waiting.appendleft(_Batch(batch.cells[size:]))
        return _Batch(batch.cells[:size], batch.with_payload, batch.losses)

    def _submit(self, batch: _Batch) -> None:
        future = self._workers.submit(
            *self._ledger.layout.split(batch.cells), with_payload=batch.with_payload
        )
        self._running[future] = batch
        self._unsent -= len(batch.cells)
        future.add_done_callback(self._finished.put)

    def _put_back(self, batch: _Batch) -> None:
        if len(batch.cells):
            self._waiting.appendleft(batch)
            self._unsent += len(batch.cells)

    def _collect(self) -> None:
        from distributed import KilledWorker

        try:
            future = self._finished.get(timeout=0.5)
        except queue.Empty:
            self._progress.advance(0, 0)
            return
        batch = self._running.pop(future)
        try:
            reply = future.result(timeout=30)
        except (KilledWorker, TimeoutError, CancelledError, OSError) as error:
            self._lost(batch, error)
            return
        finally:
            future.release()
        if isinstance(reply, InputError):
            raise reply
        if reply is None:
            self._put_back(_Batch(batch.cells, with_payload=True, losses=batch.losses))
        else:
            self._keep(batch, reply)

    def _lost(self, batch: _Batch, error: BaseException) -> None:
        """A guarded cell cannot kill its worker, so a batch that is lost again and again is not to blame."""
        if batch.losses >= _MOST_LOSSES:
            raise InputError(f"The cluster keeps losing its workers ({error}). Run again to continue.")
        self._workers.guarded, self._threads_time = True, -np.inf
        self._put_back(_Batch(batch.cells, batch.with_payload, batch.losses + 1))

    def _keep(self, batch: _Batch, outcome: Outcome) -> None:
        block = outcome.block
        solved = len(block.draws)
        self._ledger.add(block)
        self._put_back(_Batch(batch.cells[solved:]))
        self._traceback = self._traceback or outcome.traceback or next(iter(block.messages.values()), "")
        self._workers.relay.show(outcome.warnings)
        self._solving_seconds += outcome.seconds
        fitting = int(solved * TASK_SECONDS / max(outcome.seconds, 1e-6))
        self._batch_size = max(1, min(fitting, 32 * max(solved, self._batch_size), _WINDOW))
        self._progress.advance(solved, int((block.status != DONE).sum()))
