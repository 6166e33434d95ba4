"""The default solver: alternate the precoder step with a selection step over binary chain sets."""

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import effort, fitting, proxy, ranking, selection
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.sets import Scout
from mcstudy.dfrc.solvers.solution import Solution

_WIDE_BATCH = 32
_MOST_BATCHES = 12
_FALL_WHILE_CROWDED = 0.15


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    if active is not None:
        return selection.on_given_chains(scenario, channels, active, effort.one_set)
    fitter = fitting.Fitter(scenario, channels, effort.usual)
    return selection.best_feasible(fitter, _Search(fitter).screen_from).solution


class _Search:
    """The sets screened so far, by chain count."""

    def __init__(self, fitter: fitting.Fitter) -> None:
        self._fitter, self._scout = fitter, Scout(fitter.problem)
        every_chain = np.ones(fitter.problem.scenario.antennas, bool)
        self._batch = (
            _WIDE_BATCH if proxy.few_symbols(fitter.problem, every_chain) == 1 else fitter.effort.batch
        )
        self._rough: dict[int, list[Candidates]] = {}
        self._best: dict[int, float] = {}
        self._leader: dict[int, Mask] = {}

    def screen_from(self, least: int) -> list[Candidates]:
        """Add chains until EE falls, then look further among the counts that came near the top."""
        problem, plan, top = self._fitter.problem, self._fitter.effort, 0.0
        allowed = [count for count in problem.room.counts if count >= least]
        for count in allowed if problem.per_watt else reversed(allowed):
            if count not in self._best:
                self._screen(count, self._scout.take(count, self._batch))
            top = max(top, self._best[count])
            fall = _FALL_WHILE_CROWDED if count <= problem.scenario.users and problem.per_watt else plan.fall
            if self._best[count] < top * (1 - fall) and ranking.holds(top):
                break
        counts = sorted(
            (count for count in self._rough if count >= least), key=lambda count: -self._best[count]
        )
        for count in counts:
            if self._best[count] < top * (1 - plan.count_window):
                break
            for _ in range(_MOST_BATCHES):
                latest = self._screen(count, self._scout.take_near(self._leader[count], self._batch))
                top = max(top, latest)
                if latest < top * (1 - plan.batch_window):
                    break
        return [stack for count in counts for stack in self._rough[count]]

    def _screen(self, count: int, sets: Mask) -> float:
        """Give `sets` a rough solve, and return the best value among them."""
        known = self._best.setdefault(count, 0.0)
        if not len(sets):
            return 0.0
        candidates = self._fitter.screen(sets)
        self._rough.setdefault(count, []).append(candidates)
        values = ranking.values(self._fitter.problem, candidates, self._fitter.effort.varied.leeway)
        best = int(values.argmax())
        if values[best] > known:
            self._best[count], self._leader[count] = float(values[best]), candidates.active[best]
        return float(values[best])
