"""The limit min_pd: a floor on the beampattern toward each target.

The paper's detector sees only the pulse's mean gain. The GLRT also prefers its symbols' gains g_l to be
even: its miss probability follows the mean of log(1 + curvature g_l), as in a Chernoff bound. The search
fits the curvature to the exact probability, and corrects the floor by it afterwards.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import add_product, log, scaled
from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, maximum, splat
from mcstudy.dfrc.solvers.kernel.projection import Projection, gain, project
from mcstudy.dfrc.solvers.kernel.record import SHARE

GAIN, CREDIT = range(2)
"""Planes of `Detection.symbols`: a^H R_l a over the floor, later the merit's derivative in a^H R_l a; and the
symbol's part in meeting the floor, later the merit that it gains."""


class Detection(NamedTuple):
    """The floor and the scratch arrays of the limit."""

    symbols: Block  # (2, J, T); without the limit, T is 0
    targets: Projection  # the steering vectors, scaled so that one floor serves all
    floor: float  # on a^H R a for one symbol
    curvature: float  # for gains in units of the floor


@inlined
def _credit(relative: Lanes, curvature: float) -> Lanes:
    """What a symbol's gain counts for: 0 at the floor, with slope 1 there."""
    if not curvature:
        return relative - 1
    return log((1 + curvature * relative) * (1 / (1 + curvature))) * ((1 + curvature) / curvature)


@compiled
def measure_gains(detection: Detection, covariances: Block) -> None:
    """Each slot's gain toward each target, from `covariances`, (J, n, n)."""
    planes = detection.symbols
    for symbol in range(len(covariances)):
        project(detection.targets, covariances[symbol])
        for target in range(planes.shape[2]):
            relative = maximum(gain(detection.targets, target) * (1 / detection.floor), 0)
            planes[GAIN, symbol, target] = relative
            planes[CREDIT, symbol, target] = _credit(relative, detection.curvature)


@inlined
def excess(detection: Detection, target: int, symbols: Block) -> Lanes:
    """The share by which one target misses its floor, after `measure_gains`."""
    total = splat(0)
    for symbol in range(len(symbols)):
        total -= symbols[symbol, SHARE] * detection.symbols[CREDIT, symbol, target]
    return total


@inlined
def weigh(detection: Detection, target: int, multiplier: Lanes) -> None:
    """Turn one target's planes into their later meaning."""
    planes, curvature = detection.symbols, detection.curvature
    for symbol in range(planes.shape[1]):
        slope = (1 + curvature) / (1 + curvature * planes[GAIN, symbol, target])
        planes[GAIN, symbol, target] = multiplier * slope * (-1 / detection.floor)
        planes[CREDIT, symbol, target] *= multiplier


@compiled
def add_slope(detection: Detection, symbol: int, weight: Lanes, slope: Block) -> Lanes:
    """Add `weight` times the merit's derivative in one slot's covariance; return the slot's credit."""
    steering, credit = detection.targets.vectors, splat(0)
    for target in range(len(steering)):
        credit += detection.symbols[CREDIT, symbol, target]
        for i in range(len(slope)):
            left = scaled(steering[target, i], weight * detection.symbols[GAIN, symbol, target])
            for j in range(len(slope)):
                slope[i, j] = add_product(slope[i, j], left, steering[target, j])
    return credit
