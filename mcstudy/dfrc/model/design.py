"""A design, and the one place that scores it."""

from dataclasses import dataclass, field

import numpy as np

from mcstudy.dfrc.model import detection, estimation, power, radar, rates, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """Precoders and chains, with the figures that the model gives them."""

    precoders: Complex = field(repr=False)
    """(symbols, antennas, 1 + users), before the DAC gain. The common stream is first; idle chains are 0."""
    active: Mask
    """Which chains are on."""
    indicator: Real = field(repr=False)
    """The solver's indicator in [0, 1], before rounding."""
    feasible: bool
    """Whether `violations` is empty."""
    violations: tuple[str, ...]
    """The broken constraints, among "chains" (none is on), "power", "scheme", "tau" and "min_rate"."""
    converged: bool
    """Whether the solver met its stopping rule before its iteration limit."""
    ee: float
    """Energy efficiency in bit/s/Hz/W."""
    sum_rate: float
    """In bit/s/Hz."""
    power_w: float
    """Total consumed power."""
    mismatch: float
    """The squared norm that tau bounds."""
    pd: float
    """Detection probability, averaged over angle."""
    miss: float
    """1 - pd, exact also where pd rounds to 1."""
    crb: float
    """Bound on the variance of the angle estimate, in rad^2."""


def relaxed_efficiency(scenario: Scenario, channels: Complex, precoders: Complex, indicator: Real) -> float:
    """EE before rounding, with each chain dimmed by its lambda and charged lambda^2."""
    rate = rates.sum_rate(scenario, transmitter.transmit(scenario, precoders, indicator), channels)
    return power.energy_efficiency(rate, power.total_power(scenario, indicator))


def score(
    scenario: Scenario, channels: Complex, precoders: Complex, active: Mask, indicator: Real, converged: bool
) -> Design:
    """Evaluate `precoders` on the `active` chains and check every constraint."""
    precoders = active[:, None] * precoders
    sent = transmitter.transmit(scenario, precoders, active)
    covariance = transmitter.covariance(sent)
    sum_rate = rates.sum_rate(scenario, sent, channels)
    power_w = power.total_power(scenario, active)
    mismatch = radar.mismatch(scenario, covariance)
    miss = detection.mean_miss_probability(scenario, covariance)
    holds = {
        "chains": active.any(),
        "power": transmitter.meets_power(scenario, sent, active),
        "scheme": scenario.scheme == "rsma" or not np.any(precoders[..., 0]),
        "tau": mismatch <= scenario.tau,
        "min_rate": sum_rate >= scenario.min_rate,
    }
    violations = tuple(name for name, held in holds.items() if not held)
    return Design(
        precoders=precoders,
        active=active,
        indicator=indicator,
        feasible=not violations,
        violations=violations,
        converged=converged,
        ee=power.energy_efficiency(sum_rate, power_w),
        sum_rate=sum_rate,
        power_w=power_w,
        mismatch=mismatch,
        pd=1 - miss,
        miss=miss,
        crb=estimation.crb(scenario, covariance),
    )
