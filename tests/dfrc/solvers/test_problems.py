"""The problems beyond the paper's, against closed forms and against what must be true of any answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcstudy import InputError, dfrc
from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model import detection
from mcstudy.dfrc.model.design import objective

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")

PLAIN = {"tau": np.inf, "quantizer": "ideal", "power_constraint": "total", "objective": "rate", "min_rate": 0}
APART = Scenario(antennas=2, symbols=1, noise_w=0.05, **PLAIN)
GAINS = np.array([1.0, 0.4])
"""With APART, each user hears one antenna, at these power gains, and 0.25 W is shared."""
UTILITIES = [{}, {"weights": (1, 0.4)}, {"fairness": "max_min"}, {"min_user_rate": 3}, {"objective": "rate"}]


def worth(scenario, design):
    return objective(scenario, design) * design.feasible


def best(scenario, channels, solver="discrete"):
    return worth(scenario, dfrc.solve(scenario, channels, solver))


def test_weights_tilt_the_water_filling():
    weights = np.array([1.0, 2.0])
    powers = weights * (0.25 + (0.05 / GAINS).sum()) / weights.sum() - 0.05 / GAINS
    design = dfrc.solve(replace(APART, weights=weights, scheme="sdma"), np.diag(np.sqrt(GAINS)))
    assert design.user_rates == pytest.approx(np.log2(1 + powers * GAINS / 0.05), abs=5e-3)


def test_max_min_gives_separate_users_one_snr():
    design = dfrc.solve(replace(APART, fairness="max_min", scheme="sdma"), np.diag(np.sqrt(GAINS)))
    assert design.utility == pytest.approx(np.log2(1 + 0.25 / (0.05 / GAINS).sum()), rel=1e-3)


def test_max_min_keeps_its_digits_when_one_user_needs_almost_nothing():
    scenario = replace(APART, fairness="max_min", scheme="sdma", weights=(1, 1e4))
    design = dfrc.solve(scenario, np.diag(np.sqrt(GAINS)))
    assert design.user_rates[0] == pytest.approx(np.log2(1 + 0.25 / 0.05), rel=2e-3)


@pytest.mark.parametrize("floor", [0.9, 1.3])
def test_a_floor_takes_just_the_power_that_it_needs(floor):
    needed = (2**floor - 1) * 0.05 / GAINS[1]
    design = dfrc.solve(replace(APART, min_user_rate=(0, floor), scheme="sdma"), np.diag(np.sqrt(GAINS)))
    assert design.feasible
    assert design.user_rates == pytest.approx([np.log2(1 + (0.25 - needed) / 0.05), floor], abs=3e-3)


@pytest.mark.parametrize("scheme", ["noma", "rsma"])
@pytest.mark.parametrize("weak", [0, 1])
def test_one_antenna_reaches_the_degraded_broadcast_channels_capacity(scheme, weak):
    snrs, floors = np.roll([5.0, 125.0], weak), np.roll([1.5, 0], weak)
    scenario = Scenario(antennas=1, symbols=1, scheme=scheme, min_user_rate=floors, **PLAIN)
    design = dfrc.solve(scenario, np.sqrt(snrs / 125)[:, None])
    strong_share = ((1 + 5) / 2**1.5 - 1) / 5
    assert design.sum_rate == pytest.approx(1.5 + np.log2(1 + 125 * strong_share), abs=3e-3)
    assert design.order == ((weak, 1 - weak) if scheme == "noma" else None)


def test_oma_deals_whole_symbols_for_the_best_fair_rate(rayleigh):
    scenario = Scenario(
        antennas=3, users=3, symbols=7, scheme="oma", fairness="max_min", weights=(1, 2, 5), **PLAIN
    )
    channels = rayleigh(scenario)
    alone = np.log2(1 + 375 * (abs(channels[0]) ** 2).sum(axis=1)) * scenario.weights
    fairest = max((alone * [a, b, 7 - a - b]).min() / 7 for a in range(8) for b in range(8 - a))
    assert dfrc.solve(scenario, channels).utility == pytest.approx(fairest, rel=1e-3)


def test_multicast_to_separate_users_splits_the_power():
    design = dfrc.solve(replace(APART, scheme="multicast"), np.diag(np.sqrt(GAINS)))
    assert design.sum_rate == pytest.approx(np.log2(1 + 0.25 / (0.05 / GAINS).sum()), rel=1e-3)


@pytest.mark.parametrize("detector", ["paper", "glrt"])
def test_min_pd_turns_one_users_beam_just_far_enough(detector):
    """With the target 90 degrees of arc from the user's beam, the target's gain is taken from the user's."""
    scenario = Scenario(antennas=2, users=1, target_angles_deg=0, min_pd=0.9, detector=detector, **PLAIN)
    share = detection.least_gains(scenario)[0] / (4 * 1.25)
    design = dfrc.solve(scenario, [[1, -1]])
    assert 0.02 < share < 0.9
    assert design.pd_target == pytest.approx(0.9, abs=2e-3)
    assert design.feasible
    assert design.sum_rate > np.log2(1 + 500 * (1 - share)) - 3e-3


