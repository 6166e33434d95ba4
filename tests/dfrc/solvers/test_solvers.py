"""The kernel's solvers against closed forms, published values, each other, and their promises."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcstudy import dfrc
from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model import power, rates, transmitter
from mcstudy.dfrc.solvers import dispatch

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
SOLVERS = dispatch.KERNEL_SOLVERS


@pytest.mark.parametrize(
    ("theta", "scheme", "published"),
    [(1, "sdma", 9.8683), (1, "rsma", 11.6864), (2, "sdma", 13.2256), (2, "rsma", 13.5309)],
)
def test_published_sum_rates(theta, scheme, published):
    """From snowztail's public reproduction of Mao, Clerckx and Li (2018), with theta in units of pi/9."""
    scenario = Scenario(
        antennas=4,
        symbols=1,
        tau=np.inf,
        power_constraint="total",
        quantizer="ideal",
        antenna_power_w=25,
        noise_w=1,
        scheme=scheme,
    )
    design = dfrc.solve(scenario, np.exp(1j * np.outer([0, theta * np.pi / 9], range(4))), "all_on")
    assert design.feasible
    assert design.sum_rate > published - 0.002


@pytest.mark.parametrize("solver", ["discrete", "exhaustive"])
@pytest.mark.parametrize("noise_w", [1e-6, 1e-3, 1, 1e5])
def test_one_user_without_radar_gets_its_strongest_chains_in_phase(rayleigh, solver, noise_w):
    scenario = Scenario(users=1, tau=np.inf, quantizer="ideal", noise_w=noise_w, min_rate=0)
    channels = rayleigh(scenario)
    amplitudes = np.sort(abs(channels).ravel())[::-1].cumsum()
    consumed = 3 + np.arange(1, 9) * power.chain_power(scenario)[0]
    best = (np.log2(1 + 0.125 * amplitudes**2 / noise_w) / consumed).max()
    assert dfrc.solve(scenario, channels, solver).ee == pytest.approx(best, rel=1e-3)


def test_orthogonal_users_get_water_filling():
    scenario = Scenario(antennas=2, tau=np.inf, power_constraint="total", quantizer="ideal", noise_w=0.05)
    gains = np.array([1.0, 0.4])
    level = (0.25 + (0.05 / gains).sum()) / 2
    design = dfrc.solve(scenario, np.diag(np.sqrt(gains)), "all_on")
    assert design.sum_rate == pytest.approx(np.log2(level * gains / 0.05).sum(), rel=1e-4)


@pytest.mark.parametrize("fields", [{"tau": 5.5}, {"mode": "tracking", "tau": 65}, {"users": 4, "tau": 7}])
def test_discrete_is_near_exhaustive_and_above_the_baselines(rayleigh, fields):
    scenario = Scenario(**fields)
    draws = [rayleigh(scenario, seed, samples=1 + 29 * (seed % 2)) for seed in range(4)]
    ee = {solver: np.mean([dfrc.solve(scenario, each, solver).ee for each in draws]) for solver in SOLVERS}
    assert ee["discrete"] > 0.995 * ee["exhaustive"]
    assert ee["discrete"] > ee["relaxed"] > ee["all_on"]


def test_rsma_is_never_much_worse_than_sdma_which_it_contains(rayleigh):
    for seed in range(6):
        scenario = Scenario(users=2 + seed % 3)
        channels = rayleigh(scenario, seed, samples=1 + 19 * (seed % 2))
        sdma = dfrc.solve(dataclasses.replace(scenario, scheme="sdma"), channels)
        assert dfrc.solve(scenario, channels).ee > 0.995 * sdma.ee


def test_one_user_in_tracking_mode_is_not_misled_by_an_overshoot(rayleigh):
    scenario = Scenario(users=1, mode="tracking", tau=60, scheme="sdma")
    for seed in range(12):
        channels = rayleigh(scenario, seed, samples=50)
        assert dfrc.solve(scenario, channels).ee > 0.99 * dfrc.solve(scenario, channels, "exhaustive").ee


def test_where_leakage_dominates_sdma_matches_serving_one_user(rayleigh):
    scenario = Scenario(noise_w=1e-7, bits=8, scheme="sdma", mode="tracking", tau=52)
    channels = rayleigh(scenario, samples=50)
    alone = max(dfrc.solve(dataclasses.replace(scenario, users=1), channels[:, [k]]).ee for k in range(2))
    assert dfrc.solve(scenario, channels).ee > 0.99 * alone


@st.composite
def scenarios(draw):
    antennas, symbols = draw(st.integers(1, 6)), draw(st.integers(1, 4))
    return Scenario(
        antennas=antennas,
        users=draw(st.integers(1, 5)),
        symbols=symbols,
        bits=draw(st.lists(st.integers(2, 9), min_size=antennas, max_size=antennas)),
        tau=draw(st.sampled_from([0, 0.01, 0.3, 1, 2.5, 12, 1e300, np.inf])) * (0.125 * symbols) ** 2,
        noise_w=draw(st.sampled_from([1e-15, 1e-6, 1e-3, 1, 1e6])),
        min_rate=draw(st.sampled_from([0, 0.1, 9])),
        mode=draw(st.sampled_from(["detection", "tracking"])),
        scheme=draw(st.sampled_from(["rsma", "sdma"])),
        norm=draw(st.sampled_from(["frobenius", "spectral"])),
        quantizer=draw(st.sampled_from(["paper", "aqnm", "ideal"])),
        power_constraint=draw(st.sampled_from(["per_antenna", "total"])),
        target_angles_deg=draw(st.sampled_from([45] if antennas % 2 else [45, (-30, 20)])),
        refit=draw(st.booleans()),
    )


