"""Solve for feasibility itself, where the search for the objective ends outside a floor or a limit.

That search can silence a weak user before its floor takes hold, or settle on a decoding order or on chains
that cannot serve everyone. Here the floors become the objective, with a search of their own: max-min
fairness, with each rate divided by its floor. The radar limits stay, and chains cost nothing. The true
objective is then improved from that design.
"""

import dataclasses
from collections.abc import Callable

from mcstudy.dfrc.model import design, utility
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import ranking
from mcstudy.dfrc.solvers.search.finishing import Finished
from mcstudy.dfrc.solvers.search.precoder_step import PrecoderStep
from mcstudy.errors import InputError

_NO_FLOOR = 1e-6
"""A user without a floor counts as needing this share of the highest one."""


def solve(step: PrecoderStep, search: Callable[[Scenario], Finished]) -> Finished:
    """A feasible design for `step`'s problem, or else the nearest to one. `search` solves any scenario."""
    scenario, channels = step.problem.scenario, step.channels
    found = search(_floors_as_objective(scenario))
    solution, active = found.solution, found.winner.active[0]
    if design.violations(scenario, channels, solution.precoders, active, solution.order):
        return found._replace(feasible=False)
    improved = step.resume(found.winner)
    return ranking.best(scenario, channels, found._replace(feasible=True), improved)._replace(
        winner=improved.winner
    )


def _floors_as_objective(scenario: Scenario) -> Scenario:
    floors = utility.floors(scenario)
    sum_rate = dataclasses.replace(scenario, objective="rate", fairness="sum", weights=1)
    if not any(floors):
        return sum_rate
    weights = tuple(1 / max(floor / max(floors), _NO_FLOOR) for floor in floors)
    min_rate = scenario.min_rate if scenario.min_rate > sum(floors) else 0
    try:
        return dataclasses.replace(
            sum_rate, fairness="max_min", weights=weights, min_user_rate=0, min_rate=min_rate
        )
    except InputError:  # Too few symbols for all users to take turns.
        return sum_rate
