"""What code and objects refer to: a function's globals and closure, and an object's attributes."""

import dis
import functools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any, NamedTuple

from mcstudy.engine.definition.user_code import is_users_class, is_users_function, is_users_module

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes, range})
"""The types whose values hold nothing and cannot change."""
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")


class Use(NamedTuple):
    """One reading of a name. `np.random.normal` is the name "np" with the path ("random", "normal")."""

    name: str
    path: tuple[str, ...]
    is_global: bool


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """A code object and those of the functions and comprehensions within it, but for lazy annotations."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType) and constant.co_name != "__annotate__":
            yield from nested_code(constant)


def instructions(code: CodeType) -> list[dis.Instruction]:
    """The steps of one code object, without those that only serve the interpreter."""
    idle = ("NOP", "EXTENDED_ARG", "PUSH_NULL", "PRECALL", "RESUME", "NOT_TAKEN")
    return [step for step in dis.get_instructions(code) if step.opname not in idle]


def uses(code: CodeType) -> set[Use]:
    """Every reading of a variable in some code, with the attributes that follow it."""
    found = set()
    for steps in map(instructions, nested_code(code)):
        for number, step in enumerate(steps):
            is_global = step.opname in _GLOBAL_LOADS
            if is_global or "LOAD_FAST" in step.opname or ("LOAD" in step.opname and "DEREF" in step.opname):
                # Since Python 3.13 one step can handle two variables.
                *others, name = step.argval if isinstance(step.argval, tuple) else [step.argval]
                end = number + 1
                while steps[end].opname in _ATTRIBUTE_LOADS:
                    end += 1
                found.add(Use(name, tuple(each.argval for each in steps[number + 1 : end]), is_global))
                found.update(Use(other, (), False) for other in others if step.opname.startswith("LOAD"))
    return found


def closure_of(function: FunctionType) -> dict[str, Any]:
    """The variables that a function took from those around it, if they are set."""
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            found[name] = cell.cell_contents
    return found


def referred(function: Any) -> Iterator[Any]:
    """The globals and closure variables that a function names; of a module, the member that it names."""
    if not isinstance(function, FunctionType):
        return
    closure = closure_of(function)
    for use in uses(function.__code__):
        space = function.__globals__ if use.is_global else closure
        value = space.get(use.name)
        for attribute in use.path:
            if isinstance(value, ModuleType):
                value = getattr(value, attribute, None)
        if value is not None:
            yield value


def slots_of(kind: type) -> dict[str, MemberDescriptorType]:
    """The slots of a class written in Python, by name."""
    return {
        name: member
        for base in kind.__mro__
        if "__slots__" in vars(base)
        for name, member in vars(base).items()
        if isinstance(member, MemberDescriptorType)
    }


def attributes_of(value: Any) -> dict[str, Any]:
    """An object's attributes and the slots that are set."""
    found = dict(namespace_of(value))
    for name, slot in slots_of(type(value)).items():
        with suppress(AttributeError):
            found[name] = slot.__get__(value)
    return found


def namespace_of(value: Any) -> dict[str, Any]:
    """An object's `__dict__`, whatever its class does about attributes."""
    try:
        return object.__getattribute__(value, "__dict__")
    except AttributeError:
        return {}


def reachable(*roots: Any) -> dict[int, Any]:
    """By id, every object that some values lead to through containers and the user's code and objects."""
    seen: dict[int, Any] = {}
    waiting = list(roots)
    while waiting:
        value = waiting.pop()
        if type(value) not in ATOMS and id(value) not in seen:
            seen[id(value)] = value
            waiting += _neighbours(value)
    return seen


def _neighbours(value: Any) -> Iterable[Any]:
    match value:
        case FunctionType():
            return [*vars(value).values(), *(referred(value) if is_users_function(value) else ())]
        case functools.partial():
            return value.func, value.args, value.keywords
        case MethodType() | staticmethod() | classmethod():
            return value.__func__, getattr(value, "__self__", None)
        case property():
            return [value.fget]
        case type():
            return [*vars(value).values(), *value.__bases__] if is_users_class(value) else ()
        case ModuleType():
            return vars(value).values() if is_users_module(value.__name__) else ()
        case dict():
            return [*value, *value.values()]
        case list() | tuple() | set() | frozenset():
            return value
    attributes = attributes_of(value)
    return (
        [type(value), *attributes.values()]
        if is_users_class(type(value))
        else [attributes.get("__wrapped__")]
    )
