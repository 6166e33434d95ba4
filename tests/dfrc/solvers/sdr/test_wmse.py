import numpy as np
import pytest

from mcstudy.dfrc.model import rates, transmitter
from mcstudy.dfrc.solvers.sdr import admm, wmse

HARDWARE = [
    {},
    {"bits": (2, 3, 5, 8), "users": 3},
    {"quantizer": "aqnm", "bits": 2, "power_constraint": "total"},
    {"quantizer": "ideal", "scheme": "sdma"},
]


def wmses_at(problem, precoders, indicator):
    weights = wmse.update_weights(problem, precoders, indicator)
    return wmse.average_wmses(problem, indicator, weights, wmse.update_filters(problem, precoders, indicator))


def rates_in_nats(problem, precoders, indicator):
    sent = transmitter.transmit(problem.scenario, precoders, indicator)
    return np.log(2) * np.array(rates.average_rates(problem.scenario, sent, problem.channels))


@pytest.mark.parametrize("fields", HARDWARE)
def test_wmse_is_one_less_the_rate_where_it_was_taken_and_more_elsewhere(small_problem, random_point, fields):
    problem = small_problem(samples=5, **fields)
    precoders, indicator = random_point(problem)
    common, private = wmses_at(problem, precoders, indicator)

    def excess(point):
        errors = np.array([wmse.common_wmse(common, point), wmse.private_wmse(private, point)])
        return errors - (1 - rates_in_nats(problem, point, indicator))

    np.testing.assert_allclose(excess(precoders), 0, atol=1e-10)
    for seed in range(1, 20):
        assert excess(precoders + 0.01 * random_point(problem, seed)[0]).min() >= -1e-12


@pytest.mark.parametrize("fields", HARDWARE)
def test_v_step_is_a_stationary_point_of_its_convex_objective(small_problem, random_point, fields):
    problem = small_problem(samples=3, zeta=4.0, **fields)
    precoders, indicator = random_point(problem)
    _, private = wmses_at(problem, precoders, indicator)
    anchor = admm.join(problem.has_common * np.ones(3), random_point(problem, 1)[0])

    def objective(v):
        common_rate, point = admm.split(problem.scenario, v)
        loss = np.mean(wmse.private_wmse(private, point).sum(axis=1) - common_rate)
        return loss + 4.0 / 2 * np.sum(abs(v - anchor) ** 2)

    v = admm.v_step(problem, private, anchor)
    for seed in range(2, 8):
        step = admm.join(problem.has_common * np.arange(3.0), random_point(problem, seed)[0])
        assert objective(v + step) == pytest.approx(objective(v - step), rel=1e-10)
        assert objective(v + step) > objective(v)
