"""Which chain sets to try: moves that find promising sets without listing every set."""

import itertools
import math
from functools import lru_cache

import numpy as np

from mcstudy.dfrc.model.arrays import Mask, Real
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.promise import Promise

_MOST_LISTED = 1000
_BEAM = 4
"""How many of the best sets the moves start from."""


@lru_cache(maxsize=64)
def all_sets(antennas: int, count: int) -> Mask:
    """Every set of `count` chains, (C, N)."""
    chosen = np.array(list(itertools.combinations(range(antennas), count)))
    sets = np.zeros((len(chosen), antennas), bool)
    np.put_along_axis(sets, chosen, True, axis=1)
    sets.flags.writeable = False
    return sets


def additions(active: Mask) -> Mask:
    """Every set with one more chain."""
    return active | np.eye(len(active), dtype=bool)[~active]


def swaps(active: Mask) -> Mask:
    """Every set with one chain dropped and another added."""
    single = np.eye(len(active), dtype=bool)
    return (active ^ single[active][:, None] ^ single[~active]).reshape(-1, len(active))


class Scout:
    """Hands out the sets of each size, most promising first and none twice."""

    def __init__(self, problem: Problem) -> None:
        self._antennas, self.score = problem.scenario.antennas, Promise(problem)
        self._waiting: dict[int, tuple[Mask, Real]] = {}
        self._seen: set[bytes] = set()
        self._leaders = {0: np.zeros((1, self._antennas), bool)}

    def take(self, count: int, most: int) -> Mask:
        """The next `most` sets of `count` chains that tau allows, or fewer."""
        if count not in self._waiting:
            self._explore(count)
        sets, scores = self._waiting[count]
        self._waiting[count] = sets[most:], scores[most:]
        return sets[:most][scores[:most] >= 0]

    def take_near(self, active: Mask, most: int) -> Mask:
        """The best `most` sets, one swap from `active`, that were not handed out before."""
        count = int(active.sum())
        if self.lists_all(count):
            return self.take(count, most)
        self._offer(count, swaps(active))
        sets, scores = self._waiting[count]
        near = np.flatnonzero((sets ^ active).sum(axis=1) == 2)[:most]
        self._waiting[count] = np.delete(sets, near, axis=0), np.delete(scores, near)
        return sets[near][scores[near] >= 0]

    def lists_all(self, count: int) -> bool:
        return math.comb(self._antennas, count) <= _MOST_LISTED

    def _explore(self, count: int) -> None:
        """List all sets if they are few, or else grow the best smaller ones and swap until none improves."""
        if self.lists_all(count):
            sets = all_sets(self._antennas, count)
            self._waiting[count] = _ranked(sets, self.score(sets))
        else:
            self._offer(count, np.concatenate([additions(each) for each in self._grown(count - 1)]))
            expanded: set[bytes] = set()
            while fresh := [each for each in self._waiting[count][0][:2] if each.tobytes() not in expanded]:
                expanded.add(fresh[0].tobytes())
                self._offer(count, swaps(fresh[0]))
        self._leaders[count] = self._waiting[count][0][:_BEAM]

    def _grown(self, count: int) -> Mask:
        """The best few sets of `count` chains, by additions alone from the largest size known."""
        for size in range(max(size for size in self._leaders if size <= count) + 1, count + 1):
            sets = _distinct(np.concatenate([additions(each) for each in self._leaders[size - 1]]), set())
            self._leaders[size] = _ranked(sets, self.score(sets))[0][:_BEAM]
        return self._leaders[count]

    def _offer(self, count: int, sets: Mask) -> None:
        sets = _distinct(sets, self._seen)
        known, scores = self._waiting.get(count, (sets[:0], np.empty(0)))
        if len(sets):
            self._waiting[count] = _ranked(
                np.concatenate([known, sets]), np.concatenate([scores, self.score(sets)])
            )


def _ranked(sets: Mask, scores: Real) -> tuple[Mask, Real]:
    order = np.argsort(-scores, kind="stable")
    return sets[order], scores[order]


def _distinct(sets: Mask, seen: set[bytes]) -> Mask:
    """The sets not in `seen`, once each; adds them to it."""
    fresh = {key: index for index, key in enumerate(map(bytes, sets)) if key not in seen}
    seen.update(fresh)
    return sets[list(fresh.values())]
