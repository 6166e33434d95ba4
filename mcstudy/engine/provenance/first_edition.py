"""The first edition of the fingerprint. It is computed only for results that hold no other.

It must go on giving the same digests, faults included.
"""

import dis
import functools
import importlib
import importlib.util
import linecache
import os
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from pathlib import Path, PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.engine.definition.names import function_name
from mcstudy.engine.definition.references import nested_code
from mcstudy.engine.definition.rng_lint import GLOBAL_GENERATOR
from mcstudy.engine.definition.user_code import (
    import_users_module,
    is_installed,
    is_users_module,
)
from mcstudy.engine.provenance.dependencies import model_code, unused_additions
from mcstudy.engine.provenance.digests import (
    canonical,
    compiled_code,
    digest,
    function_nodes,
    package_digests,
    parse,
)

_OURS = "#8758f9a9ca107a70"
"""The stored digest of mcstudy's own study function. An edit to it shows in its module, as an upgrade."""
_CLASS_BOOKKEEPING = ("_abc_impl", "_value2member_map_", "_member_map_")


def scopes_of(caller: Caller) -> dict[str, dict[str, str]]:
    """Digests by name: under "" those of all cells, and under "axis=label" those of an object on an axis."""
    walk = _Walk(caller.function)
    walk.parts["the seed"] = str(caller.seed)
    walk.parts["the NumPy version"] = ".".join(np.__version__.split(".")[:2])
    root = walk.describe(caller.function)
    if isinstance(caller.function, FunctionType):
        root = walk.parts.pop(root, "") or _code_digest(caller.function.__code__)
    is_ours = str(getattr(caller.function, "__module__", "")).startswith("mcstudy.")
    walk.parts[f"the function {function_name(caller.function)!r}"] = _OURS if is_ours else "#" + digest(root)
    for name, value in sorted(caller.fixed.items()):
        walk.record(f"the fixed value {name!r}", value)
    for name, derived in sorted(caller.derived.items()):
        walk.record(f"the derived value {name!r}", (derived.rule.function, derived.rule.inputs))
    scopes = {"": walk.parts}
    for axis in (*caller.axes, *caller.whole):
        for label, value in axis.objects().items():
            scopes[f"{axis.name}={label!r}"] = value_parts(value, caller.function)
    return scopes


def value_parts(value: Any, function: Any = None) -> dict[str, str]:
    """The scope of one value on an axis."""
    branch = _Walk(function)
    branch.record("the value", value)
    return branch.parts


