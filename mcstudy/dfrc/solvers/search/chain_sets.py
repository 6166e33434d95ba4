"""Which chain sets to screen: the most promising of all, or of those that add and swap moves find."""

import itertools
import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from mcstudy.dfrc.model.arrays import Mask, Real
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.set_score import SetScore

_MOST_LISTED = 1000
_GROWN = 4
"""How many of the best sets of one size are grown by a chain."""
_POOL = 64
_SWAPPED = 12
"""In a set with more chains than this, swaps are tried among this many to drop and as many to add."""


@lru_cache(maxsize=64)
def all_sets(antennas: int, count: int) -> Mask:
    """Every set of `count` chains, (C, N)."""
    chosen = np.array(list(itertools.combinations(range(antennas), count)))
    sets = np.zeros((len(chosen), antennas), bool)
    np.put_along_axis(sets, chosen, True, axis=1)
    sets.flags.writeable = False
    return sets


class RankedSets:
    """The sets of each size that the radar limits allow, in the order of their score and none twice."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._antennas = problem, problem.scenario.antennas
        self._single = np.eye(self._antennas, dtype=bool)
        self._waiting: dict[int, Mask] = {}
        self._pools: dict[int, tuple[Mask, Real]] = {}
        self._near: dict[bytes, tuple[Mask, Real]] = {}
        self._taken: set[bytes] = set()
        self._leaders = {0: np.zeros((1, self._antennas), bool)}

    @cached_property
    def score(self) -> SetScore:
        return SetScore(self._problem)

    def lists_all(self, count: int) -> bool:
        return math.comb(self._antennas, count) <= _MOST_LISTED

    def take(self, count: int, most: int) -> Mask:
        """The next `most` sets of `count` chains, or fewer."""
        if not self.lists_all(count):
            return self._fresh(*self._greedy_search(count), most)
        if count not in self._waiting:
            sets = all_sets(self._antennas, count)
            order_matters = len(sets) > most or self._problem.direct_limits
            self._waiting[count] = sets[
                _allowed(self.score(sets)) if order_matters else self._problem.feasibility.left(sets) > 0
            ]
        taken, self._waiting[count] = self._waiting[count][:most], self._waiting[count][most:]
        return taken

    def take_near(self, active: Mask, most: int) -> Mask:
        """Like `take`, for the size of `active`. Where not all are listed, they are one swap from it."""
        count = int(active.sum())
        return self.take(count, most) if self.lists_all(count) else self._fresh(*self._swaps(active), most)

    def _fresh(self, sets: Mask, scores: Real, most: int) -> Mask:
        places: list[int] = []
        for place in _allowed(scores).tolist():
            if (key := sets[place].tobytes()) not in self._taken:
                self._taken.add(key)
                places.append(place)
                if len(places) == most:
                    break
        return sets[places]

    def _swaps(self, active: Mask) -> tuple[Mask, Real]:
        """`active`, then the likeliest sets with one chain dropped and another added; and their scores."""
        if (key := active.tobytes()) in self._near:
            return self._near[key]
        order = (-self.score(active ^ self._single)).argsort(kind="stable")
        dropped, added = order[active[order]], order[~active[order]]
        if len(dropped) > _SWAPPED:
            dropped, added = dropped[:_SWAPPED], added[:_SWAPPED]
        swapped = active ^ self._single[dropped][:, None] ^ self._single[added]
        sets = np.concatenate([active[None], swapped.reshape(-1, len(active))])
        return self._near.setdefault(key, (sets, self.score(sets)))

    def _greedy_search(self, count: int) -> tuple[Mask, Real]:
        """Promising sets of `count` chains: grow the best smaller ones, then swap the best in turn."""
        for size in range(max(size for size in self._leaders if size <= count) + 1, count + 1):
            grown = np.concatenate([each | self._single[~each] for each in self._leaders[size - 1]])
            self._leaders[size] = _best_distinct(grown, self.score(grown))[0][:_GROWN]
        if count in self._pools:
            return self._pools[count]
        pool, scores = _best_distinct(self._leaders[count], self.score(self._leaders[count]))
        swapped: set[bytes] = set()
        while fresh := [each for each in pool[:_GROWN] if each.tobytes() not in swapped]:
            swapped.add(fresh[0].tobytes())
            near, near_scores = self._swaps(fresh[0])
            pool, scores = _best_distinct(np.concatenate([pool, near]), np.concatenate([scores, near_scores]))
        self._leaders[count], self._pools[count] = pool[:_GROWN], (pool, scores)
        return pool, scores


def _allowed(scores: Real) -> NDArray[np.intp]:
    """The places of the sets that no radar limit rules out, most promising first."""
    return (-scores).argsort(kind="stable")[: np.count_nonzero(scores >= 0)]


def _best_distinct(sets: Mask, scores: Real) -> tuple[Mask, Real]:
    """The `_POOL` sets of highest score, once each, with their scores."""
    order = (-scores).argsort(kind="stable")[: 2 * _POOL]
    places = list({sets[place].tobytes(): place for place in order.tolist()}.values())[:_POOL]
    return sets[places], scores[places]
