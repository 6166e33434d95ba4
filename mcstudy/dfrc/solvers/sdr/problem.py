"""The relaxed problem that all four algorithms work on."""

from dataclasses import dataclass

import numpy as np

from mcstudy.dfrc.model import radar, schemes, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.design import relaxed_efficiency
from mcstudy.dfrc.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Problem:
    """A scenario with its channel samples."""

    scenario: Scenario
    channels: Complex
    """(M, K, N)."""
    usable: Mask
    """The chains that may be on, (N,)."""

    @property
    def has_common(self) -> bool:
        return schemes.of(self.scenario).common

    def relaxed_ee(self, precoders: Complex, indicator: Real) -> float:
        """updateEE: the model's EE, with the indicator not rounded."""
        return relaxed_efficiency(self.scenario, self.channels, precoders, indicator)

    def mismatch(self, precoders: Complex, indicator: Real) -> float:
        sent = transmitter.transmit(self.scenario, precoders, indicator)
        return radar.mismatch(self.scenario, transmitter.covariance(sent))

    def radar_room(self) -> float:
        """What is left of tau once the chains that must stay off have taken their share."""
        return self.scenario.tau - float(radar.mismatch_floor(self.scenario, self.usable))

    def at_full_power(self, precoders: Complex) -> Complex:
        """Scale onto the power constraint, which the paper imposes on idle chains too.

        Under "total", chains that must stay off lend no power to the usable ones.
        """
        usable = transmitter.scale_to_power(self.scenario, precoders, self.usable)
        return usable + transmitter.scale_to_power(self.scenario, precoders, ~self.usable)

    def power_pools(self) -> Real:
        """One row for each power constraint, which averages the chains that share it, (pools, N)."""
        if self.scenario.power_constraint == "per_antenna":
            return np.eye(self.scenario.antennas)
        return np.array([pool / pool.sum() for pool in (self.usable, ~self.usable) if pool.any()])
