"""The default solver: alternate the precoder step with a selection step over binary chain sets."""

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import effort, local_search, ranking, selection
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.chain_sets import RankedSets
from mcstudy.dfrc.solvers.search.precoder_step import PrecoderStep
from mcstudy.dfrc.solvers.solution import Solution

_BATCH, _WIDE_BATCH = 8, 32
"""Sets screened at a time. Unless the reference is white, they cost little and their score ranks them poorly.
There the wide batch wins 0.03% for SDMA, up to 3%."""
_MOST_BATCHES = 12
"""For each chain count."""
_CROWDED_WINDOW = 0.15
"""With no more chains than users, EE can dip before one more chain makes room for one more user: up to 5%."""
_MANY_CHAINS = 12
"""Past this many, sets that differ by a swap differ little, and one batch for each count halves the time."""
_LOCAL_STARTS = effort.Shortlist(most=2, window=0.04)


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    if active is not None:
        return selection.on_given_chains(scenario, channels, active, effort.one_set)
    return selection.on_best_chains(scenario, channels, effort.usual, lambda step: _Search(step).screen_from)


class _Search:
    """The sets screened so far, by chain count."""

    def __init__(self, step: PrecoderStep) -> None:
        self._step, self._problem, self._ranked = step, step.problem, RankedSets(step.problem)
        self._batch = _BATCH if self._problem.feasibility.white else _WIDE_BATCH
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
        holds_beam = self._problem.limited and not self._problem.feasibility.white
        if rough and holds_beam and not self._ranked.lists_all(counts[0]):
            leaders = self._step.shortlist(Candidates.join(rough), _LOCAL_STARTS)
            rough += local_search.improve(
                self._step.rough, leaders, self._step.effort.to_restart.slack, least
            )
        return rough

    def _screen_counts(self, counts: list[int]) -> float:
        """One batch for each count: upward for EE, downward for the rate alone. Returns the top value."""
        problem, top = self._problem, 0.0
        for count in counts if problem.per_watt else reversed(counts):
            if count not in self._best:
                self._screen(
                    count, self._ranked.take(count, self._batch if count <= _MANY_CHAINS else _BATCH)
                )
            top = max(top, self._best[count])
            crowded = count <= problem.scenario.users and problem.per_watt
            window = _CROWDED_WINDOW if crowded else self._step.effort.count_window
            if self._best[count] < top * (1 - window) and ranking.is_feasible(top):
                break
        return top

    def _screen_more(self, count: int, top: float) -> float:
        """More batches of `count` chains, while they come near the `top` value. Returns the new top."""
        window = self._step.effort.batch_window
        if self._best[count] < top * (1 - 2 * window) or (
            count > _MANY_CHAINS and not self._ranked.lists_all(count)
        ):
            return top
        for _ in range(_MOST_BATCHES if count in self._leader else 0):
            latest = self._screen(count, self._ranked.take_near(self._leader[count], self._batch))
            top = max(top, latest)
            if latest < top * (1 - window):
                break
        return top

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
