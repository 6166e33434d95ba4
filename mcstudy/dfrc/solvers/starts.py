"""First beams for the precoder step: matched filters, perturbed differently in every symbol.

A matched filter is the optimum at low SNR, where the kernel's first round runs; later rounds deepen the
nulls. The local optima differ mostly in which users get a private stream, so the starts do too.
"""

from functools import lru_cache

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.solvers.candidates import Beams, Candidates, Indices, noise_table, unit
from mcstudy.dfrc.solvers.problem import Problem

STYLES = 24
"""Style 0 serves every user, and style 1 lets the weak ones go. The next K each leave one user out."""
_JITTER = 0.4
_LEFT_OUT = 0.05


class Starts:
    """Each antenna is normalised by itself, so one table of beams serves every chain set."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        users = unit(problem.mean_channel)
        directions = np.concatenate([_dominant(users), users])[-problem.streams :]
        self._directions = (directions * np.sqrt(problem.scenario.antennas)).astype(np.complex64)
        self._amplitudes, self._fairness = _styles(problem.scenario.users, problem.streams)

    def __call__(self, sets: Mask, styles: Indices, symbols: int) -> Candidates:
        """One candidate for each of `sets`, (C, N), in each of `styles`."""
        beams = np.tile(self.beams(styles, symbols), (len(sets), 1, 1, 1))
        fairness = np.tile(self._fairness.take(styles), len(sets))
        return self._problem.candidates(sets.repeat(len(styles), axis=0), beams, fairness)

    def beams(self, styles: Indices, symbols: int) -> Beams:
        noise = noise_table((STYLES, symbols, *self._directions.shape)).take(styles, axis=0)
        beams = self._amplitudes.take(styles, axis=0)[:, None, :, None] * (self._directions + _JITTER * noise)
        return beams if self._problem.setup.shared else unit(beams, axis=2)


def _dominant(directions: Complex) -> Complex:
    """The users' dominant singular vector, (1, N), for the common stream."""
    return np.linalg.svd(directions, full_matrices=False)[2][:1]


@lru_cache(maxsize=32)
def _styles(users: int, streams: int) -> tuple[np.ndarray, Real]:
    """Each style's stream amplitudes, (STYLES, S), and its fairness."""
    rng = np.random.default_rng(0)
    served = np.where(rng.random((STYLES, users)) < 0.25, _LEFT_OUT, rng.uniform(0.6, 1, (STYLES, users)))
    fairness = np.resize([0.0, 0.2], STYLES)
    common = rng.uniform(0.05, 0.9, STYLES)
    singles = min(users, 8) if users > 1 else 0
    planned = singles + 4
    served[:planned], common[:planned] = 1, [0.6] * (singles + 2) + [0.2, 0.85]
    served[2 + np.arange(singles), np.arange(singles)] = _LEFT_OUT
    fairness[:planned] = [1, 0] + [0] * singles + [1, 0.2]
    amplitudes = unit(served)
    if streams > users:
        amplitudes = np.column_stack([np.sqrt(common), np.sqrt(1 - common)[:, None] * amplitudes])
    return amplitudes.astype(np.float32), fairness
