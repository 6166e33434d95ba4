"""What `discrete` and `exhaustive` share: from screened chain sets to a design that is really feasible."""

from collections.abc import Callable

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import contained_schemes, effort
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.feasibility import Feasibility
from mcstudy.dfrc.solvers.search.finishing import Finished
from mcstudy.dfrc.solvers.search.precoder_step import PrecoderStep
from mcstudy.dfrc.solvers.solution import Solution

Screener = Callable[[int], list[Candidates]]
"""Gives rough solves of the sets worth refining, among those with at least so many chains."""

_CAREFUL_TRIES = 4


def _best_feasible(step: PrecoderStep, screen_from: Screener) -> Finished:
    """Refine the sets that `screen_from(least count)` offers, and go on to others while the winner fails.

    Estimates can flatter a set into a floor, and too few symbols can keep it from tau. A failed set's count
    gets one more try. Then the count rises: by one at first, later by doubling steps. When the most chains
    that the limits allow fail too, they are the (infeasible) answer.
    """
    antennas = step.problem.scenario.antennas
    every_chain, least, fallback = np.ones(antennas, bool), 1, None
    failed: list[Mask] = []
    while least <= antennas and (rough := _without(screen_from(least), failed)):
        finished = step.refine(rough)
        active = finished.solution.indicator > 0
        if finished.feasible or (active.all() and step.problem.per_watt):
            return finished
        if fallback is None:
            fallback = finished if active.all() else step.fit(every_chain)
            if fallback.meets_radar and not fallback.feasible:
                break
        count = int(active.sum())
        again = any(each.sum() == count for each in failed)
        failed.append(active)
        if step.problem.per_watt or len(failed) > _CAREFUL_TRIES:
            least = count + (
                again if len(failed) <= _CAREFUL_TRIES else 2 ** (len(failed) - _CAREFUL_TRIES - 1)
            )
    return fallback or step.fit(every_chain)


def _without(stacks: list[Candidates], failed: list[Mask]) -> list[Candidates]:
    if not failed:
        return stacks
    left = (
        stack.take(np.flatnonzero((stack.active[:, None] != failed).any(axis=2).all(axis=1)))
        for stack in stacks
    )
    return [stack for stack in left if stack.size]


def on_best_chains(
    scenario: Scenario, channels: Complex, plan: effort.Plan, search: Callable[[PrecoderStep], Screener]
) -> Solution:
    """The precoder step, on the sets that `search` screens."""

    def solve(each: Scenario) -> Finished:
        step = PrecoderStep(each, channels, plan)
        return _best_feasible(step, search(step))

    if scenario.scheme == "rsma" and len(channels) == 1 and Feasibility(scenario).dense:
        return contained_schemes.from_sdma(
            scenario, channels, solve, PrecoderStep(scenario, channels, plan).fit
        ).solution
    return contained_schemes.best_of_contained(scenario, channels, solve).solution


def on_given_chains(scenario: Scenario, channels: Complex, active: Mask, plan: effort.Plan) -> Solution:
    """The precoder step alone."""
    return contained_schemes.best_of_contained(
        scenario, channels, lambda each: PrecoderStep(each, channels, plan).fit(active)
    ).solution
