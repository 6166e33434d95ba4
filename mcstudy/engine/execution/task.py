"""What a dask worker runs: a batch of cells, with the study in a form that needs no shared folder.

The user's code and values travel by value, so every worker runs what the driver fingerprinted, even if the
files are edited during the run. Source files go along for imports that happen inside a function.
"""

import functools
import importlib.abc
import importlib.util
import linecache
import os
import pickle
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from mcstudy.engine.definition.caller import Caller, Outcome
from mcstudy.engine.definition.isolation import objects_lock
from mcstudy.engine.definition.layout import Indices
from mcstudy.engine.definition.user_code import file_of, is_users_module, modules_in
from mcstudy.engine.execution import pickling
from mcstudy.engine.execution.pickling import serve_pools
from mcstudy.engine.execution.processes import die_with_parent, pass_on_users_environment
from mcstudy.engine.provenance.digests import digest
from mcstudy.errors import InputError

TASK_SECONDS = 1.0

Reply = Outcome | InputError | None
"""Solved cells, the reason why the run cannot go on, or None to ask for the payload's content."""
_Sources = dict[str, tuple[str, str]]
"""The file and the text of each module."""

_opened: dict[str, Caller] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Payload:
    """A pickled caller. A large one is sent without `content`, and again with it to a worker that asks."""

    token: str
    content: bytes | None

    def open(self) -> Caller | None:
        """The caller, or None if it is neither here nor known to this process."""
        with _lock:
            if self.token not in _opened and self.content is not None:
                driver, sources, pickled = pickle.loads(self.content)
                try:
                    if driver != _process():
                        _SourceFinder.install(sources)
                    caller = pickle.loads(pickled)
                except Exception as error:
                    raise InputError(
                        f"A worker cannot load the study: {type(error).__name__}: {error}"
                    ) from None
                _opened.clear()
                _opened[self.token] = caller
            return _opened.get(self.token)


@dataclass(frozen=True)
class Task:
    """A batch of cells. Those that do not fit its time are left for a later task."""

    payload: Payload
    draws: Indices
    index: Indices

    def solve(
        self, failed: Mapping[int, str] | None = None, before_cell: Callable[[], object] | None = None
    ) -> Reply:
        """Solve the batch in this process."""
        try:
            caller = self.payload.open()
            if caller is None:
                return None
            budget_s = 1.5 * TASK_SECONDS
            return caller.solve(
                self.draws, self.index, budget_s=budget_s, failed=failed, before_cell=before_cell
            )
        except InputError as error:
            return error
        finally:
            sys.stdout.flush()


def solve_here(task: Task) -> Reply:
    """Solve in a worker of our own cluster."""
    become_worker()
    return task.solve()


@functools.cache
def become_worker() -> None:
    """Set up a process that mcstudy has started to solve cells."""
    die_with_parent()
    serve_pools()
    pass_on_users_environment()


def pack(caller: Caller, module_names: set[str]) -> Payload:
    """Pickle a caller with the user's modules that it draws on, and those loaded from beside them."""
    modules = _own_modules(module_names)
    try:
        pickled = _dumps(caller, by_value=list(modules.values()))
    except Exception:  # A module holds a lock or an open file: workers import its source instead.
        try:
            pickled = _dumps(caller, by_value=[])
        except Exception as error:
            raise InputError(
                f"The study cannot be sent to workers: {error}. Create that object in the function."
            ) from None
    files = {name: str(file_of(module)) for name, module in modules.items()}
    sources = {name: (file, "".join(linecache.getlines(file))) for name, file in files.items()}
    content = pickle.dumps((_process(), sources, pickled))
    return Payload(digest(content), content)


def _process() -> tuple[int, int]:
    return os.getpid(), id(_opened)


def _own_modules(names: set[str]) -> dict[str, ModuleType]:
    modules = {name: sys.modules[name] for name in names if name in sys.modules and is_users_module(name)}
    for name, module in list(modules.items()):
        if file := file_of(module):
            depth = name.count(".") + (Path(file).stem == "__init__")
            parents = Path(file).absolute().parents
            modules |= modules_in(parents[min(depth, len(parents) - 1)])
    return {
        name: module
        for name, module in modules.items()
        if name != "__main__" and str(file_of(module)).endswith(".py")
    }


def _dumps(caller: Caller, *, by_value: list[ModuleType]) -> bytes:
    with objects_lock, ExitStack() as registered:
        names = sys.modules.keys() - cloudpickle.list_registry_pickle_by_value()
        for module in {module.__name__: module for module in by_value if module.__name__ in names}.values():
            cloudpickle.register_pickle_by_value(module)
            registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return pickling.dumps(caller)


class _SourceFinder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports the modules that came in a payload."""

    def __init__(self, sources: _Sources) -> None:
        self._sources = sources

    @classmethod
    def install(cls, sources: _Sources) -> None:
        for name, (file, text) in sources.items():
            sys.modules.pop(name, None)
            linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
        sys.meta_path[:] = [
            cls(sources),
            *(finder for finder in sys.meta_path if not isinstance(finder, cls)),
        ]

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname in self._sources:
            file = Path(self._sources[fullname][0])
            folders = [str(file.parent)] if file.stem == "__init__" else None
            return importlib.util.spec_from_file_location(
                fullname, file, loader=self, submodule_search_locations=folders
            )
        if any(name.startswith(f"{fullname}.") for name in self._sources):
            return ModuleSpec(fullname, None, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        file, text = self._sources[module.__name__]
        exec(compile(text, file, "exec", dont_inherit=True), vars(module))
