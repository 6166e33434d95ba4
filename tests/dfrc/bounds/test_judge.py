"""The benchmarks' judge is right by itself, and encloses the optimum together with the bound."""

from dataclasses import replace

import numpy as np
import pytest

from mcstudy import dfrc
from tests.benchmarks import kinds
from tests.benchmarks.judge import climbing, search, starts


@pytest.mark.parametrize(
    ("kind", "scheme"),
    [
        ("unequal_bits", "rsma"),
        ("spectral", "sdma"),
        ("max_min", "rsma"),
        ("weights", "noma"),
        ("floors", "oma"),
        ("max_crb", "multicast"),
        ("min_pd", "rsma"),
    ],
)
def test_the_judge_climbs_the_models_utility_along_its_true_gradient(kind, scheme):
    rng, (scenario, channels) = np.random.default_rng(0), kinds.case(kind, 2, scheme)
    problem = climbing.Problem(scenario, channels)
    candidates = [starts.start(problem, active, rng, 2) for active in search.chain_sets(scenario)[-3:]]
    lagrangian = climbing.Lagrangian(problem, candidates, search.FIRST[0])
    points, step = lagrangian.start, 1e-7 * rng.standard_normal(lagrangian.start.shape)
    change = (lagrangian(points + step)[0] - lagrangian(points - step)[0]) / 2
    np.testing.assert_allclose(np.vecdot(lagrangian(points)[1], step), change, rtol=1e-4)

    plain = replace(scenario, tau=np.inf, max_crb=None, min_pd=None, min_rate=0, min_user_rate=0)
    plain = replace(plain, fairness="sum", weights=1)
    sharp = climbing.Lagrangian(climbing.Problem(plain, channels), candidates, climbing.Round(0, 1, 1e-9))
    for candidate, value in zip(candidates, sharp(sharp.start)[0], strict=True):
        design = problem.design(candidate)
        order = tuple(candidate.order.tolist()) if scheme == "noma" else None
        scored = dfrc.evaluate(plain, channels, design.precoders, design.active, order=order)
        assert scored.feasible
        assert value == pytest.approx(scored.sum_rate, rel=1e-7)


def test_the_judge_comes_within_half_a_percent_of_the_bound():
    rng, scenario = np.random.default_rng(1), dfrc.Scenario(antennas=3, symbols=8, relative_tau=0.45)
    channels = rng.standard_normal((1, 2, 3, 2)) @ [1, 1j]
    design = search.search(scenario, channels, rng)
    assert design.feasible
    assert design.ee <= dfrc.upper_bound(scenario, channels) <= 1.005 * design.ee
