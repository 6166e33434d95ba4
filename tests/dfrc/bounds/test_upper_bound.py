"""The bound against closed forms, against designs that are known to be feasible, and as users call it."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc
from mcstudy.dfrc.model import power
from mcstudy.dfrc.reports.bound import bound as report
from mcstudy.errors import InputError

IDEAL = {"quantizer": "ideal", "tau": np.inf, "min_rate": 0}
SCHEMES = ("rsma", "sdma", "noma", "oma", "multicast")


def normal(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def efficiency(scenario, rates):
    """The best of `rates` on 1, 2, ... chains, for each watt."""
    return max(
        rate / power.total_power(scenario, np.arange(scenario.antennas) <= n) for n, rate in enumerate(rates)
    )


def assert_just_above(bound, exact, share=0.003):
    assert exact <= bound <= exact * (1 + share)


@pytest.mark.parametrize("noise_w", [1e-9, 1e-3, 10])
@pytest.mark.parametrize("constraint", ["per_antenna", "total"])
def test_a_lone_user_is_served_by_its_strongest_antennas(constraint, noise_w):
    scenario = dfrc.Scenario(antennas=5, users=1, power_constraint=constraint, noise_w=noise_w, **IDEAL)
    channels = normal(np.random.default_rng(1), 1, 5)
    sizes = np.sort(abs(channels[0]))[::-1]
    gains = np.arange(1, 6) * np.cumsum(sizes**2) if constraint == "total" else np.cumsum(sizes) ** 2
    exact = efficiency(scenario, np.log2(1 + scenario.antenna_power_w * gains / noise_w))
    assert_just_above(dfrc.upper_bound(scenario, channels), exact)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_users_with_an_antenna_each(scheme):
    scenario = dfrc.Scenario(antennas=2, scheme=scheme, power_constraint="total", noise_w=0.01, **IDEAL)
    each = np.log2(1 + 12.5)
    rates = {"rsma": [each, 2 * each], "sdma": [each, 2 * each], "multicast": [0, each]}
    exact = efficiency(scenario, rates.get(scheme, [each, np.log2(1 + 25)]))
    assert_just_above(dfrc.upper_bound(scenario, np.eye(2)), exact)


@pytest.mark.parametrize("quantizer", ["paper", "aqnm"])
def test_distortion_limits_a_single_chain(quantizer):
    scenario = dfrc.Scenario(antennas=1, users=1, bits=3, quantizer=quantizer, tau=np.inf)
    only = dfrc.evaluate(scenario, [[2]], dfrc.scale_to_power(scenario, [[0, 1]]))
    assert_just_above(dfrc.upper_bound(scenario, [[2]], gap=1e-4), only.ee, 1e-4)


@pytest.mark.parametrize(("norm", "correlation"), [("frobenius", 0.5 / np.sqrt(2)), ("spectral", 0.5)])
def test_tau_limits_the_correlation_of_two_antennas(norm, correlation):
    scenario = dfrc.Scenario(antennas=2, users=1, quantizer="ideal", norm=norm, tau=(0.5 * 1.25) ** 2)
    exact = efficiency(scenario, [0, np.log2(1 + 125 * (1 + 4 + 2 * 2 * correlation))])
    assert_just_above(dfrc.upper_bound(scenario, [[1, 2j]], gap=1e-4), exact, 2e-4)


def test_a_design_at_the_edge_of_the_power_tolerance_is_covered():
    scenario = dfrc.Scenario(antennas=1, users=1, noise_w=1e3, **IDEAL)
    design = dfrc.evaluate(scenario, [[1]], dfrc.scale_to_power(scenario, [[0, 1]]) * np.sqrt(1 + 4.9e-7))
    assert design.feasible
    assert_just_above(dfrc.upper_bound(scenario, [[1]], gap=1e-5), design.ee, 1e-4)


def test_the_reference_itself_is_covered_when_tau_leaves_no_room():
    scenario = dfrc.Scenario(
        antennas=2, users=1, quantizer="ideal", mode="tracking", target_angles_deg=0, tau=1e-24
    )
    design = dfrc.evaluate(scenario, [[1, 0.3j]], dfrc.scale_to_power(scenario, [[0, 1], [0, 1]]))
    assert design.feasible
    assert_just_above(dfrc.upper_bound(scenario, [[1, 0.3j]]), design.ee)


@pytest.mark.parametrize("bits", sorted({*permutations((12, 12, 4, 4)), (13, 11, 6, 3), (8, 3, 13, 11)}))
@pytest.mark.parametrize("relative_tau", [np.inf, 0.56])
def test_unequal_chains_in_any_order_have_one_bound_above_the_best_design(bits, relative_tau):
    """A search that stops early shows the bounds of whole ranges of chain counts."""
    scenario = dfrc.Scenario(antennas=4, bits=bits, relative_tau=relative_tau)
    channels, turned = normal(np.random.default_rng(4), 2, 4), np.argsort(bits)
    best = dfrc.solve(scenario, channels, "exhaustive").ee
    for effort in (1, 10, 100):
        bound = dfrc.upper_bound(scenario, channels, effort=effort)
        assert bound >= best
    in_order = dfrc.upper_bound(replace(scenario, bits=sorted(bits)), channels[:, turned], effort=100)
    assert bound == pytest.approx(in_order, rel=0.005)


@pytest.mark.parametrize(
    "scene",
    [
        {"array": dfrc.Array.planar(2, 2), "targets": dfrc.Target(-20, 30)},
        {"array": dfrc.Array.planar(2, 2), "targets": (dfrc.Target(-20, 30), dfrc.Target(40, -10))},
        {"array": dfrc.Array.linear(4, 1.5), "targets": dfrc.Target(10, range_wavelengths=4)},
    ],
)
@pytest.mark.filterwarnings("ignore:mode='tracking' gives no beam")
def test_it_is_near_the_best_design_for_any_array_and_targets(scene):
    scenario = dfrc.Scenario(**scene, mode="tracking", relative_tau=0.2)
    channels = normal(np.random.default_rng(5), 2, 4)
    assert_just_above(dfrc.upper_bound(scenario, channels), dfrc.solve(scenario, channels).ee, 0.02)


@pytest.mark.parametrize("seed", range(20))
def test_no_design_exceeds_the_bound_of_a_tau_that_it_just_meets(seed):
    rng = np.random.default_rng(seed)
    scenario = dfrc.Scenario(
        antennas=4,
        users=int(rng.integers(1, 4)),
        scheme=SCHEMES[seed % 5],
        quantizer=("paper", "aqnm", "uniform", "ideal")[seed % 4],
        bits=rng.integers(2, 9, 4),
        power_constraint=str(rng.choice(["per_antenna", "total"])),
        norm=str(rng.choice(["frobenius", "spectral"])),
        mode=str(rng.choice(["detection", "tracking"])),
        target_angles_deg=(45, -10)[: rng.integers(1, 3)],
        noise_w=10 ** rng.uniform(-4, 0),
        relative_tau=rng.uniform(0.2, 1),
        min_rate=0,
    )
    channels = normal(rng, scenario.users, 4) + 0.2 * normal(rng, rng.choice([1, 1, 3]), scenario.users, 4)
    found = dfrc.solve(replace(scenario, scheme="rsma" if scenario.scheme == "rsma" else "sdma"), channels)
    precoders = found.precoders
    if scenario.scheme in ("oma", "multicast"):
        stream = np.eye(scenario.streams)[int(scenario.scheme == "oma")]
        precoders = dfrc.scale_to_power(scenario, precoders.sum(axis=2, keepdims=True) * stream, found.active)
    found = dfrc.evaluate(scenario, channels, precoders, found.active)
    scenario = replace(scenario, tau=found.mismatch, min_rate=found.sum_rate)
    assert dfrc.evaluate(scenario, channels, found.precoders, found.active).feasible
    assert dfrc.upper_bound(scenario, channels, effort=300) >= found.ee


@pytest.mark.parametrize(("mode", "relative_tau"), [("detection", 0.56), ("tracking", 0.65)])
def test_more_effort_only_lowers_the_bound_until_it_is_within_a_percent(mode, relative_tau):
    scenario = dfrc.Scenario(mode=mode, relative_tau=relative_tau)
    channels = normal(np.random.default_rng(2), 2, 8)
    least, some, enough = (dfrc.upper_bound(scenario, channels, effort=each) for each in (1, 100, 10_000))
    assert np.inf > least > some >= enough
    assert_just_above(enough, dfrc.solve(scenario, channels).ee, 0.01)
    assert dfrc.upper_bound(scenario, channels, effort=100) == some


def test_time_sharing_between_users_is_covered():
    """One beam for all symbols would break tau. Each user's beam for half of them makes the pulse white."""
    scenario = dfrc.Scenario(antennas=2, symbols=2, scheme="oma", quantizer="ideal", tau=1e-20)
    channels = np.array([[1, 1], [1, -1]])
    turns = dfrc.scale_to_power(scenario, [[[0, 1, 0], [0, 1, 0]], [[0, 0, 1], [0, 0, -1]]])
    design = dfrc.evaluate(scenario, channels, turns)
    assert design.feasible
    assert_just_above(dfrc.upper_bound(scenario, channels), design.ee)


