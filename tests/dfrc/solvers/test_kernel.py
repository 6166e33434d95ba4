"""The compiled merit and its gradient, against the NumPy model in double precision."""

import numpy as np
import pytest
from scipy import optimize

from mcstudy.dfrc import Array, Pattern, Scenario, Target
from mcstudy.dfrc.model import dac, figures, power, radar, rates, scene, schemes, transmitter
from mcstudy.dfrc.solvers.kernel import batches, record
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round
from mcstudy.dfrc.solvers.search.starts import Starts, Style

TERMS = Round(0, penalty=0.7, sharpness=1.5, squarings=3, limit_penalty=0.7, target_penalty=1.5)
SMALL = {"antennas": 5, "symbols": 3, "tau": 0.15, "noise_w": 0.02, "bits": (2, 3, 4, 2, 8), "min_rate": 0}
TWO_TARGETS = {"antennas": 6, "bits": 3, "target_angles_deg": (-20, 30)}
PAPER = [
    {},
    {"scheme": "sdma", "users": 3},
    {"users": 1, "mode": "tracking", "tau": 1.4},
    {"users": 6, "symbols": 1, "tau": 0.017},
    {"tau": np.inf, "quantizer": "aqnm"},
    {"power_constraint": "total"},
    {"power_constraint": "total", "quantizer": "aqnm"},
    {"power_constraint": "total", "quantizer": "aqnm", "tau": np.inf},
    {"norm": "spectral", "tau": 0.01},
    {"norm": "spectral", "mode": "tracking", "tau": 1.0},
    {"mode": "tracking", "tau": 1.0} | TWO_TARGETS,
    {"mode": "tracking", "tau": 0.5, "norm": "spectral"} | TWO_TARGETS,
]
BEYOND = [
    {"scheme": "noma", "users": 3, "weights": (1, 2, 0.5)},
    {"scheme": "oma", "fairness": "max_min"},
    {"scheme": "multicast", "users": 3},
    {"scheme": "multicast", "fairness": "max_min", "weights": (1, 3)},
    {"weights": (1, 0.3), "min_rate": 9},
    {"users": 3, "fairness": "max_min", "weights": (1, 2, 1.5)},
    {"users": 3, "fairness": "max_min", "min_user_rate": (0, 2.5, 0.1)},
    {"users": 3, "scheme": "noma", "fairness": "max_min", "min_user_rate": (0, 1, 0.1)},
    {"users": 3, "min_user_rate": (1, 2.5, 0.1), "weights": (1, 1, 2)},
    {"scheme": "sdma", "min_user_rate": (1, 4), "tau": np.inf},
    {"max_crb": 3e-4},
    {"max_crb": 3e-4, "tau": np.inf} | TWO_TARGETS,
    {"min_pd": 0.9, "reflection": 0.05, "tau": np.inf},
    {"min_pd": 0.95, "detector": "glrt", "reflection": 0.05} | TWO_TARGETS,
    {"quantizer": "uniform"},
    {"quantizer": "uniform", "bits": 1, "power_constraint": "total", "tau": np.inf, "scheme": "sdma"},
    {
        "quantizer": "uniform",
        "min_pd": 0.9,
        "reflection": 0.05,
        "max_crb": 3e-4,
        "fairness": "max_min",
        "norm": "spectral",
        "tau": 0.01,
    },
]
ANGLES = np.arange(-90, 91, 5)
SENSING = {
    "antennas": 6,
    "bits": 3,
    "array": Array.planar(2, 3),
    "receive_array": Array.planar(3, 3, 0.4),
    "targets": (Target(-20, 10, reflection=0.1j), Target(30, None, 4)),
    "pattern": Pattern(ANGLES, abs(ANGLES - 30) < 12, cross_weight=2),
    "metric": lambda scenario, covariance: -np.log(abs(covariance[0, 2] + covariance[3, 3] + 1)),
    "tau": np.inf,
}
BEYOND += [
    {"radar_streams": 2},
    {"radar_streams": 2, "radar_interferes": False, "scheme": "noma", "quantizer": "uniform"},
    {
        "reference": np.cov(np.random.default_rng(0).normal(size=(5, 4)), ddof=0),
        "norm": "spectral",
        "tau": 0.1,
    },
    *(
        SENSING | each
        for each in (
            {"max_crb": 1e-5, "max_pattern_error": 0.05, "min_target_gain": 2, "max_metric": -1},
            {"min_pd": 0.9, "detector": "glrt", "min_target_gain": 2},
            {"objective": "crb", "min_user_rate": (1, 2)},
            {"objective": "pattern_error", "min_rate": 5, "quantizer": "uniform"},
            {"objective": "target_gain", "min_user_rate": 2, "scheme": "sdma", "radar_streams": 1},
            {"objective": "metric", "min_user_rate": 2, "max_crb": 1e-5},
        )
    ),
]


