"""Carry the warnings that cells raise to the user, and show each once in a run.

Two warnings are the same if they have the same category and come from the same line, whatever their text.
"""

import inspect
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import PurePath
from typing import Any, NamedTuple


class CellWarning(NamedTuple):
    """A warning as plain data, which can leave its process whatever its class is."""

    classes: tuple[str, ...]
    """The full names of its category and of that category's bases."""
    file: str
    line: int
    module: str
    text: str


class Recorder:
    """Keeps the first of each `UserWarning` that this thread raises. `cell` names the cell being solved."""

    def __init__(self, cell: Callable[[], str]) -> None:
        self.cell = cell
        self.found: dict[tuple[Any, ...], CellWarning] = {}

    @contextmanager
    def active(self) -> Iterator[None]:
        """All threads share `warnings.showwarning`, so the first sets the hook and the last removes it."""
        entry = (threading.get_ident(), self)
        with _lock:
            _active.append(entry)
            if not isinstance(warnings.showwarning, _Hook):
                warnings.showwarning = _Hook(warnings.showwarning)  # type: ignore[assignment]
        try:
            yield
        finally:
            with _lock:
                _active.remove(entry)
                if not _active and isinstance(warnings.showwarning, _Hook):
                    warnings.showwarning = warnings.showwarning.replaced

    def add(self, message: Warning | str, category: type[Warning], file: str, line: int) -> None:
        """Keep a warning, unless the same one has come before."""
        module = _running_module(file)
        # Python notes each text that it has shown, and would hold this one back in the next run.
        module.get("__warningregistry__", {}).pop((str(message), category, line), None)
        if (category, file, line) not in self.found:
            classes = tuple(map(_full_name, category.__mro__))
            text = f"{message} (First in the cell {cell}.)" if (cell := self.cell()) else str(message)
            self.found[category, file, line] = CellWarning(
                classes, file, line, str(module.get("__name__")), text
            )


_active: list[tuple[int, Recorder]] = []
_lock = threading.Lock()


class _Hook(NamedTuple):
    replaced: Callable[..., None]

    def __call__(
        self, message: Warning | str, category: type[Warning], file: str, line: int, *more: Any
    ) -> None:
        recorder = dict(_active).get(threading.get_ident())
        if recorder and issubclass(category, UserWarning):
            recorder.add(message, category, file, line)
        else:
            self.replaced(message, category, file, line, *more)


class Relay:
    """Raises the warnings of one run again in this process, where the user's filters apply."""

    def __init__(self) -> None:
        self._shown: dict[tuple[Any, ...], CellWarning] = {}

    def show(self, found: Iterable[CellWarning]) -> None:
        """Raise those that are new. The brackets round the file's name keep Python from quoting its line."""
        for each in found:
            if self._shown.setdefault((each.classes[0], each.file, each.line), each) is each:
                message, file = _rebuilt(each), f"<{PurePath(each.file).name}>"
                warnings.warn_explicit(message, type(message), file, each.line, each.module)


def _rebuilt(warning: CellWarning) -> Warning:
    """A warning of its own class, or else of the nearest base that this process can make from a text."""
    known = [UserWarning]
    for category in known:
        known += category.__subclasses__()
    # Notebooks and unpickling leave namesakes behind. The one that its module holds wins, or else the oldest.
    current = [
        each for each in known if getattr(sys.modules.get(each.__module__), each.__name__, None) is each
    ]
    by_name = {_full_name(category): category for category in (*reversed(known), *current)}
    for name in warning.classes:
        with suppress(KeyError, TypeError):
            return by_name[name](warning.text)
    return UserWarning(warning.text)


def _full_name(category: type) -> str:
    """Without the scopes round it, which a class loses when it is pickled by value."""
    return f"{category.__module__}.{category.__name__}"


def _running_module(file: str) -> dict[str, Any]:
    """The globals of the code from `file` that is running in this thread."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_filename != file:
        frame = frame.f_back
    return frame.f_globals if frame else {}
