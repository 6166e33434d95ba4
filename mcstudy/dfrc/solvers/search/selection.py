"""What `discrete` and `exhaustive` share: from screened chain sets to a design that is really feasible."""

from collections.abc import Callable

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import contained_schemes, effort, local_search, phase_one, ranking
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.feasibility import Feasibility
from mcstudy.dfrc.solvers.search.finishing import Finished
from mcstudy.dfrc.solvers.search.precoder_step import PrecoderStep
from mcstudy.dfrc.solvers.solution import Solution

Screener = Callable[[int], list[Candidates]]
"""Gives rough solves of the sets worth refining, among those with at least so many chains."""

_NEARLY_FEASIBLE = 0.01


def _best_feasible(step: PrecoderStep, screen_from: Screener, search: contained_schemes.Solve) -> Finished:
    """Refine the screened sets. If none seems feasible, or the winner fails, go through phase one."""
    problem, rough, slack = step.problem, screen_from(1), step.effort.to_restart.slack
    if not rough:
        return step.fit(np.ones(problem.scenario.antennas, bool))
    failed: list[Mask] = []
    if any(ranking.is_feasible(ranking.values(problem, each, slack).max()) for each in rough):
        if (finished := _refined(step, rough)).feasible:
            return finished
        failed.append(finished.winner.active[0])
    best = phase_one.solve(step, search)
    if best.meets_radar and not best.feasible:
        return best
    found = [best, _on_other_sets(step, screen_from, failed) or best]
    if best.feasible and problem.per_watt:  # Phase one does not count the chains' power.
        found.append(step.refine(local_search.improve(step.rough, best.winner, _NEARLY_FEASIBLE, 1)))
    return ranking.best(problem.scenario, step.channels, *found)


def _on_other_sets(step: PrecoderStep, screen_from: Screener, failed: list[Mask]) -> Finished | None:
    """The first feasible winner, since estimates can flatter a set, and too few symbols keep it from tau.

    A failed count gets one more try, and then rises by doubling steps.
    """
    while rough := _without(
        screen_from(int(failed[-1].sum()) + 2 ** len(failed) // 4 if failed else 1), failed
    ):
        if (finished := step.refine(rough)).feasible:
            return finished
        failed = [*failed, finished.winner.active[0]]
    return None


def _refined(step: PrecoderStep, rough: list[Candidates]) -> Finished:
    """Where chains cost nothing, a winner that leaves some off must also beat the design on all."""
    finished, problem = step.refine(rough), step.problem
    every_chain = np.ones(problem.scenario.antennas, bool)
    if problem.per_watt or finished.winner.active.all() or not problem.feasibility.allows(every_chain):
        return finished
    return max(finished, step.fit(every_chain), key=lambda each: (each.feasible, each.value))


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

    def first_try(each: Scenario) -> Finished:
        step = PrecoderStep(each, channels, plan)
        rough = search(step)(1)
        return _refined(step, rough) if rough else step.fit(np.ones(each.antennas, bool))

    def solve(each: Scenario) -> Finished:
        step = PrecoderStep(each, channels, plan)
        return _best_feasible(step, search(step), first_try)

    if scenario.scheme == "rsma" and len(channels) == 1 and Feasibility(scenario).dense:
        return contained_schemes.from_sdma(
            scenario, channels, solve, PrecoderStep(scenario, channels, plan).fit
        ).solution
    return contained_schemes.best_of_contained(scenario, channels, solve).solution


def on_given_chains(scenario: Scenario, channels: Complex, active: Mask, plan: effort.Plan) -> Solution:
    """The precoder step alone."""

    def solve(each: Scenario) -> Finished:
        step = PrecoderStep(each, channels, plan)
        if (finished := step.fit(active)).feasible or not step.problem.feasibility.allows(active):
            return finished
        return phase_one.solve(step, lambda other: PrecoderStep(other, channels, plan).fit(active))

    return contained_schemes.best_of_contained(scenario, channels, solve).solution
