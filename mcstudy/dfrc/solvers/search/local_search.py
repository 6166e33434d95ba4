"""Improve a chain set on a large array, by trying its neighbours from the beams already found.

Under a radar's beam the channels do not show what an antenna adds, and a fresh solve is rougher than the
differences between neighbouring sets. On 48 and 64 antennas this wins 0.6%, up to 3%.
"""

import numpy as np

from mcstudy.dfrc.model.arrays import Mask
from mcstudy.dfrc.solvers.kernel import record
from mcstudy.dfrc.solvers.search import ranking
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round

_PROBE = (Round(steps=14),)
_SETTLE = (Round(steps=18), Round(steps=14, penalty=0.4))
_BATCHES = ((1, 1), (2, 2), (3, 3), (4, 4), (6, 6), (1, 0), (2, 1), (3, 2), (0, 1), (1, 2), (2, 3))
"""How many of the best chains to add, and how many of the worst to drop."""
_SECOND_CHOICES = ((0, 1), (1, 0), (1, 1), (2, 0))
"""Single swaps, by the ranks of the chain to add and the chain to drop."""
_MOST_MOVES = 12
_LEAST_GAIN = 1e-4


def improve(problem: Problem, starts: Candidates, slack: float, least: int) -> list[Candidates]:
    """The candidates of all moves from each of `starts` to its best neighbour of `least` chains or more."""
    stacks = []
    for start in range(starts.size):
        leader = starts.take([start])
        for _ in range(_MOST_MOVES):
            near = _neighbours(problem, leader)
            sets = np.concatenate([leader.active, near[near.sum(axis=1) >= least]])
            stacks.append(moved := _moved(leader, sets))
            moved.numbers[:, record.RADIUS] = problem.feasibility.radius(sets)
            problem.improve(moved, _SETTLE)
            values = ranking.values(problem, moved, slack)
            if values.max() < values[0] * (1 + _LEAST_GAIN):
                break
            leader = moved.take([int(values.argmax())])
    return stacks


def _neighbours(problem: Problem, leader: Candidates) -> Mask:
    """Every antenna is switched by itself, which takes few steps, and the best switches are combined."""
    active, single = leader.active[0], np.eye(leader.active.shape[1], dtype=bool)
    switched = active ^ single
    probes = _moved(leader, np.where(switched.any(axis=1, keepdims=True), switched, active))
    problem.improve(probes, _PROBE)
    order = (-probes.utility / problem.consumption(probes.active)).argsort(kind="stable")
    added, dropped = single[order[~active[order]]], single[order[active[order]]]
    switches = [added[:more].any(axis=0) | dropped[:fewer].any(axis=0) for more, fewer in _BATCHES]
    switches += [added[a] | dropped[d] for a, d in _SECOND_CHOICES if a < len(added) and d < len(dropped)]
    sets = active ^ switches
    return sets[[each.any() and problem.feasibility.allows(each) for each in sets]]


def _moved(leader: Candidates, sets: Mask) -> Candidates:
    """The leader's state on each of `sets`. Its beams still hold a start for every idle chain."""
    return leader.take([0] * len(sets))._replace(active=sets)
