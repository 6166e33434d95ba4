"""The figure target_gain, as the logarithm of each target's gain over its floor."""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import log, scaled
from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.compiling import compiled
from mcstudy.dfrc.solvers.kernel.lanes import maximum
from mcstudy.dfrc.solvers.kernel.projection import Projection, gain, lift, project

_LEAST_GAIN = 1e-6


class TargetGain(NamedTuple):
    targets: Projection  # the steering vectors, scaled so that the floor is 1
    gains: Block  # (T,)


@compiled
def log_gains(figure: TargetGain, covariance: Block, logarithms: Block) -> None:
    project(figure.targets, covariance)
    for target in range(len(logarithms)):
        figure.gains[target] = maximum(gain(figure.targets, target), _LEAST_GAIN)
        logarithms[target] = log(figure.gains[target])


@compiled
def fill_slope(figure: TargetGain, weights: Block, slope: Block) -> None:
    """After `log_gains`, `slope` gets the derivative in R of minus their sum under `weights`."""
    vectors, images = figure.targets
    for target in range(len(weights)):
        factor = (0 - weights[target]) / figure.gains[target]
        for chain in range(len(slope)):
            images[target, chain] = scaled(vectors[target, chain], factor)
    lift(figure.targets, slope)
