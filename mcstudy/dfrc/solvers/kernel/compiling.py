"""Compile the kernel once for an installation, and keep the machine code."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
from filelock import FileLock

Function = TypeVar("Function", bound=Callable[..., Any])

_jit: Callable[..., Any] = numba.njit
_config: Any = numba.config
_INTERNAL = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A function of the inner loop. It cannot allocate, so it also counts no references."""
    return _jit(_nrt=False, **_INTERNAL)(function)


def inlined(function: Function) -> Function:
    """Like `compiled`, and always merged into its caller."""
    return _jit(_nrt=False, forceinline=True, **_INTERNAL)(function)


def merged(function: Function) -> Function:
    """A large function with one caller. Numba pastes it in, or LLVM would optimise its callees twice."""
    return _jit(inline="always")(function)


def allocating(function: Function) -> Function:
    """A compiled function outside the inner loop."""
    return _jit(**_INTERNAL)(function)


def entry_point(function: Function, signature: tuple[Any, ...]) -> Function:
    """`function` as machine code that Python can call, from the cache or compiled into it.

    Numba notices edits only in the function's own file, so the folder is named after all the kernel's
    sources. Its saving is not safe between processes, so the first takes a lock and the others wait.
    """
    folder = _cache_folder()
    previous, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
    try:
        dispatcher = _jit(cache=True, nogil=True, error_model="numpy")(function)
    finally:
        _config.CACHE_DIR = previous
    with FileLock(folder / "lock"):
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
        folder = root / f"kernel-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    raise OSError("There is no writable folder for the compiled solver. Set NUMBA_CACHE_DIR to one.")


def _cache_roots() -> Iterator[Path]:
    """The user's choice, the installation, the user's cache, then a private temporary folder."""
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR)
    yield Path(__file__).parent / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    if Path(user_cache).is_absolute():
        yield Path(user_cache) / "mcstudy"
    user = os.getuid() if hasattr(os, "getuid") else 0
    private = Path(tempfile.gettempdir()) / f"mcstudy-{user}"
    private.mkdir(mode=0o700, exist_ok=True)
    if private.lstat().st_uid == user:
        yield private
