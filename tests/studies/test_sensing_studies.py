"""One draw of each sensing study, against what theory says of it. None may warn."""

from pathlib import Path

import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc, reports

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STUDIES = Path(__file__).parents[2] / "studies"


def first_draw(name, **values):
    assert len((STUDIES / f"{name}.py").read_text(encoding="utf-8").splitlines()) <= 25
    study = mcstudy.load_study(STUDIES / f"{name}.py").replace(draws=1, **values)
    ds = study.lazy().compute(scheduler="synchronous")
    return ds.squeeze(), dict(part for part in reports.built_in("sensing", ds) if isinstance(part, tuple))


def test_the_crb_rises_with_the_sinr_and_falls_with_each_kind_of_stream():
    ds, parts = first_draw("crb_sinr", sinr_db=[0, 18])
    assert ds.feasible.all()
    assert (ds.crb.diff("sinr_db") > 0).all()
    assert (ds.crb.sel(scheme="rsma") <= 1.003 * ds.crb.sel(scheme="sdma")).all()
    assert (ds.crb.sel(radar_streams=8) <= 1.003 * ds.crb.sel(radar_streams=0)).all()
    assert len(parts["crb_vs_sinr_db"].axes[0].lines) == 4


def test_radar_streams_give_three_equal_beams():
    ds, parts = first_draw("three_beams", sinr_db=[0, 12])
    peaks = ds.beampattern.sel(sinr_db=12, radar_streams=10, angle=[-40, 0, 40])
    assert peaks.min() > max(0.6 * peaks.max(), 2 * 10 * 0.125)
    assert (ds.pattern_error.diff("radar_streams") < 0).all()
    without, with_streams = parts["beampattern"].axes[0].lines
    assert (without.get_label(), with_streams.get_label()) == ("No radar streams", "10 radar streams")
    np.testing.assert_allclose(with_streams.get_ydata(), ds.beampattern.sel(sinr_db=12, radar_streams=10))


def test_the_clutter_ratio_nears_the_bound_of_a_generalised_eigenvalue():
    ds, parts = first_draw("clutter", min_user_rate=[0.1, 5], power_constraint="total", quantizer="ideal")
    target, *clutter = (dfrc.steering(dfrc.Scenario(), angle) for angle in (10, -30, -5, 35))
    unwanted = sum(np.outer(a, a.conj()) for a in clutter) + 0.1 * np.eye(8)  # The total power is 1 W.
    least = 1 / (target.conj() @ np.linalg.solve(unwanted, target)).real
    assert (ds.metric >= least * (1 - 1e-6)).all()
    assert ds.metric.sel(min_user_rate=0.1).values == pytest.approx(least, rel=0.005)
    assert parts["metric_vs_min_user_rate"].axes[0].get_ylabel() == "Clutter ratio"
