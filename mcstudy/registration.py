"""Register the `.mc` accessor now if xarray is loaded, or else as soon as it is."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def register_accessor() -> None:
    """Importing xarray takes most of a second, which `mcstudy --help` should not pay."""
    if "xarray" in sys.modules:
        importlib.import_module("mcstudy.analysis")
    else:
        sys.meta_path.insert(0, _AfterXarray())


class _AfterXarray:
    """Finds xarray as usual, adds one step to its loading, and then leaves the import system."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "xarray":
            return None
        others = [finder for finder in sys.meta_path if not isinstance(finder, _AfterXarray)]
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec is not None and spec.loader is not None:
            execute = spec.loader.exec_module

            def execute_and_register(module: ModuleType) -> None:
                execute(module)
                if self in sys.meta_path:
                    sys.meta_path.remove(self)
                    importlib.import_module("mcstudy.analysis")

            vars(spec.loader)["exec_module"] = execute_and_register
        return spec