def soft_minimum(rates, anchor=None, sharpness=TERMS.sharpness):
    """The smoothed minimum at equal multipliers, by a root search for the simplex's level."""
    anchor = 1 / len(rates) if anchor is None else anchor
    shifted = anchor - sharpness * rates
    level = optimize.brentq(lambda t: np.maximum(shifted - t, 0).sum() - 1, -1e3, 1e3, xtol=1e-15)
    weights = np.maximum(shifted - level, 0)
    return weights @ rates + ((weights - anchor) ** 2).sum() / (2 * sharpness)


def lagrangian(multiplier, penalty, excess):
    return (np.maximum(multiplier + penalty * excess, 0) ** 2 - multiplier**2) / (2 * penalty)


def stream_rates(scenario, sent, channels, order):
    """Each symbol's common rate, (J,), and private rates in the order of decoding, (J, K), in nats."""
    if scenario.scheme != "noma":
        common, private = np.log(2) * np.array(rates.average_rates(scenario, sent, channels))
        return np.array([soft_minimum(each) * each.any() for each in common]), private
    powers = (abs(rates.received(sent, channels)) ** 2)[:, :, order][..., 1 + order]
    noise = rates.effective_noise(scenario, sent, channels)[:, :, order]
    private = []
    for place in range(scenario.users):
        each = np.log1p(powers[..., place] / (noise + powers[..., place + 1 :].sum(axis=-1))).mean(axis=1)
        private.append([soft_minimum(symbol[place:]) for symbol in each])
    return np.zeros(len(powers)), np.transpose(private)


