"""What leaves the antennas: x_l = Delta Lambda P_l s_l + Lambda epsilon_l."""

from dataclasses import dataclass

import numpy as np

from mcstudy.dfrc.model import dac, schemes
from mcstudy.dfrc.model.arrays import Complex, Indicator, Mask, Real
from mcstudy.dfrc.model.parameters import Parameters

POWER_TOLERANCE = 5e-7
"""Relative room on the power constraint: enough for precoders that went through single precision."""


@dataclass(frozen=True)
class Transmission:
    """The second-order description of the transmitted signal."""

    beams: Complex
    """Delta Lambda P_l, (L, N, S)."""
    distortion: Real
    """The diagonal of Lambda Sigma Lambda in W, (L, N)."""
    distortion_matrix: Complex | None = None
    """All of Lambda Sigma Lambda, (L, N, N), if it is not diagonal."""
    repeats: int = 1
    """How many symbols each of them stands for. Where one precoder serves the pulse, only one is kept."""


def transmit(scenario: Parameters, precoders: Complex, indicator: Indicator) -> Transmission:
    """Pass `precoders`, (L, N, S), through the DACs and the chains."""
    precoders = schemes.distinct(scenario, precoders)
    converted = dac.gain(scenario)[:, None] * precoders
    distortion = np.square(indicator, dtype=float) * dac.distortion(scenario, row_power(converted))
    matrix = dac.distortion_correlations(scenario, precoders)
    if matrix is not None:
        matrix *= np.sqrt(distortion[..., :, None] * distortion[..., None, :])
    return Transmission(
        indicator[:, None] * converted, distortion, matrix, scenario.symbols // len(precoders)
    )


def row_power(beams: Complex) -> Real:
    """Signal power on each antenna: the squared norm along the last axis."""
    return np.einsum("...s,...s->...", beams, beams.conj()).real


def antenna_power(sent: Transmission) -> Real:
    """Signal and distortion on each antenna in W, (L, N)."""
    return row_power(sent.beams) + sent.distortion


def covariance(sent: Transmission) -> Complex:
    """Proposition 1: R = sum_l (Delta Lambda P_l P_l^H Lambda Delta + Lambda Sigma Lambda), (N, N)."""
    columns = sent.beams.transpose(1, 0, 2).reshape(sent.beams.shape[1], -1)
    if sent.distortion_matrix is not None:
        return sent.repeats * (columns @ columns.conj().T + sent.distortion_matrix.sum(axis=0))
    return sent.repeats * (columns @ columns.conj().T + np.diag(sent.distortion.sum(axis=0)))


def symbol_covariances(sent: Transmission) -> Complex:
    """R_l, (L, N, N): the terms of `covariance`."""
    signal = sent.beams @ sent.beams.conj().swapaxes(1, 2)
    if sent.distortion_matrix is not None:
        return signal + sent.distortion_matrix
    return signal + sent.distortion[:, :, None] * np.eye(signal.shape[1])


def received_distortion(sent: Transmission, channels: Complex) -> Real:
    """h_k^H Lambda Sigma Lambda h_k in W, (L, M, K), for `channels`, (M, K, N)."""
    rows = channels.reshape(-1, channels.shape[2])
    if sent.distortion_matrix is None:
        power = sent.distortion @ (abs(rows) ** 2).T
    else:
        power = np.maximum(np.einsum("lrn,rn->lr", rows.conj() @ sent.distortion_matrix, rows).real, 0)
    return power.reshape(-1, *channels.shape[:2])


def meets_power(scenario: Parameters, sent: Transmission, active: Mask) -> bool:
    """Whether each active antenna sends exactly P_ant or, under "total", they average at most P_ant."""
    relative = antenna_power(sent)[:, active] / scenario.antenna_power_w
    if scenario.power_constraint == "total":
        return bool(np.all(relative.sum(axis=1) <= active.sum() * (1 + POWER_TOLERANCE)))
    return bool(np.all(abs(relative - 1) <= POWER_TOLERANCE))


def scale_to_power(scenario: Parameters, precoders: Complex, active: Mask) -> Complex:
    """Scale `precoders`, (L, N, S), so that the active chains use their full power; zero the others.

    Each row is scaled by itself or, under "total", each symbol as a whole. A zero row has no direction
    and stays zero.
    """
    precoders = active[:, None] * precoders
    budget = active * (scenario.antenna_power_w - dac.fixed_distortion(scenario))
    used = row_power(precoders) * dac.gain(scenario) ** 2 / (1 - dac.distortion_share(scenario))
    if scenario.power_constraint == "total":
        budget, used = budget.sum(), used.sum(axis=1, keepdims=True)
    return precoders * np.sqrt(budget / np.where(used > 0, used, np.inf))[..., None]
