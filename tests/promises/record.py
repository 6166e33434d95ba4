"""Record what a release offers and stores. Run it with that release installed, from outside its checkout.

    python record.py surface FILE.txt
    python record.py results FOLDER     # which holds own.py and radio.py

`surface_0.1.txt` and the results in `format1/` were recorded so from commit 7d3c090.
"""

import dataclasses
import inspect
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import click
import xarray as xr

import mcstudy
from mcstudy import dfrc
from mcstudy.cli import main


def surface():
    """One line for each thing that a program can rely on. Those with "needs" say what it must give."""
    result = xr.Dataset({"y": (("draw", "x"), [[1.0, 2.0], [3.0, 5.0]])}, {"draw": [0, 1], "x": [1, 2]})
    named = {f"mcstudy.{name}": getattr(mcstudy, name) for name in mcstudy.__all__}
    named |= {f"dfrc.{name}": getattr(dfrc, name) for name in dfrc.__all__}
    owners = {name: item for name, item in named.items() if inspect.isclass(item) and "Error" not in name}
    owners |= {"mc": type(result.mc), "table": type(result.mc.table())}
    for label, owner in owners.items():
        named |= {f"{label}.{name}": getattr(owner, name, None) for name in _members(owner)}
    named["figure.save"] = type(result.mc.plot("y", x="x")).save
    lines = set(named) | {f"mcstudy.InputError is a {base.__name__}" for base in mcstudy.InputError.__mro__}
    for name, item in named.items():
        # Only the package makes a Design, so its fields are promised and its constructor is not.
        if inspect.isfunction(item) or (name in owners and name != "dfrc.Design"):
            lines.update(_arguments(name, item))
    commands = {name: main.get_command(None, name) for name in main.list_commands(None)}
    for name, command in {"": main, **commands}.items():
        lines.update(_flags(f"$ mcstudy {name}".strip(), command))
    return lines


def _members(owner):
    fields = [field.name for field in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    return [name for name in (*dir(owner), *fields) if not name.startswith("_")]


def _arguments(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name} takes any {'keyword' if each.kind is each.VAR_KEYWORD else 'number of'} arguments"
            continue
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} at position {place}"
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"{name} takes {each.name} by name"
        yield (
            f"{name} needs {each.name}"
            if each.default is each.empty
            else f"{name} {each.name}={each.default!r}"
        )


def _flags(name, command):
    yield name
    for place, each in enumerate(each for each in command.params if isinstance(each, click.Argument)):
        yield f"{name} takes {'any number of words' if each.nargs < 0 else 'a word'} at position {place}"
        if each.required:
            yield f"{name} needs position {place}"
    for each in (each for each in command.params if isinstance(each, click.Option)):
        for flag in (*each.opts, *each.secondary_opts):
            yield f"{name} {flag}{'' if each.is_flag else ' VALUE'}"
            if each.multiple:
                yield f"{name} {flag} can be repeated"
            if each.required:
                yield f"{name} needs {flag}"
            if not each.is_flag and isinstance(each.default, int | float | str):
                yield f"{name} {flag}={each.default!r}"


def _run(study, result, *words):
    command = [sys.executable, "-m", "mcstudy", "run", study, "-o", result, "--no-report", "--workers", "1"]
    return subprocess.Popen([*command, *words], start_new_session=True)


def _run_and_kill(result):
    with _run("own.py", result, "--draws", "8") as process:
        while len(list(Path(result).with_suffix(".checkpoints").glob("*.npz"))) < 2:
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGKILL)


def results():
    _run("radio.py", "radio.nc").wait()
    _run("own.py", "finished.nc").wait()
    _run_and_kill("killed.nc")
    _run("own.py", "extended.nc").wait()
    _run_and_kill("extended.nc")
    study = Path("own.py")
    source = study.read_text("utf-8")
    study.write_text(source.replace("GAIN = 2.0", "GAIN = 1.5"), "utf-8")
    _run("own.py", "accepted.nc", "--draws", "1").wait()
    study.write_text(source, "utf-8")
    _run("own.py", "accepted.nc", "--accept-changes").wait()
    for lock in Path().glob(".*.lock"):
        lock.unlink()


if __name__ == "__main__":
    if sys.argv[1] == "surface":
        Path(sys.argv[2]).write_text("\n".join(sorted(surface())) + "\n", "utf-8")
    else:
        os.chdir(sys.argv[2])
        results()
