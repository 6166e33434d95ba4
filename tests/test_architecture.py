"""The map of the code names only what exists."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_path_and_table_on_the_architecture_page_exists():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    found = [path.as_posix() + "/" * path.is_dir() for path in (ROOT / "mcstudy").rglob("*")]
    paths = set(re.findall(r"`([a-z_/]+(?:\.py|/))`", page)) - {"mcstudy/"}
    assert len(paths) > 30
    assert [path for path in paths if not any(each.endswith(f"/{path}") for each in found)] == []
    for name, path in re.findall(r"`(\w+)` in `([a-z_/]+\.py)`", page):
        assert re.search(rf"^(def )?{name}\b", (ROOT / "mcstudy" / path).read_text(encoding="utf-8"), re.M)
