"""The two ends of the trade-off: a transmitter that serves only its users, and one that is only a radar.

Each drops the other side's constraints, from the problem that it solves and from `feasible`.
"""

import dataclasses

import numpy as np

from mcstudy.dfrc.model import figures, radar, schemes, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.solution import Solution


def without_floors(scenario: Scenario) -> Scenario:
    return dataclasses.replace(scenario, min_rate=0, min_user_rate=0)


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    """The best for the radar, on every chain, whatever the channels: its objective, or else its reference."""
    active = np.ones(scenario.antennas, bool) if active is None else active
    if scenario.objective not in figures.FIGURES:
        return _nearest_to_the_reference(scenario, active)
    from mcstudy.dfrc.solvers import discrete  # Only this case needs numba, which is slow to import.

    any_channels = np.random.default_rng(0).normal(size=(1, scenario.users, scenario.antennas, 2)) @ [1, 1j]
    return discrete.solve(
        scenario, any_channels * np.sqrt(scenario.noise_w / scenario.antenna_power_w), active
    )


def _nearest_to_the_reference(scenario: Scenario, active: Mask) -> Solution:
    """Each of the reference's beams gets its own row of a DFT across the pulse's streams.

    With at least as many streams as beams the rows are orthogonal, and otherwise as nearly so as they can be.
    """
    beams = radar.reference_beams(scenario)
    beams = beams[:, beams[active].any(axis=0)]
    allowed = schemes.in_turn(scenario)
    streams, symbols = np.nonzero(allowed.T)
    turns = np.outer(np.arange(beams.shape[1]), np.arange(len(streams))) / max(len(streams), beams.shape[1])
    precoders = np.zeros((len(allowed), scenario.antennas, scenario.streams), complex)
    precoders[symbols, :, streams] = (beams @ np.exp(2j * np.pi * turns)).T
    order = tuple(range(scenario.users)) if schemes.of(scenario).successive else None
    return Solution(
        transmitter.scale_to_power(scenario, precoders, active), active.astype(float), True, order=order
    )
