"""A scheme must not lose to one whose designs are all its own too.

Where a design makes little use of what only its scheme can do, the optimum may lie on the edge of the scheme,
which gradient steps approach slowly, or among the poorer scheme's many local optima. There the poorer scheme
is solved too, by the very search that it would get by itself, and the better design is kept.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model import power, rates, service, transmitter, utility
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search.finishing import Finished
from mcstudy.dfrc.solvers.solution import Solution
from mcstudy.errors import InputError


class _Poorer(NamedTuple):
    scheme: str
    beyond: Callable[[Real, Real], float]
    """From each symbol's common rate, (L,), and private rates, (L, K), the sum that this scheme cannot
    carry."""
    little: float
    """The share of the whole rate under which that counts as little."""
    users: int | None = None
    """How many users there must be for it to be a special case."""


_POORER = {
    "rsma": (
        _Poorer("sdma", lambda common, private: common.sum(), 0.012),
        _Poorer("multicast", lambda common, private: private.sum(), 0.02),
        _Poorer("noma", lambda common, private: private.sum(axis=0).min(), 0.01, users=2),
    ),
    "sdma": (_Poorer("oma", lambda common, private: private.sum() - private.max(axis=1).sum(), 0.005),),
}
_MOST_CHAINS = 16
"""With more, a second search takes as long as many designs, and the schemes' searches differ little."""


def best_of_contained(
    scenario: Scenario, channels: Complex, solve: Callable[[Scenario], Finished]
) -> Finished:
    """What `solve` finds for `scenario`, or for a poorer scheme if that is better."""
    best = solve(scenario)
    if scenario.scheme not in _POORER or scenario.users == 1 or not best.meets_radar:
        return best
    if best.solution.indicator.sum() > _MOST_CHAINS:
        return best
    sent = transmitter.transmit(scenario, best.solution.precoders, best.solution.indicator)
    common, private = rates.average_rates(scenario, sent, channels)
    common = common.min(axis=1)
    for scheme, beyond, little, users in _POORER[scenario.scheme]:
        if users not in (None, scenario.users) or beyond(common, private) >= little * (
            common.sum() + private.sum()
        ):
            continue
        try:
            poorer = dataclasses.replace(scenario, scheme=scheme)
        except InputError:  # It has no meaning there, as max-min fairness with too few symbols to take turns.
            continue
        rival = best_of_contained(poorer, channels, solve)
        rival = rival._replace(solution=_without_order(rival.solution))
        best = max(
            best, rival, key=lambda each: (each.feasible, _objective(scenario, channels, each.solution))
        )
    return best


def _without_order(solution: Solution) -> Solution:
    """Two-user NOMA as RSMA: the stream that both users decode is a common stream."""
    if solution.order is None:
        return solution
    columns = np.arange(solution.precoders.shape[-1])
    columns[[0, 1 + solution.order[0]]] = 1 + solution.order[0], 0
    return dataclasses.replace(solution, precoders=solution.precoders[..., columns], order=None)


def _objective(scenario: Scenario, channels: Complex, solution: Solution) -> float:
    served = service.serve(
        scenario, transmitter.transmit(scenario, solution.precoders, solution.indicator), channels
    )
    return utility.objective(scenario, served.utility, power.total_power(scenario, solution.indicator))
