"""A scheme must not lose to one whose designs are all its own too.

Where a design makes little use of what only its scheme can do, the optimum may lie on the edge of the scheme,
which gradient steps approach slowly, or among the contained scheme's many local optima. There the contained
scheme is solved too, by the search that it would get by itself, and the better design is kept.
"""

import dataclasses
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import ranking
from mcstudy.dfrc.solvers.search.candidates import Singles
from mcstudy.dfrc.solvers.search.finishing import Finished
from mcstudy.dfrc.solvers.solution import Solution
from mcstudy.errors import InputError

Solve = Callable[[Scenario], Finished]


class _Contained(NamedTuple):
    scheme: str
    beyond: Callable[[Singles], float]
    """The part of `Finished.rates` that this scheme cannot carry. RSMA's column 0 is the common stream."""
    little: float
    """The share of the whole rate under which that counts as little."""
    users: int | None = None
    """How many users there must be for it to be a special case."""


_CONTAINED = {
    "rsma": (
        _Contained("sdma", lambda rates: rates[:, 0].sum(), 0.012),
        _Contained("multicast", lambda rates: rates[:, 1:].sum(), 0.02),
        _Contained("noma", lambda rates: rates[:, 1:].sum(axis=0).min(), 0.01, users=2),
    ),
    "sdma": (_Contained("oma", lambda rates: rates.sum() - rates.max(axis=1).sum(), 0.005),),
}


def best_of_contained(scenario: Scenario, channels: Complex, solve: Solve) -> Finished:
    """What `solve` finds for `scenario`, or for a contained scheme if that is better."""
    best = solve(scenario)
    for contained in _contained_nearby(scenario, best):
        rival = best_of_contained(contained, channels, solve)
        best = ranking.best(scenario, channels, best, rival._replace(solution=_without_order(rival.solution)))
    return best


def from_sdma(
    scenario: Scenario, channels: Complex, solve: Solve, fit: Callable[[Mask], Finished]
) -> Finished:
    """The same for RSMA, the other way round, which saves a search where the common stream seldom gains.

    SDMA chooses the chains, and `fit` finds RSMA's precoders on them. RSMA gets a search of its own only if
    those use the common stream. With over 16 chains on, that saves a third of the time.
    """
    sdma = dataclasses.replace(scenario, scheme="sdma")
    rival = solve(sdma)
    best = fit(rival.solution.indicator > 0)
    if not rival.feasible or sdma not in _contained_nearby(scenario, best):
        best = ranking.best(scenario, channels, best, best_of_contained(scenario, channels, solve))
    return ranking.best(scenario, channels, best, rival)


def _contained_nearby(scenario: Scenario, found: Finished) -> Iterator[Scenario]:
    """`scenario` under each contained scheme that could carry nearly all the rate of what was `found`."""
    if scenario.scheme not in _CONTAINED or scenario.users == 1 or not found.meets_radar:
        return
    whole = found.rates.sum()
    for scheme, beyond, little, users in _CONTAINED[scenario.scheme]:
        if users in (None, scenario.users) and beyond(found.rates) < little * whole:
            try:
                contained = dataclasses.replace(scenario, scheme=scheme)
            except InputError:  # It has no meaning there, as fairness has with too few symbols to take turns.
                continue
            yield contained


def _without_order(solution: Solution) -> Solution:
    """Two-user NOMA as RSMA: the stream that both users decode is a common stream."""
    if solution.order is None:
        return solution
    columns = np.arange(solution.precoders.shape[-1])
    columns[[0, 1 + solution.order[0]]] = 1 + solution.order[0], 0
    return dataclasses.replace(solution, precoders=solution.precoders[..., columns], order=None)
