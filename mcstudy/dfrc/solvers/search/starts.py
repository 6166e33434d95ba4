"""First beams for the precoder step: matched filters, perturbed differently in every symbol.

A matched filter is the optimum at low SNR, where the kernel's first round runs; later rounds deepen the
nulls. The local optima differ mostly in which users get a private stream, so the starts do too.
"""

from functools import lru_cache

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.solvers.search.candidates import Beams, Candidates, Indices, noise_table, unit
from mcstudy.dfrc.solvers.search.problem import Problem

STYLES = 24
"""Style 0 serves every user, and style 1 lets the weak ones go. The next each leave one user out; the
rest favour the common stream or draw the powers at random. Style STYLES + k sends stream k alone."""
_MOST_SINGLED = 8
_JITTER = 0.4
_LEFT_OUT = 0.05


def first_styles(problem: Problem) -> list[int]:
    """The styles that screen a set. Where leakage dwarfs the noise, one stream may deserve all the power."""
    users = problem.scenario.users
    solos = min(problem.streams, _MOST_SINGLED) if users > 1 and problem.leakage_dominates else 0
    return [0, 1][: 1 + (users > 2)] + list(range(STYLES, STYLES + solos))


def varied_styles(users: int, leave_out: bool, extra: int) -> range:
    """The styles that a promising set tries next: those that leave a user out, if asked, and `extra` more."""
    first_extra = 2 + _singled_out(users)
    return range(2 if leave_out else first_extra, min(first_extra + extra, STYLES))


def _singled_out(users: int) -> int:
    return min(users, _MOST_SINGLED) if users > 2 else 0


class Starts:
    """Each antenna is normalised by itself, so one table of beams serves every chain set."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._tables: dict[int, tuple[Beams, Real]] = {}
        users = unit(problem.mean_channel)
        directions = np.concatenate([_dominant(users), users])[-problem.streams :]
        self._directions = (directions * np.sqrt(problem.scenario.antennas)).astype(np.complex64)

    def __call__(self, sets: Mask, styles: Indices, symbols: int) -> Candidates:
        """One candidate for each of `sets`, (C, N), in each of `styles`."""
        if symbols not in self._tables:
            self._tables[symbols] = self._table(symbols)
        beams, fairness = self._tables[symbols]
        chosen = np.array([*styles] * len(sets))
        return self._problem.candidates(sets.repeat(len(styles), axis=0), beams[chosen], fairness[chosen])

    def _table(self, symbols: int) -> tuple[Beams, Real]:
        problem, users = self._problem, self._problem.scenario.users
        amplitudes, fairness = _styles(users, problem.streams, symbols)
        if problem.leakage_dominates and problem.streams > users:
            # Under the common stream, private streams are free for as long as they leak no more than noise.
            amplitudes = amplitudes.copy()
            amplitudes[STYLES, :, 1:] = (problem.mean_leakage * users) ** -0.5
        noise = noise_table((len(fairness), symbols, *self._directions.shape))
        beams = amplitudes[..., None] * (self._directions + _JITTER * noise)
        return beams if self._problem.setup.shared else unit(beams, axis=2), fairness


def _dominant(directions: Complex) -> Complex:
    """The users' dominant singular vector, (1, N), for the common stream."""
    return np.linalg.svd(directions, full_matrices=False)[2][:1]


@lru_cache(maxsize=32)
def _styles(users: int, streams: int, symbols: int) -> tuple[np.ndarray, Real]:
    """Each style's stream amplitudes in each symbol, (styles, L, S), and its fairness."""
    rng, shape = np.random.default_rng(0), (STYLES, symbols, users)
    served = np.where(rng.random(shape) < 0.5 / users, _LEFT_OUT, rng.uniform(0.4, 1, shape))
    fairness = np.resize([0.2, 0.0], STYLES)
    common = rng.uniform(0.1, 0.9, (STYLES, 1, 1))
    singles = np.arange(_singled_out(users))
    planned = len(singles) + 3
    served[:planned], common[:planned], fairness[:planned] = 1, 0.6, 0
    served[2 + singles, :, singles] = _LEFT_OUT
    fairness[[0, planned - 1]], common[planned - 1] = 1, 0.85
    amplitudes = unit(served)
    if streams > users:
        shared = np.broadcast_to(np.sqrt(common), (STYLES, symbols, 1))
        amplitudes = np.concatenate([shared, np.sqrt(1 - common) * amplitudes], axis=2)
    solos = np.eye(streams)[:_MOST_SINGLED, None].repeat(symbols, axis=1)
    return np.concatenate([amplitudes, solos]).astype(np.float32), np.r_[fairness, np.zeros(len(solos))]