@pytest.mark.parametrize("fields", UTILITIES)
@pytest.mark.parametrize("radar", [{}, {"mode": "tracking", "tau": 40}])
def test_a_scheme_never_loses_to_one_that_it_contains(rayleigh, fields, radar):
    for seed in range(4):
        scenario = Scenario(**fields, **radar)
        channels = rayleigh(scenario, seed, samples=1 + 11 * (seed == 3)) * [[1], [0.3 if seed % 2 else 1]]
        found = {
            each: best(replace(scenario, scheme=each), channels)
            for each in ("sdma", "noma", "oma", "multicast")
        }
        assert best(scenario, channels) > 0.998 * max(found.values()) > 0
        assert found["sdma"] > 0.998 * found["oma"]


@pytest.mark.parametrize("scheme", ["rsma", "sdma"])
@pytest.mark.parametrize("limit", ["max_crb", "paper", "glrt"])
def test_a_direct_limit_is_never_worse_than_a_tau_design_that_meets_it(rayleigh, scheme, limit):
    for seed, radar in enumerate(
        [{"tau": 4}, {"tau": 7}, {"mode": "tracking", "tau": 60, "reflection": 0.01}]
    ):
        scenario = Scenario(
            **{"reflection": 0.03} | radar, scheme=scheme, detector="glrt" if limit == "glrt" else "paper"
        )
        channels = rayleigh(scenario, seed)
        known = dfrc.solve(scenario, channels)
        direct = {"max_crb": known.crb} if limit == "max_crb" else {"min_pd": min(known.pd_target, 0.9999)}
        assert best(replace(scenario, tau=np.inf, **direct), channels) > 0.999 * known.ee


@pytest.mark.parametrize(
    ("fields", "broken"),
    [
        ({"min_user_rate": 40}, "min_user_rate"),
        ({"min_user_rate": 4, "scheme": "oma", "symbols": 2, "users": 3, "tau": np.inf}, "min_user_rate"),
        ({"max_crb": 1e-12}, "max_crb"),
        ({"min_pd": 0.9, "reflection": 1e-4}, "min_pd"),
        ({"min_pd": 0.9, "reflection": 0.01, "tau": 0.1}, "min_pd"),
    ],
)
def test_an_impossible_floor_or_limit_gives_an_infeasible_design(rayleigh, fields, broken):
    scenario = Scenario(**fields)
    design = dfrc.solve(scenario, rayleigh(scenario))
    assert not design.feasible
    assert {broken, "tau"} >= set(design.violations)


def test_a_tiny_floor_does_not_cost_a_chain(rayleigh):
    scenario = Scenario(antennas=12, users=3, symbols=1, noise_w=1, weights=(0.15, 0.1, 0.75), **PLAIN)
    for seed in range(6):
        floored, channels = replace(scenario, min_user_rate=(0.2, 0.01, 0.05)), rayleigh(scenario, seed)
        assert best(floored, channels) > 0.999 * best(floored, channels, "all_on") > 0


