"""One writer for each output.

Every writer holds a lease: a file that it keeps touching, and that another run takes over once the touching
has stopped. That works between any two machines. A writer that was only suspended finds another's name in the
file, and stops. Where the file system has locks, the writer holds one too, since that ends with its process.
"""

import errno
import os
import re
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from mcstudy.engine.progress import say
from mcstudy.engine.storage.paths import checkpoint_folder, write_check
from mcstudy.errors import InputError

LEASE_SECONDS = 90.0
"""Longer than the minute for which a network file system may show another machine an old time stamp."""
_TOUCHES_PER_LEASE = 90
_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524}  # The kernel's own ENOTSUPP.


@contextmanager
def locked(result: Path) -> Iterator[None]:
    """Be the only writer of an output."""
    with ExitStack() as held:
        try:
            _acquire(result, held)
        except Timeout:
            raise InputError(
                f"Another run is writing '{result}'. Wait for it, or choose another output."
            ) from None
        except OSError as error:
            is_file = error.errno in (errno.EEXIST, errno.ENOTDIR)
            cause = "a part of the path is not a folder" if is_file else error.strerror
            raise InputError(f"Cannot write '{result}': {cause}.") from None
        yield


def is_locked(result: Path) -> bool:
    """Whether a run is writing this output now. One killed elsewhere counts until its lease would expire."""
    lease = _beside(result, "lease")
    try:
        if _beside(result, "lock").exists():
            FileLock(_beside(result, "lock"), fallback_to_soft=False).acquire(blocking=False).lock.release()
            if socket.gethostname() in re.split(r"[\s=]", _holder(lease)):
                return False
    except OSError as error:
        if isinstance(error, Timeout):
            return True
    return time.time() - _touched(lease) < LEASE_SECONDS


def _acquire(result: Path, held: ExitStack) -> None:
    result.parent.mkdir(parents=True, exist_ok=True)
    if not all(os.access(path, os.W_OK) for path in (result, checkpoint_folder(result)) if path.exists()):
        raise PermissionError(errno.EACCES, "it is read-only")
    lock_file, lease_file = _beside(result, "lock"), _beside(result, "lease")
    if lock := _system_lock(lock_file):
        held.callback(lock.release)
    held.callback(_lease(lease_file, has_lock=lock is not None).release)
    held.callback(_remove, lock_file)
    holder = _holder(lease_file)

    def check() -> None:
        if _holder(lease_file) != holder:
            raise InputError(
                f"Another run has taken '{result}' over while this one stood still. Finished cells are kept."
            )

    held.callback(write_check.reset, write_check.set(check))


def _system_lock(file: Path) -> BaseFileLock | None:
    """A lock counts only if its file is still the one at the path: the last holder deletes it."""
    while True:
        file.touch()
        lock = FileLock(file, timeout=1, fallback_to_soft=False)
        try:
            before = file.stat().st_ino
            lock.acquire()
            if file.stat().st_ino == before:
                return lock
        except OSError as error:
            if error.errno in _NO_LOCKS:
                return None
            if error.errno != errno.ENOENT:
                raise
        lock.release()


def _lease(file: Path, *, has_lock: bool) -> BaseFileLock:
    """A dead holder on this machine is seen at once. One elsewhere is waited out, unless it shows life.

    The wait is short if the system's lock was free, since a live holder would most likely have had it.
    """
    interval, before = LEASE_SECONDS / _TOUCHES_PER_LEASE, _touched(file)
    lease = SoftFileLease(file, lease_duration=LEASE_SECONDS, heartbeat_interval=interval)

    def shows_life() -> bool:
        return _touched(file) not in (before, 0)

    try:
        lease.acquire(timeout=(10 if has_lock else 3) * interval, cancel_check=shows_life)
    except Timeout:
        if shows_life():
            raise
        if has_lock:
            _remove(file)
        else:
            say(f"'{file}' was left by a run elsewhere. Waiting {LEASE_SECONDS:g} s to see if it has ended.")
        lease.acquire(timeout=1.5 * LEASE_SECONDS, cancel_check=shows_life)
    return lease


def _touched(file: Path) -> float:
    """When a file was last touched, or 0. Opening it makes a network file system ask its server."""
    with suppress(OSError), file.open("rb") as opened:
        return os.fstat(opened.fileno()).st_mtime
    return 0


def _holder(lease: Path) -> str:
    """The text of a lease, which names its machine and differs for each run."""
    with suppress(OSError):
        return lease.read_text("utf-8", "replace")
    return ""


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def _beside(result: Path, kind: str) -> Path:
    return result.with_name(f".{result.name}.{kind}")
