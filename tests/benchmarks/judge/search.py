"""The search: every chain set, more starts on the best sets, random changes to the leaders, and a polish."""

import itertools

import numpy as np

from mcstudy.dfrc.model.design import objective

from . import limits, starts
from .climbing import Problem, Round

FIRST = (Round(20, 10, 0.3), Round(25, 30, 0.1))
FURTHER = (Round(30, 30, 0.1), Round(40, 30, 0.03))
POLISH = (Round(150, 30, 0.03), Round(150, 100, 0.01), Round(100, 100, 0.003))
FINISH = tuple(Round(40, 300 * 2**step, 0.003, 1e-5 * 2**step) for step in range(10))


def chain_sets(scenario):
    """All but those that tau rules out, and single chains where an angle is to be estimated."""
    sets = np.array(list(itertools.product([False, True], repeat=scenario.antennas)))[1:]
    return sets[(limits.room(scenario, sets) > 0) & (sets.sum(axis=1) > (scenario.max_crb is not None))]


def _leaders(candidates, sets, each):
    """The `each` most promising on each of the `sets` most promising chain sets, best first."""
    groups = {}
    for candidate in sorted(candidates, key=lambda candidate: -candidate.promise):
        groups.setdefault(candidate.active.tobytes(), []).append(candidate)
    return [group[:each] for group in list(groups.values())[:sets]]


def _race(problem, candidates, survivors):
    return problem.climb(problem.climb(candidates, FIRST)[:survivors], FURTHER)


def _finished(problem, candidate):
    """Climb with more and more margin on the limits until the model calls the design feasible."""
    for each in FINISH:
        design = problem.design(problem.climb([candidate], [each])[0])
        if design.feasible:
            break
    return design


def worth(scenario, design):
    """What the scenario maximises; 0 for a design that is not feasible."""
    return objective(scenario, design) if design is not None and design.feasible else 0.0


def _best(problem, finalists):
    """Polish four at a time, until one is feasible. Others are finished only if they promise more."""
    best, promised = None, -np.inf
    for first in range(0, len(finalists), 4):
        for candidate in problem.climb(finalists[first : first + 4], POLISH):
            if candidate.promise > promised + 5e-4 * abs(candidate.promise):
                design = _finished(problem, candidate)
                if worth(problem.scenario, design) > worth(problem.scenario, best):
                    best, promised = design, candidate.promise
        if best is not None:
            break
    return best


def _starts(problem, sets, rng, least):
    """At least `least` starts, and one on each set, with one, two and three kinds of symbol in turn.

    A short pulse tries fewer kinds with each start, and so gets more starts.
    """
    turns = range(-(-least // len(sets)) * max(1, 8 // problem.scenario.symbols))
    return [starts.start(problem, active, rng, 1 + turn % 3) for turn in turns for active in sets]


def _children(problem, groups, sets, rng):
    """The leader on the chain sets one switch or swap away, and the best few with some symbols changed."""
    leader = groups[0][0]
    near = sets[np.isin((sets != leader.active).sum(axis=1), [1, 2])]
    children = [starts.moved(leader, active, rng) for active in rng.permutation(near)[:10]]
    children += [starts.moved(leader, group[0].active, rng) for group in groups[1:]]
    for group in itertools.islice(itertools.cycle([groups[0], *groups]), 20):
        children.append(starts.changed(problem, group[rng.integers(len(group)) // 2], group, rng))
    return children


def search(scenario, channels, rng):
    """The best feasible design found, or None."""
    problem, sets = Problem(scenario, channels), chain_sets(scenario)
    if not len(sets):
        return None
    pool = _race(problem, _starts(problem, sets, rng, 96), 32)
    for kept in (32, 8):
        best_sets = [group[0].active for group in _leaders(pool, kept, 1)]
        pool += _race(problem, _starts(problem, best_sets, rng, 48), 16)

    for kept in (6, 5, 4, 3, 2):
        groups = _leaders(pool, kept, 4)
        children = _children(problem, groups, sets, rng)
        problem.climb([group[0] for group in groups], FURTHER)
        pool += problem.climb(problem.climb(children, FURTHER)[:8], FURTHER)

    return _best(problem, [each for group in _leaders(pool, 8, 2) for each in group])
