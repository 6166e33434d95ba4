import cvxpy as cp
import numpy as np
import pytest

from mcstudy.dfrc.model import dac, power, radar, rates, transmitter
from mcstudy.dfrc.solvers.sdr import lifting, selection, similarity
from mcstudy.dfrc.solvers.sdr.rate_bound import RateBound
from mcstudy.dfrc.solvers.sdr.record import Record


def lifted_rates(forms, upsilon):
    return np.log(np.tensordot(forms.total, upsilon) / np.tensordot(forms.interference, upsilon)).mean(axis=2)


def test_lemma_1_moves_the_indicator_out_of_the_received_amplitude(small_problem, random_point):
    problem = small_problem(samples=5, users=3)
    beams, indicator = random_point(problem)
    direct = np.einsum("mki,ij,ljs->lkms", problem.channels.conj(), np.diag(indicator), beams)
    np.testing.assert_allclose(lifting.chain_amplitudes(beams, problem.channels) @ indicator, direct)


def test_proposition_3_is_a_hadamard_product(small_problem, random_point):
    problem = small_problem(bits=(2, 3, 4, 8))
    scenario, (precoders, indicator) = problem.scenario, random_point(problem)
    upsilon = np.outer(indicator, indicator)
    printed = scenario.symbols * np.diag(dac.fixed_distortion(scenario) * upsilon.diagonal()) + 0j
    for beams in dac.gain(scenario)[:, None] * precoders:
        values, vectors = np.linalg.eigh(beams @ beams.conj().T)
        for value, vector in zip(values, vectors.T, strict=True):
            printed += value * np.diag(vector) @ upsilon @ np.diag(vector).conj()
    product = lifting.all_on_covariance(problem, precoders) * upsilon
    np.testing.assert_allclose(product, printed, atol=1e-14)
    np.testing.assert_allclose(
        product, transmitter.covariance(transmitter.transmit(scenario, precoders, indicator))
    )


@pytest.mark.parametrize(
    "fields", [{"bits": 3}, {"quantizer": "aqnm", "bits": 2, "power_constraint": "total"}]
)
@pytest.mark.parametrize(("noise_w", "widest_gap"), [(1e-12, 1e-7), (1e-2, 2.0)])
def test_lifted_rates_bound_the_true_ones_and_meet_them_without_noise(
    small_problem, random_point, fields, noise_w, widest_gap
):
    problem = small_problem(samples=4, noise_w=noise_w, **fields)
    precoders, indicator = random_point(problem)
    sent = transmitter.transmit(problem.scenario, precoders, indicator)
    true = np.log(2) * np.array(rates.average_rates(problem.scenario, sent, problem.channels))
    lifted = [
        lifted_rates(forms, np.outer(indicator, indicator))
        for forms in lifting.rate_forms(problem, precoders)
    ]
    assert np.all(true - lifted >= 0)
    assert np.all(true - lifted < widest_gap)


@pytest.mark.parametrize("kind", [0, 1], ids=["common", "private"])
def test_rate_bound_touches_at_its_point_and_lies_below_elsewhere(small_problem, random_point, kind):
    problem = small_problem(samples=4, users=3)
    precoders, indicator = random_point(problem)
    forms, point = lifting.rate_forms(problem, precoders)[kind], np.outer(indicator, indicator)
    upsilon = cp.Variable((4, 4), symmetric=True)
    bound = RateBound(problem, upsilon)
    bound.expand(forms, point)

    def shortfall(value):
        upsilon.value = value
        kappa, _, totals = bound.constraint.args
        kappa.value = np.log(totals.value)
        return lifted_rates(forms, value) - bound.expression.value

    np.testing.assert_allclose(shortfall(point), 0, atol=1e-10)
    for seed in range(1, 10):
        other = random_point(problem, seed)[1]
        assert shortfall(np.outer(other, other)).min() > 0


def test_indicator_comes_back_from_a_rank_one_matrix_and_the_gap_measures_the_rest():
    indicator = np.array([0.2, 1.0, 0.0, 0.6])
    recovered, gap = lifting.update_indicator(np.outer(indicator, indicator))
    np.testing.assert_allclose(recovered, indicator, atol=1e-12)
    assert gap == pytest.approx(0, abs=1e-12)
    assert lifting.update_indicator(np.diag([0.25, 0.75]))[1] == pytest.approx(0.25)


@pytest.mark.parametrize("scheme", ["rsma", "sdma"])
def test_selection_steps_climb_from_all_on_and_keep_the_best_of_a_grid(small_problem, random_point, scheme):
    problem = small_problem(antennas=2, samples=3, scheme=scheme, tau=0.12)
    scenario, (precoders, _) = problem.scenario, random_point(problem)
    common, private = lifting.rate_forms(problem, precoders)
    covariance = lifting.all_on_covariance(problem, precoders)

    def lifted_ee(upsilon):
        if radar.mismatch(scenario, covariance * upsilon) > scenario.tau or upsilon.trace() < 0.995:
            return 0
        rate = lifted_rates(private, upsilon).sum(axis=1)
        rate += problem.has_common * lifted_rates(common, upsilon).min(axis=1)
        return rate.mean() / power.total_power(scenario, np.sqrt(upsilon.diagonal()))

    step = selection.SelectionStep(problem, Record())
    step.set_precoders(precoders)
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 41)] * 2), axis=-1).reshape(-1, 2)
    aim = (1 - similarity.MARGIN) * scenario.tau
    allowed = [each for each in grid if each @ each >= 1 and problem.mismatch(precoders, each) <= aim]
    best_rank_one = max((np.outer(each, each) for each in allowed), key=lifted_ee)
    for start, least_gain in (np.ones((2, 2)), 1.2), (best_rank_one, 0.999):
        points = [start]
        for _ in range(5):
            points.append(step.solve(points[-1]))
        climb = np.array([lifted_ee(point) for point in points])
        assert np.all(climb[1:] > 0.99 * climb[:-1])
        assert climb[-1] > least_gain * climb[0]


def test_a_rank_gap_does_not_carry_algorithm_3_outside_tau(small_problem, random_point):
    problem, record = small_problem(antennas=2, samples=3, tau=0.12), Record()
    precoders, _ = random_point(problem)
    found = selection.sca(problem, selection.SelectionStep(problem, record), precoders, np.ones(2), record)
    assert record.selection_rank_gap > 0.1
    assert problem.mismatch(precoders, found) <= 0.12
    assert problem.relaxed_ee(precoders, found) > problem.relaxed_ee(precoders, np.ones(2))
