"""Describe data by its content: text that differs whenever the data does, and not when it is built again."""

import copyreg
import functools
import io
import os
import random
import re
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, MappingView
from contextlib import suppress
from enum import Enum
from pathlib import Path, PurePath
from types import BuiltinFunctionType, GeneratorType, MappingProxyType, MethodType, MethodWrapperType
from typing import Any

import numpy as np

from mcstudy.engine.definition.references import ATOMS, attributes_of
from mcstudy.engine.definition.rng_lint import GLOBAL_GENERATOR
from mcstudy.engine.definition.user_code import is_users_class
from mcstudy.engine.provenance.caches import Facts
from mcstudy.engine.provenance.dependencies import unused_additions
from mcstudy.engine.provenance.digests import digest
from mcstudy.engine.provenance.libraries import LibraryViews

Parts = Iterable[Any]
"""The values that make up an object."""

_COPIED_BY_WRAPS = frozenset(functools.WRAPPER_ASSIGNMENTS) - {"__name__"}
_PYTHONS_GENERATOR = getattr(random.random, "__self__", None)
_LIBRARY_CACHE = re.compile(r"_.*cache|_lazy")


class Contents(ABC):
    """Describes values of any depth. Subclasses say what code is, through `parts_of`."""

    def __init__(self, folder: Path, facts: Facts) -> None:
        self._folder, self._facts = folder, facts
        self._views = LibraryViews(facts)
        self._texts: dict[int, tuple[Any, str]] = {}
        self._open: dict[int, Any] = {}
        self._cycles: dict[int, int] = {}

    def describe(self, value: Any) -> str:
        """A number or string as written, and anything else as a digest of its parts."""
        stack: list[tuple[Any, Iterator[Any], list[str]]] = [(None, iter([value]), [])]
        while True:
            owner, parts, texts = stack[-1]
            for part in parts:
                if type(part) in ATOMS:
                    texts.append(atom(part))
                elif id(part) in self._texts:
                    texts.append(self._texts[id(part)][1])
                elif id(part) in self._open:
                    texts.append(f"^{self._cycles.setdefault(id(part), len(self._cycles))}")
                else:
                    self._open[id(part)] = part
                    stack.append((part, iter(self.parts_of(part)), []))
                    break
            else:
                stack.pop()
                if not stack:
                    return texts[0]
                if type(owner) in (set, frozenset):
                    texts.sort()
                text = "#" + digest(",".join(texts)) + str(self._cycles.get(id(owner), ""))
                self._texts[id(owner)] = (self._open.pop(id(owner)), text)
                stack[-1][2].append(text)

    def parts_of(self, value: Any) -> Parts:
        """What decides how a value behaves, beginning with its kind."""
        kind = type(value)
        if kind in (list, tuple):
            return (kind.__name__, *value)
        if kind in (set, frozenset):
            return (kind.__name__, *sorted(value, key=_sort_key))
        if kind in (dict, MappingProxyType):
            return (kind.__name__, *(part for item in value.items() for part in item))
        if isinstance(value, np.ndarray | np.generic) and kind is not np.ma.MaskedArray:
            return (kind, *_array(np.asarray(value)), self._attributes(value))
        if isinstance(value, PurePath):
            inside = value.is_relative_to(self._folder)
            return (
                "path",
                inside,
                PurePath(os.path.relpath(value, self._folder) if inside else value).as_posix(),
            )
        if (parts := _built_in(value)) is not None or (parts := self._views.of(value)) is not None:
            return parts
        return self._pickled(value)

    def attribute(self, name: str, value: Any) -> tuple[Any, ...]:
        """The parts that an attribute of one of the user's objects adds."""
        return name, value

    @abstractmethod
    def have_same_content(self, first: Any, second: Any) -> bool:
        """Whether two values have the same content. It leaves no trace in this description."""

    def _pickled(self, value: Any) -> Parts:
        """What a worker would get. If it cannot be sent, all that can be seen of it."""
        kind = type(value)
        try:
            reduce = copyreg.dispatch_table.get(kind)
            recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:
            return kind, self._attributes(value), _visible(value)
        if isinstance(recipe, str):
            return kind, recipe, getattr(value, "__module__", None), self._attributes(value)
        build, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
        if getattr(kind, "__getstate__", None) is object.__getstate__ and _is_attributes(state, value):
            state = self._attributes(value)
        elif isinstance(state, dict) and not is_users_class(kind):
            state = {name: held for name, held in state.items() if not _is_library_cache(kind, name)}
        return kind, build, arguments, state, list(items or ()), list(pairs or ())

    def _attributes(self, value: Any) -> list[Any]:
        kind, unused = type(value), unused_additions(value)
        found = {name: held for name, held in attributes_of(value).items() if name not in unused}
        if not found or not is_users_class(kind):
            return [item for item in found.items() if not _is_library_cache(kind, item[0])]
        names = sorted(found.keys() - _COPIED_BY_WRAPS, key=str)
        kept = [name for name in names if not self._is_recomputed(value, name)]
        return [part for name in kept for part in self.attribute(name, found[name])]

    def _is_recomputed(self, value: Any, name: Any) -> bool:
        """Whether an attribute is a cached property that holds what it computes, and was not set by hand."""
        cached = getattr(type(value), str(name), None)
        if not isinstance(cached, functools.cached_property):
            return False
        before = dict(vars(value))
        try:
            vars(value).pop(name, None)
            return self.have_same_content(before[name], cached.func(value))
        except Exception:
            return False
        finally:
            vars(value).clear()
            vars(value).update(before)


