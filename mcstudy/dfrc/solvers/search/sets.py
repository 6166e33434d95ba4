"""Which chain sets to screen: the most promising of all, or where they are too many, of those that moves
find."""

import itertools
import math
from functools import lru_cache

import numpy as np

from mcstudy.dfrc.model.arrays import Mask, Real
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.promise import Promise

_MOST_LISTED = 1000
_GROWN = 3
"""How many of the best sets of one size are grown by a chain."""
_SWAPPED = 10
"""Swaps are tried among this many of the best chains to add, and as many to drop."""


@lru_cache(maxsize=64)
def all_sets(antennas: int, count: int) -> Mask:
    """Every set of `count` chains, (C, N)."""
    chosen = np.array(list(itertools.combinations(range(antennas), count)))
    sets = np.zeros((len(chosen), antennas), bool)
    np.put_along_axis(sets, chosen, True, axis=1)
    sets.flags.writeable = False
    return sets


class Scout:
    """Hands out the sets of each size that the radar limits allow, most promising first and none twice."""

    def __init__(self, problem: Problem) -> None:
        self._antennas, self.promise = problem.scenario.antennas, Promise(problem)
        self._single = np.eye(self._antennas, dtype=bool)
        self._waiting: dict[int, Mask] = {}
        self._taken: set[bytes] = set()
        self._leaders = {0: np.zeros((1, self._antennas), bool)}

    def lists_all(self, count: int) -> bool:
        return math.comb(self._antennas, count) <= _MOST_LISTED

    def take(self, count: int, most: int) -> Mask:
        """The next `most` sets of `count` chains, or fewer."""
        if not self.lists_all(count):
            return self._fresh(self._climbed(count), most)
        if count not in self._waiting:
            self._waiting[count] = self._allowed(all_sets(self._antennas, count))
        taken, self._waiting[count] = self._waiting[count][:most], self._waiting[count][most:]
        return taken

    def take_near(self, active: Mask, most: int) -> Mask:
        """Like `take`, for the size of `active`. Where not all are listed, they are one swap from it."""
        count = int(active.sum())
        return self.take(count, most) if self.lists_all(count) else self._fresh(self._swaps(active), most)

    def _ranked(self, sets: Mask) -> tuple[Mask, Real]:
        scores = self.promise(sets)
        order = (-scores).argsort(kind="stable")
        return sets[order], scores[order]

    def _allowed(self, sets: Mask) -> Mask:
        sets, scores = self._ranked(sets)
        return sets[scores >= 0]

    def _fresh(self, sets: Mask, most: int) -> Mask:
        allowed, places = self._allowed(sets), []
        for place, key in enumerate(map(bytes, allowed)):
            if key not in self._taken and len(places) < most:
                self._taken.add(key)
                places.append(place)
        return allowed[places]

    def _swaps(self, active: Mask) -> Mask:
        """`active`, then the likeliest sets with one of its chains dropped and another added."""
        order = (-self.promise(active ^ self._single)).argsort(kind="stable")
        dropped, added = order[active[order]][:_SWAPPED], order[~active[order]][:_SWAPPED]
        swapped = active ^ self._single[dropped][:, None] ^ self._single[added]
        return np.concatenate([active[None], swapped.reshape(-1, len(active))])

    def _climbed(self, count: int) -> Mask:
        """The neighbours of the most promising set that growing and then swapping chains finds."""
        for size in range(max(size for size in self._leaders if size <= count) + 1, count + 1):
            grown = np.concatenate([each | self._single[~each] for each in self._leaders[size - 1]])
            sets, scores = self._ranked(grown)
            self._leaders[size] = sets[np.r_[True, scores[1:] != scores[:-1]]][:_GROWN]
        best = self._leaders[count][0]
        for _ in range(self._antennas):
            near = self._swaps(best)
            place = int(self.promise(near).argmax())
            if not place:
                break
            best = near[place]
        self._leaders[count] = np.concatenate([best[None], self._leaders[count][1:]])
        return near
