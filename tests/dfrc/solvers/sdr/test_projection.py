"""The u-step against the paper's own formulation, with one matrix O_l = [u; 1][u; 1]^H for each symbol."""

import cvxpy as cp
import numpy as np
import pytest

from mcstudy.dfrc.model import dac, radar, transmitter
from mcstudy.dfrc.solvers.sdr import projection, similarity, wmse
from mcstudy.dfrc.solvers.sdr.record import Record
from mcstudy.dfrc.solvers.solution import RATE_FLOOR_NATS


def fully_lifted(problem, indicator, common, private, rate_target, target):
    """Returns C, P, the share of power outside P, and the price of the rate floor."""
    scenario = problem.scenario
    antennas, users, first = scenario.antennas, scenario.users, 0 if problem.has_common else 1
    rows = {
        stream: slice(1 + place * antennas, 1 + (place + 1) * antennas)
        for place, stream in enumerate(range(first, scenario.streams))
    }
    lifted = [cp.Variable((2 + len(rows) * antennas,) * 2, hermitian=True) for _ in range(scenario.symbols)]
    gain, distortion = dac.gain(scenario), dac.fixed_distortion(scenario)

    def error(form, symbol, user, heard, wanted):
        matrix = lifted[symbol]
        power = sum(cp.trace(form.quadratic[symbol, user] @ matrix[rows[each], rows[each]]) for each in heard)
        signal = form.linear[symbol, user].conj() @ matrix[rows[wanted], -1]
        return cp.real(power - 2 * signal) + form.constant[symbol, user]

    constraints, distance, loss, total = [], 0, 0, 0
    for symbol, matrix in enumerate(lifted):
        goal = np.concatenate([[rate_target[symbol]], target[symbol, :, first:].T.ravel()])
        to_goal = np.column_stack([np.eye(len(goal)), -goal])
        distance += cp.real(cp.trace(to_goal.conj().T @ to_goal @ matrix))
        rate, summed = cp.real(matrix[0, -1]), sum(matrix[each, each] for each in rows.values())
        power = cp.multiply(gain**2, cp.real(cp.diag(summed))) + distortion
        constraints += [matrix >> 0, cp.real(matrix[-1, -1]) == 1, power == scenario.antenna_power_w]
        if problem.has_common:
            constraints += [error(common, symbol, user, rows, 0) <= 1 - rate for user in range(users)]
        else:
            constraints.append(rate == 0)
        loss += (
            sum(error(private, symbol, user, range(1, users + 1), user + 1) for user in range(users)) - rate
        )
        total += cp.multiply(np.outer(gain, gain), summed) + np.diag(distortion)
    miss = cp.multiply(np.outer(indicator, indicator), total) - radar.reference(scenario)
    slack = cp.Variable(nonneg=True)
    floor = loss / scenario.symbols <= users - RATE_FLOOR_NATS + slack
    squares = cp.sum_squares(cp.real(miss)) + cp.sum_squares(cp.imag(miss))
    constraints += [floor, squares <= (1 - similarity.MARGIN) * scenario.tau]
    price = projection.SLACK_PRICE * scenario.symbols * scenario.antenna_power_w
    cp.Problem(cp.Minimize(distance + price * slack), constraints).solve(solver=cp.SCS, eps=1e-7)

    values, precoders = np.array([matrix.value for matrix in lifted]), np.zeros_like(target)
    for stream, each in rows.items():
        precoders[..., stream] = values[:, each, -1]
    gap = 1 - np.sum(abs(precoders) ** 2) / np.einsum("lii->", values[:, 1:-1, 1:-1]).real
    return values[:, 0, -1].real, precoders, gap, floor.dual_value


@pytest.mark.parametrize(
    ("fields", "remoteness", "floor_binds", "has_gap"),
    [
        ({"scheme": "rsma", "tau": 0.05}, 0.1, False, False),
        ({"scheme": "rsma", "tau": 0.05}, 3.0, True, False),
        ({"scheme": "sdma", "tau": 0.05}, 3.0, True, False),
        ({"scheme": "rsma", "tau": 0.15, "mode": "tracking", "bits": (3, 4, 8)}, 0.1, False, False),
        ({"scheme": "rsma", "tau": 0.012, "users": 1, "symbols": 1}, 0.1, False, True),
    ],
)
def test_split_relaxation_equals_the_fully_lifted_one(
    small_problem, random_point, monkeypatch, fields, remoteness, floor_binds, has_gap
):
    monkeypatch.setattr(projection, "SCS_SETTINGS", {"eps_abs": 1e-7, "eps_rel": 1e-7})
    problem = small_problem(**{"antennas": 3, "symbols": 2, "samples": 3, "noise_w": 0.02} | fields)
    precoders, _ = random_point(problem)
    indicator = np.array([1.0, 0.8, 0.9])
    weights = wmse.update_weights(problem, precoders, indicator)
    wmses = wmse.average_wmses(
        problem, indicator, weights, wmse.update_filters(problem, precoders, indicator)
    )
    target = precoders + remoteness * random_point(problem, 1)[0]
    rate_target = problem.has_common * np.full(problem.scenario.symbols, 0.3)

    record = Record()
    step = projection.Projection(problem, record)
    step.set_domain(indicator, *wmses)
    common_rate, nearest = step.solve(rate_target, target)

    full_rate, full_nearest, gap, floor_price = fully_lifted(problem, indicator, *wmses, rate_target, target)
    np.testing.assert_allclose(nearest, full_nearest, atol=2e-4)
    np.testing.assert_allclose(common_rate, full_rate, atol=2e-4)
    assert record.precoder_rank_gap == pytest.approx(gap, abs=1e-3)
    assert (floor_price > 1e-4, gap > 1e-2) == (floor_binds, has_gap)


@pytest.mark.parametrize(
    "fields",
    [
        {"norm": "spectral", "tau": 0.02},
        {"quantizer": "aqnm", "bits": (1, 2, 3, 4), "power_constraint": "total", "tau": 0.06},
        {"mode": "tracking", "target_angles_deg": (-30, 40), "tau": 0.3},
    ],
)
def test_projection_lands_on_the_models_own_constraints(small_problem, random_point, fields):
    problem = small_problem(noise_w=0.1, **fields)
    scenario, (precoders, _), indicator = problem.scenario, random_point(problem), np.array([1, 0.9, 0.95, 1])
    weights = wmse.update_weights(problem, precoders, indicator)
    wmses = wmse.average_wmses(
        problem, indicator, weights, wmse.update_filters(problem, precoders, indicator)
    )
    step = projection.Projection(problem, Record())
    step.set_domain(indicator, *wmses)
    common_rate, nearest = step.solve(np.full(3, 0.5), 2 * precoders)

    covariance = transmitter.covariance(transmitter.transmit(scenario, nearest, indicator))
    assert radar.mismatch(scenario, covariance) == pytest.approx(
        (1 - similarity.MARGIN) * scenario.tau, rel=1e-2
    )
    np.testing.assert_allclose(nearest, problem.at_full_power(nearest), atol=1e-3)
    assert np.all(wmse.common_wmse(wmses[0], nearest) <= 1 - common_rate[:, None] + 1e-3)
