import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

DOCS = Path(__file__).parents[3] / "docs"
EXAMPLES = [
    pytest.param(code, id=f"{page}-{place}")
    for page in ("channels", "own-method")
    for place, code in enumerate(
        re.findall(r"(?s)```python\n(.*?)```", (DOCS / f"{page}.md").read_text("utf-8"))
    )
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_the_example_gives_feasible_designs(tmp_path, code):
    savemat(tmp_path / "campus.mat", {"H": np.random.default_rng(0).standard_normal((9, 5, 20, 2)) @ [1, 1j]})
    (tmp_path / "example.py").write_text(code)
    study = runpy.run_path(str(tmp_path / "example.py"))["study"].replace(draws=1)
    assert study.lazy().feasible.compute(scheduler="synchronous").all()
