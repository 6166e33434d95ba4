"""Every scheme's figures against loops that follow the definitions."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy import stats

from mcstudy import dfrc
from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model import design as model
from mcstudy.dfrc.model import schemes
from mcstudy.errors import InputError

PLAIN = {"antennas": 3, "users": 3, "symbols": 4, "quantizer": "ideal", "tau": np.inf, "noise_w": 0.05}


def case(seed=0, **fields):
    scenario, rng = Scenario(**PLAIN | fields), np.random.default_rng(seed)
    channels = rng.normal(size=(2, scenario.users, scenario.antennas, 2)) @ [1, 1j]
    precoders = rng.normal(size=(scenario.symbols, scenario.antennas, scenario.streams, 2)) @ [1, 1j]
    precoders *= schemes.in_turn(scenario)[:, None]
    return scenario, channels, dfrc.scale_to_power(scenario, precoders)


def stream_rate(channels, precoders, stream, decoders, interferers):
    def at(user, matrix):
        powers = abs(channels[:, user].conj() @ matrix) ** 2
        return np.mean(np.log2(1 + powers[:, stream] / (0.05 + sum(powers[:, each] for each in interferers))))

    return np.mean([min(at(user, matrix) for user in decoders) for matrix in precoders])


def noma_rates(channels, precoders, order):
    rates = np.zeros(len(order))
    for place, user in enumerate(order):
        later = [1 + each for each in order[place + 1 :]]
        rates[user] = stream_rate(channels, precoders, 1 + user, order[place:], later)
    return rates


@pytest.mark.parametrize("scheme", ["rsma", "sdma", "oma", "multicast"])
def test_rates_follow_their_definitions(scheme):
    scenario, channels, precoders = case(scheme=scheme, weights=(1, 3, 2))
    common = stream_rate(channels, precoders, 0, range(3), [1, 2, 3])
    private = [stream_rate(channels, precoders, 1 + k, [k], {1, 2, 3} - {1 + k}) for k in range(3)]
    design = dfrc.evaluate(scenario, channels, precoders)
    assert (design.feasible, design.converged, design.order) == (True, True, None)
    assert (common > 0, min(private) > 0) == (scheme in ("rsma", "multicast"), scheme != "multicast")
    assert design.common_rate == pytest.approx(common)
    assert design.user_rates == pytest.approx(np.add(private, [0, common, 0]))
    assert design.utility == pytest.approx(design.user_rates @ [1, 3, 2])
    assert design.sum_rate == pytest.approx(common + sum(private))
    assert design.ee == design.sum_rate / design.power_w
    assert model.objective(scenario, design) == design.utility / design.power_w


@pytest.mark.parametrize("fairness", ["sum", "max_min"])
def test_noma_is_scored_in_the_order_given_or_the_best(fairness):
    scenario, channels, precoders = case(scheme="noma", fairness=fairness, weights=(1, 3, 2))
    designs = {}
    for order in itertools.permutations(range(3)):
        design = designs[order] = dfrc.evaluate(scenario, channels, precoders, order=np.array(order))
        assert design.user_rates == pytest.approx(noma_rates(channels, precoders, order))
        assert (design.order, design.common_rate) == (order, 0)
        assert design.sum_rate == pytest.approx(design.user_rates.sum())
    found = dfrc.evaluate(scenario, channels, precoders)
    assert found.utility == max(design.utility for design in designs.values())
    assert np.array_equal(found.user_rates, designs[found.order].user_rates)


def test_nomas_order_meets_the_floors_before_it_seeks_utility():
    scenario, channels, precoders = case(scheme="noma", weights=(1, 30, 2))
    free = dfrc.evaluate(scenario, channels, precoders)
    for order in itertools.permutations(range(3)):
        rates = noma_rates(channels, precoders, order) * (1 - 1e-9)
        for floor in ({"min_user_rate": rates}, {"min_rate": rates.sum()}):
            found = dfrc.evaluate(dataclasses.replace(scenario, **floor), channels, precoders)
            assert found.feasible
            assert rates @ [1, 30, 2] <= found.utility <= free.utility


@pytest.mark.parametrize(
    ("fields", "order", "cause"),
    [
        ({"scheme": "sdma"}, (0, 1, 2), "scheme='sdma' has none"),
        ({}, (1, 2, 3), "users 0 to 2 once"),
        ({}, (0, 0, 1), "once"),
        ({}, 0, "once"),
        ({"users": 9}, None, "up to 8 users, not users=9"),
    ],
)
def test_a_bad_order_is_refused(fields, order, cause):
    with pytest.raises(InputError, match=cause):
        dfrc.evaluate(*case(**{"scheme": "noma"} | fields), order=order)


def test_each_scheme_allows_only_its_own_streams():
    fits = {
        "rsma": {"rsma"},
        "sdma": {"rsma", "sdma", "noma"},
        "oma": {"rsma", "sdma", "noma", "oma"},
        "multicast": {"rsma", "multicast"},
    }
    for made_for, scored_as in itertools.product(fits, schemes.SCHEMES):
        _, channels, precoders = case(scheme=made_for)
        design = dfrc.evaluate(Scenario(**PLAIN, scheme=scored_as, min_rate=0), channels, precoders)
        assert design.violations == (() if scored_as in fits[made_for] else ("scheme",))


def test_oma_may_not_split_the_array_between_two_users():
    scenario, channels, precoders = case(scheme="oma")
    precoders[3, 0] = np.roll(precoders[3, 0], 1)
    assert dfrc.evaluate(scenario, channels, precoders).violations == ("scheme",)


def test_detection_figures_are_those_of_the_noncentral_chi_square():
    scenario, channels, precoders = case(reflection=0.08, target_angles_deg=(-20, 35), false_alarm=1e-3)
    design = dfrc.evaluate(scenario, channels, precoders)

    def pd(angles_deg):
        steering = np.exp(1j * np.pi * np.outer(np.sin(np.radians(angles_deg)), range(3)))
        gain = (abs(steering.conj() @ precoders) ** 2).sum(axis=(0, 2))
        return stats.ncx2.sf(stats.chi2.isf(1e-3, 2), 2, (0.08 * gain) ** 2 / (0.125 * 4 * 0.05))

    assert 1e-3 < design.pd < 0.4
    assert design.pd == pytest.approx(pd(np.linspace(-90, 90, 721)).mean(), rel=1e-4)
    assert design.miss == pytest.approx(1 - design.pd)
    assert design.pd_target == pytest.approx(pd([-20, 35]).min(), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "figure", "toward"),
    [
        ("tau", "mismatch", 0),
        ("max_crb", "crb", 0),
        ("min_pd", "pd_target", 1),
        ("min_rate", "sum_rate", np.inf),
        ("min_user_rate", "user_rates", np.inf),
    ],
)
def test_a_limit_holds_at_its_bound_and_breaks_just_past_it(name, figure, toward):
    scenario, channels, precoders = case(scheme="sdma")
    bound = getattr(dfrc.evaluate(scenario, channels, precoders), figure)
    edge = bound * (1 + 1.001e-7 * ("rate" in name))  # Only the rate floors leave room for rounding.
    for value, violations in ((bound, ()), (np.nextafter(edge, toward), (name,))):
        limited = dataclasses.replace(scenario, **{name: value})
        assert dfrc.evaluate(limited, channels, precoders).violations == violations


def test_total_power_is_shared_out_without_turning_the_beams():
    scenario = Scenario(antennas=3, users=1, symbols=1, quantizer="ideal", power_constraint="total")
    scaled = dfrc.scale_to_power(scenario, [[3, 0], [0, 4], [9, 9]], active=[True, True, False])
    assert scaled[0] == pytest.approx(np.array([[0.3, 0], [0, 0.4], [0, 0]]))


def test_the_relaxed_efficiency_of_a_binary_indicator_is_the_designs():
    scenario, channels, precoders = case(scheme="noma")
    active = np.array([True, False, True])
    for order in ((0, 1, 2), (2, 0, 1)):
        design = dfrc.evaluate(scenario, channels, precoders, active, order=order)
        assert model.relaxed_efficiency(scenario, channels, precoders, active * 1.0, order) == design.ee
        assert np.array_equal(design.indicator, active)
