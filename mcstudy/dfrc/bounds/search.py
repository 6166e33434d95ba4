"""Best-first search over the chain sets.

The parts in the queue always cover every set that tau allows, and each has a verified bound. So the greatest
of those bounds is valid at any moment, and the search only ever works on the part that has it.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mcstudy.dfrc.bounds import dirty_paper, forms, regions
from mcstudy.dfrc.bounds.tree import Tree
from mcstudy.dfrc.model import power, schemes
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario

ROUNDING = 1e-7
"""Added to every bound on a rate, relative to it, for the rounding of sums here and in the model."""
BATCH_COST = 256


@dataclass(order=True, frozen=True)
class _Part:
    priority: float
    """Minus its bound on the rate for each watt."""
    refine: Callable[[], None] | None = field(compare=False)
    """Puts tighter parts in its place. None if there are none, or if the effort left cannot pay for them."""


class Search:
    def __init__(self, scenario: Scenario, channels: Complex, gap: float, effort: float) -> None:
        self.scenario, self.channels, self.gap, self.effort = scenario, channels, gap, effort
        self.least_rate = scenario.min_rate * math.log(2)
        self.reached = 0.0
        """The nats for each watt of the best point of the relaxed problem found so far."""
        self.queue: list[_Part] = []

    def run(self) -> float:
        """The bound in bit/s/Hz/W."""
        with np.errstate(all="ignore"):
            self._add_counts(regions.fewest_chains(self.scenario), self.scenario.antennas, np.inf)
            while self.queue and self.effort > 0 and -self.queue[0].priority > self.reached * (1 + self.gap):
                refine = self.queue[0].refine
                if refine is None:
                    break
                heapq.heappop(self.queue)
                refine()
        return float(-self.queue[0].priority / math.log(2)) if self.queue else 0.0

    def _add(self, rate: float, power_w: float, refine: Callable[[], None] | None) -> None:
        """A part that cannot reach the rate floor holds no feasible design."""
        rate *= 1 + ROUNDING
        if rate > 0 and rate >= self.least_rate:
            heapq.heappush(self.queue, _Part(-rate / power_w, refine))

    def _dirty_paper(self, batch: regions.Regions, known: float) -> tuple[Real, Real]:
        """The bounds on the sum rate, which are `known` already to be at most that, and the dual points."""
        rates, alone, points = dirty_paper.bound(batch, self.gap / 4)
        if forms.has_one_listener(self.scenario):
            rates = np.fmin(
                rates, alone.max(axis=1) if schemes.of(self.scenario).private else alone.min(axis=1)
            )
        self.effort -= len(rates) * self._region_cost(batch.channels.shape[-1])
        return np.fmin(rates, known), points

    def _region_cost(self, size: int) -> float:
        """Of a dirty-paper bound, in solves of a small box."""
        samples, users, _ = self.channels.shape
        return (2 + samples * users / 8) * max(1, size / 5) ** 2

    def _add_counts(self, fewest: int, most: int, known: float) -> None:
        rate = self._dirty_paper(regions.of_counts(self.scenario, self.channels, fewest, most), known)[0][0]
        power_w = power.static_power(self.scenario) + np.sort(power.chain_power(self.scenario))[:fewest].sum()
        if fewest < most:
            self._add(rate, power_w, partial(self._halve_counts, fewest, most, rate))
        else:
            self._add(rate, power_w, partial(self._list_sets, most, rate, power_w))

    def _halve_counts(self, fewest: int, most: int, rate: float) -> None:
        middle = min((fewest + most) // 2, math.isqrt(fewest * most))
        self._add_counts(fewest, middle, rate)
        self._add_counts(middle + 1, most, rate)

    def _list_sets(self, count: int, rate: float, power_w: float) -> None:
        antennas, cost = self.scenario.antennas, self._region_cost(count)
        if math.comb(antennas, count) > self.effort / cost:
            return self._add(rate, power_w, None)
        sets = itertools.combinations(range(antennas), count)
        while chosen := list(itertools.islice(sets, 1 + int(4 * BATCH_COST / cost))):
            active = np.zeros((len(chosen), antennas), bool)
            np.put_along_axis(active, np.array(chosen), True, axis=1)
            active = active[regions.room(self.scenario, active) > 0]
            if len(active):
                rates, points = self._dirty_paper(regions.of_sets(self.scenario, self.channels, active), rate)
                for each in zip(active, rates, points, strict=True):
                    self._add_set(*each)

    def _add_set(self, active: Mask, rate: float, point: Real) -> None:
        power_w, plant = power.total_power(self.scenario, active), partial(self._plant, active, rate, point)
        self._add(rate, power_w, plant if forms.exists(self.scenario, len(self.channels)) else None)

    def _plant(self, active: Mask, rate: float, point: Real) -> None:
        region = regions.of_sets(self.scenario, self.channels, active[None])
        tree = Tree(region, forms.of(self.scenario, region.channels[0]), point, 0.5 * self.gap * rate)
        self._grow(tree, rate, power.total_power(self.scenario, active))

    def _grow(self, tree: Tree, known: float, power_w: float) -> None:
        enough = max(self.reached * (1 + self.gap) * power_w, self.least_rate) * (1 - 2 * ROUNDING)
        rate, work = tree.turn(enough)
        rate, size = np.fmin(rate, known), tree.region.channels.shape[-1]
        self.effort -= (10 + work) * max(
            1, self.scenario.streams / 3 * (size + self.scenario.users) ** 2 / 64
        )
        if tree.reached >= self.least_rate:
            self.reached = max(self.reached, tree.reached / power_w)
        self._add(rate, power_w, None if tree.settled else partial(self._grow, tree, rate, power_w))
