"""A round of the kernel's descent, and the table of rounds that it runs by."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model.arrays import Real

_SNR_STRIDE = 13.0
"""The most that one round may raise the SNR by."""
DOMINANT_LEAKAGE = 25.0
"""Leakage over noise above which single streams compete with serving all users."""


class Round(NamedTuple):
    """L-BFGS steps under fixed multipliers, which are then updated."""

    steps: int
    snr_cap: float = math.inf
    """Noise is added to cap an antenna's mean SNR at this: shallow nulls are far easier to move."""
    penalty: float = 0.22
    """The augmented Lagrangian's weight on tau."""
    sharpness: float = 1.5
    """Its weight on the differences among the rates at which a stream's users can decode it, per nat."""
    squarings: int = 6
    """Under the spectral norm, the round uses the Schatten norm of order 2^squarings + 2."""
    tolerance: float = 0.0
    """Stop after this round if no candidate changed by more than this share."""
    limit_penalty: float = 2.0
    """The weight on the other radar limits."""
    target_penalty: float = 6.0
    """The weight on the users' floors and fair rates, per nat."""
    beams: float = 1.0
    """How freely the beams move, and next, the symbols' shares and the relaxed lambda. 0 holds them still."""
    shares: float = 0.0
    dimming: float = 0.0


def schedule(rounds: Sequence[Round], snr: float, leakage: float, antennas: int, spectral: bool) -> Real:
    """The kernel's table for `rounds`, at an antenna's mean `snr` and mean `leakage` over the noise.

    A cap is dropped where leakage already makes the nulls about that shallow, and a long rise in SNR is split
    by repeating the round that ends it. Streams whose leakage exceeds the noise count by their ratios, so the
    kernel scales their steps by their size.
    """
    rows: list[tuple[float, ...]] = []
    reached, useful = math.inf, snr / (1 + leakage)
    for index, each in enumerate(rounds):
        steps, snr_cap, penalty, sharpness, squarings, *rest = each
        if index and each is rounds[index - 1]:
            rows.append(rows[-1])
            continue
        caps = []
        while reached * _SNR_STRIDE * 2 < min(snr_cap, useful):
            caps.append(reached := reached * _SNR_STRIDE)
        for cap in (*caps, snr_cap):
            noise = snr / cap if cap < useful / (10 if leakage > DOMINANT_LEAKAGE else 1) else 1.0
            quiet = noise / max(3 * leakage * antennas, 0.1 * noise)
            floor_share = 1.0 if noise == 1 else 0.7 * math.log1p(cap) / math.log1p(snr)
            rows.append((steps, noise, quiet, floor_share, squarings * spectral, penalty, sharpness, *rest))
        reached = snr_cap
    return np.array(rows, float)
