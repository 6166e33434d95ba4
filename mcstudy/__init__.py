"""Monte Carlo studies on xarray and dask.

Names load on first use, so that the command starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcstudy import registration
from mcstudy.engine.definition.declaration import Output, declare
from mcstudy.errors import InputError
from mcstudy.version import __version__ as __version__

if TYPE_CHECKING:
    from mcstudy import dfrc
    from mcstudy.analysis.figures.house_style import style
    from mcstudy.study import Study, load_study

__all__ = ["InputError", "Output", "Study", "declare", "dfrc", "load_study", "style"]

registration.register_accessor()


def __getattr__(name: str) -> Any:
    if name in ("Study", "load_study"):
        return getattr(importlib.import_module("mcstudy.study"), name)
    if name == "style":
        return importlib.import_module("mcstudy.analysis.figures.house_style").style
    if name == "dfrc":
        return importlib.import_module("mcstudy.dfrc")
    raise AttributeError(f"module 'mcstudy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