@settings(max_examples=150, deadline=None, derandomize=True)
@given(scenarios(), st.sampled_from(SOLVERS), st.sampled_from([1, 3, 26]))
def test_any_scenario_gives_a_design_that_can_be_sent_and_is_judged_truly(scenario, solver, samples):
    channels = np.random.default_rng(0).normal(size=(samples, scenario.users, scenario.antennas, 2)) @ [1, 1j]
    design = dfrc.solve(scenario, channels, solver)
    assert np.isfinite(design.precoders).all()
    assert set(design.violations) <= {"tau", "min_rate"}
    assert design.feasible == (design.mismatch <= scenario.tau and design.sum_rate >= scenario.min_rate)
    assert np.all((design.indicator >= 0) & (design.indicator <= 1))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "fields",
    [
        {"norm": "spectral", "tau": 1.0},
        {"norm": "spectral", "tau": 30, "mode": "tracking"},
        {"mode": "tracking", "tau": 20, "target_angles_deg": (-30, 45)},
        {"quantizer": "aqnm", "bits": 1},
        {"quantizer": "aqnm", "power_constraint": "total"},
        {"bits": (2, 3, 4, 5, 6, 7, 8, 9)},
        {"antennas": 3, "users": 5, "tau": 2},
        {"tau": 0.01},
        {"tau": 6.2501},
    ],
)
def test_every_option_is_solved_feasibly(rayleigh, solver, fields):
    scenario = Scenario(**fields)
    assert dfrc.solve(scenario, rayleigh(scenario), solver).violations == ()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("fields", "broken"),
    [
        ({"min_rate": 100}, "min_rate"),
        ({"tau": 0}, "tau"),
        ({"symbols": 1, "users": 1, "scheme": "sdma", "tau": 0.05}, "tau"),
    ],
)
def test_the_impossible_is_infeasible(rayleigh, solver, fields, broken):
    scenario = Scenario(**fields)
    design = dfrc.solve(scenario, rayleigh(scenario), solver)
    assert not design.feasible
    assert broken in design.violations


@pytest.mark.parametrize("solver", SOLVERS)
def test_silent_channels_give_no_rate(solver):
    design = dfrc.solve(Scenario(), np.zeros((30, 2, 8)), solver)
    assert (design.sum_rate, design.violations) == (0, ("min_rate",))


def test_a_rate_floor_buys_the_fewest_chains_that_reach_it(rayleigh):
    scenario = Scenario(tau=8)
    channels = rayleigh(scenario)
    free = dfrc.solve(scenario, channels)
    bound = dfrc.solve(dataclasses.replace(scenario, min_rate=1.01 * free.sum_rate), channels)
    assert bound.feasible
    assert bound.active.sum() == free.active.sum() + 1


@pytest.mark.parametrize(("antennas", "users", "least"), [(16, 4, 12), (32, 8, 6), (64, 4, 6)])
def test_large_arrays_beat_the_strongest_antennas(rayleigh, antennas, users, least):
    scenario = Scenario(antennas=antennas, users=users, tau=1.5625 * (antennas - least) + 1)
    channels = rayleigh(scenario)
    design = dfrc.solve(scenario, channels)
    strongest = (-(abs(channels[0]) ** 2).sum(axis=0)).argsort().argsort() < design.active.sum()
    assert design.feasible
    assert design.ee > dfrc.solve(scenario, channels, active=strongest).ee


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_same_inputs_give_the_same_design(rayleigh, solver):
    scenario = Scenario(users=3, scheme="sdma")
    channels = rayleigh(scenario, samples=30)
    first = dfrc.solve(scenario, channels, solver)
    dfrc.solve(scenario, rayleigh(scenario, 1), solver)
    assert np.array_equal(dfrc.solve(scenario, channels, solver).precoders, first.precoders)


def test_the_relaxation_dims_chains_and_beats_every_binary_design(rayleigh):
    scenario = Scenario()
    channels = rayleigh(scenario)
    relaxed = dispatch.run("relaxed", scenario, channels).solution
    sent = transmitter.transmit(scenario, relaxed.precoders, relaxed.indicator)
    ee = rates.sum_rate(scenario, sent, channels) / power.total_power(scenario, relaxed.indicator)
    assert relaxed.converged
    assert relaxed.trace()[-1] == ee
    assert 0.3 < np.median(relaxed.indicator) < 0.7
    assert ee > dfrc.solve(scenario, channels, "exhaustive").ee


@pytest.mark.parametrize(("users", "tau"), [(2, 1.75), (2, 2.5), (4, 1.25), (4, 2)])
def test_the_relaxation_settles_under_a_tight_tau(rayleigh, users, tau):
    scenario = Scenario(users=users, tau=tau)
    relaxed = dispatch.run("relaxed", scenario, rayleigh(scenario, samples=50)).solution
    assert relaxed.converged
    assert relaxed.trace()[-1] > 0.98 * max(relaxed.trace())
