"""The default solver: alternate the precoder step with a selection step over binary chain sets."""

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import climbing, effort, ranking, selection
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.fitting import Fitter
from mcstudy.dfrc.solvers.search.sets import Scout
from mcstudy.dfrc.solvers.solution import Solution

_BATCH, _WIDE_BATCH = 8, 32
"""Sets screened at a time. On one kind of symbol they cost little, and their promise ranks them poorly."""
_MOST_BATCHES = 12
"""For each chain count."""
_CROWDED_WINDOW = 0.15
"""With no more chains than users, EE can dip before one more chain makes room for one more user."""
_DENSE = 12
"""One chain of n changes a set's worth by about 1 / n. Past this many, the windows narrow with that."""
_CLIMBERS = effort.Cut(most=2, window=0.04)


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    if active is not None:
        return selection.on_given_chains(scenario, channels, active, effort.one_set)
    return selection.on_best_chains(
        scenario, channels, effort.usual, lambda fitter: _Search(fitter).screen_from
    )


class _Search:
    """The sets screened so far, by chain count."""

    def __init__(self, fitter: Fitter) -> None:
        self._fitter, self._problem, self._scout = fitter, fitter.problem, Scout(fitter.problem)
        self._batch = (
            _BATCH if self._problem.feasibility.white or self._problem.scheme.exclusive else _WIDE_BATCH
        )
        self._rough: dict[int, list[Candidates]] = {}
        self._best: dict[int, float] = {}
        self._leader: dict[int, Mask] = {}

    def screen_from(self, least: int) -> list[Candidates]:
        """Screen count after count until the objective falls, then look further among those near the top."""
        top = self._walk([count for count in self._problem.feasibility.counts if count >= least])
        counts = sorted(
            (count for count in self._rough if count >= least), key=lambda count: -self._best[count]
        )
        for count in counts:
            top = self._deepen(count, top)
        rough = [stack for count in counts for stack in self._rough[count]]
        climbed = (
            self._climb(Candidates.join(rough)) if counts and not self._scout.lists_all(counts[0]) else []
        )
        return rough + [stack.take(np.flatnonzero(stack.active.sum(axis=1) >= least)) for stack in climbed]

    def _climb(self, rough: Candidates) -> list[Candidates]:
        """Where the sets cannot be listed, go on from the best screened ones."""
        fitter, holds_beam = self._fitter, self._problem.limited and not self._problem.feasibility.white
        leaders = fitter.cut(rough, _CLIMBERS._replace(most=_CLIMBERS.most if holds_beam else 1))
        if not holds_beam and leaders.active.sum() <= _DENSE:
            return []

        def neighbours(leader: Candidates) -> Mask:
            return (
                climbing.by_worth(fitter.rough, leader)
                if holds_beam
                else self._scout.take_near(leader.active[0], 2 * _BATCH - 1)
            )

        starts, leeway = (
            (leaders.take([place]) for place in range(leaders.size)),
            fitter.effort.to_vary.leeway,
        )
        return [
            stack for start in starts for stack in climbing.climb(fitter.rough, start, neighbours, leeway)
        ]

    def _walk(self, counts: list[int]) -> float:
        """One batch for each count: upward for EE, downward for the rate alone. Returns the top value."""
        problem, top = self._problem, 0.0
        for count in counts if problem.per_watt else reversed(counts):
            if count not in self._best:
                self._screen(count, self._scout.take(count, self._batch if count <= _DENSE else _BATCH))
            top = max(top, self._best[count])
            crowded = count <= problem.scenario.users and problem.per_watt
            window = _CROWDED_WINDOW if crowded else self._narrowed(self._fitter.effort.count_window, count)
            if self._best[count] < top * (1 - window) and ranking.holds(top):
                break
        return top

    def _deepen(self, count: int, top: float) -> float:
        """More batches of `count` chains, while they come near the `top` value. Returns the new top."""
        window = self._narrowed(self._fitter.effort.batch_window, count)
        if self._best[count] < top * (1 - 2 * window) or (
            count > _DENSE and not self._scout.lists_all(count)
        ):
            return top
        for _ in range(_MOST_BATCHES if count in self._leader else 0):
            latest = self._screen(count, self._scout.take_near(self._leader[count], self._batch))
            top = max(top, latest)
            if latest < top * (1 - window):
                break
        return top

    def _narrowed(self, window: float, count: int) -> float:
        return window * min(_DENSE / count, 1) ** (2 if self._problem.feasibility.white else 1)

    def _screen(self, count: int, sets: Mask) -> float:
        """Give `sets` a rough solve, and return the best value among them."""
        known = self._best.setdefault(count, 0.0)
        if not len(sets):
            return 0.0
        candidates = self._fitter.screen(sets)
        self._rough.setdefault(count, []).append(candidates)
        values = ranking.values(self._problem, candidates, self._fitter.effort.to_vary.leeway)
        best = int(values.argmax())
        if values[best] > known or count not in self._leader:
            self._best[count], self._leader[count] = float(values[best]), candidates.active[best]
        return float(values[best])
