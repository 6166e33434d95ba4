"""A cheap score of how promising a chain set is, from its channels alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.dfrc.model import radar, scene, utility
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.solvers.search.problem import Problem

_LEAST_WHITE = 0.1


class SetScore:
    """The utility of a fixed transmit covariance R over the consumed power.

    R is white, or as near to white as a radar's beam lets it be. With twice as many chains as users, the sum
    rate is taken as that of an MMSE receiver on the dual uplink. With fewer, users can be dropped: it leans
    toward log det(I + H^H R H / noise). Other utilities take each user's rate between its MMSE rate and its
    rate alone.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, scenario, mean = problem, problem.scenario, problem.mean_channel.T.copy()
        self._outer = (mean.conj()[:, :, None] * mean[:, None, :]).reshape(len(mean), -1)
        self._identity, self._echoes = np.eye(scenario.users), None
        self._tracks = problem.feasibility.binds and not problem.feasibility.white
        if self._tracks or problem.direct_limits:
            beams = radar.reference_beams(scenario) if self._tracks else _steered(problem)
            self._echoes = np.ascontiguousarray(mean.conj()[:, :, None] * beams[:, None]).reshape(
                len(mean), -1
            )
        self._plain_sum = problem.scenario.fairness == "sum" and problem.weights.min() == 1
        self._nulls = problem.multiplexes and not problem.scheme.successive

    def __call__(self, sets: Mask) -> Real:
        """The score of each of `sets`, (C, N), or a negative number where a radar limit rules it out."""
        problem, users, chosen = self._problem, len(self._identity), sets.astype(float)
        gram, room = (
            (chosen @ self._outer.view(float)).view(complex).reshape(-1, users, users),
            problem.feasibility.left(sets),
        )
        if self._echoes is not None:
            counts = np.maximum(chosen.sum(axis=1), 1)
            white = 0.7 * np.sqrt(np.maximum(room, 0)) / counts if self._tracks else 1
            if problem.direct_limits:
                spare = 1 - problem.feasibility.gain_needed(sets) / counts**2
                white, room = np.minimum(white, spare), np.minimum(room, spare + 1e-9)
            beams = (chosen @ self._echoes.view(float)).view(complex).reshape(len(sets), users, -1)
            white = np.minimum(np.maximum(white, _LEAST_WHITE), 1)[:, None, None]
            gram = white * gram + (1 - white) * (beams @ beams.conj().transpose(0, 2, 1))
        gram /= (1 + chosen @ problem.leakage.T)[:, :, None]
        value = np.maximum(self._utility(gram, int(sets[0].sum())), 0) / problem.consumption(chosen)
        return np.where(room > 0, value, np.minimum(room, 0) - 1 / (1 + value))

    def _utility(self, gram: Complex, count: int) -> Real:
        problem = self._problem
        if self._nulls:
            widened = gram + self._identity
            inverse = np.linalg.inv(widened)
            if self._plain_sum:
                return self._sum_rate(widened, inverse, count)
            separated = -np.log(abs(inverse.diagonal(axis1=1, axis2=2)))
        rates = np.log1p(gram.diagonal(axis1=1, axis2=2).real) + (separated if self._nulls else 0)
        weighted = rates * problem.weights
        if utility.UTILITIES[problem.scenario.fairness].counts_everyone or not problem.scheme.private:
            return 1 / (1 / ((weighted if problem.scheme.private else rates) + 1e-30)).sum(axis=1)
        return weighted.sum(axis=1) if self._nulls or problem.floors.any() else weighted.max(axis=1)

    def _sum_rate(self, widened: Complex, inverse: NDArray[Any], count: int) -> Real:
        """`widened` is I + H^H R H / noise."""
        linear = 0.5 * count / len(self._identity)
        separated = -np.log(abs(inverse.diagonal(axis1=1, axis2=2))).sum(axis=1)
        if linear >= 1:
            return separated
        return linear * separated + (1 - linear) * np.linalg.slogdet(widened)[1]


def _steered(problem: Problem) -> Complex:
    """A beam on each target, (N, targets), with the power shared among them."""
    steering = scene.target_steering(problem.scenario)
    return steering.T / np.sqrt(len(steering))
