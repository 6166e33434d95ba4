"""The precoder step, from many rough candidates to one design. Each stage spends more on fewer candidates.

1. Screen: a rough solve of many chain sets, since a set's channels do not show how good it is.
2. Restart the best candidates from other precoders, since one start can end in a poor local optimum.
3. Share time: add slots with other precoders to the pulse, by column generation.
4. Round the slots to whole symbols, and break the symmetry between identical precoders.
5. Replace the symbols of lowest marginal utility with copies of the highest, which rounding does not weigh.
6. Confirm: compare the best few on all samples, since the stages before may use only some.
"""

import math

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario, without_radar
from mcstudy.dfrc.solvers.kernel import record
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.search import (
    decoding_order,
    finishing,
    one_start,
    ranking,
    surrogate,
    symbol_counts,
    tables,
    time_sharing,
)
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.effort import Plan, Shortlist, quick
from mcstudy.dfrc.solvers.search.finishing import Finished
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.starts import (
    EVERYONE,
    ZERO_FORCING,
    Starts,
    Style,
    Styles,
    numbered,
)

_MOST_ALONE = 8
_NEW_SLOTS = 2
_STIFFNESSES = (1, 4, 16, 64)
"""Factors on the penalties. Soft ones move further from a feasible start, and stiff ones stay feasible."""
_WHITE_SLOTS = 10
"""Under a white reference, a longer pulse repeats this many slots, or as many as its rank needs."""
_SURE = Shortlist(most=1, window=0, slack=0.001)
_RUNNERS_UP = Shortlist(most=5, window=1, per_set=5, slack=0.005)
_CLEAR_LEAD, _REPLACING_SLACK = 0.002, 0.015


