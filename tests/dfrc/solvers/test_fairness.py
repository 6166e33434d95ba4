"""The search must not fail one scheme more than another: time sharing, dropped users and large arrays."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from mcstudy import dfrc
from mcstudy.dfrc import Scenario
from mcstudy.dfrc.solvers.search import symbol_counts
from mcstudy.dfrc.solvers.search.feasibility import Feasibility

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")


@pytest.mark.parametrize("seed", range(4))
def test_sdma_under_a_tight_beam_is_near_the_proven_bound(rayleigh, seed):
    scenario = Scenario(scheme="sdma", mode="tracking", tau=7)
    channels = rayleigh(scenario, seed)
    assert dfrc.solve(scenario, channels).ee > 0.97 * dfrc.upper_bound(scenario, channels)


def test_sdma_shares_time_where_one_repeated_symbol_falls_short(rayleigh):
    scenario = Scenario(scheme="sdma", mode="tracking", tau=7)
    repeated = replace(scenario, symbols=1, tau=0.07)
    gains = [
        dfrc.solve(scenario, each).ee / dfrc.solve(repeated, each).ee
        for each in (rayleigh(scenario, seed) for seed in range(16))
    ]
    assert min(gains) > 0.999
    assert max(gains) > 1.05


@pytest.mark.parametrize("scheme", ["rsma", "sdma"])
@pytest.mark.parametrize("users", [4, 8])
@pytest.mark.parametrize("noise_w", [1e-2, 1e-3])
def test_nothing_loses_to_equal_power_zero_forcing(rayleigh, scheme, users, noise_w):
    plain = {
        "tau": np.inf,
        "symbols": 1,
        "quantizer": "ideal",
        "power_constraint": "total",
        "objective": "rate",
    }
    scenario = Scenario(scheme=scheme, users=users, noise_w=noise_w, **plain)
    for seed in range(20):
        channel = rayleigh(scenario, seed)[0]
        gains = 1 / np.linalg.inv(channel @ channel.conj().T).diagonal().real
        forced = np.log2(1 + gains / (users * noise_w)).sum()
        assert dfrc.solve(scenario, channel, "all_on").sum_rate > 0.9999 * forced


@pytest.mark.parametrize("scheme", ["rsma", "sdma"])
def test_a_looser_tau_and_a_choice_of_chains_do_not_lose(rayleigh, scheme):
    scenario = Scenario(users=4, scheme=scheme)
    for seed in range(3):
        channels = rayleigh(scenario, seed)
        ee = np.array([dfrc.solve(replace(scenario, tau=tau), channels).ee for tau in np.linspace(1, 8, 8)])
        assert np.all(ee > 0.995 * np.maximum.accumulate(ee))
        assert ee[0] > 0.995 * dfrc.solve(replace(scenario, tau=1), channels, "all_on").ee


@pytest.mark.parametrize("radar", [{"relative_tau": 0.56}, {"mode": "tracking", "relative_tau": 0.65}])
def test_with_dozens_of_chains_rsma_is_not_under_sdma(rayleigh, radar):
    scenario = Scenario(antennas=48, users=3, **radar)
    channels = rayleigh(scenario)
    design, strongest = (
        dfrc.solve(scenario, channels),
        (-(abs(channels[0]) ** 2).sum(axis=0)).argsort().argsort(),
    )
    assert design.feasible
    assert design.ee >= dfrc.solve(replace(scenario, scheme="sdma"), channels).ee
    assert design.ee > dfrc.solve(scenario, channels, active=strongest < design.active.sum()).ee


def test_rank_alone_proves_a_tau_impossible(rayleigh):
    scenario = Scenario(antennas=128, users=4, tau=112)
    assert Feasibility(scenario).counts == []
    assert dfrc.solve(scenario, rayleigh(scenario)).violations == ("tau",)


@pytest.mark.parametrize("norm", ["frobenius", "spectral"])
@pytest.mark.parametrize("constraint", ["per_antenna", "total"])
@pytest.mark.parametrize("quantizer", ["ideal", "aqnm", "uniform"])
def test_no_tau_that_a_design_meets_is_ruled_out(norm, constraint, quantizer):
    """SciPy makes the mismatch as small as it can, on a pulse of too low a rank."""
    fields = {"norm": norm, "power_constraint": constraint, "quantizer": quantizer}
    scenario = Scenario(antennas=3, users=1, symbols=1, bits=2, scheme="sdma", **fields)

    def mismatch(parts):
        precoders = dfrc.scale_to_power(scenario, np.c_[np.zeros(3), parts[:3] + 1j * parts[3:6]])
        return dfrc.evaluate(
            scenario, np.ones((1, 3)), precoders * (np.sin(parts[6]) if constraint == "total" else 1)
        ).mismatch

    least = optimize.minimize(mismatch, np.random.default_rng(0).normal(size=7), options={"maxiter": 15}).fun
    assert Feasibility(replace(scenario, tau=least * 1.0001)).allows(np.ones(3, bool))
    assert not Feasibility(replace(scenario, tau=least * 0.4)).allows(np.ones(3, bool))


def test_rounding_keeps_the_total_and_then_serves_the_user_left_out():
    plans = symbol_counts.roundings([0.47, 0.49, 0.04], 10, 3)
    assert plans == [[5, 5, 0], [4, 5, 1], [5, 4, 1]]
    assert symbol_counts.toward_targets(
        plans[0], np.zeros(3), np.diag([4.0, 5, 20]), np.array([1.9, 1.9, 0.5])
    ) == [
        5,
        4,
        1,
    ]
