"""The precoder step, from many rough candidates to one polished design.

Each stage spends more on fewer candidates: screen, vary, widen to all symbols, mix, and polish.
"""

import math

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.search import mixing, proxy
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.effort import Cut, Effort
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.starts import Starts, first_styles, varied_styles
from mcstudy.dfrc.solvers.solution import Solution

_SHARED_SYMBOLS = 3
"""With three users or more, time sharing between groups of them pays even under a single radar beam."""
_SAME_VALUE = 1e-3
"""Two candidates on one set whose EE differs by less than this share are taken for the same optimum."""
_ROUGH_RATE_ERROR, _FINE_RATE_ERROR = 0.04, 0.003
"""How far under `min_rate` an estimate may fall, on the proxy and on all samples, and still count."""
_DEMOTION = 1e30


class Fitter:
    """The stages of the precoder step for one problem."""

    def __init__(self, scenario: Scenario, channels: Complex, effort: Effort) -> None:
        self.problem, self.effort = Problem(scenario, channels), effort
        self.proxy = proxy.few_samples(self.problem)
        self.starts = Starts(self.problem)
        # Long runs overfit few samples, most with few interferers; and few users make all samples cheap.
        self._middle = self.proxy if scenario.users > 2 else self.problem

    def fit(self, active: Mask) -> Solution:
        """The best precoders for the given chains."""
        return self.solution(self.refine([self.screen(active[None])]))

    def value(self, candidates: Candidates, error: float = _ROUGH_RATE_ERROR) -> Real:
        """Estimated EE. Those under the rate floor rank below all others, in the order of their rates."""
        rate = candidates.rate
        reaches = rate >= self.problem.scenario.min_rate * math.log(2) * (1 - error)
        return rate / np.where(reaches, self.problem.consumption(candidates.active), _DEMOTION)

    @staticmethod
    def reaches_floor(value: float) -> bool:
        """Whether `value` came from a candidate that was not demoted."""
        return value > _DEMOTION**-0.5

    def screen(self, sets: Mask) -> Candidates:
        """A rough solve of each of `sets`, (C, N), which are of one size."""
        styles = first_styles(self.problem)
        candidates = self.starts(sets, styles, proxy.few_symbols(self.problem, sets[0]))
        self.proxy.improve(candidates, self.effort.screen)
        return candidates

    def refine(self, rough: list[Candidates]) -> Candidates:
        """The best design that grows from the `rough` candidates."""
        symbols = max(stack.symbols for stack in rough)
        screened = Candidates.join([stack.with_symbols(symbols) for stack in rough])
        varied = self.vary(self.cut(screened, self.effort.varied))
        finalists = self.cut(varied, self.effort.widened)
        if varied.symbols > 1:
            finalists = finalists.with_symbols(self.problem.scenario.symbols)
            self._middle.improve(finalists, self.effort.widen)
            finalists = self.mix(finalists, varied)
        return self.polish(finalists)

    def vary(self, leaders: Candidates) -> Candidates:
        """Carry on with the leaders, beside fresh starts in other styles on their sets."""
        scenario, symbols = self.problem.scenario, leaders.symbols
        if scenario.users > 2 and not self.problem.unconstrained:
            symbols = min(max(symbols, _SHARED_SYMBOLS), scenario.symbols)
        styles = varied_styles(scenario.users, self.effort.leave_out, self.effort.extra_styles)
        fresh = self.starts(leaders.active, styles, symbols)
        candidates = Candidates.join([leaders.with_symbols(symbols), fresh])
        self._middle.improve(candidates, self.effort.vary)
        return candidates

    def mix(self, finalists: Candidates, varied: Candidates) -> Candidates:
        """Add generations of children to the finalists, while a set's best child beats its parent."""
        settled: set[bytes] = set()
        for _ in range(self.effort.generations):
            leaders = self.cut(finalists, self.effort.parents)
            parents = [leaders.take([index]) for index in range(leaders.size)]
            fertile = [parent for parent in parents if parent.active.tobytes() not in settled]
            born = [mixing.children(self.problem, parent, (finalists, varied)) for parent in fertile]
            families = [family for family in born if family is not None]
            if not families:
                break
            generation = Candidates.join(families)
            self._middle.improve(generation, self.effort.mix)
            rates = generation.rate.reshape(-1, WIDTH)
            stalled = rates.max(axis=1) < rates[:, 0] * (1 + _SAME_VALUE)
            settled.update(active.tobytes() for active in generation.active[::WIDTH][stalled])
            finalists = Candidates.join([finalists, generation])
        return finalists

    def polish(self, finalists: Candidates) -> Candidates:
        """Compare the best few on all samples, and converge the winner inside the radar constraint."""
        winner = self.cut(finalists, self.effort.confirmed)
        if winner.size > 1:
            self.problem.improve(winner, self.effort.confirm)
            winner = winner.take([int(self.value(winner, _FINE_RATE_ERROR).argmax())])
        self.problem.improve(winner, self.effort.polish, finish=True)
        return winner

    def cut(self, candidates: Candidates, cut: Cut) -> Candidates:
        """The best candidates, without repeats of one optimum."""
        values = self.value(candidates)
        order = (-values).argsort(kind="stable").tolist()
        chosen: list[int] = []
        kept: dict[bytes, list[float]] = {}
        for index in order:
            if len(chosen) == cut.most or values[index] < values[order[0]] * (1 - cut.window):
                break
            siblings = kept.setdefault(candidates.active[index].tobytes(), [])
            distinct = not siblings or siblings[-1] > values[index] * (1 + _SAME_VALUE)
            if distinct and len(siblings) < cut.per_set:
                chosen.append(index)
                siblings.append(values[index])
        return candidates.take(chosen)

    def solution(self, winner: Candidates) -> Solution:
        converged = bool(winner.change[0] <= self.effort.polish[-1].tolerance)
        return Solution(self.problem.precoders(winner), winner.active[0].astype(float), converged)
