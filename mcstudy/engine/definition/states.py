"""Read and rewrite the state of an object where it stands, so that it stays the same object."""

import copy
import dis
import functools
import struct
from collections.abc import Callable
from enum import EnumType
from types import CellType, FunctionType, SimpleNamespace
from typing import Any, NamedTuple

from mcstudy.engine.definition.references import (
    attributes_of,
    closure_of,
    namespace_of,
    nested_code,
    slots_of,
)
from mcstudy.engine.definition.user_code import is_users_class, is_users_function

State = tuple[Any, ...]
"""Tuples only, so that a state is mutable only if a value in it is."""


class Access(NamedTuple):
    """How to handle one kind of object. One that `is_frozen` can change only through the values it holds."""

    read: Callable[[Any], State]
    write: Callable[[Any, State], object]
    twin: Callable[[Any], Any]
    """Another object of its kind, to write a state into."""
    is_frozen: Callable[[Any], bool] = lambda value: False


class _Bare:
    pass


def access_to(value: Any) -> Access | None:
    """The access to a function or class of the user's, or to an object that is nothing but attributes."""
    if isinstance(value, FunctionType):
        return _FUNCTION if is_users_function(value) else None
    if isinstance(value, type):
        return _CLASS if is_users_class(value) and not isinstance(value, EnumType) else None
    kind = type(value)
    if kind is SimpleNamespace:
        return _INSTANCE
    slots = len(slots_of(kind))
    if kind.__itemsize__ or kind.__basicsize__ > _Bare.__basicsize__ + slots * struct.calcsize("P"):
        return None
    if is_users_class(kind):
        return _INSTANCE
    custom = ("__getstate__", "__setstate__", "__reduce__", "__reduce_ex__")
    is_plain = all(getattr(kind, name, None) is getattr(object, name, None) for name in custom)
    return _INSTANCE if is_plain and not slots and hasattr(value, "__dict__") else None


def _read_instance(value: Any) -> State:
    attributes, slots = attributes_of(value), slots_of(type(value))
    in_slots = tuple((name, name in attributes, attributes.pop(name, None)) for name in slots)
    return tuple(attributes.items()), in_slots, type(value)  # The class may hold data too.


def _write_instance(value: Any, state: State) -> None:
    namespace = namespace_of(value)
    namespace.clear()
    namespace.update(state[0])
    for name, is_set, held in state[1]:
        object.__setattr__(value, name, held)
        if not is_set:
            object.__delattr__(value, name)


def _is_frozen_instance(value: Any) -> bool:
    members = (member for base in type(value).__mro__ for member in vars(base).values())
    frozen = getattr(getattr(type(value), "__dataclass_params__", None), "frozen", False)
    return frozen and not any(isinstance(member, functools.cached_property) for member in members)


def _read_function(function: FunctionType) -> State:
    attributes = tuple(item for item in vars(function).items() if not item[0].startswith(("__", "_mcstudy")))
    keywords = tuple((function.__kwdefaults__ or {}).items())
    return tuple(closure_of(function).items()), function.__defaults__, keywords, attributes


def _write_function(function: FunctionType, state: State) -> None:
    closure, function.__defaults__, keywords, attributes = state
    function.__kwdefaults__ = dict(keywords) or None
    vars(function).update(attributes)
    for name, held in closure:
        (function.__closure__ or ())[function.__code__.co_freevars.index(name)].cell_contents = held


def _twin_function(function: FunctionType) -> FunctionType:
    cells = tuple(CellType() for _ in function.__closure__ or ())
    twin = FunctionType(function.__code__, function.__globals__, function.__name__, None, cells)
    twin.__qualname__ = function.__qualname__
    vars(twin).update(vars(function))
    return twin


def _is_frozen_function(function: FunctionType) -> bool:
    outer = function.__code__.co_freevars
    steps = (step for code in nested_code(function.__code__) for step in dis.get_instructions(code))
    rebinds = outer and any(step.opname == "STORE_DEREF" and step.argval in outer for step in steps)
    return not rebinds and not _read_function(function)[-1]


def _read_class(kind: type) -> State:
    """Its data: not methods, the defaults of fields, or Python's own records."""
    fields = getattr(kind, "__dataclass_fields__", ())
    data = tuple(
        (name, member)
        for name, member in vars(kind).items()
        if not (name.startswith(("__", "_abc_", "_field", "_is_")) or name in fields)
        and not hasattr(type(member), "__get__")
    )
    return data, kind.__bases__


def _write_class(kind: type, state: State) -> None:
    for name, member in state[0]:
        if vars(kind).get(name) is not member:
            setattr(kind, name, member)


def _refill(container: Any, state: State) -> None:
    container.clear()
    (container.update if isinstance(container, dict) else container.extend)(state)


_INSTANCE = Access(
    _read_instance,
    _write_instance,
    lambda value: SimpleNamespace() if type(value) is SimpleNamespace else object.__new__(type(value)),
    _is_frozen_instance,
)
_FUNCTION = Access(_read_function, _write_function, _twin_function, _is_frozen_function)
_CLASS = Access(_read_class, _write_class, lambda kind: kind, lambda kind: not _read_class(kind)[0])
CONTAINER = Access(lambda each: tuple(each.items() if isinstance(each, dict) else each), _refill, copy.copy)
"""For a list or a dict."""
