"""Load a study file."""

import codecs
import importlib
import importlib.util
import linecache
import re
import sys
import sysconfig
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from mcstudy.engine.definition.user_code import modules_in, no_bytecode_cache
from mcstudy.errors import InputError

_entered: dict[Path, set[str]] = {}
"""The last study's folder, which stays importable as a script's does, and the modules loaded before it."""


def read_study_file(file: Path) -> tuple[Any, str]:
    """Run a study file and return its `study` and its text. Helpers beside the file are imported afresh."""
    try:
        content = file.read_bytes()
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # As PowerShell's > writes it.
            content = content.decode("utf-16").encode()
        source = importlib.util.decode_source(content)
    except OSError as error:
        raise InputError(f"Cannot read the study file '{file}': {error.strerror}.") from None
    except (SyntaxError, ValueError):
        raise InputError(f"The study file '{file}' is not Python source text in UTF-8.") from None
    module = _execute(file, source)
    if not hasattr(module, "study"):
        raise InputError(f"'{file}' defines no `study`. Add `study = mcstudy.Study(...)` to it.")
    return module.study, source


def _execute(file: Path, source: str) -> ModuleType:
    location = file.resolve()
    _enter_folder(location.parent)
    module = ModuleType("_mcstudy_" + re.sub(r"\W", "_", file.stem))
    module.__file__ = str(location)
    sys.modules[module.__name__] = module
    linecache.cache[str(location)] = (len(source), None, source.splitlines(keepends=True), str(location))
    try:
        with no_bytecode_cache():
            exec(compile(source, str(location), "exec", dont_inherit=True), vars(module))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"The study file '{file}' is broken{_place(error, location.parent)}") from error
    return module


def _enter_folder(folder: Path) -> None:
    while _entered:
        old, before = _entered.popitem()
        for name in modules_in(old).keys() - before:
            del sys.modules[name]
        if str(old) in sys.path:
            sys.path.remove(str(old))
    _entered[folder] = set(sys.modules.copy())
    # Behind the standard library, so that a study named signal.py breaks nothing.
    standard = sysconfig.get_path("stdlib")
    last = max(
        (n for n, entry in enumerate(sys.path) if entry in (standard, f"{standard}/lib-dynload")), default=-1
    )
    sys.path.insert(last + 1, str(folder))
    importlib.invalidate_caches()
    linecache.checkcache()


def _place(error: BaseException, folder: Path) -> str:
    """The user's last line that was running, and the error."""
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).parent == folder
    ]
    cause = f"{type(error).__name__}: {error}"
    if "null bytes" in cause:
        cause += ". Is a file saved as UTF-16? Save it as UTF-8."
    if not frames or (isinstance(error, SyntaxError) and error.filename):
        return f": {cause}"
    return f" at {Path(frames[-1].filename).name}, line {frames[-1].lineno}: {cause}\n    {frames[-1].line}"