def atom(value: Any) -> str:
    """A number, a string or None as text."""
    return hex(value) if type(value) is int and value.bit_length() > 1000 else ascii(value)


def _sort_key(value: Any) -> str:
    """Orders a set, whose own order follows addresses in memory."""
    if type(value) in ATOMS:
        return atom(value)
    held = value if isinstance(value, tuple) else attributes_of(value).values()
    shown = [atom(each) for each in held if type(each) in ATOMS]
    return f"{type(value).__name__} {getattr(getattr(value, '__code__', None), 'co_firstlineno', '')} {shown}"


def _array(array: np.ndarray) -> Parts:
    if array.dtype.names:  # The padding between fields holds anything.
        return array.shape, {name: array[name] for name in array.dtype.names}
    if array.dtype.hasobject:
        return array.dtype.kind, array.shape, array.ravel().tolist()
    if array.dtype.char in "gG":  # And so does that of a long double.
        return array.dtype.str, array.shape, [repr(each) for each in array.flat]
    return array.dtype.str, array.shape, digest(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)


def _built_in(value: Any) -> Parts | None:
    """The parts of those of Python's own types that pickling refuses, or describes only by name."""
    match value:
        case _ if value is GLOBAL_GENERATOR or value is _PYTHONS_GENERATOR:  # Each process seeds them anew.
            return ("a global generator",)
        case MethodType():
            return "method", value.__func__, value.__self__
        case BuiltinFunctionType() | MethodWrapperType():
            return "method", value.__name__, value.__self__
        case functools.partial():
            return type(value), value.func, value.args, sorted(value.keywords.items()), dict(vars(value))
        case property():
            return type(value), value.fget, value.fset, value.fdel
        case functools.cached_property():
            return type(value), value.func
        case staticmethod() | classmethod():
            return type(value), value.__func__
        case Enum():
            return type(value), value.name, value.value
        case weakref.ref():
            return "reference", value()
        case weakref.WeakKeyDictionary():  # It holds whatever happens to be alive.
            return (type(value),)
        case memoryview():
            return "memory", np.asarray(value)
        case MappingView():
            return type(value), list(value)  # type: ignore[call-overload]
        case GeneratorType():
            frame = value.gi_frame
            return "generator", value.gi_code.co_code, frame and (frame.f_lasti, dict(frame.f_locals))
        case io.IOBase() if not isinstance(value, io.BytesIO | io.StringIO):
            name = getattr(value, "name", None)
            return "file", Path(name) if isinstance(name, str) else None
    return None


def _is_attributes(state: Any, value: Any) -> bool:
    """Whether a pickled state is the usual one: the attributes, or those and the slots."""
    groups = state if type(state) is tuple and len(state) == 2 else (state,)
    if not all(group is None or type(group) is dict for group in groups):
        return False
    return {name for group in groups for name in group or ()} == attributes_of(value).keys()


def _is_library_cache(kind: type, name: Any) -> bool:
    is_cached = isinstance(name, str) and isinstance(getattr(kind, name, None), functools.cached_property)
    return is_cached or bool(_LIBRARY_CACHE.match(str(name)))


def _visible(value: Any) -> Any:
    """The data in an object that cannot be pickled: its entries, its array, or its public numbers."""
    with suppress(Exception):
        if isinstance(value, Mapping):
            return dict(value)
        if hasattr(value, "__array__"):
            return np.asarray(value)
    found = {}
    for name in (name for name in dir(value) if not name.startswith("_")):
        with suppress(Exception):
            held = getattr(value, name)
            if type(held) in ATOMS or isinstance(held, np.ndarray) or hasattr(held, "tocoo"):
                found[name] = held
    return found
