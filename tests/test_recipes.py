"""Each recipe of docs/recipes.md is a short study that runs to its figure."""

import re
from pathlib import Path

import numpy as np
import pytest

import mcstudy
from mcstudy.reports import write_reports

PAGE = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text("utf-8")
FIGURES = {
    "ee": "Energy efficiency against transmit power per antenna",
    "user_rates": "Rate of user 2 against rate of user 1",
    "cdf": "Empirical distribution of worst user's rate over 2 draws",
    "gain": "Energy efficiency gain of RSMA over SDMA against DAC resolution and CSIT error",
    "roc": "Detection probability at the target against false-alarm probability",
    "sum_rate": "Sum rate against leakage penalty",
}
RECIPES = dict(zip(FIGURES, re.findall(r"(?s)```python\n(.*?)```", PAGE), strict=True))


@pytest.mark.parametrize("figure", FIGURES)
def test_the_recipe_has_at_most_25_lines_and_draws_its_figure(figure, write, tmp_path):
    assert len(RECIPES[figure].splitlines()) <= 25
    study = mcstudy.load_study(write("study.py", RECIPES[figure]))
    coarse = {name: list(labels)[::3] for name, labels in study.grid.items() if len(labels) > 3}
    result = study.replace(draws=2, **coarse).lazy().compute(scheduler="synchronous")  # No workers to start.
    result.to_netcdf(tmp_path / "result.nc")
    write_reports(tmp_path / "result.nc", study.reports, quiet=True)
    assert result.feasible.all()
    assert np.isfinite(result.ee).all()
    assert (tmp_path / "result" / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "result" / f"{figure}.caption.txt").read_text("utf-8").startswith(FIGURES[figure])
