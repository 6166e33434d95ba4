"""Which chain sets to try: a cheap score, and moves that find high scores without listing every set."""

import itertools
import math
from functools import lru_cache

import numpy as np

from mcstudy.dfrc.model import radar
from mcstudy.dfrc.model.arrays import Mask, Real
from mcstudy.dfrc.solvers.search.problem import Problem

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
        self._problem, scenario = problem, problem.scenario
        mean = problem.mean_channel
        self._outer = np.einsum("ki,ji->ikj", mean.conj(), mean, order="C").reshape(scenario.antennas, -1)
        tracking = scenario.mode == "tracking" and not problem.unconstrained
        self._echoes = (
            mean.T.conj()[:, :, None] * radar.tracking_beams(scenario)[:, None] if tracking else None
        )
        self._waiting: dict[int, tuple[Mask, Real]] = {}
        self._seen: set[bytes] = set()
        self._leaders = {0: np.zeros((1, scenario.antennas), bool)}

    def score(self, sets: Mask) -> Real:
        """log det(I + H^H R H / noise) over consumed power, or negative where tau rules a set out.

        R is white, or in tracking mode as near to white as the set's radius lets it stray from the reference.
        """
        problem, users, chosen = self._problem, self._problem.scenario.users, sets.astype(float)
        gram = (chosen @ self._outer.view(float)).view(complex).reshape(-1, users, users)
        room = problem.room(sets)
        if self._echoes is not None:
            beams = (chosen @ self._echoes.reshape(sets.shape[1], -1)).reshape(len(sets), users, -1)
            white = np.clip(0.7 * np.sqrt(np.maximum(room, 0)) / chosen.sum(axis=1), 0.1, 1)[:, None, None]
            gram = white * gram + (1 - white) * beams @ beams.conj().transpose(0, 2, 1)
        noise = 1 + chosen @ problem.leakage.T
        capacity = np.linalg.slogdet(gram / noise[:, :, None] + np.eye(users))[1]
        value = np.maximum(capacity, 0) / problem.consumption(sets)
        return np.where(room > 0, value, np.minimum(room, 0) - 1 / (1 + value))

    def fewest_allowed(self) -> int:
        """A lower bound on the chains that tau allows: every entry of the reference that is lost costs 1."""
        scenario = self._problem.scenario
        spare = scenario.tau / self._problem.energy**2
        if self._problem.setup.spectral or spare >= scenario.antennas**2:
            return 1
        if scenario.mode == "tracking" and len(scenario.target_angles_deg) == 1:
            return max(math.ceil(math.sqrt(scenario.antennas**2 - spare)), 1)
        return max(math.ceil(scenario.antennas - spare), 1)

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
        return math.comb(self._problem.scenario.antennas, count) <= _MOST_LISTED

    def _explore(self, count: int) -> None:
        """List all sets if they are few, or else grow the best smaller ones and swap until none improves."""
        if self.lists_all(count):
            sets = all_sets(self._problem.scenario.antennas, count)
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
