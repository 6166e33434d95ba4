"""What the radar limits leave a chain set, before any precoder is sought."""

import math
import operator
from functools import cached_property

import numpy as np

from mcstudy.dfrc.model import dac, detection, estimation, figures, radar, scene, schemes
from mcstudy.dfrc.model.arrays import Mask, Real
from mcstudy.dfrc.model.scenario import Scenario

_DENSE = 16
_EVEN_PD = 0.7
"""From this Pd up, the GLRT needs the least gain when all symbols have the same."""


class Feasibility:
    """Distances are in the kernel's units: covariances over L P_ant."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._energy = scenario, radar.energy(scenario)
        largest = scenario.antennas + radar.unit_reference(scenario).trace().real
        self.binds = math.sqrt(scenario.tau) <= largest * self._energy
        """Whether tau is less than some covariance's distance from the reference can be."""
        self.white = self.binds and radar.is_white(scenario)
        """Whether the covariance is held near the identity, which takes many different symbols."""
        self._tau = scenario.tau * (1 - 1e-9) / self._energy**2 if self.binds else math.inf
        self._spectral = scenario.norm == "spectral"
        scheme = schemes.of(scenario)
        silent = scenario.users - 1 if scheme.exclusive else 0
        self._rank = schemes.free_symbols(scenario) * (len(schemes.streams(scenario)) - silent)

    def left(self, sets: Mask) -> Real:
        """What the idle chains leave of tau, for each set in (..., N). A set needs more than 0."""
        return self._tau - radar.mismatch_floor(self._scenario, sets) / self._energy**2

    def radius(self, sets: Mask) -> Real | float:
        """The distance from the reference that the kernel must keep each set within."""
        if not self.binds or self._spectral:
            return math.sqrt(min(self._tau, 1e12))
        return np.sqrt(np.maximum(self.left(sets), 0))

    @cached_property
    def counts(self) -> list[int]:
        """The numbers of chains that no limit rules out."""
        antennas = self._scenario.antennas
        least = math.sqrt(float(self._gain_needed(None))) * (1 - 1e-9)
        possible = range(max(math.ceil(min(least, antennas + 1)), 1), antennas + 1)
        floors = (radar.least_mismatch_floors(self._scenario) / self._energy**2).tolist()
        join = max if self._spectral else operator.add
        return [count for count in possible if join(floors[count], self._rank_gap(count)) < self._tau]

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
        """A gain toward a target that each of `sets` must reach for the limits. n chains reach n^2."""
        return self._gain_needed(sets) + np.zeros(len(sets))

    def _gain_needed(self, sets: Mask | None) -> Real | float:
        scenario, bounds = self._scenario, figures.bounds(self._scenario)
        gain = bounds.get("target_gain", 0.0) / scenario.antenna_power_w
        if "pd_target" in bounds:
            # Under the GLRT a low Pd can come cheaper from one strong symbol, but not by more than L times.
            is_low = scenario.detector == "glrt" and bounds["pd_target"] < _EVEN_PD
            uneven = schemes.free_symbols(scenario) if is_low else 1
            gain = max(gain, detection.least_gains(scenario).max() / self._energy / uneven)
        return np.maximum(gain, self._least_crb(sets) / bounds["crb"]) if "crb" in bounds else gain

    def _least_crb(self, sets: Mask | None) -> Real:
        """A lower bound on the CRB at a gain of 1, for each of `sets` or, with None, for any set.

        An angle is read from the spread of its phase slopes over the receiving elements, or the sending ones.
        """
        scenario = self._scenario
        unknown = estimation.estimated(scenario)[:2]
        sent, received = np.split(estimation.phase_slopes(scenario)[:2][unknown], [scenario.antennas], axis=1)
        if sets is None:  # No set spreads further about its mean than the two extreme elements do.
            spread = np.ptp(sent, axis=1) ** 2 / 4
        else:
            shares = sets / np.maximum(sets.sum(axis=1, keepdims=True), 1)
            spread = shares @ sent.T**2 - (shares @ sent.T) ** 2
        snrs = (
            abs(scene.reflections(scenario)[np.nonzero(unknown)[1]]) ** 2
            * self._energy
            / scene.noise_w(scenario)
        )
        information = 2 * snrs * received.shape[1] * np.maximum(spread, received.var(axis=1))
        return np.mean(1 / np.maximum(information, 1e-100), axis=-1)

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
