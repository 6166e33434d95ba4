"""Rates of one-layer rate splitting. SDMA, OMA and multicast are its cases with silent streams.

`channels` is (M, K, N): M samples of the users' channels. User k receives h_k^H x.
"""

from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model import schemes
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.parameters import Parameters
from mcstudy.dfrc.model.transmitter import Transmission, received_distortion


class Streams(NamedTuple):
    """The rate that each stream carries in each symbol, in bit/s/Hz."""

    common: Real
    """(L,)."""
    private: Real
    """(L, K)."""
    order: tuple[int, ...] | None = None
    """The order in which the private streams are decoded, if there is one."""

    @property
    def sum_rate(self) -> float:
        return float((self.common + self.private.sum(axis=1)).sum()) / len(self.common)


def received(sent: Transmission, channels: Complex) -> Complex:
    """h_k^H Delta Lambda p_{s,l}: the amplitude of each stream at each user, (L, M, K, S)."""
    samples, users, antennas = channels.shape
    amplitudes = channels.reshape(-1, antennas).conj() @ sent.beams
    return amplitudes.reshape(len(sent.beams), samples, users, -1)


def effective_noise(scenario: Parameters, sent: Transmission, channels: Complex) -> Real:
    """sigma_eta^2 = sigma_n^2 + h_k^H Lambda Sigma Lambda h_k + the radar streams that k hears, (L, M, K)."""
    noise = scenario.noise_w + received_distortion(sent, channels)
    if scenario.radar_streams:
        noise += (abs(received(sent, channels)[..., schemes.jamming_columns(scenario)]) ** 2).sum(axis=-1)
    return noise


def sinrs(scenario: Parameters, sent: Transmission, channels: Complex) -> tuple[Real, Real]:
    """gamma_c and gamma, each (L, M, K). A user decodes and removes the common stream before its own."""
    amplitudes = received(sent, channels)
    powers = amplitudes.real**2 + amplitudes.imag**2
    common, private = powers[..., schemes.COMMON], powers[..., schemes.private_columns(scenario)]
    own = private.diagonal(axis1=2, axis2=3)
    others = np.einsum("lmkj,kj->lmk", private, 1 - np.eye(scenario.users))
    interference = others + effective_noise(scenario, sent, channels)
    return common / (interference + own), own / interference


def average_rates(scenario: Parameters, sent: Transmission, channels: Complex) -> tuple[Real, Real]:
    """The sample averages of R_c and R in bit/s/Hz, each (L, K)."""
    common, private = (
        np.log1p(sinr).sum(axis=1) / len(channels) / np.log(2) for sinr in sinrs(scenario, sent, channels)
    )
    return common, private


def stream_rates(scenario: Parameters, sent: Transmission, channels: Complex) -> Streams:
    """min_k R_{c,k,l}, since every user decodes the common stream, and R_{k,l}."""
    common, private = average_rates(scenario, sent, channels)
    return Streams(common.min(axis=1), private)


def sum_rate(scenario: Parameters, sent: Transmission, channels: Complex) -> float:
    """R_sum = mean_l (min_k R_{c,k,l} + sum_k R_{k,l}) in bit/s/Hz. `service.serve` covers NOMA too."""
    return stream_rates(scenario, sent, channels).sum_rate
