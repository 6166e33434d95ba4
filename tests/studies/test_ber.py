import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

STUDY = Path(__file__).parents[2] / "studies" / "ber.py"


@pytest.fixture(scope="module")
def module():
    return runpy.run_path(str(STUDY))


@pytest.mark.parametrize("branches", [1, 2, 4])
@pytest.mark.parametrize("snr_db", [-5, 10])
def test_the_closed_form_is_the_gaussian_tail_averaged_over_fading(module, snr_db, branches):
    def weighted_tail(gain):
        return special.erfc(np.sqrt(10 ** (snr_db / 10) * gain)) / 2 * stats.gamma.pdf(gain, branches)

    assert module["closed_form"](snr_db, branches) == pytest.approx(
        integrate.quad(weighted_tail, 0, 40)[0], rel=1e-6
    )


def test_the_simulation_meets_the_closed_form_and_reports(module, tmp_path):
    result = module["study"].replace(draws=10, snr_db=[-5, 1, 7]).lazy().compute(scheduler="synchronous")
    for branches in result.branches.values:
        exact = module["closed_form"](result.snr_db, branches)
        standard_error = np.sqrt(exact * (1 - exact) / (10 * 10_000))
        assert (abs(result.ber.sel(branches=branches).mean("draw") - exact) < 4 * standard_error).all()
    module["against_theory"](result, tmp_path)
    forms = ("pdf", "png", "caption.txt", "caption.tex")
    assert {path.name for path in tmp_path.iterdir()} == {f"closed_form.{form}" for form in forms}
