"""Start a dask cluster on loopback, or join the user's own."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import Any

import dask
from distributed import Client, LocalCluster, Nanny
from distributed.comm import get_address_host_port

from mcstudy.engine.execution.processes import (
    WORKER_SETTINGS,
    kill_descendants,
    set_environment,
    worker_environment,
)
from mcstudy.errors import InputError

LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10
_SETTINGS: dict[str, Any] = {
    "distributed.scheduler.allowed-failures": 0,  # The dispatcher finds the guilty cell itself.
    "distributed.scheduler.worker-ttl": None,  # Compiled code may hold the interpreter for long.
    "distributed.scheduler.http.routes": [],
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.daemon": False,  # A daemon may start no pool.
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.large-graph-warning-threshold": "1TB",
    "distributed.nanny.pre-spawn-environ": WORKER_SETTINGS,
}
_lock, _undo = threading.Lock(), ExitStack()
_users: list[int] = []


class _PromptNanny(Nanny):
    """Does not wait for the cell that is running: finished work is already with the driver."""

    async def kill(self, *args: Any, **kwargs: Any) -> None:
        if self.process is not None and self.process.process is not None:
            if (pid := self.process.process.pid) is not None and self.process.is_alive():
                kill_descendants(pid)
            await self.process.process.kill()
        await super().kill(*args, **kwargs)


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """A cluster of single-threaded worker processes, with every port on loopback."""
    with ExitStack() as stack:
        stack.enter_context(_process_settings())
        with _interrupts_blocked():
            cluster = LocalCluster(
                n_workers=0,
                threads_per_worker=1,
                processes=True,
                worker_class=_PromptNanny,
                memory_limit=0,
                host=LOOPBACK,
                protocol="tcp://",
                scheduler_port=0,
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                worker_dashboard_address=f"{LOOPBACK}:0",
                silence_logs=logging.CRITICAL,
            )
            stack.callback(_close, cluster)
            client = Client(cluster, set_as_default=False)
            stack.callback(_close, client)
            cluster.scale(workers)
        yield client


@contextmanager
def remote_client(scheduler: "str | Client") -> Iterator[Client]:
    """The user's client as it is, or a new one for an address. Their cluster is left running."""
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        get_address_host_port(scheduler)  # A client with a malformed address hangs when it is closed.
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"Cannot reach a dask scheduler at {scheduler!r}: {error}") from None
    try:
        yield client
    finally:
        _close(client)


def _close(resource: Any) -> None:
    with suppress(TimeoutError, OSError):
        resource.close(timeout=10)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Threads started here, and the processes that they start, never see Ctrl-C.

    So the driver alone handles it, and a solver that catches the signal cannot turn it into a failed cell.
    """
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Started later, it would unblock the signal.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


@contextmanager
def _process_settings() -> Iterator[None]:
    """What starting workers needs of this whole process. Of several threads, the last to leave undoes it."""
    with _lock:
        if not _users:
            variables = worker_environment()
            _undo.callback(
                set_environment,
                {name: os.environ.get(name) for name in (*variables, "MALLOC_TRIM_THRESHOLD_")},
            )
            set_environment(variables)
            _undo.enter_context(dask.config.set(_SETTINGS))
            # So that a new process does not run the user's script again, and that needs no `__main__` guard.
            main = sys.modules["__main__"]
            _undo.callback(setattr, main, "__spec__", getattr(main, "__spec__", None))
            main.__spec__ = ModuleSpec("__main__", None)
            for logger in map(logging.getLogger, ("distributed", "tornado", "asyncio")):
                _undo.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL + 1)
        _users.append(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _undo.close()
