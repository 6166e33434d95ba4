"""The compiled merit and its gradient, against the NumPy model in double precision."""

import numpy as np
import pytest
from scipy import optimize

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model import dac, power, radar, rates, transmitter
from mcstudy.dfrc.solvers.kernel.descent import PRECODERS, SELECTION, USUAL_RATE
from mcstudy.dfrc.solvers.search.problem import Problem, Round
from mcstudy.dfrc.solvers.search.starts import Starts

TERMS = Round(0, penalty=0.7, sharpness=1.5, squarings=2)
SMALL = {"antennas": 5, "symbols": 3, "tau": 0.3, "noise_w": 0.02, "bits": (2, 3, 4, 2, 8)}
OPTIONS = [
    {},
    {"scheme": "sdma", "users": 3},
    {"users": 1, "mode": "tracking", "tau": 1.4},
    {"users": 6, "symbols": 1, "tau": 0.03},
    {"tau": np.inf, "quantizer": "aqnm"},
    {"power_constraint": "total"},
    {"power_constraint": "total", "quantizer": "aqnm"},
    {"norm": "spectral", "tau": 0.2},
    {"norm": "spectral", "mode": "tracking", "tau": 1.0},
    {"antennas": 6, "bits": 3, "mode": "tracking", "target_angles_deg": (-20, 30), "tau": 1.0},
]


def soft_minimum(common):
    """The smoothed minimum at equal multipliers, by a root search for the simplex's level."""
    anchor, sharpness = 1 / len(common), TERMS.sharpness
    shifted = anchor - sharpness * common
    level = optimize.brentq(lambda t: np.maximum(shifted - t, 0).sum() - 1, -1e3, 1e3, xtol=1e-15)
    weights = np.maximum(shifted - level, 0)
    return weights @ common + ((weights - anchor) ** 2).sum() / (2 * sharpness)


def model_merit(problem, channels, candidate, beams, dimming):
    scenario, active, relaxed = problem.scenario, candidate.active[0], dimming is not None
    free = np.zeros((scenario.symbols, scenario.antennas, scenario.streams), complex)
    free[..., -problem.streams :] = beams.transpose(0, 2, 1)
    free *= (np.sqrt(1 - dac.distortion_share(scenario)) / dac.gain(scenario))[:, None]
    indicator = 2 * dimming / (1 + dimming**2) if relaxed else active
    sent = transmitter.transmit(scenario, transmitter.scale_to_power(scenario, free, active), indicator)
    common, private = np.log(2) * np.array(rates.average_rates(scenario, sent, channels))
    rate = private.sum(axis=1).mean()
    if scenario.scheme == "rsma":
        rate += np.mean([soft_minimum(each) for each in common])
    merit = -np.log(rate) + (np.log(power.total_power(scenario, indicator)) if relaxed else 0)
    if scenario.tau == np.inf:
        return merit
    error = (transmitter.covariance(sent) - radar.reference(scenario)) / problem.energy
    if scenario.norm == "spectral":
        distance = np.linalg.norm(np.linalg.eigvalsh(error), 2 ** (TERMS.squarings + 1))
    else:
        distance = np.linalg.norm(error[np.ix_(active, active)])
    multiplier = float(candidate.multiplier[0])
    pull = max(multiplier + TERMS.penalty * (distance - problem.radius(active)), 0)
    assert pull > 0, "the radar term must take part"
    return merit + (pull**2 - multiplier**2) / (2 * TERMS.penalty)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize(("samples", "relaxed"), [(1, False), (11, False), (3, True)])
def test_merit_and_gradient_match_finite_differences_of_the_model(rayleigh, options, samples, relaxed):
    scenario, rng = Scenario(**SMALL | options), np.random.default_rng(1)
    channels = rayleigh(scenario, samples=samples)
    problem = Problem(scenario, channels)
    active = relaxed | (np.arange(scenario.antennas) != 1)
    candidate = Starts(problem)(active[None], [7], scenario.symbols)
    assert candidate.rate[0] == USUAL_RATE, "or the kernel would rescale the sharpness"
    candidate.dimming[:] = rng.uniform(0.3, 0.8, scenario.antennas)
    beams, dimming = candidate.beams[0].astype(complex), candidate.dimming[0].astype(float)

    def merit(beam_step=0, dimming_step=0):
        dimmed = dimming + dimming_step if relaxed else None
        return model_merit(problem, channels, candidate, beams + beam_step, dimmed)

    kernel = problem.differentiate(candidate, TERMS._replace(block=PRECODERS), relaxed=relaxed)
    assert kernel.merit[0] == pytest.approx(merit(), abs=2e-5)
    for _ in range(3):
        step = 1e-6 * active * (rng.normal(size=(*beams.shape, 2)) @ [1, 1j])
        difference = (merit(step) - merit(-step)) / 2
        assert np.vdot(kernel.beams[0], step).real == pytest.approx(difference, rel=1e-3, abs=1e-11)
    if relaxed:
        slopes = problem.differentiate(candidate, TERMS._replace(block=SELECTION), relaxed=True).dimming[0]
        differences = [(merit(0, step) - merit(0, -step)) / 2e-6 for step in 1e-6 * np.eye(len(active))]
        assert slopes == pytest.approx(differences, abs=1e-4)


@pytest.mark.parametrize("norm", ["frobenius", "spectral"])
@pytest.mark.parametrize("company", [1, 2, 4, 19])
def test_a_candidate_is_not_changed_by_its_company(rayleigh, norm, company):
    """Other lanes change the padding and how the samples are shared, and must change nothing else."""
    scenario = Scenario(users=3, norm=norm, tau=8 if norm == "frobenius" else 2)
    problem = Problem(scenario, rayleigh(scenario, samples=13))
    sets = np.r_[[np.arange(8) % 2 == 0], np.random.default_rng(0).random((company, 8)) < 0.8]
    together = Starts(problem)(sets, [0], 4)
    alone, among = (problem.differentiate(each, TERMS) for each in (together.take([0]), together))
    assert among.merit[0] == pytest.approx(alone.merit[0], abs=1e-5)
    assert among.beams[0][..., sets[0]] == pytest.approx(alone.beams[0][..., sets[0]], abs=1e-5)


def test_many_samples_at_high_snr_do_not_overflow(rayleigh):
    scenario = Scenario(noise_w=1e-9, quantizer="ideal", tau=np.inf, scheme="sdma", users=1, symbols=1)
    channels = rayleigh(scenario, samples=3000)
    problem = Problem(scenario, channels)
    candidate = Starts(problem)(np.ones((1, 8), bool), [0], 1)
    expected = model_merit(problem, channels, candidate, candidate.beams[0], None)
    assert problem.differentiate(candidate, TERMS).merit[0] == pytest.approx(expected, abs=1e-5)
