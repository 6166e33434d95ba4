"""First beams for the precoder step."""

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.solvers.kernel.step import Candidates, Problem, noise_table


def zero_forcing(
    problem: Problem, sets: Mask, symbols: int, served: Real, common_share: Real, jitter: float
) -> Candidates:
    """Regularised zero forcing on the mean channel of each set in (C, N), perturbed in each symbol.

    `served`, (C, K), weights the users; one near 0 gets no private stream and no null. The common stream
    takes `common_share`, (C,), of the power, along the channel's dominant singular vector.
    """
    users = problem.scenario.users
    mean = problem.channels.mean(axis=0)
    spread = (abs(problem.channels - mean) ** 2).mean()
    channels = mean * sets[:, None, :]
    weighted = channels * served[..., None]
    loading = users * (1 + spread * sets.sum(axis=1)) / sets.sum(axis=1) + 0.03 * problem.snr
    gram = weighted @ weighted.conj().transpose(0, 2, 1) + loading[:, None, None] * np.eye(users)
    beams = _unit(np.linalg.solve(gram, weighted)) * _unit(served)[..., None]
    if problem.streams > users:
        share = common_share[:, None, None]
        beams = np.concatenate([np.sqrt(share) * _dominant(channels), np.sqrt(1 - share) * beams], axis=1)
    beams = beams * np.sqrt(sets.sum(axis=1))[:, None, None]
    noise = noise_table((8, symbols, *beams.shape[1:])).take(np.arange(len(sets)), axis=0, mode="wrap")
    beams = beams[:, None] + jitter / np.sqrt(problem.streams) * noise
    if not problem.setup.shared:
        beams /= np.sqrt((beams.real**2 + beams.imag**2).sum(axis=2, keepdims=True))
    return problem.candidates(sets, beams)


def _dominant(channels: Complex) -> Complex:
    """Two steps of the power method on the users' directions, (C, 1, N): close enough for a start."""
    directions = _unit(channels)
    vector = directions.sum(axis=1, keepdims=True)
    for _ in range(2):
        vector = (vector @ directions.conj().transpose(0, 2, 1)) @ directions
    return _unit(vector)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt((vectors.real**2 + vectors.imag**2).sum(axis=-1, keepdims=True) + 1e-100)
