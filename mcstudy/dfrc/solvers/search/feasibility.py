"""What the radar limits leave a chain set, before any precoder is sought."""

import math
from functools import cached_property

import numpy as np

from mcstudy.dfrc.model import dac, detection, limits, schemes
from mcstudy.dfrc.model.arrays import Mask, Real
from mcstudy.dfrc.model.scenario import Scenario

_DENSE = 16
_EVEN_PD = 0.7
"""From this Pd up, the GLRT needs the least gain when all symbols have the same."""


class Feasibility:
    """Distances are in the kernel's units: covariances over L P_ant."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, antennas = scenario, scenario.antennas
        self.energy = scenario.antenna_power_w * scenario.symbols
        self.binds = math.sqrt(scenario.tau) <= 2 * antennas * self.energy
        """Whether tau is less than the distance between some two covariances."""
        self.white = self.binds and scenario.mode == "detection"
        """Whether the covariance is held near the identity, which takes many different symbols."""
        self._tau = scenario.tau * (1 - 1e-9) / self.energy**2 if self.binds else math.inf
        self._spectral = scenario.norm == "spectral"
        # The reference is a sum of beams on separate groups of antennas. A white one has a group for each.
        groups = antennas if scenario.mode == "detection" else len(scenario.target_angles_deg)
        self._group_size = antennas // groups
        scheme = schemes.of(scenario)
        self._rank = scenario.symbols * (
            1 if scheme.exclusive else scheme.common + scenario.users * scheme.private
        )

    def _lost(self, sets: Mask) -> Real:
        """The squared distance that the idle chains cause: R is 0 in their rows and columns."""
        size = self._group_size
        if size == 1 and not self._spectral:
            return sets.shape[-1] - sets.sum(axis=-1)
        lit = sets.reshape(*sets.shape[:-1], -1, size).sum(axis=-1)
        if self._spectral:
            return size * (size - lit.min(axis=-1))
        return (size * size - lit * lit).sum(axis=-1)

    def left(self, sets: Mask) -> Real:
        """What the idle chains leave of tau, for each set in (..., N). A set needs more than 0."""
        return self._tau - self._lost(sets)

    def radius(self, sets: Mask) -> Real | float:
        """The distance from the reference that the kernel must keep each set within."""
        if not self.binds or self._spectral:
            return math.sqrt(min(self._tau, 1e12))
        return np.sqrt(np.maximum(self.left(sets), 0))

    @cached_property
    def counts(self) -> list[int]:
        """The numbers of chains that no limit rules out."""
        antennas = self._scenario.antennas
        # No set spreads further about its mean than the array's two ends do.
        least = math.sqrt(float(self._gain_needed((antennas - 1) ** 2 / 4))) * (1 - 1e-9)
        possible = range(max(math.ceil(min(least, antennas + 1)), 1), antennas + 1)
        return [count for count in possible if self._least_mismatch(count) < self._tau]

    @property
    def dense(self) -> bool:
        """Whether the limits keep so many chains on that one search takes as long as many small ones."""
        return self._scenario.antennas > _DENSE and min(self.counts, default=0) > _DENSE

    def allows(self, active: Mask) -> bool:
        """Whether no limit rules out the set `active`."""
        count = int(active.sum())
        reaches = self.gain_needed(active[None])[0] <= count**2 * (1 + 1e-9)
        return (
            bool(reaches and self.left(active) > self._rank_gap(count) * (not self._spectral))
            and count in self.counts
        )

    def gain_needed(self, sets: Mask) -> Real:
        """A gain toward a target that each of `sets` must reach for min_pd and max_crb. n chains reach n^2.

        An angle is read from the spread of the receiving antennas, which are all, or of the sending ones.
        """
        places, counts = np.arange(sets.shape[1]), np.maximum(sets.sum(axis=1), 1)
        variances = sets @ places**2 / counts - (sets @ places / counts) ** 2
        return self._gain_needed(np.maximum(variances, places.var())) + np.zeros(len(sets))

    def _gain_needed(self, variance: Real | float) -> Real | float:
        scenario, gain = self._scenario, 0.0
        if scenario.min_pd:
            # Under the GLRT a low Pd can come cheaper from one strong symbol, but not by more than L times.
            uneven = scenario.symbols if scenario.detector == "glrt" and scenario.min_pd < _EVEN_PD else 1
            gain = detection.least_gain(scenario) / self.energy / uneven
        if (max_crb := limits.in_force(scenario).get("max_crb")) is None:
            return gain
        slopes = 2 * np.pi * scenario.spacing_wavelengths * np.cos(np.radians(scenario.target_angles_deg))
        information = (
            2 * scenario.reflection**2 * self.energy / scenario.noise_w * scenario.antennas * variance
        )
        return np.maximum(gain, np.mean(slopes**-2.0) / np.maximum(information * max_crb, 1e-300))

    def _least_mismatch(self, count: int) -> float:
        """A lower bound over all sets of `count` chains and all their precoders."""
        antennas, size = self._scenario.antennas, self._group_size
        groups = antennas // size
        if self._spectral:
            return max(size * (size - count // groups), self._rank_gap(count))
        return (
            groups * size * size - (count // size * size * size + (count % size) ** 2) + self._rank_gap(count)
        )

    def _rank_gap(self, count: int) -> float:
        """How far a white reference stays from L symbols of S streams, whose signal has rank L S at most.

        The other eigenvalues share at most the distortion's power. With each antenna at full power, the
        first L S then hold all the rest.
        """
        scenario, rank = self._scenario, self._rank
        if not self.white or count <= rank:
            return 0.0
        fixed = dac.fixed_distortion(scenario) / scenario.antenna_power_w
        distortion = count * float((fixed + dac.distortion_share(scenario)).max())
        missing = max(count - rank - distortion, 0)
        surplus = missing if scenario.power_constraint == "per_antenna" else 0
        if self._spectral:
            return max(missing / (count - rank), surplus / rank) ** 2
        return missing**2 / (count - rank) + surplus**2 / rank
