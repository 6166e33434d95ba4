"""The examples of docs/sensing.md print what the page says, and no warning."""

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "sensing.md").read_text("utf-8")


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_examples_print_their_comments(capsys):
    code = "\n".join(re.findall(r"(?s)```python\n(.*?)```", PAGE))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"(?m)^print.*  # (.*)", code)
