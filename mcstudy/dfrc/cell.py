"""All that is known of one solved cell, from which its outputs are read."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcstudy.dfrc.caveats import Sampler
from mcstudy.dfrc.model import transmitter
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.design import Design
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.solution import Solution


@dataclass(frozen=True, kw_only=True, eq=False)
class Draw:
    """The random part of a cell."""

    channels: Complex
    """The samples to design on, (M, K, N)."""
    holdout: Complex | None
    """Fresh samples around the same estimate, or None under perfect CSIT."""
    fresh: Sampler | None
    """Draws more such samples, or None under perfect CSIT."""
    rest: np.random.Generator
    """The generator as the channels have left it."""

    def rng(self) -> np.random.Generator:
        """The same further random numbers for whoever asks, so that no output depends on the others."""
        return copy.deepcopy(self.rest)


@dataclass(frozen=True, kw_only=True, eq=False)
class Cell:
    """One design, with the problem and the solve that it came from."""

    scenario: Scenario
    draw: Draw
    solution: Solution
    solve_time_s: float
    design: Design
    settings: Mapping[str, Any]
    """The cell's parameters, for the extras that have some of their own."""

    @cached_property
    def sent(self) -> transmitter.Transmission:
        return transmitter.transmit(self.scenario, self.design.precoders, self.design.active)
