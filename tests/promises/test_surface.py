"""A program written against release 0.1 keeps working: its names, arguments, defaults and flags are here."""

import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASED = set((HERE / "surface_0.1.txt").read_text("utf-8").splitlines())


@pytest.fixture(scope="module")
def current():
    return runpy.run_path(str(HERE / "record.py"))["surface"]()


def test_nothing_is_gone_and_no_default_has_changed(current):
    assert sorted(line for line in RELEASED - current if " needs " not in line) == []


def test_no_old_function_or_command_needs_more(current):
    demands = [line for line in current - RELEASED if " needs " in line]
    assert sorted(line for line in demands if line.partition(" needs ")[0] in RELEASED) == []