@pytest.mark.parametrize("changes", [{}, {"mode": "tracking"}, {"norm": "spectral", "mode": "tracking"}])
def test_an_array_whose_sets_cannot_be_listed(changes):
    scenario = dfrc.Scenario(antennas=24, relative_tau=0.6, **changes)
    channels = normal(np.random.default_rng(3), 2, 24)
    design = dfrc.solve(scenario, channels)
    assert design.feasible
    assert_just_above(dfrc.upper_bound(scenario, channels, effort=1000), design.ee, 0.6)


@pytest.mark.parametrize(
    ("changes", "gain"), [({"min_rate": 40}, 1), ({}, 0), ({"mode": "tracking", "bits": 2, "tau": 0.01}, 1)]
)
def test_the_bound_is_zero_where_nothing_is_feasible(changes, gain):
    scenario = dfrc.Scenario(antennas=4, **changes)
    assert dfrc.upper_bound(scenario, gain * normal(np.random.default_rng(4), 2, 4)) == 0


def test_a_second_user_on_the_same_channel_adds_nothing():
    channels = normal(np.random.default_rng(5), 1, 3)
    alone = dfrc.upper_bound(dfrc.Scenario(antennas=3, users=1, relative_tau=0.4), channels)
    twins = dfrc.upper_bound(dfrc.Scenario(antennas=3, relative_tau=0.4), channels.repeat(2, axis=0))
    assert twins == pytest.approx(alone, rel=0.003)