class _Walk:
    """Follows a value through the user's functions, classes and constants. Libraries count by name."""

    def __init__(self, root: Any) -> None:
        self.parts: dict[str, str] = {}
        self._package = str(getattr(root, "__module__", "")).partition(".")[0]
        self._folder = Path(getattr(root, "__globals__", {}).get("__file__") or "-").absolute().parent
        self._seen: dict[int, tuple[Any, str]] = {}

    def record(self, key: str, value: Any) -> None:
        """Note a value under a name. Short numbers stay readable, so that a message can quote them."""
        text = self.describe(value)
        text = text if isinstance(value, int | float | np.number) and len(text) < 25 else "#" + digest(text)
        if self.parts.setdefault(key, text) != text:
            self.parts[key] = "#" + digest(self.parts[key] + text)

    def describe(self, value: Any) -> str:
        """Text that differs whenever the content does."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
            value = int(value)
        if value is None or type(value) in (bool, int, float, complex, str, bytes, range):
            return ascii(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = (value, "cycle")
            self._seen[id(value)] = (value, self._describe_object(value))
        return self._seen[id(value)][1]

    def _describe_object(self, value: Any) -> str:
        if isinstance(value, ModuleType):
            return self._library(value.__name__, "") if not self._is_users(value.__name__) else "module"
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        if isinstance(value, MethodType):
            return self.describe((value.__func__, value.__self__))
        if isinstance(value, functools.partial):
            return self.describe((value.func, value.args, dict(sorted(value.keywords.items()))))
        if isinstance(value, property | functools.cached_property):
            return self.describe(value.fget if isinstance(value, property) else value.func)
        if isinstance(value, BuiltinFunctionType | np.ufunc):
            return value.__name__
        if value is GLOBAL_GENERATOR:  # SciPy's distributions carry it.
            return "RandomState"
        if isinstance(value, np.vectorize):
            return self.describe(value.pyfunc)
        if (callable(value) or isinstance(value, classmethod)) and hasattr(value, "__wrapped__"):
            return self.describe(value.__wrapped__)
        return digest(self._data(value))

    def _data(self, value: Any) -> str:
        if isinstance(value, np.ndarray) and not isinstance(value, np.ma.MaskedArray):
            if value.dtype.hasobject or value.size <= 1000:
                return self._data(value.tolist()) if value.ndim else self.describe(value.item())
            return f"{value.dtype.str}{value.shape}{digest(value.tobytes())}"
        if type(value) in (list, tuple):
            return ",".join(map(self.describe, value))
        if isinstance(value, Mapping):
            return "{" + ",".join(
                f"{self.describe(key)}:{self.describe(item)}" for key, item in value.items()
            )
        if isinstance(value, Set):
            return "set" + ",".join(sorted(map(self.describe, value)))
        if isinstance(value, PurePath):
            return os.path.relpath(value, self._folder) if value.is_relative_to(self._folder) else str(value)
        if hasattr(value, "dims") and hasattr(value, "coords"):
            coords = {str(name): coord.values for name, coord in sorted(value.coords.items())}
            return self.describe((value.dims, value.values, coords))
        if hasattr(value, "to_numpy") and hasattr(value, "axes"):
            return self.describe((value.to_numpy(), [axis.to_numpy() for axis in value.axes]))
        if hasattr(value, "__dataclass_fields__"):
            names = [name for name in value.__dataclass_fields__ if name not in unused_additions(value)]
            return self.describe((type(value), {name: getattr(value, name, None) for name in names}))
        try:
            state = value.__reduce_ex__(4)
        except Exception:  # Locks, open files and the like hold nothing that decides a result.
            return self.describe(type(value))
        parts = [list(part) if isinstance(part, Iterator) else part for part in state]
        return self.describe((type(value), parts))

    def _is_users(self, module: str | None) -> bool:
        """An installed package counts as the user's if the study's function comes from it."""
        return is_users_module(module) or (str(module).partition(".")[0] == self._package != "mcstudy")

    def _definition(self, value: FunctionType | type) -> str:
        module = value.__globals__.get("__name__") if isinstance(value, FunctionType) else value.__module__
        for name in declaration_of(value).code:
            self._package_code(name)
        if not self._is_users(module):
            wrapped = self.describe(getattr(value, "__wrapped__", None))
            return self._library(str(module), value.__qualname__) + wrapped
        key = f"the {'class' if isinstance(value, type) else 'helper'} {value.__qualname__!r}"
        text = self._class(value) if isinstance(value, type) else self._function(value)
        self.parts[key] = "#" + digest(self.parts.get(key, "") + text)
        return key

    def _class(self, value: type) -> str:
        members = {
            name: member
            for name, member in vars(value).items()
            if isinstance(member, FunctionType) or not (name.startswith("__") or name in _CLASS_BOOKKEEPING)
        }
        if hasattr(value, "__dataclass_fields__"):  # Generated methods differ between Python versions.
            members = {name: member for name, member in members.items() if not _is_generated(member)}
        return self.describe((value.__bases__, members))

    def _function(self, function: FunctionType) -> str:
        codes = list(nested_code(function.__code__))
        steps = [step for code in codes for step in dis.get_instructions(code)]
        attributes = sorted({name for code in codes for name in code.co_names})
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        used = {name: function.__globals__[name] for name in sorted(names & function.__globals__.keys())}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):
                used[name] = cell.cell_contents
        for step in steps:
            if step.opname == "IMPORT_NAME":
                used |= _imported(step.argval, function.__globals__.get("__package__"))
        links = [
            self._use(name, value, attributes) for name, value in used.items() if not name.startswith("__")
        ]
        defaults = self.describe((function.__defaults__, function.__kwdefaults__))
        return _code_digest(function.__code__) + defaults + "".join(links)

    def _use(self, name: str, value: Any, attributes: list[str], within: tuple[Any, ...] = ()) -> str:
        """Note a global that a function reads, and return what ties the name to a function or library."""
        if isinstance(value, ModuleType) and (self._is_users(value.__name__) or value.__name__ == "mcstudy"):
            members = {} if value in within else _members(value, attributes)
            within = (*within, value)
            return "".join(
                self._use(f"{name}.{key}", member, attributes, within) for key, member in members.items()
            )
        if isinstance(value, ModuleType | FunctionType | type):
            return self.describe(value)
        self.record(f"the {'helper' if callable(value) else 'constant'} {name!r}", value)
        return ""

    def _library(self, module: str, name: str) -> str:
        for declared in model_code(module):
            self._package_code(declared)
        return f"{module.partition('.')[0]}.{name}" if name else module

    def _package_code(self, name: str) -> None:
        self.parts |= {f"the code of {module}": "#" + text for module, text in package_digests(name).items()}


def _is_generated(member: Any) -> bool:
    code = getattr(getattr(member, "__wrapped__", member), "__code__", None)
    return code is not None and (code.co_filename == "<string>" or is_installed(code.co_filename))


def _members(module: ModuleType, names: list[str]) -> dict[str, Any]:
    """A module's attributes among `names`, with submodules that are not imported yet."""
    for name in names if "__path__" in vars(module) else ():
        with suppress(ImportError):
            if name not in vars(module) and not name.startswith("__"):
                importlib.import_module(f"{module.__name__}.{name}")
    return {
        name: getattr(module, name) for name in names if hasattr(module, name) and not name.startswith("__")
    }


def _imported(name: str, package: str | None) -> dict[str, ModuleType]:
    """The user's module, or mcstudy's, that an import statement within a function names."""
    for full in (name, f"{package}.{name}".rstrip(".")) if package else (name,):
        with suppress(ImportError, ValueError):
            if module := import_users_module(full):
                return {full: module}
    return {}


def _code_digest(code: CodeType) -> str:
    """The digest of a function's syntax tree; of its bytecode if the source is gone or has moved on."""
    source = "".join(linecache.getlines(code.co_filename))
    nodes = [
        node for place, node in function_nodes(parse(source)) if place == (code.co_name, code.co_firstlineno)
    ]
    if len(nodes) == 1 and code in compiled_code(source):
        return digest(canonical([nodes[0].args, nodes[0].body]))
    return digest(_instructions(code))


def _instructions(code: CodeType) -> str:
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
    lines = [repr(code.co_varnames)]
    for step in steps:
        argument = step.argval
        if step.opcode in dis.hasjrel:
            argument = sum(other.offset < argument for other in steps)
        elif step.opname == "KW_NAMES":
            argument = code.co_consts[step.arg or 0]
        elif isinstance(argument, CodeType):
            argument = _instructions(argument)
        elif isinstance(argument, frozenset):
            argument = sorted(map(repr, argument))
        lines.append(f"{step.opname} {argument!a}")
    return "\n".join(lines)
