"""Power consumption and energy efficiency."""

import numpy as np

from mcstudy.dfrc.model import dac
from mcstudy.dfrc.model.arrays import Indicator, Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.parameters import Parameters

CHAIN_FIELDS = (
    *("antennas", "antenna_power_w", "amplifier_efficiency", "circuit_power_w"),
    *("bits", "dac_power_w", "interface_w_per_gbps", "dac_rate_gbps"),
)


@kept_by(*CHAIN_FIELDS)
def chain_power(scenario: Parameters) -> Real:
    """What each active chain draws in W, (N,): P_ant / eta_PA + P_circ + P(delta) + 2 p_int S_DAC b."""
    amplifier = scenario.antenna_power_w / scenario.amplifier_efficiency
    interface = 2 * scenario.interface_w_per_gbps * scenario.dac_rate_gbps * dac.bits(scenario)
    return amplifier + scenario.circuit_power_w + dac.power(scenario) + interface


def static_power(scenario: Parameters) -> float:
    """What the transmitter draws with every chain off, in W: P_syn + P_BB."""
    return scenario.synthesizer_power_w + scenario.baseband_power_w


def total_power(scenario: Parameters, indicator: Indicator) -> float:
    """P_tot in W. Chain i is charged lambda_i^2."""
    return static_power(scenario) + float(np.square(indicator, dtype=float) @ chain_power(scenario))


def energy_efficiency(sum_rate: float, power_w: float) -> float:
    """EE = R_sum / P_tot in bit/s/Hz/W; 0 when nothing is sent."""
    return sum_rate / power_w if sum_rate else 0.0
