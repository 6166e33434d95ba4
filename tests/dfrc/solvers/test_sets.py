import math

import numpy as np
import pytest

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.solvers.search import chain_sets, surrogate
from mcstudy.dfrc.solvers.search.problem import Problem


@pytest.mark.parametrize(
    "fields",
    [
        {"tau": 6.25},
        {"tau": 6.26},
        {"mode": "tracking", "tau": 75},
        {"mode": "tracking", "tau": 25, "target_angles_deg": (0, 30)},
        {"mode": "tracking", "tau": 40, "norm": "spectral"},
    ],
)
def test_the_ranking_gives_exactly_the_sets_that_tau_allows(rayleigh, fields):
    scenario = Scenario(**fields)
    problem = Problem(scenario, rayleigh(scenario))
    ranked = chain_sets.RankedSets(problem)
    for count in range(1, 9):
        listed = chain_sets.all_sets(8, count)
        allowed = listed[problem.feasibility.left(listed) > 0]
        taken = np.concatenate([ranked.take(count, 9) for _ in range(8)])
        assert len(listed) == math.comb(8, count)
        assert sorted(map(bytes, taken)) == sorted(map(bytes, allowed))
        assert (count in problem.feasibility.counts) == bool(len(allowed))


def test_moves_come_near_the_best_score_without_listing(rayleigh):
    scenario = Scenario(antennas=16, users=4, tau=np.inf)
    ranked = chain_sets.RankedSets(Problem(scenario, rayleigh(scenario)))
    assert not ranked.lists_all(6)
    first = ranked.take(6, 8)
    near = ranked.take_near(first[0], 8)
    assert ranked.score(first)[0] > 0.995 * ranked.score(chain_sets.all_sets(16, 6)).max()
    assert np.all((near ^ first[0]).sum(axis=1) == 2)
    assert len({*map(bytes, first), *map(bytes, near)}) == 16


def test_the_surrogate_keeps_each_users_mean_and_covariance(rayleigh):
    problem = Problem(Scenario(), rayleigh(Scenario(), samples=50))
    few = surrogate.few_samples(problem).setup.channels
    assert len(few) == 16
    few = few.astype(complex)
    assert few.mean(axis=0) == pytest.approx(problem.channels.mean(axis=0), abs=1e-5)
    for user in range(2):
        expected = np.cov(problem.channels[:, user].T, bias=True)
        assert np.cov(few[:, user].T, bias=True) == pytest.approx(expected, abs=1e-4)


def _score_without_shortcuts(gram, count):
    users = len(gram)
    linear, widened = min(0.5 * count / users, 1), np.eye(users) + gram
    separated = -np.log(np.linalg.inv(widened).diagonal().real).sum()
    return linear * separated + (1 - linear) * np.log(np.linalg.det(widened).real)


@pytest.mark.parametrize("count", [3, 4, 8])
def test_the_score_lies_between_the_mmse_rate_and_the_capacity(rayleigh, count):
    scenario = Scenario(users=4, scheme="sdma", quantizer="ideal", objective="rate", tau=np.inf)
    channel, listed = rayleigh(scenario)[0], chain_sets.all_sets(8, count)
    snr = scenario.antenna_power_w / scenario.noise_w
    expected = [
        _score_without_shortcuts(snr * channel[:, on] @ channel[:, on].conj().T, count) for on in listed
    ]
    assert chain_sets.RankedSets(Problem(scenario, channel[None])).score(listed) == pytest.approx(expected)
