"""Pickle the user's code and objects by value: for workers, and for the pools that a cell starts."""

import functools
import io
import marshal
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.reduction import ForkingPickler
from types import CodeType, FunctionType
from typing import Any

import cloudpickle

from mcstudy.engine.definition.rng_lint import GLOBAL_GENERATOR
from mcstudy.engine.definition.user_code import is_users_module

_CACHED_FUNCTION = type(functools.cache(len))
_HOOKS = ("__slots__", "__new__", "__hash__", "__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")
_DEEP_STACK_BYTES, _DEEP_CALLS = 2**28 - 2**16, 500_000  # Windows allows a thread less than 256 MiB.


def dumps(value: Any) -> bytes:
    """Pickle like cloudpickle, and also what that refuses: cached members and long chains of objects."""
    for attempt in (_dumps, _dumps_on_deep_stack):
        try:
            return attempt(value)
        except (RecursionError, pickle.PicklingError) as error:
            if "recursion" not in str(error):
                raise
    return pickle.dumps(_Unlinked(value))


def serve_pools() -> None:
    """Let `multiprocessing` in this worker send the study's functions and classes to other processes.

    It would send their names, and they came by value, so no process can import them.
    """
    ForkingPickler.reducer_override = _for_pool  # type: ignore[method-assign]


def _for_pool(pickler: Any, value: Any) -> Any:
    if isinstance(value, FunctionType | type | _CACHED_FUNCTION) and is_users_module(value.__module__):
        return _in_pool, (dumps(value),)
    return NotImplemented


def _in_pool(pickled: bytes) -> Any:
    serve_pools()  # For the results that go back.
    return pickle.loads(pickled)


def _dumps(value: Any) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


def _dumps_on_deep_stack(value: Any) -> bytes:
    stack, calls = threading.stack_size(_DEEP_STACK_BYTES), sys.getrecursionlimit()
    sys.setrecursionlimit(_DEEP_CALLS)
    try:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(_dumps, value).result()
    finally:
        threading.stack_size(stack)
        sys.setrecursionlimit(calls)


class _Unlinked:
    """Pickles plain objects empty, and their attributes afterwards. Python 3.12 and 3.13 cap any stack."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        buffer = io.BytesIO()
        pickler = _Pickler(buffer)
        pickler.unfilled = []
        pickler.dump(self._value)
        while pickler.unfilled:
            each = pickler.unfilled.pop()
            pickler.dump((each, vars(each)))
        pickler.dump(None)
        return _linked, (buffer.getvalue(),)


def _linked(pickled: bytes) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(pickled))
    value = unpickler.load()
    for each, attributes in iter(unpickler.load, None):
        vars(each).update(attributes)
    return value


def _is_plain(value: Any) -> bool:
    """Whether an object of the user's is nothing but its attributes, and can be a key without them."""
    classes = type(value).__mro__[:-1]
    return bool(classes) and all(
        is_users_module(each.__module__) and not any(vars(each).get(name) for name in _HOOKS)
        for each in classes
    )


class _Pickler(cloudpickle.Pickler):
    unfilled: list[Any] | None = None

    def reducer_override(self, value: Any) -> Any:
        if self.unfilled is not None and _is_plain(value):
            self.unfilled.append(value)
            return object.__new__, (type(value),)
        if isinstance(value, _CACHED_FUNCTION) and is_users_module(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):  # Up to Python 3.11 it holds a lock.
            state = {name: part for name, part in vars(value).items() if name != "lock"}
            return type(value), (value.func,), state
        if isinstance(value, CodeType):  # cloudpickle would drop the file name that a traceback needs.
            return marshal.loads, (marshal.dumps(value),)
        if value is GLOBAL_GENERATOR:  # SciPy's distributions hold it. Copies would repeat its numbers.
            return _global_generator, ()
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _global_generator() -> Any:
    return GLOBAL_GENERATOR
