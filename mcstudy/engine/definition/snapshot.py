"""A value as it is now, to be handed out again and again whatever its receivers do to it.

Containers, arrays and objects with state in C are copied. Objects made of attributes, and closures, are reset
where they stand, since code may compare them by identity or hold them elsewhere too.
"""

import copyreg
import functools
import io
import pickle
from collections.abc import Callable, Container, Iterator
from enum import Enum
from pathlib import PurePath
from types import BuiltinFunctionType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from mcstudy.engine.definition.references import ATOMS, attributes_of
from mcstudy.engine.definition.rng_lint import GLOBAL_GENERATOR
from mcstudy.engine.definition.states import CONTAINER, Access, State, access_to
from mcstudy.engine.definition.user_code import is_users_class
from mcstudy.errors import InputError

_CONSTANTS = (
    type,
    ModuleType,
    FunctionType,
    Enum,
    PurePath,
    np.dtype,
    np.ufunc,
    np.number,
    np.bool_,
    np.str_,
)
_CONSTANT_CLASSES = frozenset({"pandas.Index", "scipy.rv_generic", "numba.Dispatcher", "numba.DUFunc"})
_THREADING = frozenset({"_thread", "threading", "_queue"})


class Snapshot:
    """Arrays above `largest_copy` bytes are handed out as read-only views."""

    def __init__(self, value: Any, largest_copy: float) -> None:
        try:
            self._record = _Record(value, largest_copy, deep=False)
        except RecursionError:
            try:
                self._record = _Record(value, largest_copy, deep=True)
            except RecursionError:
                raise InputError(
                    f"A {type(value).__name__} among the parameters is nested too deeply."
                ) from None
        self._value = value
        self.is_mutable = self._record.is_mutable
        self.has_views = self._record.has_views
        self.resets_in_place = self.is_mutable and bool(self._record.kept)

    def source(self) -> Callable[[], Any]:
        """A function that gives the value in its first state, by the quickest way that fits it."""
        record, value = self._record, self._value
        if not self.is_mutable:
            return lambda: value
        if id(value) in record.places and (copier := record.copiers.get(record.places[id(value)])):
            return copier
        if not record.holds_copies:
            return self.restore
        return self._fresh

    def restore(self) -> Any:
        """Give the objects that are reset in place their own state back. Returns the value."""
        for _, kept, access, state in self._record.kept:
            access.write(kept, state)
        return self._value

    def separate(self, same: Container[int] | None) -> Any:
        """A copy that resets nothing. Objects with an id in `same`, or all if it is None, stay themselves."""
        if not self.is_mutable:
            return self._value
        table, twins = self._table(), {}
        for number, (place, kept, access, state) in enumerate(self._record.kept):
            if same is not None and id(kept) not in same and not _is_constant_function(kept):
                table[place] = access.twin(kept)
                if table[place] is not kept:
                    twins[number] = table[place]
                    access.write(table[place], state)  # So that it can be hashed while the rest loads.
        value, states = self._load(table)
        for number, twin in twins.items():
            self._record.kept[number][2].write(twin, states[number])
        return value

    def _fresh(self) -> Any:
        value, states = self._load(self._table())
        for (_, kept, access, _), state in zip(self._record.kept, states, strict=True):
            access.write(kept, state)
        return value

    def _table(self) -> list[Any]:
        table = self._record.table.copy()
        for place, copier in self._record.copiers.items():
            table[place] = copier()
        return table

    def _load(self, table: list[Any]) -> tuple[Any, list[State]]:
        loader = _Loader(io.BytesIO(self._record.pickled))
        loader.table = table
        return loader.load(), [loader.load() for _ in self._record.kept]


def _is_constant_function(kept: Any) -> bool:
    return isinstance(kept, FunctionType) and not _Record(kept, np.inf, deep=False).is_mutable


class _Loader(pickle.Unpickler):
    table: list[Any]

    def persistent_load(self, place: int) -> Any:
        return self.table[place]


