"""The workers of one run: started when first needed, checked, and given tasks."""

import os
import sys
import threading
import time
import uuid
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import dask
import psutil

from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.cell_warnings import Relay
from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.engine.definition.layout import Indices
from mcstudy.engine.execution import guard
from mcstudy.engine.execution.processes import workers_within_file_limit
from mcstudy.engine.execution.task import Payload, Task, pack, solve_here
from mcstudy.engine.progress import say
from mcstudy.engine.provenance.digests import digest, package_digests
from mcstudy.engine.provenance.header import library_versions
from mcstudy.errors import InputError
from mcstudy.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

_SMALL_PAYLOAD_BYTES = 200_000
_START_SECONDS = 300
_QUEUED_TASKS, _QUEUED_BYTES = 2000, 2**29


def usable_cores() -> int:
    """The cores that this process may use: within its affinity, its container's quota and its SLURM job."""
    from dask.system import cpu_count

    granted = os.environ.get("SLURM_CPUS_ON_NODE", "")  # Not every cluster binds a job to its cores.
    return min(int(cpu_count()), max(int(granted), 1)) if granted.isdecimal() else int(cpu_count())


class Workers(ExitStack):
    """A local cluster of `count` workers, or the cluster of `scheduler`.

    Tasks are guarded (see `guard`) on the user's cluster, under a time limit, and once a worker has died.
    """

    def __init__(
        self,
        caller: Caller,
        modules: set[str],
        count: int,
        scheduler: "str | Client | None" = None,
        time_limit_s: float | None = None,
    ) -> None:
        super().__init__()
        self.guarded, self.relay = scheduler is not None or time_limit_s is not None, Relay()
        self._caller, self._modules, self._count, self._scheduler = caller, modules, count, scheduler
        self._time_limit_s, self._code = (
            time_limit_s,
            ["mcstudy.engine", *declaration_of(caller.function).code],
        )
        self._run = uuid.uuid4().hex
        self._checked: set[str] = set()
        self._last_seen = 0.0

    @cached_property
    def _payload(self) -> Payload:
        payload = pack(self._caller, self._modules)
        self._caller.prepare()
        return payload

    @cached_property
    def _client(self) -> "Client":
        from mcstudy.engine.execution.cluster import local_client, remote_client

        _ = self._payload
        self._last_seen = time.monotonic()
        if self._scheduler is None:
            if (fitting := workers_within_file_limit(self._count)) < self._count:
                say(f"The limit on open files (`ulimit -n`) allows only {fitting} of {self._count} workers.")
                self._count = fitting
            return self.enter_context(local_client(self._count))
        client = self.enter_context(remote_client(self._scheduler))
        try:
            found = client.run_on_scheduler(_environment_of, [])["mcstudy"]
        except Exception as error:
            found = f"missing ({type(error).__name__}: {error})"
        if found != __version__:
            raise InputError(f"The dask scheduler needs mcstudy {__version__} too, but there it is {found}.")
        self.callback(self._release, client)
        return client

    @cached_property
    def _environment(self) -> dict[str, str]:
        return _environment_of(self._code)

    def threads(self) -> int:
        """How many tasks can run at once. The first call starts the cluster, and each checks new workers."""
        client = self._client
        if self._scheduler is None:
            self._check_alive(client)
            return self._count
        try:
            threads = client.nthreads()
        except (OSError, RuntimeError, AttributeError) as error:
            raise InputError(f"The dask scheduler is gone ({error}). Run again to continue.") from None
        if new := sorted(threads.keys() - self._checked):
            for address, found in client.run(
                _environment_of, self._code, workers=new, on_error="return"
            ).items():
                if not isinstance(found, OSError):  # A worker that has just left.
                    _check_environment(f"The worker at {address}", found, self._environment)
                    self._checked.add(address)
        return sum(threads.values())

    def queue_limit(self, cell_bytes: int, cells: int) -> int:
        """How many tasks of some cells may wait at the scheduler, beside those that keep each thread busy.

        An adaptive cluster sizes itself by the work that it can see, so the user's is shown a good deal.
        """
        if self._scheduler is None:
            return 0
        task_bytes = cell_bytes * cells + min(len(self._payload.content or b""), _SMALL_PAYLOAD_BYTES)
        return min(_QUEUED_TASKS, _QUEUED_BYTES // task_bytes)

    def submit(self, draws: Indices, index: Indices, *, with_payload: bool) -> "Future":
        """Start a task for some cells."""
        payload = self._payload
        if not with_payload and len(payload.content or b"") > _SMALL_PAYLOAD_BYTES:
            payload = Payload(payload.token, None)
        task, key = Task(payload, draws, index), f"mcstudy-{uuid.uuid4().hex}"
        options = {"key": key, "priority": int(with_payload)}  # So that it reaches the worker that has asked.
        if not self.guarded:
            return self._client.submit(solve_here, task, **options)
        expected = None if self._scheduler is None else (self._code, self._environment)
        return self._client.submit(_solve_checked, task, self._run, self._time_limit_s, expected, **options)

    def _check_alive(self, client: "Client") -> None:
        if client.nthreads():
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > _START_SECONDS:
            raise InputError(f"No worker process has started in {_START_SECONDS} s. Is memory short?")

    def _release(self, client: "Client") -> None:
        with suppress(Exception):  # The cluster may be gone, and idle children end by themselves.
            client.run(guard.release, self._run, on_error="ignore")


_matched_runs: set[str] = set()
_parsing = threading.Lock()


def _environment_of(modules: Sequence[str]) -> dict[str, str]:
    """What must be equal on the driver and its workers: versions, and the code of `modules`."""
    found = library_versions() | {"python": ".".join(map(str, sys.version_info[:2]))}
    with _parsing:  # Two threads in `ast.parse` raise a SystemError in some releases of Python 3.11.
        return found | {f"the code of {name}": digest(repr(package_digests(name))) for name in modules}


def _solve_checked(task: Task, run: str, time_limit_s: float | None, expected: Any) -> Any:
    """A worker that joins between two of the driver's checks must not solve unchecked."""
    if expected is not None and run not in _matched_runs:
        _check_environment("A worker", _environment_of(expected[0]), expected[1])
        _matched_runs.add(run)
    return guard.solve_guarded(task, run, time_limit_s, _spare_memory())


def _spare_memory() -> float | None:
    """What this worker's memory limit leaves for its children, if dask would enforce it on the worker."""
    from distributed import get_worker

    worker, share = get_worker(), dask.config.get("distributed.worker.memory.terminate")
    if not (worker.memory_manager.memory_limit and share and worker.nanny):
        return None
    return max(share * worker.memory_manager.memory_limit - psutil.Process().memory_info().rss, 1)


def _check_environment(worker: str, found: dict[str, str] | BaseException, here: dict[str, str]) -> None:
    if isinstance(found, BaseException):
        raise InputError(f"{worker} cannot run mcstudy: {type(found).__name__}: {found}")
    differences = [
        f"{name} is {found.get(name, 'missing')} there and {version} here"
        for name, version in here.items()
        if found.get(name) != version
    ]
    if differences:
        raise InputError(f"{worker} has other versions: {'; '.join(differences)}. Install the same on both.")
