"""The quick rows of docs/validation.md, worked out again."""

import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
QUICK = ["fang", "liu_radar", "capacity", "water_filling", "superposition", "angle_bound", "shared_beam"]


@pytest.fixture
def validation(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return importlib.import_module("docs.regeneration.validation")


def printed_rows(name):
    return [line.split("|")[1:-1] for line in PAGE.splitlines() if line.startswith(f"| [{name}]")]


@pytest.mark.parametrize("name", QUICK)
def test_our_number_meets_the_reference_and_is_the_one_on_the_page(validation, name):
    for (_, row), printed in zip(validation.rows([name]), printed_rows(name), strict=True):
        assert row.ours == pytest.approx(row.reference, rel=0.005)
        assert float(printed[2]) == pytest.approx(row.reference, rel=1e-5)
        assert float(printed[4]) == pytest.approx(row.ours, rel=1e-3)


def test_the_page_has_every_case_with_its_present_settings(validation):
    blank = validation.Row("", 1, "", 1, "")
    page = validation.render([(name, blank) for name in validation.CASES])
    assert PAGE.partition("## Settings")[2] == page.partition("## Settings")[2]
    differences = [[float(row[6].strip(" %")) for row in printed_rows(name)] for name in validation.CASES]
    assert all(max(map(abs, each)) <= 0.5 for each in differences)


def test_the_command_fails_on_a_miss_and_leaves_the_page_alone_for_one_case(
    validation, monkeypatch, tmp_path
):
    command = importlib.import_module("docs.regeneration.validation.__main__")
    for ours, is_met in [(1.004, True), (1.006, False), (float("nan"), False)]:
        monkeypatch.setitem(
            validation.CASES, "capacity", lambda ours=ours: [validation.Row("", 1, "", ours, "")]
        )
        assert command.run(["capacity"], tmp_path) == is_met
    assert not list(tmp_path.iterdir())
