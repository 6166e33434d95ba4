"""Find the calls that write to an array even if it is read-only: `np.add.at`, and SciPy's `overwrite_a`."""

import functools
from collections.abc import Iterable
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mcstudy.engine.definition.installed import is_installed
from mcstudy.engine.definition.references import nested_code, referred
from mcstudy.engine.definition.snapshot import ATOMS
from mcstudy.engine.definition.states import attributes_of, is_users


def may_overwrite(*roots: Any) -> bool:
    """Whether the user's code that these values reach has such a call."""
    seen: dict[int, Any] = {}
    waiting = list(roots)
    while waiting:
        value = waiting.pop()
        if type(value) not in ATOMS and id(value) not in seen:
            seen[id(value)] = value
            if _is_users_function(value) and any(map(_overwrites, nested_code(value.__code__))):
                return True
            waiting += _within(value)
    return False


def _overwrites(code: CodeType) -> bool:
    if "at" in code.co_names and any(isinstance(vars(np).get(name), np.ufunc) for name in code.co_names):
        return True
    words = (word for each in code.co_consts for word in (each if isinstance(each, tuple) else [each]))
    return any(isinstance(word, str) and word.startswith("overwrite_") for word in words)


def _is_users_function(value: Any) -> bool:
    if not isinstance(value, FunctionType):
        return False
    is_ours = str(value.__globals__.get("__name__")).startswith("mcstudy.")
    return not is_ours and not is_installed(value.__code__.co_filename)


def _within(value: Any) -> Iterable[Any]:
    """Where more of the user's code may be."""
    match value:
        case FunctionType():
            return [*vars(value).values(), *(referred(value) if _is_users_function(value) else ())]
        case functools.partial():
            return value.func, value.args, value.keywords
        case MethodType() | staticmethod() | classmethod():
            return value.__func__, getattr(value, "__self__", None)
        case property():
            return [value.fget]
        case type():
            return [*vars(value).values(), *value.__bases__] if is_users(value) else ()
        case ModuleType():
            file = vars(value).get("__file__")
            return vars(value).values() if file and not is_installed(file) else ()
        case dict():
            return value.values()
        case list() | tuple():
            return value
    attributes = attributes_of(value)
    return [type(value), *attributes.values()] if is_users(type(value)) else [attributes.get("__wrapped__")]
