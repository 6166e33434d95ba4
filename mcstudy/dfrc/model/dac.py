"""The linear DAC model Q(x) = gain x + distortion. Values are for each chain, (N,), unless stated."""

from functools import lru_cache

import numpy as np

from mcstudy.dfrc.model import uniform
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.parameters import Parameters
from mcstudy.dfrc.model.uniform import distortion_correlation

QUANTIZERS = ("paper", "aqnm", "uniform", "ideal")
LLOYD_MAX = (0.3634, 0.1175, 0.03454, 0.009497, 0.002499)
"""Relative distortion of the best quantizer of a Gaussian signal, for 1 to 5 bits."""
_kept = kept_by("antennas", "bits", "quantizer")


def bits(scenario: Parameters) -> Real:
    return np.full(scenario.antennas, scenario.bits, dtype=float)


def resolution_loss(scenario: Parameters) -> Real:
    """1 - delta^2 = (pi sqrt(3) / 2) 2^(-2b)."""
    return np.pi * np.sqrt(3) / 2 * 4.0 ** -bits(scenario)


@_kept
def distortion_share(scenario: Parameters) -> Real:
    """rho: the share of the output power that is distortion. Only "aqnm" and "uniform" have one."""
    if scenario.quantizer == "uniform":
        return np.array([uniform.distortion_share(int(each)) for each in bits(scenario)])
    if scenario.quantizer != "aqnm":
        return np.zeros(scenario.antennas)
    index = bits(scenario).astype(int) - 1
    return np.where(index < len(LLOYD_MAX), np.take(LLOYD_MAX, index, mode="clip"), resolution_loss(scenario))


@_kept
def gain(scenario: Parameters) -> Real:
    """delta for "paper", 1 - rho for "aqnm" and "uniform", 1 for "ideal"."""
    if scenario.quantizer == "paper":
        return np.sqrt(1 - resolution_loss(scenario))
    return 1 - distortion_share(scenario)


@_kept
def fixed_distortion(scenario: Parameters) -> Real:
    """sigma_e^2 = delta^2 (1 - delta^2)^2 in W, whatever the signal. Only "paper" has one."""
    if scenario.quantizer != "paper":
        return np.zeros(scenario.antennas)
    loss = resolution_loss(scenario)
    return (1 - loss) * loss**2


def distortion(scenario: Parameters, signal_power: Real) -> Real:
    """Distortion in W beside `signal_power`, (..., N), which is measured after the gain."""
    if scenario.quantizer == "paper":
        return fixed_distortion(scenario) + np.zeros(signal_power.shape)
    share = distortion_share(scenario)
    return share / (1 - share) * signal_power


def distortion_correlations(scenario: Parameters, precoders: Complex) -> Complex | None:
    """The correlation coefficients of the chains' distortions, (L, N, N), for precoders (L, N, S).

    None where the model takes them as uncorrelated, as all but "uniform" do. I and Q are quantized apart, so
    one real function maps the real and the imaginary part of the inputs' correlation.
    """
    if scenario.quantizer != "uniform":
        return None
    lengths = np.linalg.norm(precoders, axis=-1, keepdims=True)
    directions = precoders / np.where(lengths > 0, lengths, np.inf)
    given = directions @ directions.conj().swapaxes(-1, -2)
    upper = np.zeros(given.shape, complex)
    for pair, chains in _pairs_by_bits(scenario.bits, scenario.antennas).items():
        parts = np.ascontiguousarray(given[..., chains], complex).view(float)
        upper[..., chains] = distortion_correlation(*pair, parts).view(complex)
    return upper + upper.conj().swapaxes(-1, -2) + np.eye(scenario.antennas)


def power(scenario: Parameters) -> Real:
    """P(delta) = P_DAC sqrt(pi sqrt(3) / (2 (1 - delta^2))), which is P_DAC 2^b, in W."""
    return scenario.dac_power_w * 2.0 ** bits(scenario)


@lru_cache(maxsize=64)
def _pairs_by_bits(resolution: int | tuple[int, ...], antennas: int) -> dict[tuple[int, int], Mask]:
    """For each two resolutions, the pairs of chains i < j that have them, (N, N)."""
    each = np.broadcast_to(resolution, antennas)
    coarse, fine = np.triu(np.minimum.outer(each, each), 1), np.maximum.outer(each, each)
    pairs = set(zip(coarse[coarse > 0].tolist(), fine[coarse > 0].tolist(), strict=True))
    return {pair: (coarse == pair[0]) & (fine == pair[1]) for pair in pairs}
