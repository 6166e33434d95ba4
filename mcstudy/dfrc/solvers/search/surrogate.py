"""A smaller problem in place of the true one, on which many candidates can be compared cheaply."""

import math

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.solvers.search.problem import Problem

_SAMPLES = 16
_DETECTION_SYMBOLS = 5


def few_samples(problem: Problem) -> Problem:
    """The problem on 16 samples, moved so that each user's mean and covariance are those of all samples.

    Matching the covariance takes more samples than antennas; on larger arrays only the variances match.
    """
    samples, _, antennas = problem.channels.shape
    if samples <= 1.5 * _SAMPLES:
        return problem
    errors = (problem.channels - problem.mean_channel).transpose(1, 0, 2)
    kept = errors[:, np.arange(_SAMPLES) * samples // _SAMPLES]
    kept = kept - kept.mean(axis=1, keepdims=True)
    if antennas < _SAMPLES:
        ridge = 1e-9 * (1 + problem.spread.max())
        kept = kept @ np.linalg.solve(_root(kept, ridge), _root(errors, ridge))
    else:
        kept *= np.sqrt(problem.spread[:, None] / ((abs(kept) ** 2).mean(axis=1, keepdims=True) + 1e-100))
    return problem.with_channels(problem.mean_channel + kept.transpose(1, 0, 2))


def few_symbols(problem: Problem, active: Mask) -> int:
    """How many slots show what a set of this size can do.

    Without a radar, or with one beam to hold, all symbols can be alike. A white covariance needs its rank,
    with some to spare: n equal eigenvalues squeezed into rank r lie sqrt(n^2 / r - n) from white.
    """
    scenario, count = problem.scenario, int(active.sum())
    beams = min(scenario.users, count) if problem.multiplexes and not problem.leakage_dominates else 1
    slots = scenario.users if problem.scheme.exclusive and problem.serves_all else 1
    if problem.feasibility.white:
        radius = float(problem.feasibility.radius(active))
        rank = count if scenario.norm == "spectral" else count**2 / (count + radius**2)
        slots *= math.ceil(max(1.2 * rank / beams, _DETECTION_SYMBOLS) / slots)
    elif problem.limited:
        rank = min(problem.wanted_rank, count) / (beams + scenario.radar_streams)
        slots = max(slots, 2 * len(scenario.target_angles_deg) - 1, math.ceil(1.2 * rank))
    return min(slots, problem.symbols)


def _root(errors: Complex, ridge: float) -> Complex:
    """B with B^H B the covariance of each user's rows, (K, N, N)."""
    covariance = errors.conj().transpose(0, 2, 1) @ errors / errors.shape[1]
    return np.linalg.cholesky(covariance + ridge * np.eye(errors.shape[2])).conj().transpose(0, 2, 1)
