"""A problem that some design meets must not be called infeasible."""

from dataclasses import replace

import numpy as np
import pytest

from mcstudy import dfrc
from mcstudy.dfrc import Scenario
from mcstudy.dfrc.solvers.search import effort, phase_one
from mcstudy.dfrc.solvers.search.precoder_step import PrecoderStep

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")

PLAIN = {"tau": np.inf, "quantizer": "ideal", "power_constraint": "total", "min_rate": 0, "symbols": 1}


def unequal_users(seed, users, antennas):
    """Rayleigh channels whose strengths span 30 dB."""
    rng = np.random.default_rng(seed)
    fading = rng.normal(size=(users, antennas, 2)) @ [1, 1j] / np.sqrt(2)
    return fading * rng.permutation(np.logspace(0, -1.5, users))[:, None]


def least_power(channels, sinrs):
    """The least total power, over the noise, that gives each user its SINR, by uplink-downlink duality."""
    powers = np.zeros(len(sinrs))
    for _ in range(2000):
        heard = np.eye(channels.shape[1]) + (channels.T * powers) @ channels.conj()
        gains = np.einsum("kn,nk->k", channels.conj(), np.linalg.solve(heard, channels.T)).real
        powers = sinrs / (1 + sinrs) / gains
    return powers.sum()


@pytest.mark.parametrize("seed", range(12))
def test_sdma_meets_floors_just_inside_the_exact_boundary_and_none_outside(seed):
    users = 2 + seed % 3
    channels, floors = unequal_users(seed, users, users), np.random.default_rng(seed).uniform(0.1, 1, users)
    floors[0] *= seed % 4 > 0
    power = least_power(channels, 2**floors - 1) / users
    scenario = Scenario(antennas=users, users=users, scheme="sdma", noise_w=1, antenna_power_w=power, **PLAIN)
    for solver in ("discrete", "all_on"):
        assert dfrc.solve(replace(scenario, min_user_rate=0.99 * floors), channels, solver).feasible
    outside = dfrc.solve(replace(scenario, min_user_rate=1.05 * floors), channels)
    assert outside.violations == ("min_user_rate",)
    assert np.all(outside.user_rates >= 0.99 * floors)


@pytest.mark.parametrize("seed", range(8))
def test_noma_meets_floors_just_inside_the_degraded_channels_capacity_region(seed):
    channels, floors = unequal_users(seed, 4, 1), np.random.default_rng(seed).uniform(0.3, 1, 4)
    gains, power = abs(channels[:, 0]) ** 2, 0
    for user in np.argsort(-gains):
        power += (2 ** floors[user] - 1) * (1 / gains[user] + power)
    fields = {"antennas": 1, "users": 4, "noise_w": 1, "antenna_power_w": power}
    assert dfrc.solve(
        Scenario(scheme="noma", min_user_rate=0.99 * floors, **fields, **PLAIN), channels
    ).feasible


@pytest.mark.parametrize("symbols", [(1, 1, 1), (2, 5, 3), (4, 0, 3), (1, 0, 1)])
def test_oma_meets_floors_that_whole_symbols_meet_exactly(symbols):
    channels = unequal_users(sum(symbols), 3, 2)
    floors = np.log2(1 + 250 * (abs(channels) ** 2).sum(axis=1)) * symbols / sum(symbols)
    fields = PLAIN | {"symbols": sum(symbols), "min_user_rate": floors}
    assert dfrc.solve(Scenario(antennas=2, users=3, scheme="oma", **fields), channels).feasible


@pytest.mark.parametrize("scheme", ["rsma", "sdma", "noma", "oma", "multicast"])
def test_phase_one_alone_improves_on_its_fair_design_and_keeps_the_sum_rates_floor(scheme):
    channels = unequal_users(1, 3, 3)[None]
    plain = Scenario(antennas=3, users=3, scheme=scheme, objective="rate", tau=np.inf)
    fair = dfrc.solve(replace(plain, fairness="max_min"), channels, "all_on")
    scenario = replace(plain, min_user_rate=0.4 * fair.utility, min_rate=0.9 * fair.sum_rate)
    found = phase_one.solve(
        PrecoderStep(scenario, channels, effort.usual),
        lambda other: PrecoderStep(other, channels, effort.usual).fit(fair.active),
    )
    design = dfrc.evaluate(scenario, channels, found.solution.precoders, order=found.solution.order)
    assert design.feasible
    assert design.sum_rate > (0.99 if scheme == "multicast" else 1.1) * fair.sum_rate


def test_noma_with_too_many_users_to_list_their_orders_still_gets_an_answer():
    channels = unequal_users(0, 9, 2)
    plain = Scenario(antennas=2, users=9, scheme="noma", **PLAIN)
    fair = dfrc.solve(replace(plain, fairness="max_min", objective="rate"), channels)
    assert dfrc.solve(replace(plain, min_user_rate=0.99 * fair.utility), channels).feasible


@pytest.mark.parametrize("scheme", ["rsma", "sdma", "noma", "oma"])
@pytest.mark.parametrize(
    ("figure", "limit", "factor"), [("crb", "max_crb", 1.01), ("target_gain", "min_target_gain", 0.99)]
)
def test_a_radar_limit_just_inside_the_best_figure_is_met_beside_floors(
    rayleigh, scheme, figure, limit, factor
):
    scenario = Scenario(antennas=6, scheme=scheme, tau=np.inf, target_angles_deg=(-25, 30), min_user_rate=1.5)
    channels = rayleigh(scenario)
    best = getattr(dfrc.solve(replace(scenario, objective=figure), channels), figure)
    assert dfrc.solve(replace(scenario, **{limit: factor * best}), channels).feasible
