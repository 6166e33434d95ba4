import numpy as np
import pytest
from scipy.optimize import linprog

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model import utility


def best_by_lp(fairness, weights, floors, private, common):
    """The highest utility over the shares, or None. The last unknown is the least weighted rate."""
    users = len(weights)
    bounds = [(max(floor - rate, 0), None) for floor, rate in zip(floors, private, strict=True)] + [(0, None)]
    cost = np.r_[weights, 0] if fairness == "sum" else np.eye(users + 1)[-1]
    rows = np.c_[-np.diag(weights), np.ones(users)]
    found = linprog(-cost, rows, weights * private, [np.r_[np.ones(users), 0]], [common], bounds)
    return -found.fun + (weights @ private if fairness == "sum" else 0) if found.success else None


@pytest.mark.parametrize("fairness", ["sum", "max_min"])
def test_the_split_is_the_optimum_of_a_linear_program(fairness):
    rng, impossible = np.random.default_rng(0), 0
    for _ in range(120):
        users = rng.integers(1, 7)
        weights = rng.choice([0.5, 1, 1, 3], users)
        floors, private = rng.uniform(0, 2, (2, users)) * (rng.random((2, users)) < 0.7)
        common = rng.choice([0, 0.5, 2, 5]) * rng.random()
        scenario = Scenario(users=users, fairness=fairness, weights=weights, min_user_rate=floors)
        rates = np.array(utility.share_common(scenario, private.tolist(), common))
        assert np.all(rates >= private)
        assert rates.sum() == pytest.approx(private.sum() + common, abs=1e-12)
        best = best_by_lp(fairness, weights, floors, private, common)
        assert (utility.shortfall(scenario, rates) > 0) == (best is None)
        if best is None:
            impossible += 1
        else:
            assert np.all(rates >= floors)
            assert utility.value(scenario, rates) == pytest.approx(best, abs=1e-7)
    assert 20 < impossible < 100


@pytest.mark.parametrize(
    ("fields", "common", "expected"),
    [
        ({}, 0.5, [1.5, 2, 6]),
        ({}, 3, [3, 3, 6]),
        ({}, 12, [7, 7, 7]),
        ({"weights": (1, 2, 2)}, 6, [1, 7, 7]),
        ({"weights": (0, 0, 1), "min_user_rate": 2}, 3, [2, 2, 8]),
        ({"weights": (1, 2, 1), "fairness": "max_min"}, 4.5, [5, 2.5, 6]),
        ({"min_user_rate": (2, 5, 0)}, 1, [1, 3, 6]),
        ({"min_user_rate": (2, 5, 0)}, 3, [1.5, 4.5, 6]),
        ({"min_user_rate": (2, 5, 0)}, 4, [2, 5, 6]),
    ],
)
def test_among_equal_splits_the_rates_or_the_shortfalls_are_even(fields, common, expected):
    assert utility.share_common(Scenario(users=3, **fields), [1, 2, 6], common) == pytest.approx(expected)


def test_the_objective_is_the_utility_or_the_utility_for_each_watt():
    assert utility.objective(Scenario(), 6, 4) == 1.5
    assert utility.objective(Scenario(objective="rate"), 6, 4) == 6
