"""Which candidates lead, and which go on to the next stage."""

import numpy as np

from mcstudy.dfrc.model import design
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel import record
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.effort import Shortlist
from mcstudy.dfrc.solvers.search.finishing import Finished
from mcstudy.dfrc.solvers.search.problem import Problem

SAME_VALUE = 1e-3
"""Two candidates on one set whose values differ by less than this share are taken for the same optimum."""
_DEMOTED = 1e-30


def values(problem: Problem, candidates: Candidates, slack: float) -> Real:
    """The estimated objective. Those that miss a floor or a limit by more than the share `slack` rank below
    all others, the nearest first. tau needs no such care: what it would cost is in the estimate."""
    utility, shortfall = candidates.utility, candidates.numbers[:, record.SHORTFALL]
    plain = utility / problem.consumption(candidates.active)
    floor = problem.options.sum_floor if problem.linear else 0.0
    if max(shortfall.tolist()) <= slack and min(utility.tolist()) >= floor * (1 - slack):
        return plain
    if floor:
        shortfall = np.maximum(shortfall, 1 - utility / floor)
    return np.where(shortfall > slack, _DEMOTED / (shortfall + 1.0), plain)


def is_feasible(value: float) -> bool:
    """Whether `value` came from a candidate that was not demoted."""
    return value > _DEMOTED


def shortlist(problem: Problem, candidates: Candidates, rule: Shortlist) -> tuple[Candidates, list[float]]:
    """The best candidates and their values, the leader first, without repeats of one optimum."""
    each = values(problem, candidates, rule.slack).tolist()
    order = sorted(range(len(each)), key=each.__getitem__, reverse=True)
    chosen: list[int] = []
    kept: dict[bytes, list[float]] = {}
    for index in order:
        if len(chosen) == rule.most or each[index] < each[order[0]] * (1 - rule.window):
            break
        siblings = kept.setdefault(candidates.active[index].tobytes(), [])
        if not siblings or (siblings[-1] > each[index] * (1 + SAME_VALUE) and len(siblings) < rule.per_set):
            chosen.append(index)
            siblings.append(each[index])
    return candidates.take(chosen), [each[index] for index in chosen]


def best(scenario: Scenario, channels: Complex, *found: Finished) -> Finished:
    """The best of some designs by the model itself, since they may come from different problems."""

    def merit(each: Finished) -> tuple[bool, bool, float]:
        solution = each.solution
        value = design.objective_of(
            scenario, channels, solution.precoders, solution.indicator, solution.order
        )
        return each.feasible, each.meets_radar, value

    return max(found, key=merit)
