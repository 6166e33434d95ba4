"""Compile the kernel once for an installation, and keep the machine code."""

import hashlib
import math
import os
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from filelock import FileLock

from mcstudy.dfrc.solvers.kernel.numba_internals import caching_in, chosen_cache_folder, internal_jit, jit
from mcstudy.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_PATIENCE_S = 180
_WINDOWS_PATH = 259
_ADDED_LENGTH = 110
"""What numba adds to a folder's path: a folder named by a hash, and a file under a temporary name."""


def compiled(function: Function) -> Function:
    """A function that only compiled code calls."""
    return internal_jit()(function)


def inlined(function: Function) -> Function:
    """Like `compiled`, and always merged into its caller."""
    return internal_jit(forceinline=True)(function)


def entry_point(function: Function, signature: tuple[Any, ...]) -> Function:
    """`function` as machine code that Python can call, from the cache or compiled into it.

    Numba notices edits only in the function's own file, so the folder is named after all the kernel's
    sources. The first process takes a lock and the others wait for it. Where the file system has no locks,
    each compiles the same code for itself.
    """
    folder = _cache_folder()
    with caching_in(str(folder)):
        dispatcher = jit(cache=True, nogil=True, error_model="numpy")(function)
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(folder / "lock", timeout=_PATIENCE_S))
        if not any(folder.glob("*/*.nbc")):
            print(
                "Compiling the solver. This happens once and takes about 20 s.", file=sys.stderr, flush=True
            )
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _cache_folder() -> Path:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {__file__}".encode(errors="replace"))
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    for root in _cache_roots():
        folder = root / f"kernel-{digest.hexdigest()[:12]}"
        if len(str(folder.absolute())) + _ADDED_LENGTH <= _longest_path() and _writable(folder):
            return folder
    raise InputError(
        "There is no folder for the compiled solver that can be written and has a short enough path."
        " Set NUMBA_CACHE_DIR to one."
    )


def _longest_path() -> float:
    return _WINDOWS_PATH if sys.platform == "win32" else math.inf


def _writable(folder: Path) -> bool:
    """By one try. On Windows, `tempfile` takes a refusal for a clash of names, and tries two billion."""
    probe = folder / f"probe-{uuid.uuid4().hex}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def _cache_roots() -> Iterator[Path]:
    """The user's choice, the installation, the user's cache, then a private temporary folder."""
    if chosen := chosen_cache_folder():
        yield Path(chosen)
    yield Path(__file__).parent / "__pycache__"
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    user_cache = usual or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    if Path(user_cache).is_absolute():
        yield Path(user_cache) / "mcstudy"
    user = os.getuid() if hasattr(os, "getuid") else 0
    private = Path(tempfile.gettempdir()) / f"mcstudy-{user}"
    private.mkdir(mode=0o700, exist_ok=True)
    if private.lstat().st_uid == user:
        yield private