class _Record(pickle.Pickler):
    """Pickles a value, and then the state of each object that stays in place. The pickle never leaves memory.

    `table` holds what the pickle only points to: constants, the `kept` objects, and what `copiers` renew.
    """

    def __init__(self, value: Any, largest_copy: float, *, deep: bool) -> None:
        buffer = io.BytesIO()
        super().__init__(buffer, 4)
        self._largest_copy, self._deep = largest_copy, deep
        self.table: list[Any] = []
        self.places: dict[int, int] = {}
        self.copiers: dict[int, Callable[[], Any]] = {}
        self.kept: list[tuple[int, Any, Access, State]] = []
        self.is_mutable = self.holds_copies = self.has_views = False
        self.dump(value)
        for *_, state in self.kept:  # The list grows meanwhile, so a long chain needs no recursion.
            self.dump(state)
        self.pickled = buffer.getvalue()
        self.is_mutable |= self.holds_copies

    def persistent_id(self, value: Any) -> int | None:
        if type(value) in ATOMS:  # Also long bytes, since NumPy may load an array into their memory.
            return None
        if id(value) not in self.places:
            if not self._point_to(value, len(self.table)):
                self.holds_copies |= not isinstance(value, tuple | frozenset | MethodType)
                return None
            self.places[id(value)] = len(self.table)
            self.table.append(value)
        return self.places[id(value)]

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, MethodType):
            return MethodType, (value.__func__, value.__self__)
        if isinstance(value, MappingProxyType):
            return MappingProxyType, (dict(value),)
        return NotImplemented

    def _point_to(self, value: Any, place: int) -> bool:
        """Whether a value goes in the table. If so, note what must be done to it for each receiver."""
        kind = type(value)
        if kind in (tuple, frozenset, list, set, dict):
            if not ATOMS.issuperset(map(type, (*value, *value.values()) if kind is dict else value)):
                return self._deep and kind in (list, dict) and self._keep(value, CONTAINER, place)
            return kind in (tuple, frozenset) or self._copy(value.copy, place)
        if isinstance(value, np.ndarray) and not (
            value.dtype.hasobject or isinstance(value, np.ma.MaskedArray)
        ):
            if value.nbytes <= self._largest_copy:
                return self._copy(functools.partial(value.copy, "K"), place)
            self.has_views = True
            return self._copy(np.lib.stride_tricks.as_strided(value, subok=True, writeable=False).view, place)
        if not isinstance(value, type | FunctionType) and _is_shared(value):
            return True
        if access := access_to(value):
            return self._keep(value, access, place)
        return isinstance(value, _CONSTANTS) or not _can_be_copied(value)

    def _copy(self, copier: Callable[[], Any], place: int) -> bool:
        self.copiers[place], self.holds_copies = copier, True
        return True

    def _keep(self, value: Any, access: Access, place: int) -> bool:
        self.kept.append((place, value, access, access.read(value)))
        self.is_mutable |= not access.is_frozen(value)
        return True


def _is_shared(value: Any) -> bool:
    """Constants, and a library's handles on files, threads and the like, which a copy would break."""
    kind = type(value)
    if kind is object or isinstance(value, _CONSTANTS) or value is GLOBAL_GENERATOR:
        return True
    if isinstance(value, BuiltinFunctionType):
        return isinstance(value.__self__, ModuleType | type | None)
    if is_users_class(kind) or isinstance(value, functools.partial):
        return False
    names = {f"{str(base.__module__).partition('.')[0]}.{base.__name__}" for base in kind.__mro__}
    if names & _CONSTANT_CLASSES or (hasattr(kind, "__del__") and not isinstance(value, Iterator)):
        return True
    return any(type(held).__module__ in _THREADING for held in attributes_of(value).values())


def _can_be_copied(value: Any) -> bool:
    if isinstance(value, MethodType | MappingProxyType) or type(value) in copyreg.dispatch_table:
        return True
    try:
        return not isinstance(value.__reduce_ex__(4), str)
    except Exception:
        if isinstance(value, Iterator) and not isinstance(value, io.IOBase):
            raise InputError(
                f"A parameter holds {value!r:.80}, which each cell would advance for the next. Give a list."
            ) from None
        return False
