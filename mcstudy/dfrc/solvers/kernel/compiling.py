"""Compile the kernel once for an installation, and keep the machine code."""

import hashlib
import math
import os
import shutil
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from filelock import FileLock
from llvmlite import binding as llvm

from mcstudy.dfrc.solvers.kernel.numba_internals import caching_in, chosen_cache_folder, internal_jit, jit
from mcstudy.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_PATIENCE_S = 60
_PROCESSOR_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
_USER = os.getuid() if hasattr(os, "getuid") else 0
_one_thread = threading.Lock()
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

    A cache folder appears whole, by a rename, and is used only if it matches its checksum. So reading it
    needs no lock. The lock only saves work: on a file system with none, each process compiles for itself.
    """
    with _one_thread, ExitStack() as held:
        folder = _cache_folder(function)
        if not _is_sound(folder):
            with suppress(OSError, NotImplementedError):
                held.enter_context(FileLock(f"{folder}.lock", timeout=_PATIENCE_S, fallback_to_soft=False))
        if _is_sound(folder):
            return _machine_code(function, signature, folder)
        print("Compiling the solver. This happens once and takes about 20 s.", file=sys.stderr, flush=True)
        draft = folder.with_name(f"draft-{uuid.uuid4().hex[:12]}")
        held.callback(shutil.rmtree, draft, ignore_errors=True)
        dispatcher = _machine_code(function, signature, draft)
        with suppress(OSError):
            if not _is_sound(folder) and any(draft.glob("*/*.nbc")):
                (draft / "checksum").write_bytes(_checksum(draft))
                shutil.rmtree(folder, ignore_errors=True)
                draft.rename(folder)
        return dispatcher


def _machine_code(function: Function, signature: tuple[Any, ...], folder: Path) -> Function:
    with caching_in(str(folder)):
        dispatcher = jit(cache=True, nogil=True, error_model="numpy")(function)
    with suppress(OSError):  # On a full disk the code is compiled, but not kept.
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _checksum(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(folder.glob("*/[!.]*.nb?")))).digest()


def _is_sound(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / "checksum").read_bytes() == _checksum(folder)
    return False


def _cache_folder(function: Callable[..., Any]) -> Path:
    """Named after all that numba would compile anew for, and after the kernel's other files, which it misses.

    Machines that share a home folder, but differ in their processors, thus never write to one folder.
    """
    file = Path(function.__code__.co_filename)
    processor = [llvm.get_host_cpu_name(), *map(os.environ.get, _PROCESSOR_SETTINGS)]
    with suppress(RuntimeError):
        processor.append(llvm.get_host_cpu_features().flatten())
    key = (
        sys.version,
        numba.__version__,
        _USER,
        processor,
        function.__qualname__,
        file,
        file.stat().st_mtime,
    )
    digest = hashlib.sha256(ascii(key).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    for root in _cache_roots():
        folder = root / f"kernel-{digest.hexdigest()[:12]}"
        if len(str(folder.absolute())) + _ADDED_LENGTH <= _longest_path() and _writable(root):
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
    private = Path(tempfile.gettempdir()) / f"mcstudy-{_USER}"
    private.mkdir(mode=0o700, exist_ok=True)
    if private.lstat().st_uid == _USER:
        yield private
