"""Random symbols, precoders, DACs and amplifiers."""

from functools import cache

import numpy as np
from scipy import integrate, optimize

from mcstudy.dfrc.model.arrays import Complex, Real

_FLAT_BITS = 8
"""Above this, the density is flat enough across a step for the rounding error to be uniform."""


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], power: float = 1.0) -> Complex:
    """Independent CN(0, power) samples."""
    return (np.sqrt(power / 2) * rng.standard_normal((*shape, 2))).view(complex)[..., 0]


def quantize(samples: Real, bits: int | Real, step: float | Real) -> Real:
    """The nearest of 2^bits levels that lie `step` apart, evenly about 0."""
    half = 2.0 ** (bits - 1)
    return (np.clip(np.floor(samples / step), -half, half - 1) + 0.5) * step


@cache
def calibrate(bits: int) -> tuple[float, float]:
    """The step of least mean squared error for a unit Gaussian, found by search, and that error."""
    half = 2 ** (bits - 1)
    best = optimize.minimize_scalar(
        lambda reach: np.log(_squared_error(bits, reach / half)), bounds=(1, 10), options={"xatol": 1e-8}
    )
    return float(best.x / half), float(np.exp(best.fun))


class Transmitter:
    """Turns symbols into what leaves the antennas.

    Args:
        precoders: (L, N, S).
        bits: (N,), or None for no DACs. Each DAC's range follows its input power from symbol to symbol.
        powers: (L, N), the mean power in W to which each antenna's signal is amplified.
    """

    def __init__(self, precoders: Complex, bits: list[int] | None, powers: Real) -> None:
        lengths = np.linalg.norm(precoders, axis=2, keepdims=True)
        self._precoders = np.sqrt(2) * precoders / np.where(lengths > 0, lengths, np.inf)
        self._gains = np.sqrt(powers / 2)[..., None] * (lengths > 0)
        self._bits = None if bits is None else np.array(bits, float)[:, None]
        if bits is not None:
            self._steps, lost = np.array([calibrate(each) for each in bits]).T[..., None]
            self._gains /= np.sqrt(1 - lost)

    def send(self, symbols: Complex) -> Complex:
        """(L, N, P) for `symbols`, (L, S, P). I and Q each reach their DAC with unit variance."""
        signal = self._precoders @ symbols
        if self._bits is not None:
            signal = quantize(signal.view(float), self._bits, self._steps).view(complex)
        return self._gains * signal


def _squared_error(bits: int, step: float) -> float:
    """E[(Q(x) - x)^2] by quadrature: over each step, and beyond the last."""
    reach = step * 2 ** (bits - 1)
    clipping = integrate.quad(
        lambda x: (x - reach + step / 2) ** 2 * _density(x), reach, reach + 12, epsabs=0
    )
    if bits > _FLAT_BITS:
        return float(2 * (step**2 / 12 * integrate.quad(_density, 0, reach)[0] + clipping[0]))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    x = step * (np.arange(2 ** (bits - 1))[:, None] + (1 + nodes) / 2)
    return float(step * ((quantize(x, bits, step) - x) ** 2 * _density(x) @ weights).sum() + 2 * clipping[0])


def _density(x: float | Real) -> Real:
    return np.exp(-np.square(x) / 2) / np.sqrt(2 * np.pi)
