"""A few cells of the studies beyond the paper, against what theory says of them."""

from pathlib import Path

import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc, reports

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def load(name):
    return mcstudy.load_study(Path(__file__).parents[2] / "studies" / f"{name}.py")


def first_draw(study, **values):
    return study.replace(draws=1, **values).lazy().compute(scheduler="synchronous")


def test_ee_peaks_at_a_middling_power_while_the_rate_goes_on_rising():
    ds = first_draw(load("power"), power_dbm=[0, 20, 40], scheme=["sdma"])
    cells = ds.squeeze()
    assert cells.feasible.all()
    assert (cells.ee.idxmax("power_dbm") == 20).all()
    assert (cells.sum_rate.diff("power_dbm") > 0).all()
    assert (cells.ee.idxmax("objective") == "ee").all()
    assert (cells.sum_rate.idxmax("objective") == "rate").all()
    figure = dict(part for part in reports.built_in("power", ds) if isinstance(part, tuple))["ee_sr_vs_power"]
    assert "from 0.5 at the lowest power to 0.079" in figure.caption


def test_the_weights_move_the_rate_from_one_user_to_the_other():
    cells = first_draw(load("rate_region"), second_weight=[0, 1]).squeeze()
    gained = cells.user_rates.diff("second_weight")
    assert cells.feasible.all()
    assert (gained.sel(user=0) < 0).all()
    assert (gained.sel(user=1) > 0).all()


def test_omas_max_min_rate_is_the_best_sharing_of_the_single_user_capacities():
    study = load("max_min")
    rng, _ = study.arguments(draw=0, snr_db=20, scheme="oma")
    channels = dfrc.Rayleigh().draw(dfrc.Scenario(antennas=2), rng)
    first, second = np.log2(1 + 100 * np.linalg.norm(channels, axis=1) ** 2)
    share = np.arange(21) / 20
    rates = first_draw(study, snr_db=[20]).squeeze().worst_user_rate
    assert rates.sel(scheme="oma") == pytest.approx(
        np.minimum(share * first, (1 - share) * second).max(), rel=1e-3
    )
    assert rates.idxmax("scheme") == "rsma"


def test_a_design_for_the_crb_limit_beats_the_tau_designs_that_meet_it():
    cells = first_draw(load("crb_limit"), max_crb=[1e-5, np.inf], tau=[20, 50, np.inf]).squeeze()
    direct, by_tau = cells.sel(max_crb=1e-5, tau=np.inf), cells.sel(max_crb=np.inf)
    assert (cells.status == 3).sum() == 2
    assert direct.feasible
    assert direct.ee > by_tau.ee.where(by_tau.crb <= 1e-5).max()
