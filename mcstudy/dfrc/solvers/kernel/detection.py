"""The limit min_pd: a floor on the beampattern toward each target.

The paper's detector sees only the pulse's mean gain. The GLRT also prefers its symbols' gains g_l to be
even: its miss probability follows the mean of log(1 + curvature g_l), as in a Chernoff bound. The search
fits the curvature to the exact probability, and corrects the floor by it afterwards.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import add_product, constrain, inner, log, product, scaled
from mcstudy.dfrc.solvers.kernel.blocks import Block, transposed, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, maximum, pair, splat
from mcstudy.dfrc.solvers.kernel.record import SHARE

GAIN, CREDIT = range(2)
"""Planes of `Detection.symbols`: a^H R_l a over the floor, later the merit's derivative in a^H R_l a; and the
symbol's part in meeting the floor, later the merit that it gains."""


class Detection(NamedTuple):
    """The floor and the scratch arrays of the limit."""

    symbols: Block  # (2, J, T); without the limit, T is 0
    lit: Block  # (T, n)
    floor: float  # on a^H R a for one symbol
    curvature: float  # for gains in units of the floor


@inlined
def _credit(gain: Lanes, curvature: float) -> Lanes:
    """What a symbol's gain counts for: 0 at the floor, with slope 1 there."""
    if not curvature:
        return gain - 1
    return log((1 + curvature * gain) * (1 / (1 + curvature))) * ((1 + curvature) / curvature)


@compiled
def measure_gains(detection: Detection, probes: Block, covariances: Block) -> None:
    """Each symbol's gain toward each target, from `covariances`, (J, n, n)."""
    lit, planes = detection.lit, detection.symbols
    steering = view(probes, 0, lit.shape, pair(0, 0))
    for symbol in range(len(covariances)):
        product(lit, steering, transposed(covariances[symbol]), False)
        for target in range(len(lit)):
            gain = splat(0)
            for chain in range(lit.shape[1]):
                gain += inner(lit[target, chain], steering[target, chain])
            planes[GAIN, symbol, target] = gain = maximum(gain * (1 / detection.floor), 0)
            planes[CREDIT, symbol, target] = _credit(gain, detection.curvature)


@compiled
def hold_target(
    detection: Detection, target: int, symbols: Block, multiplier: Lanes, penalty: Lanes, margin: float
) -> tuple[Lanes, Lanes, Lanes]:
    """One target's term of the merit, its next multiplier and its excess. Fills the derivatives."""
    planes, curvature, excess = detection.symbols, detection.curvature, splat(margin)
    for symbol in range(len(symbols)):
        excess -= symbols[symbol, SHARE] * planes[CREDIT, symbol, target]
    term, pull = constrain(multiplier, penalty, excess)
    for symbol in range(len(symbols)):
        slope = (1 + curvature) / (1 + curvature * planes[GAIN, symbol, target])
        planes[GAIN, symbol, target] = pull * slope * (-1 / detection.floor)
        planes[CREDIT, symbol, target] *= pull
    return term, pull, excess


@compiled
def add_slope(detection: Detection, probes: Block, symbol: int, weight: Lanes, slope: Block) -> Lanes:
    """Add `weight` times the merit's derivative in one symbol's covariance; return the symbol's credit."""
    credit = splat(0)
    for target in range(len(detection.lit)):
        credit += detection.symbols[CREDIT, symbol, target]
        for i in range(len(slope)):
            left = scaled(probes[target, i], weight * detection.symbols[GAIN, symbol, target])
            for j in range(len(slope)):
                slope[i, j] = add_product(slope[i, j], left, probes[target, j])
    return credit
