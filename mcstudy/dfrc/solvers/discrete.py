"""The default solver: alternate the precoder step with a selection step over binary chain sets."""

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import effort, local_search, ranking, selection
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.chain_sets import RankedSets
from mcstudy.dfrc.solvers.search.precoder_step import PrecoderStep
from mcstudy.dfrc.solvers.solution import Solution

_BATCH, _WIDE_BATCH = 8, 32
"""Sets screened at a time. On one slot they cost little, and their score ranks them poorly."""
_MOST_BATCHES = 12
"""For each chain count."""
_CROWDED_WINDOW = 0.15
"""With no more chains than users, EE can dip before one more chain makes room for one more user."""
_DENSE = 12
"""One chain of n changes the objective by about 1 / n. Past this many, the windows narrow with that."""
_LOCAL_STARTS = effort.Shortlist(most=2, window=0.04)


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    if active is not None:
        return selection.on_given_chains(scenario, channels, active, effort.one_set)
    return selection.on_best_chains(scenario, channels, effort.usual, lambda step: _Search(step).screen_from)


class _Search:
    """The sets screened so far, by chain count."""

    def __init__(self, step: PrecoderStep) -> None:
        self._step, self._problem, self._ranked = step, step.problem, RankedSets(step.problem)
        self._batch = (
            _BATCH if self._problem.feasibility.white or self._problem.scheme.exclusive else _WIDE_BATCH
        )
        self._rough: dict[int, list[Candidates]] = {}
        self._best: dict[int, float] = {}
        self._leader: dict[int, Mask] = {}

    def screen_from(self, least: int) -> list[Candidates]:
        """Screen count after count until the objective falls, then look further among those near the top."""
        top = self._screen_counts([count for count in self._problem.feasibility.counts if count >= least])
        counts = sorted(
            (count for count in self._rough if count >= least), key=lambda count: -self._best[count]
        )
        for count in counts:
            top = self._screen_more(count, top)
        rough = [stack for count in counts for stack in self._rough[count]]
        moved = (
            self._search_locally(Candidates.join(rough))
            if counts and not self._ranked.lists_all(counts[0])
            else []
        )
        return rough + [stack.take(np.flatnonzero(stack.active.sum(axis=1) >= least)) for stack in moved]

    def _search_locally(self, rough: Candidates) -> list[Candidates]:
        """Where the sets cannot be listed, go on from the best screened ones."""
        step, holds_beam = self._step, self._problem.limited and not self._problem.feasibility.white
        leaders = step.shortlist(rough, _LOCAL_STARTS._replace(most=_LOCAL_STARTS.most if holds_beam else 1))
        if not holds_beam and leaders.active.sum() <= _DENSE:
            return []

        def neighbours(leader: Candidates) -> Mask:
            return (
                local_search.by_switching(step.rough, leader)
                if holds_beam
                else self._ranked.take_near(leader.active[0], 2 * _BATCH - 1)
            )

        starts, slack = (
            (leaders.take([place]) for place in range(leaders.size)),
            step.effort.to_restart.slack,
        )
        return [
            stack for start in starts for stack in local_search.improve(step.rough, start, neighbours, slack)
        ]

    def _screen_counts(self, counts: list[int]) -> float:
        """One batch for each count: upward for EE, downward for the rate alone. Returns the top value."""
        problem, top = self._problem, 0.0
        for count in counts if problem.per_watt else reversed(counts):
            if count not in self._best:
                self._screen(count, self._ranked.take(count, self._batch if count <= _DENSE else _BATCH))
            top = max(top, self._best[count])
            crowded = count <= problem.scenario.users and problem.per_watt
            window = _CROWDED_WINDOW if crowded else self._narrowed(self._step.effort.count_window, count)
            if self._best[count] < top * (1 - window) and ranking.is_feasible(top):
                break
        return top

    def _screen_more(self, count: int, top: float) -> float:
        """More batches of `count` chains, while they come near the `top` value. Returns the new top."""
        window = self._narrowed(self._step.effort.batch_window, count)
        if self._best[count] < top * (1 - 2 * window) or (
            count > _DENSE and not self._ranked.lists_all(count)
        ):
            return top
        for _ in range(_MOST_BATCHES if count in self._leader else 0):
            latest = self._screen(count, self._ranked.take_near(self._leader[count], self._batch))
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
        candidates = self._step.screen(sets)
        self._rough.setdefault(count, []).append(candidates)
        values = ranking.values(self._problem, candidates, self._step.effort.to_restart.slack)
        best = int(values.argmax())
        if values[best] > known or count not in self._leader:
            self._best[count], self._leader[count] = float(values[best]), candidates.active[best]
        return float(values[best])