@pytest.mark.parametrize("bits", [1, 2, 4, (1, 8, 2, 7, 3, 6, 4, 5)])
@pytest.mark.parametrize("radar", [{"tau": 4}, {"mode": "tracking", "tau": 40}])
def test_a_real_dacs_design_is_feasible_and_beats_the_diagonal_models(rayleigh, bits, radar):
    scenario = Scenario(quantizer="uniform", bits=bits, **radar)
    channels = rayleigh(scenario)
    diagonal = dfrc.solve(replace(scenario, quantizer="aqnm"), channels)
    rescaled = dfrc.scale_to_power(scenario, diagonal.precoders, diagonal.active)
    design = dfrc.solve(scenario, channels)
    assert design.feasible
    assert design.ee > 0.998 * worth(scenario, dfrc.evaluate(scenario, channels, rescaled, diagonal.active))


def test_under_a_total_power_a_tight_tau_may_take_less_than_all():
    """One beam on two antennas is nearest to white with half of the power."""
    scenario = Scenario(antennas=2, users=1, symbols=1, scheme="sdma", **PLAIN | {"tau": 1.25 * 0.125**2})
    design = dfrc.solve(scenario, [[1, 1]], "all_on")
    assert design.feasible
    assert (abs(design.precoders) ** 2).sum() == pytest.approx(1.5 * 0.125, rel=1e-3)


@pytest.mark.parametrize(
    ("fields", "samples", "word"), [({"antennas": 1025}, 1, "antennas"), ({"users": 129}, 1, "users")]
)
def test_sizes_past_the_limits_are_refused_by_name(fields, samples, word):
    scenario = Scenario(**fields)
    with pytest.raises(InputError, match=f"at most [0-9,]+ {word}"):
        dfrc.solve(scenario, np.ones((samples, scenario.users, scenario.antennas)))


@st.composite
def scenarios(draw):
    antennas, users = draw(st.integers(1, 5)), draw(st.integers(1, 4))
    fairness = draw(st.sampled_from(["sum", "max_min"]))
    weights = st.sampled_from([1, 0.01, 7] + [0] * (fairness == "sum"))
    return Scenario(
        antennas=antennas,
        users=users,
        symbols=draw(st.integers(users, 6)),
        bits=draw(st.sampled_from([2, 5])),
        relative_tau=draw(st.sampled_from([0.05, 0.6, np.inf])),
        noise_w=draw(st.sampled_from([1e-13, 1e-3, 1, 1e5])),
        min_rate=draw(st.sampled_from([0, 0.1, 9])),
        min_user_rate=draw(st.sampled_from([0, 0, 1e-3, 1])),
        weights=[1, *(draw(weights) for _ in range(users - 1))],
        fairness=fairness,
        objective=draw(st.sampled_from(["ee", "rate"])),
        mode=draw(st.sampled_from(["detection", "tracking"])),
        scheme=draw(st.sampled_from(["rsma", "sdma", "noma", "oma", "multicast"])),
        norm=draw(st.sampled_from(["frobenius", "spectral"])),
        quantizer=draw(st.sampled_from(["paper", "aqnm", "uniform", "ideal"])),
        power_constraint=draw(st.sampled_from(["per_antenna", "total"])),
        target_angles_deg=draw(st.sampled_from([45] if antennas % 2 else [45, (-30, 20)])),
        max_crb=draw(st.sampled_from([None, None, 1e-4, 10.0])),
        min_pd=draw(st.sampled_from([None, None, 1e-9, 0.2, 0.999])),
        detector=draw(st.sampled_from(["paper", "glrt"])),
    )


@settings(max_examples=200, deadline=None, derandomize=True)
@given(scenarios(), st.sampled_from(["discrete", "all_on"]), st.sampled_from([1, 3, 26]))
def test_any_problem_gives_a_design_that_can_be_sent(scenario, solver, samples):
    channels = np.random.default_rng(0).normal(size=(samples, scenario.users, scenario.antennas, 2)) @ [1, 1j]
    design = dfrc.solve(scenario, channels, solver)
    assert np.isfinite(design.precoders).all()
    assert not {"chains", "power", "scheme"} & set(design.violations)
