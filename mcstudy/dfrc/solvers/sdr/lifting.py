"""Received powers and the transmit covariance as linear functions of Upsilon = lambda lambda^T, (N, N)."""

from dataclasses import dataclass

import numpy as np

from mcstudy.dfrc.model import transmitter
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.solvers.sdr.problem import Problem


@dataclass(frozen=True, eq=False)
class PowerForms:
    """Matrices F, each (L, K, M, N, N), such that tr(Upsilon F) bounds a received power over the noise.

    The paper folds the noise into them by 1 <= tr(Upsilon) <= N: as I where the power is subtracted from a
    rate, and as I / N where it is added. Both bounds lower the rate.
    """

    common_total: Real
    """Xi: all streams, from below."""
    common_interference: Real
    """Gamma: the private streams, from above."""
    private_total: Real
    """Omega: the private streams, from below."""
    private_interference: Real
    """Psi: the other users' private streams, from above."""


def chain_amplitudes(beams: Complex, channels: Complex) -> Complex:
    """Lemma 1: h^H Lambda b = lambda^T (conj(h) o b). This is conj(h) o b for each beam, (L, K, M, S, N)."""
    return np.einsum("mkn,lns->lkmsn", channels.conj(), beams)


def power_forms(problem: Problem, precoders: Complex) -> PowerForms:
    scenario, identity = problem.scenario, np.eye(problem.scenario.antennas)
    channels = problem.channels / np.sqrt(scenario.noise_w)
    sent = transmitter.transmit(scenario, precoders, np.ones(scenario.antennas))
    amplitudes = chain_amplitudes(sent.beams, channels)
    common, private = amplitudes[..., :1, :], amplitudes[..., 1:, :]
    others = private * (1 - np.eye(scenario.users))[:, None, :, None]
    distortion = np.einsum("mkn,ln->lkmn", abs(channels) ** 2, sent.distortion)[..., None] * identity
    heard = _outer_sum(private) + distortion
    return PowerForms(
        common_total=_outer_sum(common) + heard + identity / scenario.antennas,
        common_interference=heard + identity,
        private_total=heard + identity / scenario.antennas,
        private_interference=_outer_sum(others) + distortion + identity,
    )


def all_on_covariance(problem: Problem, precoders: Complex) -> Complex:
    """Proposition 3: the transmit covariance is this matrix times Upsilon, element by element."""
    everything = np.ones(problem.scenario.antennas)
    return transmitter.covariance(transmitter.transmit(problem.scenario, precoders, everything))


def update_indicator(upsilon: Real) -> tuple[Real, float]:
    """updateInd: lambda from the leading eigenpair, and the rank gap: the share of the trace that it leaves."""
    values, vectors = np.linalg.eigh(upsilon)
    indicator = np.minimum(np.sqrt(values[-1]) * abs(vectors[:, -1]), 1)
    return indicator, float(1 - values[-1] / np.maximum(values, 0).sum())


def _outer_sum(amplitudes: Complex) -> Real:
    """Re sum_s a_s a_s^H. The imaginary part cancels against a symmetric Upsilon."""
    return (amplitudes.swapaxes(-1, -2) @ amplitudes.conj()).real
