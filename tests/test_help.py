"""`help()` explains every public name with an example, and every example in the package runs."""

import dataclasses
import doctest
import importlib
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mcstudy
from mcstudy import dfrc


def public_names():
    named = {f"mcstudy.{name}": getattr(mcstudy, name) for name in mcstudy.__all__}
    named |= {f"dfrc.{name}": getattr(dfrc, name) for name in dfrc.__all__}
    for label, owner in (("Study", mcstudy.Study), ("mc", type(xr.Dataset().mc))):
        named |= {f"{label}.{name}": getattr(owner, name) for name in dir(owner) if not name.startswith("_")}
    return named


def examples():
    """Only modules whose source holds an example are imported, so that collecting stays quick."""
    found = {}
    for folder in mcstudy.__path__:
        for path in sorted(Path(folder).rglob("*.py")):
            if ">>> " in path.read_text("utf-8"):
                parts = path.relative_to(Path(folder).parent).with_suffix("").parts
                module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
                found |= {each.name: each for each in doctest.DocTestFinder().find(module) if each.examples}
    return found


PUBLIC, EXAMPLES = public_names(), examples()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_help_and_an_example_that_is_run(name):
    text = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    meaning, prompt, _ = text.partition(">>> ")
    assert len(meaning.split()) >= 3, f"help({name}) does not say what it means"
    assert prompt, f"help({name}) has no example"
    assert text in [inspect.cleandoc(each.docstring) for each in EXAMPLES.values()]


@pytest.mark.parametrize("owner", [dfrc.Scenario, dfrc.Design, dfrc.Rayleigh, dfrc.Rician])
def test_the_help_of_a_class_explains_each_field(owner):
    """As `name: text` or `name, other: text`. A type or a shape may stand before the colon."""
    entries = re.findall(r"(?m)^\s*(\w+(?:, \w+)*)(?: \([^\n]*?\))?:(?=\s+\S)", owner.__doc__)
    explained = {name for entry in entries for name in entry.split(", ")}
    fields = [field.name for field in dataclasses.fields(owner) if not field.name.startswith("_")]
    assert [name for name in fields if name not in explained] == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example, report = EXAMPLES[name], []
    example.globs = {"mcstudy": mcstudy, "dfrc": dfrc, "np": np, "xr": xr} | example.globs
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, _ = runner.run(example, out=report.append, clear_globs=False)
    assert not failed, "".join(report)
