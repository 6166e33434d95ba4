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
from mcstudy.dfrc.solvers.kernel import record
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.search import counts, finishing, orders, proxy, ranking, sharing, tables
from mcstudy.dfrc.solvers.search.candidates import Candidates, Indices
from mcstudy.dfrc.solvers.search.effort import Cut, Plan, quick
from mcstudy.dfrc.solvers.search.finishing import Finished
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.starts import (
    EVERYONE,
    IN_TURN,
    STRONGEST,
    ZERO_FORCING,
    Starts,
    Style,
    Styles,
    numbered,
)

_MOST_ALONE = 8
_WHITE_KINDS = 10
"""Under a white reference, a longer pulse repeats this many kinds of symbol, or as many as its rank needs."""
_SURE = Cut(most=1, window=0, leeway=0.001)
_RUNNERS_UP = Cut(most=5, window=1, per_set=5, leeway=0.005)
_CLEAR_LEAD, _TRADING_LEEWAY = 0.002, 0.015
_FIRST_TWO = Cut(most=2, window=0.1, leeway=0.1)


class Fitter:
    """The stages of the precoder step for one problem."""

    def __init__(self, scenario: Scenario, channels: Complex, plan: Plan) -> None:
        self.problem = problem = Problem(scenario, channels)
        self.effort, self.starts, self._channels = plan(problem), Starts(problem), channels
        self.rough, self._exact = proxy.few_samples(problem), problem.exactly()
        # Long runs overfit few samples, most with few interferers; and few users make all samples cheap.
        self._middle = self.rough if scenario.users > 2 else problem
        if tables.has_coarse_dacs(scenario):
            self._middle = self._middle.exactly()
        self._orders = orders.first(problem) if problem.scheme.successive else None
        self._styles = self._first_styles()

    def _first_styles(self) -> Styles:
        """Where leakage dwarfs the noise, and under NOMA, one stream may deserve all the power."""
        problem, scheme, users = self.problem, self.problem.scheme, self.problem.scenario.users
        if not scheme.private or users == 1:
            return (EVERYONE, *numbered("random", min(users - 1, 3)))
        alone = numbered("alone", min(problem.streams, _MOST_ALONE)) * (not problem.serves_all)
        if scheme.exclusive:
            return alone or (EVERYONE,)
        if scheme.successive:
            return (EVERYONE, Style("alone", users - 1) if alone else STRONGEST)
        return self.effort.screen_styles + alone * problem.leakage_dominates

    def fit(self, active: Mask) -> Finished:
        """The best precoders for the given chains.

        If a radar limit is proven out of their reach, it is a quick design that ignores the radar.
        """
        if self.problem.feasibility.allows(active):
            return self.refine([self.screen(active[None])])
        free = dataclasses.replace(self.problem.scenario, tau=math.inf, max_crb=None, min_pd=None)
        return Fitter(free, self._channels, quick).fit(active)._replace(feasible=False, meets_radar=False)

    def screen(self, sets: Mask) -> Candidates:
        """A rough solve of each of `sets`, (C, N), which are of one size."""
        problem, users = self.problem, self.problem.scenario.users
        kinds, styles, steps, order = (
            proxy.few_symbols(problem, sets[0]),
            self._styles,
            self.effort.screen,
            None,
        )
        if self._orders is not None:
            sets, order = sets.repeat(len(self._orders), axis=0), np.tile(self._orders, (len(sets), 1))
        apart = 1 if problem.leakage_dominates else int(sets[0].sum())
        if problem.serves_all and apart <= users and problem.multiplexes:
            # The users can hardly be told apart, so they may do better to take turns.
            groups = sorted({min(apart, max(users - 1, 1)), max(apart - 1, 1)})
            styles = (EVERYONE, *(Style("turns", size) for size in groups))
            kinds = min(max(kinds, users), problem.symbols)
        if kinds > 1 and problem.serves_all:
            steps = (steps[0], *(each._replace(shares=self.effort.share[0].shares) for each in steps[1:]))
        candidates = self.starts(sets, styles, kinds, order)
        self.rough.improve(candidates, steps)
        return candidates

    def refine(self, rough: list[Candidates]) -> Finished:
        """The best design that grows from the `rough` candidates."""
        problem, effort = self.problem, self.effort
        varied = self._vary(self.cut(Candidates.join(rough), effort.to_vary))
        shares_time = problem.symbols > 1 and (problem.limited or problem.serves_all)
        finalists = self.cut(
            Candidates.join([varied, *(self._share(varied) if shares_time else [])]), effort.to_widen
        )
        if shares_time and problem.serves_all and problem.multiplexes:
            finalists = self._trade(
                Candidates.join([self._widen(finalists), *self._in_turns(varied, finalists)])
            )
        elif finalists.kinds > 1:
            finalists = self._trade(self._widen(finalists))
        return self._confirm(finalists)

    def cut(self, candidates: Candidates, rule: Cut) -> Candidates:
        return ranking.cut(self.problem, candidates, rule)[0]

    def _order_of(self, candidates: Candidates) -> Indices | None:
        return candidates.orders if self.problem.scheme.successive else None

    def _vary(self, leaders: Candidates) -> Candidates:
        """Carry on with the leaders, beside fresh starts on their sets."""
        problem, scheme, effort, stacks = self.problem, self.problem.scheme, self.effort, [leaders]
        if scheme.successive and problem.scenario.users > 2:
            stacks += orders.search(self._middle, self.starts, leaders, effort.explore)
        styles = effort.vary_styles
        if not problem.multiplexes or scheme.successive:
            styles = numbered("random", len(styles))
        if styles:
            stacks.append(self.starts(leaders.active, styles, leaders.kinds, self._order_of(leaders)))
        if leaders.kinds == 1 and (problem.symbols == 1 or not (problem.limited or problem.serves_all)):
            # No later stage will look for other kinds of symbol.
            stacks.append(self.starts.neighbours(leaders, effort.neighbours, 0))
            if problem.multiplexes and not (scheme.successive or ZERO_FORCING in styles):
                stacks.append(self.starts(leaders.active, (ZERO_FORCING,), 1))
        candidates = Candidates.join(stacks)
        spared = slice(0 if effort.ease_leaders else leaders.size)
        candidates.numbers[spared, record.EASED] = 0
        self._middle.improve(candidates, effort.explore if len(stacks) > 1 else effort.settle)
        candidates.numbers[spared, record.EASED] = 1
        return candidates

    def _share(self, varied: Candidates) -> list[Candidates]:
        """Generations of pulses with new kinds of symbol, while a set could overtake the leader."""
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

    def _widen(self, finalists: Candidates) -> Candidates:
        """The finalists in whole symbols. Lanes that are left over try other roundings."""
        symbols, count = self.problem.symbols, finalists.size
        used = int((finalists.shares > 0.3 / symbols).sum(axis=1).max())
        kinds = min(
            max(_WHITE_KINDS, math.ceil(1.2 * used)) if self.problem.feasibility.white else used + 1, symbols
        )
        ways = [(WIDTH * math.ceil(count / WIDTH) + count - 1 - rank) // count for rank in range(count)]
        whole = sharing.rounded(self.problem, finalists, kinds, ways)
        self._middle.improve(whole, self.effort.widen)
        return whole

    def _in_turns(self, varied: Candidates, finalists: Candidates) -> list[Candidates]:
        """Rivals that need no rounding, which in a short pulse can cost a user much of its rate.

        They are the best that send one kind of symbol, and fresh ones in which groups of users take turns.
        """
        problem, users, leaders = self.problem, self.problem.scenario.users, self.cut(finalists, _FIRST_TWO)
        kinds = min(max(users, varied.kinds), problem.symbols)
        styles = (IN_TURN, *(Style("turns", size) for size in range(1, min(users - 1, 4))), EVERYONE)
        fresh = self.starts(leaders.active, styles, kinds, self._order_of(leaders))
        whole = sharing.rounded(problem, fresh, kinds, [1] * fresh.size)
        self._middle.improve(whole, self.effort.explore)
        return [whole, self.cut(varied, _FIRST_TWO)] if varied.kinds == 1 else [whole]

    def _trade(self, finalists: Candidates) -> Candidates:
        """Add generations of trades on the leader, for as long as one beats it."""
        effort, stacks = self.effort, [finalists]
        first = effort.to_confirm._replace(most=1, leeway=_TRADING_LEEWAY)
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

    def _confirm(self, finalists: Candidates) -> Finished:
        """Compare the best few on all samples and the exact model, and finish the winner.

        One that seemed about to meet its floors may never do so. So the best that surely meets them stays in
        the race, and the next is finished too for as long as it could still win.
        """
        rule, exact = self.effort.to_confirm, self._exact
        leaders = self.cut(finalists, rule)
        if leaders.numbers[:, record.SHORTFALL].min() > _SURE.leeway:
            leaders = Candidates.join([leaders, self.cut(finalists, _SURE)])
        if leaders.size == 1:
            return finishing.finish(exact, self._channels, leaders, self.effort.finish)
        exact.improve(leaders, self.effort.confirm)
        ranked, worth = ranking.cut(exact, leaders, _RUNNERS_UP)
        best = finishing.finish(exact, self._channels, ranked.take([0]), self.effort.finish)
        for place in range(1, ranked.size):
            if ranking.holds(worth[place]) and worth[place] > best.value * best.feasible * (1 + _CLEAR_LEAD):
                rival = finishing.finish(exact, self._channels, ranked.take([place]), self.effort.finish)
                best = max(best, rival, key=lambda each: (each.feasible, each.value))
        return best
