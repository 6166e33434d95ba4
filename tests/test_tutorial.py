"""Following docs/tutorial.md prints what the page shows, and draws its figures."""

import re
import runpy
import warnings
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text("utf-8")
FILES = dict(re.findall(r"(?s)`(\w+\.py)`:\n\n```python\n(.*?)```", PAGE))
STEPS = re.findall(r"(?ms)^\$ ([^\n]*)\n(.*?)(?=^\$ |^```)", PAGE)
ESTIMATE = r"(-?\d+\.\d+) ± (\d+\.\d+)"


def assert_shown(shown, printed):
    """`...` stands for any text. An estimate may move by a quarter of its interval, as between processors."""
    pattern = re.escape(re.sub(ESTIMATE, "ESTIMATE", " ".join(shown.split())))
    pattern = (
        pattern.replace("ESTIMATE", ESTIMATE).replace(re.escape("... "), ".*?").replace(r"\.\.\.", ".*?")
    )
    found = re.fullmatch(pattern.replace(r"\ .*?", ".*?"), " ".join(printed.split()))
    assert found, f"The page shows\n{shown}\nbut the command printed\n{printed}"
    numbers = map(float, found.groups())
    for mean, width in re.findall(ESTIMATE, shown):
        expected = pytest.approx([float(mean), float(width)], abs=float(width) / 4)
        assert [next(numbers), next(numbers)] == expected, printed


def test_each_step_prints_what_the_page_shows(command, client, write, capsys, tmp_path):
    assert (len(FILES), len(STEPS)) == (PAGE.count("```python"), PAGE.count("\n$ "))
    for name, text in FILES.items():
        write(name, text)
    for line, shown in STEPS:
        program, *arguments = line.split()
        if program == "python":
            runpy.run_path(*arguments)
            printed = capsys.readouterr().out
        else:
            cluster = ["--scheduler", client.scheduler.address] if arguments[0] == "run" else []
            result = command(*arguments, *cluster)
            assert result.exit_code == 0, result.output
            printed = result.output
        assert_shown(shown, printed)

    closing_comment = re.findall(r"(?m)^#     (.*)", Path("starter.py").read_text("utf-8"))
    with warnings.catch_warnings(action="error", category=UserWarning):
        exec("\n".join(closing_comment), {})
    for name in ("data/starter/rate.png", "ee.pdf", "ee.caption.tex", "data/mine/sum_rate.pdf"):
        assert (tmp_path / name).stat().st_size > 0

    write("mine.py", FILES["mine.py"].replace("pinv(h.conj())", "pinv(h)"))
    refused = command("run", "mine.py")
    assert (refused.exit_code, "--restart" in refused.output) == (2, True)
