import pkgutil
import re
from pathlib import Path

from mcstudy.dfrc.solvers.sdr import admm, alternation, selection

PAGE = (Path(__file__).parents[4] / "docs" / "paper.md").read_text(encoding="utf-8")


def test_every_function_that_the_page_names_exists():
    names = re.findall(r"`((?:model|solvers)\.[\w.]+)`", PAGE)
    assert len(names) > 40
    for name in names:
        assert callable(pkgutil.resolve_name(f"mcstudy.dfrc.{name}")), name


def test_every_equation_before_the_appendix_has_a_row():
    cited = set()
    for row in re.findall(r"(?m)^\|([^|]*)\|", PAGE):
        for first, last in re.findall(r"\((\d+)[^)]*\)(?: to \((\d+)\))?", row):
            cited |= set(range(int(first), int(last or first) + 1))
    complexity = 63
    assert cited == set(range(1, 67)) - {complexity}


def test_the_page_gives_the_iteration_limits():
    limits = [int(limit) for limit in re.findall(r"or after (\d+) iterations", PAGE)]
    assert limits == [admm.MOST_ITERATIONS, selection.MOST_ITERATIONS, alternation.MOST_ITERATIONS]
