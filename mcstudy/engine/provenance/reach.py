"""Everything that one function can reach by name."""

import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.engine.definition.references import closure_of, nested_code, uses
from mcstudy.engine.provenance import imports
from mcstudy.engine.provenance.origin import file_of, is_own

_INCIDENTAL = frozenset({"__file__", "__name__", "__path__", "__doc__", "__package__", "__spec__"})
_INCIDENTAL |= {"__builtins__", "__classdict__", "__conditional_annotations__", "__annotations__"}
_OPEN_ENDED = frozenset({"globals", "eval", "exec"})


class Reached(NamedTuple):
    """A value, the dotted name by which code knows it, and the attributes that the code then reads."""

    label: str
    value: Any
    namespace: dict[str, Any] | None = None
    """The module in which it is a global."""
    path: tuple[str, ...] = ()


class Ownership:
    """An installed package counts as the user's if the study's function comes from it."""

    def __init__(self, function: Any) -> None:
        function = getattr(function, "func", function)
        self._package = str(getattr(function, "__module__", "")).partition(".")[0]
        self.folder = Path(getattr(function, "__globals__", {}).get("__file__") or "-").absolute().parent

    def owns(self, module: str | None) -> bool:
        """Whether a module is the user's."""
        top = str(module).partition(".")[0]
        return is_own(module) or (top == self._package != "mcstudy" and top not in sys.stdlib_module_names)

    def reached_by(self, function: FunctionType) -> list[Reached]:
        """Its globals, closure and imports, in the order of their names.

        A module that is only ever followed by a dot stands for those members. Any other use takes it whole.
        """
        closure, found = closure_of(function), []
        readings = [use for use in uses(function.__code__) if use.name not in _INCIDENTAL]
        for use in readings:
            if use.is_global and use.name in function.__globals__:
                found.append(
                    Reached(use.name, function.__globals__[use.name], function.__globals__, use.path)
                )
            elif not use.is_global and use.name in closure:
                found.append(Reached(use.name, closure[use.name], None, use.path))
        for name, module, path in imports.bound_by_imports(function):
            tails = [use.path for use in readings if use.name == name] or [()]
            found += [Reached(module.__name__, module, None, path + tail) for tail in tails]
        found += [Reached(each.__name__, each) for each in imports.imported_by_call(function) if each]
        ends = filter(None, map(self._followed, found))
        return sorted(ends, key=lambda reached: (reached.label, reached.namespace is None, reached.path))

    def _followed(self, reached: Reached) -> Reached | None:
        label, value, namespace, path = reached
        while path and isinstance(value, ModuleType):
            if not (self.owns(value.__name__) or value.__name__ == "mcstudy"):
                break
            if path[0] in _INCIDENTAL:
                return None
            member = imports.MISSING if path[0].startswith("__") else imports.member(value, path[0])
            if member is imports.MISSING:
                break
            label, value, namespace, path = f"{label}.{path[0]}", member, vars(value), path[1:]
        return Reached(label, value, namespace, path)

    def importable_files(self, function: FunctionType) -> dict[str, Path]:
        """The files that a function may load under a name which it computes, by module name."""
        readings = uses(function.__code__)
        looks_up = _reads_loaded_modules(function) and all(use.name != "__name__" for use in readings)
        if not looks_up and None not in imports.imported_by_call(function):
            return {}
        here = Path(function.__globals__.get("__file__") or "-").absolute().parent
        files = imports.files_under(here) | imports.files_under(self.folder)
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
    return bool(builtins & _OPEN_ENDED or attributes & {"__globals__", "f_globals"}) or _reads_loaded_modules(
        function
    )


def _reads_loaded_modules(function: FunctionType) -> bool:
    return any(use.name == "sys" and use.path[:1] == ("modules",) for use in uses(function.__code__))


def model_code(module: str) -> Iterator[str]:
    """Any use of one of mcstudy's models brings in the code that the model's functions declare."""
    path = module.split(".")
    if path[0] == "mcstudy" and len(path) > 1:
        package = importlib.import_module(".".join(path[:2]))
        for member in getattr(package, "__all__", ()):
            yield from declaration_of(getattr(package, member)).code
