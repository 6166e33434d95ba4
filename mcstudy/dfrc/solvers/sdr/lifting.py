"""Received powers and the transmit covariance as linear functions of Upsilon = lambda lambda^T, (N, N)."""

from dataclasses import dataclass

import numpy as np

from mcstudy.dfrc.model import transmitter
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.solvers.sdr.matrices import diagonal_matrices
from mcstudy.dfrc.solvers.sdr.problem import Problem


@dataclass(frozen=True, eq=False)
class RateForms:
    """One kind of rate as ln tr(Upsilon total) - ln tr(Upsilon interference), with powers over the noise.

    The paper folds the noise into these matrices by 1 <= tr(Upsilon) <= N: as I / N in the total and as I in
    the interference. Both bounds lower the rate.
    """

    total: Real
    """Xi for the common stream and Omega for the private ones, (L, K, M, N, N)."""
    interference: Real
    """Gamma for the common stream and Psi for the private ones, (L, K, M, N, N)."""
    covariances: Complex
    """Each symbol's covariance of what `total` counts, with every chain on, (L, N, N)."""


def chain_amplitudes(beams: Complex, channels: Complex) -> Complex:
    """Lemma 1: h^H Lambda b = lambda^T (conj(h) o b). This is conj(h) o b for each beam, (L, K, M, S, N)."""
    return np.einsum("mkn,lns->lkmsn", channels.conj(), beams)


def rate_forms(problem: Problem, precoders: Complex) -> tuple[RateForms, RateForms]:
    """The forms of the common and of the private rates."""
    scenario, identity = problem.scenario, np.eye(problem.scenario.antennas)
    channels = problem.channels / np.sqrt(scenario.noise_w)
    sent = transmitter.transmit(scenario, precoders, np.ones(scenario.antennas))
    amplitudes = chain_amplitudes(sent.beams, channels)
    common, private = amplitudes[..., :1, :], amplitudes[..., 1:, :]
    others = private * (1 - np.eye(scenario.users))[:, None, :, None]
    distortion = np.einsum("mkn,ln->lkmn", abs(channels) ** 2, sent.distortion)[..., None] * identity
    heard = _outer_sum(private) + distortion
    spread = diagonal_matrices(sent.distortion)
    all_streams, private_streams = (
        beams @ beams.conj().swapaxes(1, 2) + spread for beams in (sent.beams, sent.beams[..., 1:])
    )
    least_noise = identity / scenario.antennas
    return (
        RateForms(_outer_sum(common) + heard + least_noise, heard + identity, all_streams),
        RateForms(heard + least_noise, _outer_sum(others) + distortion + identity, private_streams),
    )


def all_on_covariance(problem: Problem, precoders: Complex) -> Complex:
    """Proposition 3: the transmit covariance is this matrix times Upsilon, element by element."""
    everything = np.ones(problem.scenario.antennas)
    return transmitter.covariance(transmitter.transmit(problem.scenario, precoders, everything))


def update_indicator(upsilon: Real) -> tuple[Real, float]:
    """updateInd: lambda from the leading eigenpair, and the rank gap: the share of the trace left over."""
    values, vectors = np.linalg.eigh(upsilon)
    indicator = np.minimum(np.sqrt(values[-1]) * abs(vectors[:, -1]), 1)
    return indicator, float(1 - values[-1] / np.maximum(values, 0).sum())


def _outer_sum(amplitudes: Complex) -> Real:
    """Re sum_s a_s a_s^H. The imaginary part cancels against a symmetric Upsilon."""
    return (amplitudes.swapaxes(-1, -2) @ amplitudes.conj()).real
