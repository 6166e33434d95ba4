"""The two ends of the trade-off: a transmitter that serves only its users, and one that is only a radar.

Each drops the other side's constraints, from the problem that it solves and from `feasible`.
"""

import dataclasses

import numpy as np

from mcstudy.dfrc.model import limits, radar, schemes, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.solution import Solution


def without_radar(scenario: Scenario) -> Scenario:
    lifted = {name: limit.lifted for name, limit in limits.LIMITS.items()}
    return dataclasses.replace(scenario, relative_tau=None, **lifted)  # type: ignore[arg-type]


def without_floors(scenario: Scenario) -> Scenario:
    return dataclasses.replace(scenario, min_rate=0, min_user_rate=0)


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    """The radar's reference covariance, on every chain, whatever the channels.

    Each of the reference's beams gets its own row of a DFT across the pulse's streams. With at least as many
    streams as beams the rows are orthogonal, and otherwise as nearly so as they can be.
    """
    active = np.ones(scenario.antennas, bool) if active is None else active
    beams = radar.reference_beams(scenario)
    beams = beams[:, beams[active].any(axis=0)]
    streams, symbols = np.nonzero(schemes.of(scenario).streams_in_turn(scenario).T)
    turns = np.outer(np.arange(beams.shape[1]), np.arange(len(streams))) / max(len(streams), beams.shape[1])
    precoders = np.zeros((scenario.symbols, scenario.antennas, scenario.streams), complex)
    precoders[symbols, :, streams] = (beams @ np.exp(2j * np.pi * turns)).T
    order = tuple(range(scenario.users)) if schemes.of(scenario).successive else None
    return Solution(
        transmitter.scale_to_power(scenario, precoders, active), active.astype(float), True, order=order
    )
