"""Solve in a child of the worker, so that a crash or an overrun fails one cell and spares the worker.

The child runs `serve`. It sends one byte before each cell, and then its pickled reply.
"""

import faulthandler
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

from mcstudy.engine.definition.limits import format_bytes
from mcstudy.engine.execution.processes import (
    kill_descendants,
    memory_of,
    worker_environment,
)
from mcstudy.engine.execution.task import Payload, Reply, Task, become_worker
from mcstudy.errors import InputError

_ENDED, _SILENT = b"ended", b"silent"
_WATCH_SECONDS = 0.2
_children: dict[tuple[str, int], "_Child"] = {}
_payloads: dict[str, Payload] = {}
_released: set[str] = set()
_CELL, _REPLY = b"c", b"r"
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_IDLE_SECONDS = 60
_ORPHAN_SECONDS = 5


class _CutShortError(Exception):
    """The child ended at `row`, which is -1 if it had not begun."""

    def __init__(self, row: int, message: str, *, certain: bool) -> None:
        super().__init__(message)
        self.row, self.certain = row, certain


def solve_guarded(task: Task, run: str, time_limit_s: float | None, memory_bytes: float | None) -> Reply:
    """Solve a batch. A cell fails if it overruns, or crashes twice: one crash may be a kill from outside."""
    failed: dict[int, str] = {}
    crashes: list[int] = []
    key = (run, threading.get_ident())
    if task.payload.content is not None:
        _payloads[run] = task.payload
    while run not in _released:
        if key not in _children:
            if run not in _payloads:
                return None
            _children[key], task = _Child(), replace(task, payload=_payloads[run])
        child = _children[key]
        try:
            return child.solve(task, failed, time_limit_s, memory_bytes)
        except _CutShortError as cut:
            child.stop()
            _children.pop(key, None)
            crashes.append(cut.row)
            if cut.row < 0 and crashes.count(-1) == 3:
                return InputError(f"A worker cannot load the study. {cut}")
            if cut.row >= 0 and (cut.certain or crashes.count(cut.row) > 1):
                failed[cut.row] = str(cut)
                task = Task(task.payload, task.draws[: cut.row + 1], task.index[: cut.row + 1])
    return InputError("The run has ended.")


def release(run: str) -> None:
    """End the children that served a run on this worker."""
    _released.add(run)
    _payloads.pop(run, None)
    for key, child in list(_children.items()):
        if key[0] == run:
            child.stop()
            _children.pop(key, None)


class _Child:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | worker_environment(),
            start_new_session=True,  # These two keep Ctrl-C from the cell, on POSIX and on Windows.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.pid = self._process.pid
        self._events: queue.SimpleQueue[tuple[bytes, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True).start()

    def solve(
        self, task: Task, failed: dict[int, str], time_limit_s: float | None, memory_bytes: float | None
    ) -> Reply:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # The listener reports a dead child.
            pickle.dump((task, failed, time_limit_s), self._process.stdin)
            self._process.stdin.flush()
        row, deadline, watch = -1, math.inf, time.monotonic() + _WATCH_SECONDS
        while True:
            try:
                kind, reply = self._events.get(timeout=max(min(deadline, watch) - time.monotonic(), 0))
            except queue.Empty:
                if time.monotonic() >= deadline:
                    message = f"The cell passed the time limit of {time_limit_s:g} s."
                    raise _CutShortError(row, message, certain=True) from None
                # A pool that the cell has forked keeps the pipe open after a crash.
                kind = _ENDED if self._process.poll() is not None and self._events.empty() else _SILENT
            if kind == _REPLY:
                return reply
            if kind == _ENDED:
                raise _CutShortError(row, _crash_message(self._process.wait()), certain=False)
            if kind == _CELL:
                row += 1
                timed = time_limit_s is not None and row not in failed
                deadline = time.monotonic() + (time_limit_s or 0) if timed else math.inf
            if time.monotonic() >= watch:
                self._check_memory(row, memory_bytes)
                watch = time.monotonic() + _WATCH_SECONDS

    def stop(self) -> None:
        if self._process.poll() is None:
            kill_descendants(self.pid)
        if sys.platform != "win32":  # The group also holds what a crashed child has left behind.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()

    def _check_memory(self, row: int, limit: float | None) -> None:
        """dask watches only the worker itself. If its children pass its limit, the largest of them goes."""
        sizes = {child: memory_of(child.pid) for child in list(_children.values())} if limit else {}
        if limit and sum(sizes.values()) > limit and sizes.get(self) == max(sizes.values()):
            message = f"The cell passed its worker's memory limit, which leaves it {format_bytes(limit)}."
            raise _CutShortError(row, message, certain=False)

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, pickle.UnpicklingError):
            while kind := pipe.read(1):
                self._events.put((kind, pickle.load(pipe) if kind == _REPLY else None))
        self._events.put((_ENDED, None))
        self._process.wait()


def _crash_message(code: int) -> str:
    names = {-member.value: member.name for member in signal.Signals}
    return f"The worker process crashed with {names.get(code, f'exit code {code}')}."


def serve() -> None:
    """The child's loop. It ends when the worker goes, or has no more work for it."""
    become_worker()
    pipe, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=[pipe, requests], daemon=True).start()
    watchdog, warm = _Watchdog(), False

    def send(data: bytes) -> None:
        replies.write(data)
        replies.flush()

    def before_cell() -> None:
        send(_CELL)
        if time_limit_s is not None:
            watchdog.start(time_limit_s)

    try:
        while True:
            task, failed, time_limit_s = requests.get(timeout=_IDLE_SECONDS)
            if time_limit_s is not None and not warm:  # Loading a kernel is no part of a cell's time.
                warm = True
                with suppress(InputError):  # The task reports it.
                    if caller := task.payload.open():
                        caller.prepare()
            reply = task.solve(failed, before_cell)
            watchdog.stop()
            send(_REPLY + pickle.dumps(reply))
    except (queue.Empty, BrokenPipeError):
        _leave()


def _receive(pipe: IO[bytes], requests: queue.SimpleQueue[Any]) -> None:
    """Listen also while a cell runs, to notice that the worker has gone."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(pipe))
    _leave()


def _leave() -> None:
    kill_descendants()
    os._exit(0)


class _Watchdog:
    """Ends a cell whose worker is gone, soon after its time limit. It needs no interpreter lock."""

    def __init__(self) -> None:
        self._started = -math.inf
        self._sink = os.open(os.devnull, os.O_WRONLY)

    def start(self, seconds: float) -> None:
        if time.monotonic() - self._started > 1:  # Each call starts a thread.
            self._started = time.monotonic()
            seconds = min(seconds + _ORPHAN_SECONDS, threading.TIMEOUT_MAX - 1)
            faulthandler.dump_traceback_later(seconds, file=self._sink, exit=True)

    def stop(self) -> None:
        self._started = -math.inf
        faulthandler.cancel_dump_traceback_later()