class PrecoderStep:
    """The stages of the precoder step for one problem."""

    def __init__(self, scenario: Scenario, channels: Complex, plan: Plan) -> None:
        self.problem = problem = Problem(scenario, channels)
        self.effort, self.starts, self.channels = plan(problem), Starts(problem), channels
        if problem.senses:  # A figure's valleys are long, and need the longer finish: up to 1%.
            self.effort = self.effort._replace(finish=one_start.ROUNDS)
        self.rough, self._exact = surrogate.few_samples(problem), problem.exactly()
        # Long runs overfit few samples, most with two users, where all are cheap: 0.05%, up to 3%.
        self._middle = self.rough if scenario.users > 2 else problem
        if tables.has_coarse_dacs(scenario):  # Their correlated distortion reorders the leaders: 0.4%.
            self._middle = self._middle.exactly()
        self._orders = decoding_order.first(problem) if problem.scheme.successive else None
        self._shares_time = problem.symbols > 1 and (problem.limited or problem.serves_all)

    def fit(self, active: Mask) -> Finished:
        """The best precoders for the given chains.

        If a radar limit is proven out of their reach, it is a quick design that ignores the radar.
        """
        if self.problem.feasibility.allows(active):
            if one_start.suffices(self.problem):
                return one_start.solve(self.problem, self.channels, self.starts, active)
            return self.refine([self.screen(active[None])])
        free = without_radar(self.problem.scenario)
        return (
            PrecoderStep(free, self.channels, quick).fit(active)._replace(feasible=False, meets_radar=False)
        )

    def screen(self, sets: Mask) -> Candidates:
        """A rough solve of each of `sets`, (C, N), which are of one size."""
        problem, steps, orders = self.problem, self.effort.screen, None
        styles, slots = self._first_starts(sets[0])
        if self._orders is not None:
            sets, orders = sets.repeat(len(self._orders), axis=0), np.tile(self._orders, (len(sets), 1))
        if problem.serves_all:
            # Sets are compared at the best shares of time among the users: 0.2% for OMA, up to 8%.
            steps = (steps[0], *(each._replace(shares=self.effort.share[0].shares) for each in steps[1:]))
        candidates = self.starts(sets, styles, slots, orders)
        self.rough.improve(candidates, steps)
        return candidates

    def _first_starts(self, active: Mask) -> tuple[Styles, int]:
        """The styles that screen sets as large as `active`, and their number of slots."""
        problem, users, styles = self.problem, self.problem.scenario.users, self.effort.screen_styles
        slots = surrogate.few_symbols(problem, active)
        separable = 1 if problem.leakage_dominates else int(active.sum())
        if problem.serves_all and problem.multiplexes and separable <= users:
            # Users that can hardly be separated may do better to take turns: up to 30%.
            groups = sorted({min(separable, max(users - 1, 1)), max(separable - 1, 1)})
            styles = (EVERYONE, *(Style("turns", size) for size in groups))
            slots = min(max(slots, users), problem.symbols)
        elif not problem.serves_all and (problem.leakage_dominates or problem.scheme.exclusive):
            # One stream may deserve all the power: 2% for RSMA, up to 16%.
            alone = numbered("alone", min(problem.streams, _MOST_ALONE))
            styles = alone if problem.scheme.exclusive else styles + alone
        return styles, slots

    def refine(self, rough: list[Candidates]) -> Finished:
        """The best design that grows from the `rough` candidates."""
        found = self._restart(self.shortlist(Candidates.join(rough), self.effort.to_restart))
        if self._shares_time:
            found = Candidates.join([found, *self._share(found)])
        finalists = self.shortlist(found, self.effort.to_round)
        if finalists.slots > 1:
            finalists = self._replace_symbols(self._round(finalists))
        return self._confirm(finalists)

    def resume(self, winner: Candidates) -> Finished:
        """The best design that grows from the `winner` of a related problem, on its chains."""
        problem, copies = self.problem, winner.take([0] * len(_STIFFNESSES))
        starts = problem.candidates(copies.active, copies.beams)._replace(symbols=copies.symbols)
        problem.put_in_order(starts, copies.orders)
        starts.numbers[:, record.STIFFNESS] = _STIFFNESSES
        self._middle.improve(starts, self.effort.confirm * 2)
        return self._confirm(self._replace_symbols(starts) if starts.slots > 1 else starts)

    def shortlist(self, candidates: Candidates, rule: Shortlist) -> Candidates:
        return ranking.shortlist(self.problem, candidates, rule)[0]

    def _restart(self, leaders: Candidates) -> Candidates:
        """Carry on with the leaders, beside fresh starts on their sets."""
        problem, effort, stacks = self.problem, self.effort, [leaders]
        styles, orders = effort.restart_styles, leaders.orders if problem.scheme.successive else None
        if orders is not None and problem.scenario.users > 2:
            stacks += decoding_order.search(self._middle, self.starts, leaders, effort.restart)
        if leaders.slots == 1 and not self._shares_time:
            # No later stage will try other groups of users: 0.2%, up to 4%.
            stacks.append(self.starts.neighbours(leaders, effort.neighbours, 0))
            styles = tuple(dict.fromkeys((ZERO_FORCING, *styles)))
        if styles:
            stacks.append(self.starts(leaders.active, styles, leaders.slots, orders))
        candidates = Candidates.join(stacks)
        # Added noise would unsettle the multipliers of the leaders' floors: up to 50% where those bind.
        candidates.numbers[: leaders.size, record.EASED] = problem.plain
        self._middle.improve(candidates, effort.restart if len(stacks) > 1 else effort.restart[-1:])
        candidates.numbers[: leaders.size, record.EASED] = 1
        return candidates

    def _share(self, restarted: Candidates) -> list[Candidates]:
        """Generations of pulses with new slots, while a set could overtake the leader."""
        effort, stacks = self.effort, []
        parents, values = ranking.shortlist(self.problem, restarted, effort.to_share)
        top = values[0]
        for generation in range(effort.generations):
            found = self.starts.neighbours(parents, effort.neighbours, generation)
            gains = time_sharing.price(self._middle, parents, found, effort.pricing)
            rows, chosen = [], []
            for row, each in enumerate(gains.tolist()):
                best = symbol_counts.best_distinct(each, effort.least_gain, _NEW_SLOTS)
                if best and values[row] * (1 + each[best[0]]) > top:
                    rows.append(row)
                    chosen.append([row * len(each) + place for place in (best * _NEW_SLOTS)[:_NEW_SLOTS]])
            if not rows:
                break
            stacks.append(
                time_sharing.joined(parents.take(rows), found, chosen, max(_WHITE_SLOTS, restarted.slots))
            )
            self._middle.improve(stacks[-1], effort.share)
            later = ranking.values(self.problem, stacks[-1], effort.to_share.slack).tolist()
            rising = [
                place
                for place, row in enumerate(rows)
                if later[place] > values[row] * (1 + 2 * ranking.SAME_VALUE)
            ]
            if not rising:
                break
            parents, values, top = (
                stacks[-1].take(rising),
                [later[place] for place in rising],
                max(top, *later),
            )
        return stacks

    def _round(self, finalists: Candidates) -> Candidates:
        """The finalists in whole symbols. Lanes that are left over try other roundings."""
        symbols, count = self.problem.symbols, finalists.size
        used = int((finalists.shares > 0.3 / symbols).sum(axis=1).max())
        slots = min(
            max(_WHITE_SLOTS, math.ceil(1.2 * used)) if self.problem.feasibility.white else used + 1, symbols
        )
        ways = [(WIDTH * math.ceil(count / WIDTH) + count - 1 - rank) // count for rank in range(count)]
        whole = time_sharing.rounded(self.problem, finalists, slots, ways)
        self._middle.improve(whole, self.effort.rounded)
        return whole

    def _replace_symbols(self, finalists: Candidates) -> Candidates:
        """Replace symbols of the best candidate, for as long as that improves it."""
        effort, stacks = self.effort, [finalists]
        first = effort.to_confirm._replace(most=1, slack=_REPLACING_SLACK)
        for generation in range(effort.replacements):
            leader, values = ranking.shortlist(self.problem, stacks[-1], first)
            found = self.starts.neighbours(leader, effort.neighbours, generation)
            gains = time_sharing.price(self._middle, leader, found, effort.pricing)[0].tolist()
            chosen = symbol_counts.best_distinct(gains, effort.least_replacement_gain, 3)
            replacements = time_sharing.with_replacements(
                self.problem, leader, found, chosen, effort.least_replacement_gain
            )
            if replacements is None:
                break
            self._middle.improve(replacements, effort.rounded)
            stacks.append(replacements)
            later = ranking.values(self.problem, replacements, first.slack)
            if later.max() < max(later[0], values[0]) * (1 + ranking.SAME_VALUE):
                break
        return Candidates.join(stacks)

    def _confirm(self, finalists: Candidates) -> Finished:
        """Compare the best few on all samples and the exact model, and finish the winner.

        One that seemed about to meet its floors may never do so. So the best that surely meets them is
        kept too, and the next is finished too for as long as it could still win.
        """
        rule, exact = self.effort.to_confirm, self._exact
        leaders = self.shortlist(finalists, rule)
        if leaders.numbers[:, record.SHORTFALL].min() > _SURE.slack:
            leaders = Candidates.join([leaders, self.shortlist(finalists, _SURE)])
        if leaders.size == 1:
            return finishing.finish(exact, self.channels, leaders, self.effort.finish)
        exact.improve(leaders, self.effort.confirm)
        ranked, values = ranking.shortlist(exact, leaders, _RUNNERS_UP)
        best = finishing.finish(exact, self.channels, ranked.take([0]), self.effort.finish)
        for place in range(1, ranked.size):
            if ranking.is_feasible(values[place]) and values[place] > best.value * best.feasible * (
                1 + _CLEAR_LEAD
            ):
                rival = finishing.finish(exact, self.channels, ranked.take([place]), self.effort.finish)
                best = max(best, rival, key=lambda each: (each.feasible, each.value))
        return best
