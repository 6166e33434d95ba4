"""Improve a chain set on a large array, by what each antenna is worth to the precoders already found.

Under a radar's beam the channels alone say little of that worth, and the sets are too many to screen. So
every antenna is switched by itself from the leader's beams, which takes few steps, and the best switches are
combined.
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
_LEAST_GAIN = 3e-4


def climb(problem: Problem, leader: Candidates, leeway: float) -> list[Candidates]:
    """The candidates of each move from the one `leader`, until a move gains nothing."""
    stacks, single = [], np.eye(leader.active.shape[1], dtype=bool)
    for _ in range(_MOST_MOVES):
        active = leader.active[0]
        probes = _moved(leader, active ^ single)
        problem.improve(probes, _PROBE)
        order = (-probes.utility / problem.consumption(probes.active)).argsort(kind="stable")
        added, dropped = single[order[~active[order]]], single[order[active[order]]]
        switches = [added[:more].any(axis=0) | dropped[:fewer].any(axis=0) for more, fewer in _BATCHES]
        switches += [added[a] | dropped[d] for a, d in _SECOND_CHOICES if a < len(added) and d < len(dropped)]
        sets = np.array(
            [active, *(each for each in active ^ switches if each.any() and problem.room.allows(each))]
        )
        stacks.append(moved := _moved(leader, sets))
        moved.numbers[:, record.RADIUS] = problem.room.radius(sets)
        problem.improve(moved, _SETTLE)
        values = ranking.values(problem, moved, leeway)
        if values.max() < values[0] * (1 + _LEAST_GAIN):
            break
        leader = moved.take([int(values.argmax())])
    return stacks


def _moved(leader: Candidates, sets: Mask) -> Candidates:
    """The leader's state on each of `sets`. Its beams still hold a start for every idle chain."""
    return leader.take([0] * len(sets))._replace(active=sets)
