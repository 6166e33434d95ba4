"""The precoder step, from many rough candidates to one design. Each stage spends more on fewer candidates.

1. Screen: a rough solve of many chain sets, since a set's channels say too little of its worth.
2. Vary: other starts on the leading sets, since one start can end in a poor local optimum.
3. Share: let the leaders share their time with kinds of symbol that they lack.
4. Widen: round the shares to whole symbols, and let the copies of a symbol part.
5. Trade: move single symbols between kinds, since rounding is blind to what each is worth.
6. Confirm: compare the best few on all samples, since the stages before may use only some.
"""

import dataclasses
import math

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.search import counts, finishing, orders, proxy, ranking, sharing
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.effort import Cut, Plan, quick
from mcstudy.dfrc.solvers.search.finishing import Finished
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.starts import EVERYONE, Starts, Styles, numbered

_MOST_ALONE = 8
_WHITE_KINDS = 10
_WINNER = Cut(1, 0, leeway=0.003)


class Fitter:
    """The stages of the precoder step for one problem."""

    def __init__(self, scenario: Scenario, channels: Complex, plan: Plan) -> None:
        self.problem = problem = Problem(scenario, channels)
        self.effort, self._channels = plan(problem), channels
        self.starts, self._exact = Starts(problem), problem.exactly()
        self.rough = proxy.few_samples(problem)
        # Long runs overfit few samples, most with few interferers; and few users make all samples cheap.
        self._middle = self.rough if scenario.users > 2 else problem
        self._orders = orders.first(problem) if problem.scheme.successive else None
        self._styles = self._first_styles()

    def _first_styles(self) -> Styles:
        problem, users = self.problem, self.problem.scenario.users
        alone = numbered("alone", min(problem.streams, _MOST_ALONE)) if users > 1 else ()
        if not problem.scheme.private:
            return (EVERYONE, *numbered("random", users // 3))
        if problem.scheme.exclusive:
            return alone if problem.linear and alone else (EVERYONE,)
        usual = self.effort.screen_styles if users > 1 else (EVERYONE,)
        return usual + alone * (problem.leakage_dominates and problem.linear)

    def fit(self, active: Mask) -> Finished:
        """The best precoders for the given chains. If a radar limit is proven out of their reach, a quick
        design that ignores the radar."""
        if self.problem.room.allows(active):
            return self.refine([self.screen(active[None])])
        free = dataclasses.replace(self.problem.scenario, tau=math.inf, max_crb=None, min_pd=None)
        return Fitter(free, self._channels, quick).fit(active)._replace(feasible=False, meets_radar=False)

    def screen(self, sets: Mask) -> Candidates:
        """A rough solve of each of `sets`, (C, N), which are of one size."""
        kinds, order = proxy.few_symbols(self.problem, sets[0]), None
        if self._orders is not None:
            sets, order = sets.repeat(len(self._orders), axis=0), np.tile(self._orders, (len(sets), 1))
        candidates = self.starts(sets, self._styles, kinds, order)
        steps = self.effort.screen
        if kinds > 1 and not self.problem.linear:
            steps = (steps[0], *(each._replace(shares=0.3) for each in steps[1:]))
        self.rough.improve(candidates, steps)
        return candidates

    def refine(self, rough: list[Candidates]) -> Finished:
        """The best design that grows from the `rough` candidates."""
        problem, effort = self.problem, self.effort
        stacks = [self.vary(self.cut(Candidates.join(rough), effort.to_vary))]
        if problem.scenario.symbols > 1 and (problem.limited or not problem.linear):
            stacks += self.share(stacks[0])
        finalists = self.cut(Candidates.join(stacks), effort.to_widen)
        if finalists.kinds > 1:
            finalists = self.trade(self.widen(finalists))
        return finishing.finish(self._exact, self._channels, self.confirm(finalists), effort.finish)

    def cut(self, candidates: Candidates, rule: Cut) -> Candidates:
        return ranking.cut(self.problem, candidates, rule)[0]

    def vary(self, leaders: Candidates) -> Candidates:
        """Carry on with the leaders, beside fresh starts on their sets."""
        problem, effort, stacks = self.problem, self.effort, [leaders]
        order = leaders.orders if problem.scheme.successive else None
        if order is not None and problem.scenario.users > 2:
            stacks += orders.search(self._middle, self.starts, leaders, effort.vary)
        styles = effort.vary_styles
        if not problem.scheme.private or problem.scheme.exclusive or problem.scheme.successive:
            styles = numbered("random", len(styles))
        if styles:
            stacks.append(self.starts(leaders.active, styles, leaders.kinds, order))
        if leaders.kinds == 1 and (problem.scenario.symbols == 1 or not problem.limited) and problem.linear:
            stacks.append(self.starts.neighbours(leaders, effort.neighbours, 0))
        candidates = Candidates.join(stacks)
        self._middle.improve(candidates, effort.vary)
        return candidates

    def share(self, varied: Candidates) -> list[Candidates]:
        """Generations of pulses, each with new kinds of symbol, for as long as a set could overtake the
        leader."""
        effort, stacks = self.effort, []
        parents, worth = ranking.cut(self.problem, varied, effort.to_share)
        top = worth[0]
        for generation in range(effort.generations):
            found = self.starts.neighbours(parents, effort.neighbours, generation)
            gains = sharing.price(self._middle, parents, found, effort.pricing)
            rows, chosen = [], []
            for row, each in enumerate(gains.tolist()):
                best = counts.best_distinct(each, effort.least_gain, effort.newcomers)
                if best and worth[row] * (1 + each[best[0]]) > top:
                    rows.append(row)
                    chosen.append(
                        [row * len(each) + place for place in (best * effort.newcomers)[: effort.newcomers]]
                    )
            if not rows:
                break
            stacks.append(sharing.joined(parents.take(rows), found, chosen, max(_WHITE_KINDS, varied.kinds)))
            self._middle.improve(stacks[-1], effort.share)
            later = ranking.values(self.problem, stacks[-1], effort.to_share.leeway).tolist()
            rising = [
                place
                for place, row in enumerate(rows)
                if later[place] > worth[row] * (1 + 2 * ranking.SAME_VALUE)
            ]
            if not rising:
                break
            parents, worth, top = (
                stacks[-1].take(rising),
                [later[place] for place in rising],
                max(top, *later),
            )
        return stacks

    def widen(self, finalists: Candidates) -> Candidates:
        """The finalists in whole symbols. Lanes that are left over try other roundings."""
        symbols, count = self.problem.scenario.symbols, finalists.size
        used = int((finalists.shares > 0.3 / symbols).sum(axis=1).max())
        kinds = min(
            max(_WHITE_KINDS, math.ceil(1.2 * used)) if self.problem.room.white else used + 1, symbols
        )
        ways = [(WIDTH * math.ceil(count / WIDTH) + count - 1 - rank) // count for rank in range(count)]
        whole = sharing.rounded(self.problem, finalists, kinds, ways)
        self._middle.improve(whole, self.effort.widen)
        return whole

    def trade(self, finalists: Candidates) -> Candidates:
        """Add generations of trades on the leader, for as long as one beats it."""
        effort, stacks = self.effort, [finalists]
        first = effort.to_confirm._replace(most=1)
        for generation in range(effort.trades):
            leader, worth = ranking.cut(self.problem, stacks[-1], first)
            found = self.starts.neighbours(leader, effort.neighbours, generation)
            gains = sharing.price(self._middle, leader, found, effort.pricing)[0].tolist()
            chosen = counts.best_distinct(gains, effort.least_trade, 3)
            trades = sharing.traded(self.problem, leader, found, chosen, effort.least_trade)
            if trades is None:
                break
            self._middle.improve(trades, effort.widen)
            stacks.append(trades)
            later = ranking.values(self.problem, trades, first.leeway)
            if later.max() < max(later[0], worth[0]) * (1 + ranking.SAME_VALUE):
                break
        return Candidates.join(stacks)

    def confirm(self, finalists: Candidates) -> Candidates:
        """The best of the best few, on all samples and the exact model."""
        leaders = self.cut(finalists, self.effort.to_confirm)
        if leaders.size == 1:
            return leaders
        self._exact.improve(leaders, self.effort.confirm)
        return self.cut(leaders, _WINNER)
