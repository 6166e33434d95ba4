"""Keep one cell from changing what the next one gets."""

import functools
import math
import re
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from mcstudy.engine.definition.references import ATOMS, nested_code, reachable
from mcstudy.engine.definition.snapshot import Snapshot
from mcstudy.engine.definition.user_code import is_users_function

_LARGEST_COPY = 2**16
"""Bytes. A larger array is copied for each cell only once a cell has tried to write to it."""
_LARGEST_SINGLE_COPY = 2**26
_READ_ONLY = re.compile("read-?only|write?able", re.IGNORECASE)
objects_lock = threading.RLock()
"""Threads share a study's objects, so they take turns to reset, fingerprint or pickle them."""


class Isolation:
    """Calls a function with `shared` arguments and those of one row of `columns`, each in its first state."""

    def __init__(self, shared: Mapping[str, Any], columns: Mapping[str, Collection[Any]]) -> None:
        self._shared = shared
        taken = {name: [value] for name, value in shared.items()} | dict(columns)
        self._objects = {
            name: {id(value): value for value in values}
            for name, values in taken.items()
            if not all(issubclass(kind, np.number) for kind in set(map(type, values)) - ATOMS)
        }
        self._snapshots: list[Snapshot] = []
        self._sources: dict[str, dict[int, Callable[[], Any]]] = {}

    @contextmanager
    def active(self, function: Callable[..., Any]) -> Iterator[None]:
        """The time in which `function` is called. Afterwards every object is as it was."""
        with ExitStack() as held:
            if self._objects:
                held.enter_context(objects_lock)
                self._record(_LARGEST_COPY)
            if any(each.has_views for each in self._snapshots) and _may_overwrite(function, self._objects):
                self._record(math.inf)
            if not any(snapshot.resets_in_place for snapshot in self._snapshots):
                held.close()
            try:
                yield
            finally:
                self._restore()

    def bind(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """`function` with the shared arguments. Values that cannot change cost nothing for each call."""
        constant = {name: value for name, value in self._shared.items() if name not in self._sources}
        bound = functools.partial(function, **constant)
        if not self._sources:
            return bound
        fixed = [
            (name, self._sources[name][id(value)])
            for name, value in self._shared.items()
            if name in self._sources
        ]
        varying = [item for item in self._sources.items() if item[0] not in self._shared]

        def call(rng: Any, /, **point: Any) -> Any:
            for name, source in fixed:
                point[name] = source()
            for name, sources in varying:
                point[name] = sources[id(point[name])]()
            return bound(rng, **point)

        return call

    def copies_after(self, error: BaseException) -> bool:
        """Whether a cell may have failed for a read-only view. From then on, all arrays are copied."""
        if not (any(each.has_views for each in self._snapshots) and _READ_ONLY.search(str(error))):
            return False
        self._restore()
        self._record(math.inf)
        return True

    def _record(self, largest_copy: float) -> None:
        self._snapshots, self._sources = [], {}
        for name, values in self._objects.items():
            snapshots = {key: Snapshot(value, largest_copy) for key, value in values.items()}
            if any(snapshot.is_mutable for snapshot in snapshots.values()):
                self._snapshots += snapshots.values()
                self._sources[name] = {key: snapshot.source() for key, snapshot in snapshots.items()}

    def _restore(self) -> None:
        for snapshot in self._snapshots:
            if snapshot.resets_in_place:
                snapshot.restore()


def private(value: Any, receiver: Callable[..., Any] | None = None) -> Any:
    """A value for one call outside a run, with copies of its containers and arrays.

    Given the `receiver`, other objects are copied too, unless its code also knows them by a name of its own.
    """
    if type(value) in ATOMS:
        return value
    if receiver is None:
        return Snapshot(value, _LARGEST_COPY).separate(None)
    return Snapshot(value, _LARGEST_SINGLE_COPY).separate(reachable(getattr(receiver, "func", receiver)))


def _may_overwrite(*roots: Any) -> bool:
    """Whether the user's code has a call that writes even to read-only arrays: `np.add.at`, `overwrite_a`."""
    functions = filter(is_users_function, reachable(*roots).values())
    for code in (code for function in functions for code in nested_code(function.__code__)):
        if "at" in code.co_names and any(isinstance(vars(np).get(name), np.ufunc) for name in code.co_names):
            return True
        words = (word for each in code.co_consts for word in (each if isinstance(each, tuple) else [each]))
        if any(isinstance(word, str) and word.startswith("overwrite_") for word in words):
            return True
    return False
