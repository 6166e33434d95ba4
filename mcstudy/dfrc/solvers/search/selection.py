"""What `discrete` and `exhaustive` share: from screened chain sets to a design that is really feasible."""

from collections.abc import Callable

import numpy as np

from mcstudy.dfrc.model import rates, transmitter
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.fitting import Fitter
from mcstudy.dfrc.solvers.solution import Solution


def best_feasible(
    fitter: Fitter, channels: Complex, screen_from: Callable[[int], list[Candidates]]
) -> Solution:
    """Refine the sets that `screen_from(least count)` offers, asking for more chains while the winner fails.

    Estimates can flatter a set into the rate floor, and too few symbols can keep it from tau. When all chains
    together fail, they are the (infeasible) answer.
    """
    antennas = fitter.problem.scenario.antennas
    every_chain = np.ones((1, antennas), bool)
    least, fallback = 1, None
    while least < antennas and (rough := screen_from(least)):
        winner = fitter.refine(rough)
        solution = fitter.solution(winner)
        if _holds(fitter, channels, winner, solution) or winner.active.all():
            return solution
        if fallback is None:
            full = fitter.refine([fitter.screen(every_chain)])
            fallback = fitter.solution(full)
            if full.excess[0] <= 0 and not _holds(fitter, channels, full, fallback):
                break
        least = int(winner.active.sum()) + 1
    return fallback or fitter.fit(every_chain[0])


def _holds(fitter: Fitter, channels: Complex, winner: Candidates, solution: Solution) -> bool:
    scenario = fitter.problem.scenario
    if winner.excess[0] > 0:
        return False
    sent = transmitter.transmit(scenario, solution.precoders, solution.indicator)
    return rates.sum_rate(scenario, sent, channels) >= scenario.min_rate
