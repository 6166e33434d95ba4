"""NOMA's decoding order: where the search starts, and how it moves."""

import itertools

import numpy as np
from numpy.typing import NDArray

from mcstudy.dfrc.solvers.search import ranking
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.effort import Shortlist
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round
from mcstudy.dfrc.solvers.search.starts import EVERYONE, Starts

_MOST_MOVES = 4
_LEADER = Shortlist(1, 0)


def first(problem: Problem) -> NDArray[np.intp]:
    """The orders that screen the chain sets, (orders, K). With two users these are all.

    The weakest user is usually decoded first, since every later one must decode its stream too. But the last
    stream is the cheapest to serve, so the user whose rate counts most may deserve that place.
    """
    strengths = (abs(problem.channels) ** 2).sum(axis=(0, 2))
    by_strength = strengths.argsort(kind="stable")
    by_weight = np.lexsort((strengths, problem.weights))
    swapped = np.r_[by_strength[:-2], by_strength[:-3:-1]]
    return np.unique([by_strength, swapped if np.array_equal(by_weight, by_strength) else by_weight], axis=0)


def search(
    problem: Problem, starts: Starts, leaders: Candidates, steps: tuple[Round, ...]
) -> list[Candidates]:
    """Move one user at a time on the best of `leaders` while that helps; then all take its order."""
    best, values = ranking.shortlist(problem, leaders, _LEADER)
    seen: set[tuple[int, ...]] = set()
    for _ in range(_MOST_MOVES):
        moves = [order for order in _moves(best.orders[0].tolist()) if order not in seen]
        if not moves:
            break
        seen.update(moves)
        tried = starts(best.active.repeat(len(moves), axis=0), (EVERYONE,), best.slots, np.array(moves))
        problem.improve(tried, steps)
        rival, rival_values = ranking.shortlist(problem, tried, _LEADER)
        if rival_values[0] < values[0] * (1 + ranking.SAME_VALUE):
            break
        best, values = rival, rival_values
    return [
        best,
        starts(leaders.active, (EVERYONE,), leaders.slots, best.orders.repeat(leaders.size, axis=0)),
    ]


def _moves(order: list[int]) -> list[tuple[int, ...]]:
    """`order`, and every one that has one user in another place."""
    found = []
    for old, new in itertools.product(range(len(order)), repeat=2):
        rest = order[:old] + order[old + 1 :]
        found.append((*rest[:new], order[old], *rest[new:]))
    return list(dict.fromkeys(found))
