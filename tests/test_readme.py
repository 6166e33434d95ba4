"""The README's examples are the product's, and the links of the docs lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ANALYSIS, STUDY = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_study_shown_is_the_one_that_makes_the_figure():
    assert (ROOT / "studies" / "power.py").read_text("utf-8").endswith(STUDY)


def test_the_analysis_runs_on_the_published_result():
    names = {}
    exec(ANALYSIS.replace('"data/k4.nc"', repr(str(ROOT / "data" / "published" / "k4.nc"))), names)
    assert set(names["best"].dims) == {"draw", "scheme", "csit_error"}


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
