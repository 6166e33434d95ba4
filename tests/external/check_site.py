"""The site names each broken link, keeps the docstrings' words, and loads nothing from other hosts.

It needs the extra `docs`: pytest tests/external/check_site.py
"""

import html
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mcstudy
from mcstudy import dfrc

ROOT = Path(__file__).parents[2]
BROKEN = {
    "no-page": "[a](no-page.md)",
    "no-anchor": "[a](model.md#no-anchor)",
    "no-own-anchor": "[a](#no-own-anchor)",
    "no_study": "[a](../studies/no_study.py)",
    "no-folder": "[a](../data/no-folder)",
    "no-figure": "![a](figures/no-figure.png)",
    "no-image": '<img src="figures/no-image.png">',
}


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """The manual with the broken links added, and what `nox -s docs` made of it."""
    root = tmp_path_factory.mktemp("manual")
    for name in ("README.md", "noxfile.py"):
        shutil.copy(ROOT / name, root)
    for name in ("docs", "studies", "data/published"):
        shutil.copytree(ROOT / name, root / name)
    (root / "docs" / "broken.md").write_text("\n\n".join(["# Broken", *BROKEN.values()]), "utf-8")
    command = [sys.executable, "-m", "nox", "-s", "docs"]
    return root / "build" / "site", subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_each_broken_link_is_named_and_fails_the_build(copy):
    _, build = copy
    warnings = [line for line in build.stderr.splitlines() if "WARNING" in line]
    assert build.returncode == 1
    assert [name for name in BROKEN if not any(name in line for line in warnings)] == []
    assert len(warnings) == len(BROKEN), warnings


def test_the_reference_keeps_every_word_and_sign_of_the_docstrings(copy):
    def bare(text):
        return re.sub(r"[\s`:]", "", text)

    page = (copy[0] / "docs" / "api.html").read_text("utf-8")
    shown = bare(html.unescape(re.sub(r"<[^>]*>", "", page)))
    public = [getattr(module, name) for module in (mcstudy, dfrc) for name in module.__all__]
    assert [each for each in public if callable(each) and bare(each.__doc__) not in shown] == []


def test_nothing_is_loaded_from_another_host(copy):
    loads = r"""(?:\ssrc=|<link[^>]*href=|url\(|@import\s)["']?(?:https?:)?//\S*"""
    files = [path for path in copy[0].rglob("*") if path.suffix in (".html", ".css")]
    assert len(files) > 20
    assert [found for path in files for found in re.findall(loads, path.read_text("utf-8"))] == []