@pytest.mark.parametrize(
    "setting",
    [
        {"objective": "rate"},
        {"fairness": "max_min"},
        {"weights": (1, 2)},
        {"min_user_rate": 1},
        {"max_crb": 1e-4},
        {"min_pd": 0.9},
    ],
)
def test_other_problems_are_refused_by_name(setting):
    with pytest.raises(InputError, match=f"not {next(iter(setting))}="):
        dfrc.upper_bound(dfrc.Scenario(**setting), np.ones((2, 8)))


@pytest.mark.parametrize("option", [{"gap": 0}, {"gap": "1%"}, {"effort": 0}, {"effort": np.inf}])
def test_bad_options_are_refused_by_name(option):
    with pytest.raises(InputError, match=f"{next(iter(option))} must be"):
        dfrc.upper_bound(dfrc.Scenario(), np.ones((2, 8)), **option)


def test_a_study_refuses_before_it_solves():
    with pytest.raises(InputError, match="not fairness='max_min'"):
        mcstudy.Study(
            dfrc.simulate, grid={"fairness": ["sum", "max_min"]}, fixed={"extras": "upper_bound"}, draws=1
        ).lazy()


def test_a_study_stores_the_bound_and_draws_it_beside_ee():
    fixed = {"antennas": 3, "extras": "upper_bound", "bound_gap": 0.005}
    ds = (
        mcstudy.Study(dfrc.simulate, grid={"relative_tau": [0.3, 0.7]}, fixed=fixed, draws=2).lazy().compute()
    )
    assert ((ds.ee <= ds.ee_bound) & (ds.ee_bound < 1.02 * ds.ee)).all()
    figure = dict(part for part in report(ds) if isinstance(part, tuple))["ee_and_bound"]
    drawn = [line.get_ydata() for line in figure.axes[0].lines]
    for name in ("ee", "ee_bound"):
        assert any(len(each) == 2 and np.allclose(each, ds[name].mean("draw")) for each in drawn)