class ModelMerit:
    """The merit from the model's formulas. The split of the common rate and t come from SciPy, once."""

    def __init__(self, problem, channels, candidate):
        self.problem, self.channels, self.candidate, self.split = problem, channels, candidate, None

    def __call__(self, beams, shares, dimming):
        problem, scenario, active = self.problem, self.problem.scenario, self.candidate.active[0]
        order, scheme = self.candidate.orders[0], problem.scheme
        free = np.zeros((len(beams), scenario.antennas, scenario.streams), complex)
        radar_columns = list(range(1 + scenario.users, scenario.streams))
        free[..., [0] * scheme.common + list(1 + order) * scheme.private + radar_columns] = beams.transpose(
            0, 2, 1
        )
        free *= (np.sqrt(1 - dac.distortion_share(scenario)) / dac.gain(scenario))[:, None]
        precoders = transmitter.scale_to_power(scenario, free, active)
        if scenario.power_constraint == "total" and scenario.tau < np.inf:
            budget = (1 - dac.fixed_distortion(scenario) / scenario.antenna_power_w) @ active
            used = (abs(beams * active) ** 2).sum(axis=(1, 2), keepdims=True) / budget
            precoders *= 2 * np.sqrt(used) / (1 + used)
        indicator = active if dimming is None else 2 * dimming / (1 + dimming**2)
        sent = transmitter.transmit(scenario, precoders, indicator)
        common, private = stream_rates(scenario, sent, self.channels, order)
        value, least = self.utility(shares @ common, shares @ private, order), problem.options.least_utility
        merit = -np.log(value) if value > least else 1 - value / least - np.log(least)
        merit += 0 if dimming is None else np.log(power.total_power(scenario, indicator))
        return merit + self.radar_terms(
            transmitter.symbol_covariances(sent) / scenario.antenna_power_w, shares
        )

    def utility(self, common, private, order):
        problem, fair = self.problem, self.problem.scenario.fairness == "max_min"
        weights, floors, step = problem.weights[order], problem.floors[order], TERMS.sharpness
        if problem.linear:
            return weights @ private + common
        needs = self.candidate.users[0, record.NEED, :-1].astype(float)

        def smoothed(split):
            served, t = private + common * split[:-1], split[-1]
            targets = np.maximum(floors, t / weights) if fair else floors
            lack = problem.scenario.min_rate * np.log(2) - served.sum()
            penalties = lagrangian(needs, step, targets - served).sum() + lagrangian(0, step, lack)
            return (5 if problem.senses else t if fair else weights @ served) - penalties

        if self.split is None:
            self.split = optimize.minimize(
                lambda split: -smoothed(split),
                np.r_[np.full(len(order), 1 / len(order)), 1],
                bounds=[(0, None)] * (len(order) + 1),
                constraints={"type": "eq", "fun": lambda split: split[:-1].sum() - 1},
                tol=1e-14,
            ).x
        return smoothed(self.split)

    def radar_terms(self, covariances, shares):
        problem, scenario, active = self.problem, self.problem.scenario, self.candidate.active[0]
        covariance, energy, terms = np.tensordot(shares, covariances, 1), radar.energy(scenario), []
        if scenario.tau < np.inf:
            error = covariance - radar.reference(scenario) / energy
            spectral = scenario.norm == "spectral"
            if radar.is_white(scenario) or not spectral:
                error = error[np.ix_(active, active)]
            distance = np.linalg.norm(np.linalg.eigvalsh(error), 2**TERMS.squarings + 2 if spectral else 2)
            terms.append(
                (self.candidate.numbers[0, record.SIMILARITY], distance - problem.feasibility.radius(active))
            )
        objective = 0
        for name in set(problem.figures) - {"mismatch", "pd_target"}:
            excess = self.excess(name, energy * covariance)
            if name == scenario.objective:
                objective = excess if np.ndim(excess) == 0 else -soft_minimum(-excess, 0, TERMS.limit_penalty)
            else:
                terms += [(0, each) for each in np.ravel(excess)]
        if scenario.min_pd:
            bend = problem.options.curvature
            for steering in scene.target_steering(scenario):
                gains = (steering.conj() @ covariances @ steering).real / problem.options.gain_floor
                credit = np.log((1 + bend * gains) / (1 + bend)) * (1 + bend) / bend if bend else gains - 1
                terms.append((0, -shares @ credit))
        assert all(multiplier + TERMS.penalty * excess > 0 for multiplier, excess in terms), (
            "all must take part"
        )
        return objective + sum(lagrangian(float(each), TERMS.penalty, excess) for each, excess in terms)

    def excess(self, name, covariance):
        """A figure's logarithm over its bound or, for the objective, over the unit that the kernel takes."""
        scenario = self.problem.scenario
        bound = figures.bounds(scenario).get(name)

        def value(matrix):
            return figures.FIGURES[name].on(figures.Pulse(scenario, matrix[None] / scenario.symbols))

        if name == "crb":
            return np.log(value(covariance) / (bound or value(radar.energy(scenario) * np.eye(6))))
        if name == "pattern_error":
            return np.log((value(covariance) / (bound or 1) + 1e-5) / (1 + 1e-5))
        if name == "metric":
            return self.problem.own_figure.excess(value(covariance))
        aims = scene.target_steering(scenario)
        gains = (aims.conj() @ covariance @ aims.T).diagonal().real / scenario.symbols
        return np.log((bound or 6 * scenario.antenna_power_w) / gains)


def random_candidate(problem, active, rng):
    """On the power constraint, so that the kernel takes its beams as they are."""
    scenario, shape = (
        problem.scenario,
        (1, problem.scenario.symbols, len(schemes.streams(problem.scenario)), problem.scenario.antennas),
    )
    free = (rng.normal(size=(*shape, 2)) @ [1, 1j]) * active
    if problem.scheme.exclusive:
        free *= np.eye(scenario.users)[np.arange(scenario.symbols) % scenario.users, :, None]
    budget, used = (
        (1 - dac.fixed_distortion(scenario) / scenario.antenna_power_w) * active,
        (abs(free) ** 2).sum(2),
    )
    if scenario.power_constraint == "total":
        budget, used = budget.sum() * (0.7 if scenario.tau < np.inf else 1), used.sum(axis=-1, keepdims=True)
    candidate = problem.candidates(
        active[None], (free * np.sqrt(budget / (used + 1e-30))[:, :, None]).astype("F")
    )
    candidate.shares[0] = rng.dirichlet([5] * scenario.symbols)
    if problem.scheme.successive:
        problem.put_in_order(candidate, [np.roll(range(scenario.users), 1)])
    return candidate


def differentiate(problem, candidates, **options):
    """A copy whose beams hold the gradient of its merit."""
    gradient = candidates.take(range(candidates.size))
    problem.improve(gradient, (TERMS,), batches.DIFFERENTIATE, **options)
    return gradient


