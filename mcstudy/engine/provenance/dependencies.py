"""What the user's code depends on: a function's globals and imports, and a class's or module's members."""

import dataclasses
import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import EnumType
from pathlib import Path
from types import FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any, NamedTuple

from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.engine.definition.references import closure_of, instructions, nested_code, uses
from mcstudy.engine.definition.user_code import file_of, import_users_module, is_installed, is_users_module

_MODULE_METADATA = frozenset({"__file__", "__name__", "__path__", "__doc__", "__package__", "__spec__"})
_MODULE_METADATA |= {"__builtins__", "__classdict__", "__conditional_annotations__", "__annotations__"}
_DYNAMIC_LOOKUPS = frozenset({"globals", "eval", "exec"})
_MISSING: Any = object()
_IMPORTERS = frozenset({"import_module", "__import__", "run_module", "run_path", "spec_from_file_location"})
_PYTHONS_OWN = frozenset(
    {"__module__", "__doc__", "__qualname__", "__firstlineno__", "__static_attributes__", "__slotnames__"}
    | {"__annotate__", "__annotate_func__", "__orig_bases__", "__parameters__", "__type_params__", "__hash__"}
    | {"__name__", "__file__", "__cached__", "__package__", "__path__", "__all__", "_abc_impl", "__main__"}
)
_SESSION_PACKAGES = frozenset({"IPython", "ipykernel", "distributed"})


class Dependency(NamedTuple):
    """A value, the dotted name by which code knows it, and the attributes that the code then reads."""

    label: str
    value: Any
    namespace: dict[str, Any] | None = None
    """The module in which it is a global."""
    path: tuple[str, ...] = ()


class UserCode:
    """The user's modules in one study. An installed package is among them if the function comes from it."""

    def __init__(self, function: Any) -> None:
        function = getattr(function, "func", function)
        self._package = str(getattr(function, "__module__", "")).partition(".")[0]
        self.folder = Path(getattr(function, "__globals__", {}).get("__file__") or "-").absolute().parent

    def includes(self, module: str | None) -> bool:
        """Whether a module is the user's."""
        top = str(module).partition(".")[0]
        return is_users_module(module) or (
            top == self._package != "mcstudy" and top not in sys.stdlib_module_names
        )

    def dependencies_of(self, function: FunctionType) -> list[Dependency]:
        """A function's globals, closure and imports, in the order of their names.

        A module that is only ever followed by a dot stands for those members. Otherwise all of it counts.
        """
        closure, found = closure_of(function), []
        readings = [use for use in uses(function.__code__) if use.name not in _MODULE_METADATA]
        for use in readings:
            if use.is_global and use.name in function.__globals__:
                found.append(
                    Dependency(use.name, function.__globals__[use.name], function.__globals__, use.path)
                )
            elif not use.is_global and use.name in closure:
                found.append(Dependency(use.name, closure[use.name], None, use.path))
        for name, module, path in _bound_by_imports(function):
            tails = [use.path for use in readings if use.name == name] or [()]
            found += [Dependency(module.__name__, module, None, path + tail) for tail in tails]
        found += [Dependency(each.__name__, each) for each in _imported_by_call(function) if each]
        ends = filter(None, map(self._resolved, found))
        return sorted(ends, key=lambda reached: (reached.label, reached.namespace is None, reached.path))

    def _resolved(self, reached: Dependency) -> Dependency | None:
        label, value, namespace, path = reached
        while path and isinstance(value, ModuleType):
            if not (self.includes(value.__name__) or value.__name__ == "mcstudy"):
                break
            if path[0] in _MODULE_METADATA:
                return None
            member = _MISSING if path[0].startswith("__") else _attribute(value, path[0])
            if member is _MISSING:
                break
            label, value, namespace, path = f"{label}.{path[0]}", member, vars(value), path[1:]
        return Dependency(label, value, namespace, path)

    def importable_files(self, function: FunctionType) -> dict[str, Path]:
        """The files that a function may load under a name which it computes, by module name."""
        readings = uses(function.__code__)
        looks_up = _reads_loaded_modules(function) and all(use.name != "__name__" for use in readings)
        if not looks_up and None not in _imported_by_call(function):
            return {}
        here = Path(function.__globals__.get("__file__") or "-").absolute().parent
        files = _files_under(here) | _files_under(self.folder)
        # The study's own file also holds its grid and its draws.
        scripts = [module for name, module in sys.modules.copy().items() if is_script(name)]
        own = {Path(file).resolve() for file in map(file_of, scripts) if file}
        return {name: file for name, file in files.items() if file.resolve() not in own}


