"""The stage that all solvers share: round the indicator at a threshold, and score the chains left on."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.design import Design, not_found, objective, score
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.solution import Solution

THRESHOLDS = tuple(step / 20 for step in range(21))
"""The paper's thresholds: 0, 0.05, ..., 1."""


def round_indicator(indicator: Real, threshold: float) -> Mask:
    """lambda_i = 1 where the relaxed lambda_i exceeds I_thr."""
    return indicator > threshold


class Rounding:
    """The designs of one solution. Each distinct chain set is adapted and scored once.

    `adapt` gives the solution to use on a rounded set; without it, the precoders are kept as they are.
    """

    def __init__(
        self,
        scenario: Scenario,
        channels: Complex,
        solution: Solution,
        adapt: Callable[[Mask], Solution] | None,
    ) -> None:
        self.solution = solution
        self._scenario, self._channels, self._adapt = scenario, channels, adapt
        self._designs: dict[bytes, Design] = {}

    def at(self, threshold: float) -> Design:
        indicator = self.solution.indicator
        active = round_indicator(indicator, threshold)
        key = active.tobytes()
        if not self.solution.found:
            return self._designs.setdefault(key, not_found(self._scenario, self.solution.converged))
        if key not in self._designs:
            adapted = self._adapt(active) if self._adapt and active.any() else self.solution
            converged = self.solution.converged and adapted.converged
            self._designs[key] = score(
                self._scenario, self._channels, adapted.precoders, active, indicator, converged, adapted.order
            )
        return self._designs[key]

    def best(self, thresholds: Sequence[float] = THRESHOLDS) -> Design:
        """The feasible design of highest objective over `thresholds`, or else the one with most chains."""
        lowest, highest = min(thresholds), np.max(self.solution.indicator)
        below = np.array([threshold for threshold in thresholds if threshold < highest])
        counts = (self.solution.indicator > below[:, None]).sum(axis=1).tolist()
        designs = [self.at(threshold) for threshold in dict(zip(counts, below, strict=True)).values()]
        feasible = [design for design in designs if design.feasible]
        return max(feasible, key=partial(objective, self._scenario)) if feasible else self.at(lowest)
