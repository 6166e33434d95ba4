"""Tell the user's own modules from installed libraries."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from mcstudy.engine.definition.installed import is_installed


def file_of(module: ModuleType | None) -> str | None:
    """A module's file, read without waking a lazy module."""
    return getattr(module, "__dict__", {}).get("__file__")


def is_own(name: str | None) -> bool:
    """Whether the module of this name is the user's: a script, a notebook, a study file or a helper."""
    if name is None or name == "__main__" or name not in sys.modules:
        return True
    if name.partition(".")[0] == "mcstudy":
        return False
    namespace = getattr(sys.modules[name], "__dict__", {})
    place = namespace.get("__file__") or next(iter(namespace.get("__path__") or ()), None)
    return place is not None and is_own_file(place)


def is_own_file(file: str) -> bool:
    """Whether a file lies outside the standard library and the installed packages."""
    return not is_installed(file)


@contextmanager
def no_bytecode_cache() -> Iterator[None]:
    """Cached bytecode misses an edit that keeps a helper's size and falls within the same second."""
    previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = previous


def modules_in(folder: Path) -> dict[str, ModuleType]:
    """The user's loaded modules that were imported from `folder`."""
    found = {}
    for name, module in sys.modules.copy().items():
        file, top = file_of(module), str(folder / name.partition(".")[0])
        if isinstance(file, str) and file.startswith(top) and name != "__main__" and is_own(name):
            found[name] = module
    return found
