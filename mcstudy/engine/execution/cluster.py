"""Start a dask cluster on loopback, or join the user's own."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import Any

import dask
from distributed import Client, LocalCluster, Nanny
from distributed.comm import get_address_host_port

from mcstudy.engine.execution.processes import kill_descendants
from mcstudy.engine.execution.task import WORKER_ENVIRONMENT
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
    "distributed.nanny.pre-spawn-environ": WORKER_ENVIRONMENT,
}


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
        stack.enter_context(_environment(WORKER_ENVIRONMENT))
        stack.enter_context(_main_script_hidden())
        stack.enter_context(dask.config.set(_SETTINGS))
        stack.enter_context(_silent("distributed", "tornado", "asyncio"))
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
def _main_script_hidden() -> Iterator[None]:
    """Keep new processes from running the user's script again, so that it needs no `__main__` guard."""
    main = sys.modules["__main__"]
    previous, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = previous


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    previous = {name: os.environ.get(name) for name in (*values, "MALLOC_TRIM_THRESHOLD_")}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in previous.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def _silent(*names: str) -> Iterator[None]:
    levels = {name: logging.getLogger(name).level for name in names}
    for name in names:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)