@pytest.mark.parametrize(
    ("options", "samples", "relaxed"),
    [(each, samples, False) for each in PAPER + BEYOND for samples in (1, 11)]
    + [(each, 3, True) for each in PAPER],
)
def test_merit_and_gradient_match_finite_differences_of_the_model(rayleigh, options, samples, relaxed):
    scenario, rng = Scenario(**SMALL | options), np.random.default_rng(1)
    channels = rayleigh(scenario, samples=samples)
    problem, active = Problem(scenario, channels).exactly(), relaxed | (np.arange(scenario.antennas) != 1)
    candidate = random_candidate(problem, active, rng)
    merit = ModelMerit(problem, channels, candidate)
    beams, shares = candidate.beams[0].astype(complex), candidate.shares[0].astype(float)
    slopes = rng.uniform(0.3, 0.8, (1, scenario.antennas)).astype(np.float32)
    dimming = slopes[0].astype(float) if relaxed else None

    kernel = differentiate(problem, candidate, **({"dimming": slopes} if relaxed else {}))
    assert kernel.numbers[0, record.MERIT] == pytest.approx(merit(beams, shares, dimming), rel=1e-5, abs=3e-5)
    size = float(np.linalg.norm(kernel.beams[0] * active))
    for _ in range(3):
        step = 1e-6 * (beams != 0) * (rng.normal(size=(*beams.shape, 2)) @ [1, 1j])
        difference = (merit(beams + step, shares, dimming) - merit(beams - step, shares, dimming)) / 2
        assert np.vdot(kernel.beams[0], step).real == pytest.approx(difference, abs=2e-3 * 1e-6 * size)
    step = 1e-6 * (rng.dirichlet([1] * len(shares)) - shares)
    difference = (merit(beams, shares + step, dimming) - merit(beams, shares - step, dimming)) / 2
    assert -kernel.marginal_utilities[0] @ step == pytest.approx(difference, rel=2e-3, abs=1e-10)
    if relaxed:
        steps = 1e-6 * np.eye(len(active))
        differences = [
            (merit(beams, shares, dimming + t) - merit(beams, shares, dimming - t)) / 2e-6 for t in steps
        ]
        assert slopes[0] == pytest.approx(differences, abs=1e-4)


@pytest.mark.parametrize(
    "fields",
    [{"tau": 8}, {"norm": "spectral", "tau": 2}, {"quantizer": "uniform", "max_crb": 1e-5, "min_pd": 0.9}],
)
@pytest.mark.parametrize("company", [1, 2, 4, 19])
def test_a_candidate_is_not_changed_by_its_company(rayleigh, fields, company):
    """Other lanes change the padding and how the samples are shared, and must change nothing else."""
    scenario = Scenario(users=3, **fields)
    problem = Problem(scenario, rayleigh(scenario, samples=13)).exactly()
    sets = np.r_[[np.arange(8) % 2 == 0], np.random.default_rng(0).random((company, 8)) < 0.8]
    together = Starts(problem)(sets, (Style("random"),), 4)
    alone, among = (differentiate(problem, each) for each in (together.take([0]), together))
    assert among.numbers[0, record.MERIT] == pytest.approx(alone.numbers[0, record.MERIT], abs=1e-5)
    assert among.beams[0][..., sets[0]] == pytest.approx(alone.beams[0][..., sets[0]], abs=1e-5)


def test_many_samples_at_high_snr_do_not_overflow(rayleigh):
    scenario = Scenario(noise_w=1e-9, quantizer="ideal", tau=np.inf, scheme="sdma", users=1, symbols=1)
    channels = rayleigh(scenario, samples=3000)
    problem = Problem(scenario, channels)
    candidate = random_candidate(problem, np.ones(8, bool), np.random.default_rng(0))
    expected = ModelMerit(problem, channels, candidate)(candidate.beams[0], np.ones(1), None)
    assert differentiate(problem, candidate).numbers[0, record.MERIT] == pytest.approx(expected, abs=1e-5)


def test_a_priced_symbol_is_worth_what_it_is_worth_inside_the_pulse(rayleigh):
    scenario = Scenario(**SMALL | {"max_crb": 3e-4, "fairness": "max_min"})
    problem = Problem(scenario, rayleigh(scenario))
    pulse, slopes = (
        random_candidate(problem, np.ones(5, bool), np.random.default_rng(0)),
        np.zeros((1, 5, 5), "F"),
    )
    anchors = pulse.symbols.copy()
    problem.improve(pulse, (TERMS,), slopes=slopes)
    symbol = pulse._replace(beams=pulse.beams[:, 1:2].copy(), symbols=anchors[:, 1:2].copy())
    symbol.numbers[:, record.VALUE] = 5
    problem.improve(symbol, (TERMS,), batches.PRICED, slopes=slopes)
    assert symbol.marginal_utilities[0, 0] == pytest.approx(pulse.marginal_utilities[0, 1], rel=1e-4)
