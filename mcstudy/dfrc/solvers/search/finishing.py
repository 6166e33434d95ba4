"""The last stage: converge one candidate, and make sure that the model agrees with the kernel about it.

The kernel works in single precision, with smoothed minima and a stand-in for the GLRT, and the model allows
no tolerance. So the kernel aims a little inside each floor and limit, and further inside if the model
disagrees.
"""

from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model import design, detection, geometry, scene, transmitter
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.solvers.kernel import batches, record
from mcstudy.dfrc.solvers.search.candidates import Candidates, Singles
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round
from mcstudy.dfrc.solvers.solution import Solution

_LEAST_MARGIN, _MORE_MARGIN = 6e-5, (0, 8e-4, 5e-3)
"""How far inside its floors the kernel aims, as a share of each, and how much further at each try."""
_HOPELESS = 0.01
"""A candidate that misses a floor or a limit by this share, after all its rounds, gets no other try."""
_RATE_ERROR = 2e-3
"""The most that the kernel's converged sum rate can be off by."""
_WASTED_GAIN = 2e-3
"""A beampattern this far above what min_pd needs is worth another try."""


class Finished(NamedTuple):
    """A solution, with what the search needs to know of it."""

    solution: Solution
    value: float
    """The objective in the kernel's units."""
    feasible: bool
    meets_radar: bool
    rates: Singles
    """What each time slot adds to each stream's mean rate, (J, S), in the kernel's units."""
    winner: Candidates
    """Its state in the kernel, from which a related problem can start."""


def finish(problem: Problem, channels: Complex, winner: Candidates, steps: tuple[Round, ...]) -> Finished:
    """Polish the one candidate `winner`, whose shares are whole symbols."""
    finished, gain_floor, radius = None, problem.options.gain_floor, float(winner.numbers[0, record.RADIUS])
    sum_rate = float(_rates(problem, winner).sum())
    for strict in _MORE_MARGIN:
        margin = strict + max(steps[-1].tolerance * 4 / 3, _LEAST_MARGIN)
        winner.numbers[0, record.RADIUS] = radius * (1 - strict)
        problem.tightened(margin, strict, gain_floor, sum_rate).improve(winner, steps, batches.FINISH)
        latest = _judged(problem, channels, winner, steps[-1].tolerance)
        finished = latest if finished is None or latest.feasible or not finished.feasible else finished
        if max(winner.numbers[0, record.EXCESS], winner.numbers[0, record.SHORTFALL]) > _HOPELESS:
            break
        correction = _gain_correction(problem, latest.solution) if problem.options.curvature else 1.0
        binding = winner.numbers[0, record.DETECTION :][: len(problem.scenario.target_angles_deg)].any()
        if latest.feasible and not (binding and correction < 1 - _WASTED_GAIN and not strict):
            break
        if problem.linear and latest.meets_radar and not latest.feasible:
            break
        gain_floor *= correction
    assert finished is not None
    return finished


def _rates(problem: Problem, winner: Candidates) -> Singles:
    return winner.shares[0, :, None] * winner.symbols[0, :, record.RATES : record.RATES + problem.streams]


def _judged(problem: Problem, channels: Complex, winner: Candidates, tolerance: float) -> Finished:
    scenario, numbers, active = problem.scenario, winner.numbers[0].tolist(), winner.active[0]
    order = tuple(winner.orders[0].tolist()) if problem.scheme.successive else None
    converged = numbers[record.CHANGE] <= tolerance
    solution = Solution(problem.precoders(winner), active.astype(float), converged, order=order)
    value, rates = numbers[record.VALUE] / float(problem.consumption(active)), _rates(problem, winner)
    only_tau = problem.plain and not len(problem.setup.tables)
    if (
        only_tau
        and problem.true_snr
        and numbers[record.VALUE] * (1 - _RATE_ERROR) > problem.options.sum_floor
    ):
        inside = numbers[record.EXCESS] <= 0 and bool(problem.feasibility.left(active) > 0)
        return Finished(solution, value, inside, inside, rates, winner)
    broken = design.violations(scenario, channels, solution.precoders, active, order)
    return Finished(solution, value, not broken, not problem.limits.keys() & set(broken), rates, winner)


def _gain_correction(problem: Problem, solution: Solution) -> float:
    """The factor on the symbols' gains toward the targets at which the detector just meets min_pd."""
    scenario = problem.scenario
    covariances = transmitter.symbol_covariances(
        transmitter.transmit(scenario, solution.precoders, solution.indicator)
    )
    gains = geometry.beampattern(covariances, scene.target_steering(scenario))
    factors = np.geomspace(0.5, 2, 57)
    amplitudes = abs(scene.reflections(scenario))[:, None]
    misses = detection.miss_at_gains(scenario, gains[..., None] * factors, amplitudes).max(axis=0)
    return float(np.interp(-np.log1p(-problem.limits["min_pd"]), -np.log(misses + 1e-300), factors))
