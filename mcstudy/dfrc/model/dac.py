"""The linear DAC model Q(x) = gain x + distortion. Each function returns one value for each chain, (N,)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mcstudy.dfrc.model.arrays import Real

if TYPE_CHECKING:
    from mcstudy.dfrc.model.scenario import Scenario

LLOYD_MAX = (0.3634, 0.1175, 0.03454, 0.009497, 0.002499)
"""Relative distortion of the best quantizer of a Gaussian signal, for 1 to 5 bits."""


def bits(scenario: Scenario) -> Real:
    return np.full(scenario.antennas, scenario.bits, dtype=float)


def resolution_loss(scenario: Scenario) -> Real:
    """1 - delta^2 = (pi sqrt(3) / 2) 2^(-2b)."""
    return np.pi * np.sqrt(3) / 2 * 4.0 ** -bits(scenario)


def distortion_share(scenario: Scenario) -> Real:
    """rho: the share of the output power that is distortion. Only "aqnm" has one."""
    if scenario.quantizer != "aqnm":
        return np.zeros(scenario.antennas)
    index = bits(scenario).astype(int) - 1
    return np.where(index < len(LLOYD_MAX), np.take(LLOYD_MAX, index, mode="clip"), resolution_loss(scenario))


def gain(scenario: Scenario) -> Real:
    """delta for "paper", 1 - rho for "aqnm", 1 for "ideal"."""
    if scenario.quantizer == "paper":
        return np.sqrt(1 - resolution_loss(scenario))
    return 1 - distortion_share(scenario)


def fixed_distortion(scenario: Scenario) -> Real:
    """sigma_e^2 = delta^2 (1 - delta^2)^2 in W, whatever the signal. Only "paper" has one."""
    if scenario.quantizer != "paper":
        return np.zeros(scenario.antennas)
    loss = resolution_loss(scenario)
    return (1 - loss) * loss**2


def distortion(scenario: Scenario, signal_power: Real) -> Real:
    """Distortion in W beside `signal_power`, (..., N), which is measured after the gain."""
    share = distortion_share(scenario)
    return fixed_distortion(scenario) + share / (1 - share) * signal_power


def power(scenario: Scenario) -> Real:
    """P(delta) = P_DAC sqrt(pi sqrt(3) / (2 (1 - delta^2))), which is P_DAC 2^b, in W."""
    return scenario.dac_power_w * 2.0 ** bits(scenario)
