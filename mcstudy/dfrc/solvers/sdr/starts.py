"""The paper's first precoders, each (L, N, S) before scaling to the antenna power."""

import numpy as np

from mcstudy.dfrc.model import radar
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.sdr.problem import Problem

COMMON_SHARES = {"zf_0.5": 0.5, "zf_0.7": 0.7}
PERTURBATION = 0.3
"""Amplitude of the perturbation, relative to the start."""


def first_precoders(problem: Problem) -> Complex:
    """The scenario's start, perturbed and at full power."""
    scenario = problem.scenario
    if scenario.start == "chirp":
        precoders = chirp(scenario)
    elif scenario.start == "steering":
        precoders = steering(scenario)
    else:
        precoders = zero_forcing(scenario, problem.channels, COMMON_SHARES[scenario.start])
    precoders = perturb(precoders)
    precoders[..., 0] *= problem.has_common
    return problem.at_full_power(precoders)


def chirp(scenario: Scenario) -> Complex:
    """X_0(n, l) = exp(j 2 pi n (l - 1) / L) exp(j 2 pi (l - 1)^2 / L), for every stream."""
    delay, antenna = np.ogrid[: scenario.symbols, 1 : scenario.antennas + 1]
    signal = np.exp(2j * np.pi * (antenna * delay + delay**2) / scenario.symbols)
    return np.repeat(signal[..., None], scenario.streams, axis=2)


def steering(scenario: Scenario) -> Complex:
    """a(theta) for every stream and symbol. Several targets share the array as in the tracking reference."""
    beam = radar.tracking_beams(scenario).sum(axis=1, keepdims=True)
    return np.tile(beam, (scenario.symbols, 1, scenario.streams))


def zero_forcing(scenario: Scenario, channels: Complex, common_share: float) -> Complex:
    """Zero forcing at equal power, and the channels' dominant singular vector for the common stream."""
    estimate = channels.mean(axis=0).T
    common = np.linalg.svd(estimate, full_matrices=False)[0][:, :1]
    private = np.linalg.pinv(estimate.conj().T)
    lengths = np.linalg.norm(private, axis=0)
    private /= np.where(lengths > 0, lengths, 1) * np.sqrt(scenario.users)
    precoders = np.hstack([np.sqrt(common_share) * common, np.sqrt(1 - common_share) * private])
    return np.tile(precoders, (scenario.symbols, 1, 1))


def perturb(precoders: Complex) -> Complex:
    """Move each entry by a fixed pseudo-random step, since equal symbols or streams would stay equal."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, precoders.shape)
    return precoders + PERTURBATION * np.sqrt(np.mean(abs(precoders) ** 2)) * np.exp(1j * phases)
