"""Random starts, and random changes to a candidate. Both deal in kinds of symbol."""

import copy

import numpy as np

from mcstudy.dfrc.model import radar

from .climbing import Candidate, unit_rows


def _noise(rng, shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def _unit(vectors):
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-200)


def _allowed(scenario, served):
    """The streams that a symbol may use, if it is meant for the `served` users."""
    private = {"oma": served, "multicast": np.zeros_like(served)}.get(scenario.scheme, np.ones_like(served))
    return np.r_[scenario.scheme in ("rsma", "multicast"), private]


def symbols_of_a_kind(problem, active, count, rng):
    """(streams, count, antennas): noisy copies of one symbol, which serves a random subset of the users."""
    scenario = problem.scenario
    most = 1 if scenario.scheme == "oma" else min(scenario.users, active.sum())
    served = rng.permutation(scenario.users) < rng.choice([most, most, rng.integers(1, most + 1)])
    channels = problem.channels * active
    heard = channels[:, served].reshape(-1, scenario.antennas)
    leakage = heard.T @ heard.conj() / np.mean(abs(heard) ** 2) / len(channels)
    private = np.linalg.solve(leakage + 10 ** rng.uniform(-2, 1) * np.eye(len(leakage)), channels.mean(0).T).T
    common = _noise(rng, (scenario.users,)) @ _unit(channels.mean(axis=0))
    if rng.random() < 0.5:
        common = radar.reference(scenario) @ _noise(rng, (scenario.antennas,)) * active
    sizes = np.r_[10 ** rng.uniform(-0.7, 0.7), np.where(served, 1, 0.02)] * _allowed(scenario, served)
    symbol = _unit(np.vstack([common, private]))[:, None]
    noise = _unit(_noise(rng, (scenario.streams, count, scenario.antennas)) * active)
    return unit_rows(sizes[:, None, None] * (symbol + 10 ** rng.uniform(-1.3, 0) * noise))[0]


def start(problem, active, rng, kinds):
    """A candidate whose symbols are shared at random among `kinds` kinds; under OMA, as many a user."""
    scenario = problem.scenario
    kinds *= scenario.users if scenario.scheme == "oma" else 1
    counts = rng.multinomial(scenario.symbols, rng.dirichlet(np.ones(kinds)))
    parts = [symbols_of_a_kind(problem, active, count, rng) for count in counts if count]
    order = rng.permutation(scenario.users) if scenario.scheme == "noma" else np.arange(scenario.users)
    return Candidate(np.concatenate(parts, axis=1), active, order, np.ones(scenario.users) / scenario.users)


def changed(problem, parent, others, rng):
    """A copy of `parent` in which some symbols are new, or repeat one of its own or of `others`.

    Under NOMA the decoding order may change instead.
    """
    child, symbols = copy.deepcopy(parent), problem.scenario.symbols
    places = rng.permutation(symbols)[: rng.choice([1, rng.integers(1, symbols // 2 + 2)])]
    if problem.scenario.scheme == "noma" and rng.random() < 0.3:
        child.order, child.multipliers = rng.permutation(child.order), {}
    elif rng.random() < 0.4:
        child.beams[:, places] = symbols_of_a_kind(problem, child.active, len(places), rng)
    else:
        donor = parent if rng.random() < 0.4 else others[rng.integers(len(others))]
        child.beams[:, places] = donor.beams[:, [rng.integers(symbols)]]
    return _shaken(child, rng)


def moved(parent, active, rng):
    """A copy of `parent` on other chains."""
    child = copy.deepcopy(parent)
    child.active = active
    child.multipliers = {}
    return _shaken(child, rng)


def _shaken(candidate, rng):
    """Equal symbols would stay equal, and a stream that has all but died would stay dead."""
    sizes = np.sqrt(np.mean(abs(candidate.beams) ** 2, axis=-1, keepdims=True))
    noise = (sizes > 0) * (0.03 * sizes + 0.003) * _noise(rng, candidate.beams.shape)
    candidate.beams = (candidate.beams + noise) * candidate.active
    candidate.shares = 0.95 * candidate.shares + 0.05 / len(candidate.shares)
    return candidate
