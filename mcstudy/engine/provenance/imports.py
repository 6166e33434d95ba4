"""The modules that a function imports while it runs."""

import importlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from mcstudy.engine.definition.references import instructions, nested_code
from mcstudy.engine.provenance.origin import is_own_file, no_bytecode_cache

MISSING: Any = object()
_IMPORTERS = frozenset({"import_module", "__import__", "run_module", "run_path", "spec_from_file_location"})


def bound_by_imports(function: FunctionType) -> list[tuple[str, ModuleType, tuple[str, ...]]]:
    """For each import statement in a function: the name that it sets, and the module and path behind it."""
    found = []
    for steps in map(instructions, nested_code(function.__code__)):
        for number in (number for number, step in enumerate(steps) if step.opname == "IMPORT_NAME"):
            level, members, name = (step.argval for step in steps[number - 2 : number + 1])
            module = imported("." * level + name, function.__globals__.get("__package__"))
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


def imported_by_call(function: FunctionType) -> Iterator[ModuleType | None]:
    """The module of each call such as `import_module("beams")`, or None where the name is computed."""
    for steps in map(instructions, nested_code(function.__code__)):
        for loader, argument, after in zip(steps, steps[1:], steps[2:], strict=False):
            if loader.opname.startswith("LOAD_") and loader.opname != "LOAD_CONST":
                if not (isinstance(loader.argval, str) and loader.argval in _IMPORTERS):
                    continue
                is_literal = argument.opname == "LOAD_CONST" and after.opname == "CALL"
                if not is_literal or "import" not in loader.argval:
                    yield None
                elif module := imported(str(argument.argval), None):
                    yield module


def imported(name: str, package: str | None) -> ModuleType | None:
    """A module of the user's, of mcstudy, or with random numbers. No other library is imported for this."""
    with suppress(Exception), no_bytecode_cache():
        name = importlib.util.resolve_name(name, package)
        top = name.partition(".")[0]
        if top in ("mcstudy", "random", "numpy"):
            return importlib.import_module(name)
        spec = None if top in sys.stdlib_module_names else importlib.util.find_spec(top)
        place = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if place and (is_own_file(place) or top == str(package).partition(".")[0]):
            return importlib.import_module(name)
    return None


def member(module: ModuleType, name: str) -> Any:
    """A module's attribute, which may be a submodule that is not imported yet, or else `MISSING`."""
    if name not in vars(module) and "__path__" in vars(module):
        imported(f"{module.__name__}.{name}", module.__name__)
    with suppress(Exception):
        return getattr(module, name)
    return MISSING


def files_under(folder: Path) -> dict[str, Path]:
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