def is_script(module: str) -> bool:
    """Whether a module is a study file, a script or a notebook, whose name means nothing."""
    return module == "__main__" or module.startswith("_mcstudy_")


def reads_any_global(function: FunctionType) -> bool:
    """Whether a function can look up a global under a name that it computes."""
    attributes = {name for code in nested_code(function.__code__) for name in code.co_names}
    builtins = {use.name for use in uses(function.__code__) if use.is_global} - function.__globals__.keys()
    return bool(
        builtins & _DYNAMIC_LOOKUPS or attributes & {"__globals__", "f_globals"}
    ) or _reads_loaded_modules(function)


def _reads_loaded_modules(function: FunctionType) -> bool:
    return any(use.name == "sys" and use.path[:1] == ("modules",) for use in uses(function.__code__))


def model_code(module: str) -> Iterator[str]:
    """Any use of one of mcstudy's models brings in the code that the model's functions declare."""
    path = module.split(".")
    if path[0] == "mcstudy" and len(path) > 1:
        package = importlib.import_module(".".join(path[:2]))
        for member in getattr(package, "__all__", ()):
            yield from declaration_of(getattr(package, member)).code


def _bound_by_imports(function: FunctionType) -> list[tuple[str, ModuleType, tuple[str, ...]]]:
    """For each import statement in a function: the name that it sets, and the module and path behind it."""
    found = []
    for steps in map(instructions, nested_code(function.__code__)):
        for number in (number for number, step in enumerate(steps) if step.opname == "IMPORT_NAME"):
            level, members, name = (step.argval for step in steps[number - 2 : number + 1])
            module = _imported("." * level + name, function.__globals__.get("__package__"))
            module = module and (module if members else sys.modules.get(name.partition(".")[0]))
            path: tuple[str, ...] = ()
            unbound = len(members or [name])
            for step in steps[number + 1 :] if module else ():
                if step.opname == "IMPORT_FROM":
                    path = (step.argval,) if members else (*path, step.argval)
                elif step.opname.startswith("STORE_") and module and unbound:
                    found.append(
                        (step.argval[0] if isinstance(step.argval, tuple) else step.argval, module, path)
                    )
                    unbound -= 1
    return found


def _imported_by_call(function: FunctionType) -> Iterator[ModuleType | None]:
    """The module of each call such as `import_module("beams")`, or None where the name is computed."""
    for steps in map(instructions, nested_code(function.__code__)):
        for loader, argument, after in zip(steps, steps[1:], steps[2:], strict=False):
            if loader.opname.startswith("LOAD_") and loader.opname != "LOAD_CONST":
                if not (isinstance(loader.argval, str) and loader.argval in _IMPORTERS):
                    continue
                is_literal = argument.opname == "LOAD_CONST" and after.opname == "CALL"
                if not is_literal or "import" not in loader.argval:
                    yield None
                elif module := _imported(str(argument.argval), None):
                    yield module


def _imported(name: str, package: str | None) -> ModuleType | None:
    """A module of the user's, of mcstudy, or with random numbers. No other library is imported for this."""
    with suppress(Exception):
        name = importlib.util.resolve_name(name, package)
        if name.partition(".")[0] in ("random", "numpy"):
            return importlib.import_module(name)
        return import_users_module(name, str(package).partition(".")[0])
    return None


def _attribute(module: ModuleType, name: str) -> Any:
    """A module's attribute, which may be a submodule that is not imported yet, or else `_MISSING`."""
    if name not in vars(module) and "__path__" in vars(module):
        _imported(f"{module.__name__}.{name}", module.__name__)
    with suppress(Exception):
        return getattr(module, name)
    return _MISSING


