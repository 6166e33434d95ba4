"""The default solver: alternate the precoder step with a selection step over binary chain sets."""

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import effort, fitting, proxy
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.selection import best_feasible
from mcstudy.dfrc.solvers.search.sets import Scout
from mcstudy.dfrc.solvers.solution import Solution

_BATCH, _WIDE_BATCH = 8, 32
"""Sets screened at a time. On one symbol they cost little, and the score ranks them poorly."""
_MOST_BATCHES = 12
"""For each chain count."""
_FALL = 0.01
_FALL_WHILE_CROWDED = 0.15
"""With no more chains than users, EE can dip before one more chain makes room for one more user."""
_COUNT_WINDOW = 0.06
_BATCH_WINDOW = 0.03
"""A count gets another batch of sets while its last batch came this near to the best EE."""


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    if active is not None:
        return fitting.Fitter(scenario, channels, effort.ONE_SET).fit(active)
    fitter = fitting.Fitter(scenario, channels, effort.usual(scenario))
    return best_feasible(fitter, channels, _Search(fitter).screen_from)


class _Search:
    """The sets screened so far, by chain count."""

    def __init__(self, fitter: fitting.Fitter) -> None:
        self._fitter, self._scout = fitter, Scout(fitter.problem)
        every_chain = np.ones(fitter.problem.scenario.antennas, bool)
        self._batch = _WIDE_BATCH if proxy.few_symbols(fitter.problem, every_chain) == 1 else _BATCH
        self._rough: dict[int, list[Candidates]] = {}
        self._best: dict[int, float] = {}
        self._leader: dict[int, Mask] = {}

    def screen_from(self, least: int) -> list[Candidates]:
        """Add chains until EE falls, then look further among the counts that came near the top."""
        scenario, top = self._fitter.problem.scenario, 0.0
        for count in range(max(least, self._scout.fewest_allowed()), scenario.antennas + 1):
            if count not in self._best:
                self._screen(count, self._scout.take(count, self._batch))
            top = max(top, self._best[count])
            fall = _FALL_WHILE_CROWDED if count <= scenario.users else _FALL
            if self._best[count] < top * (1 - fall) and self._fitter.reaches_floor(top):
                break
        counts = sorted(
            (count for count in self._rough if count >= least), key=lambda count: -self._best[count]
        )
        for count in counts:
            if self._best[count] < top * (1 - _COUNT_WINDOW):
                break
            for _ in range(_MOST_BATCHES):
                latest = self._screen(count, self._scout.take_near(self._leader[count], self._batch))
                top = max(top, latest)
                if latest < top * (1 - _BATCH_WINDOW):
                    break
        return [stack for count in counts for stack in self._rough[count]]

    def _screen(self, count: int, sets: Mask) -> float:
        """Give `sets` a rough solve, and return the best value among them."""
        known = self._best.setdefault(count, 0.0)
        if not len(sets):
            return 0.0
        candidates = self._fitter.screen(sets)
        self._rough.setdefault(count, []).append(candidates)
        values = self._fitter.value(candidates)
        best = int(values.argmax())
        if values[best] > known:
            self._best[count], self._leader[count] = float(values[best]), candidates.active[best]
        return float(values[best])