def _files_under(folder: Path) -> dict[str, Path]:
    """The Python files that can be imported from a folder, by module name."""
    found = {}
    for parent, folders, files in os.walk(folder):
        parts = Path(parent).relative_to(folder).parts
        # A folder without `__init__.py` can be imported too, but only one level of those is searched.
        is_package = not parts or "__init__.py" in files
        folders[:] = sorted(name for name in folders if is_package and name.isidentifier())
        for file in sorted(Path(parent, name) for name in files if name.endswith(".py") and name[0] != "."):
            found[".".join((*parts, file.stem))] = file
    return found


def class_members(kind: type) -> dict[str, Any]:
    """By name, a class's methods and data, and its fields or enumerated values in their order."""
    members = {name: member for name, member in sorted(vars(kind).items()) if _is_written(kind, name, member)}
    if dataclasses.is_dataclass(kind):
        settings = getattr(kind, "__dataclass_params__")  # noqa: B009
        members[" settings"] = settings.init, settings.eq, settings.order, settings.frozen
        members[" fields"] = [
            (field.name, field.default, field.default_factory, field.init, field.compare, field.kw_only)
            for field in kind.__dataclass_fields__.values()
        ]
    if isinstance(kind, EnumType):
        named: Mapping[str, Any] = kind.__members__
        members[" values"] = [
            (name, each.value, {key: held for key, held in vars(each).items() if not key.endswith("_")})
            for name, each in named.items()
        ]
    return members


def unused_additions(value: Any) -> set[str]:
    """The fields that a dataclass of ours has gained since its first release, where they hold their default.

    It lists them as `_added_fields`. Left out, they let an object keep the digest that it was stored with.
    """
    kind = type(value)
    fields = (kind.__dataclass_fields__[name] for name in inspect.getattr_static(kind, "_added_fields", ()))
    return {field.name for field in fields if repr(getattr(value, field.name)) == repr(field.default)}


def module_members(namespace: dict[str, Any]) -> dict[str, Any]:
    """All that a module or a notebook defines, but for studies, their results and the session's own names."""
    is_notebook = "_ih" in namespace
    return {
        name: value
        for name, value in sorted(namespace.items())
        if not (_is_dunder(name) and (name in _PYTHONS_OWN or not isinstance(value, int | float | str)))
        and not (is_notebook and (name.startswith("_") or name in ("In", "Out", "open")))
        and not _is_session_object(value)
    } | {name: namespace[name] for name in namespace.keys() & {"__getattr__"}}


def _is_session_object(value: Any) -> bool:
    owner = getattr(value, "__self__", value) if inspect.ismethod(value) else value
    package, name = str(type(owner).__module__).partition(".")[0], type(owner).__name__
    if isinstance(value, ModuleType) or package in _SESSION_PACKAGES:
        return package in _SESSION_PACKAGES
    if (package, name) == ("xarray", "Dataset"):
        return "study_name" in value.attrs
    return (package, name) == ("mcstudy", "Study")


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_written(kind: type, name: str, member: Any) -> bool:
    if (
        isinstance(member, GetSetDescriptorType | MemberDescriptorType)
        or type(member).__name__ == "_tuplegetter"
    ):
        return False
    is_special = _is_dunder(name) or (
        name[0] == "_" and (isinstance(kind, EnumType) or "_fields" in vars(kind))
    )
    code = getattr(inspect.unwrap(member), "__code__", None) if is_special else None
    if code is not None:
        is_generated = "__create_fn__" in code.co_qualname or (name == "__new__" and "_fields" in vars(kind))
        return not (is_generated or is_installed(code.co_filename) or name.startswith("__annotate"))
    if name in _PYTHONS_OWN or (isinstance(kind, EnumType) and (name in kind.__members__ or name[-1] == "_")):
        return False
    return not _is_dunder(name) or isinstance(member, int | float | str | tuple) or callable(member)
