"""Estimates from G independent groups of pulses, with their standard errors."""

from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model.arrays import Real


class Estimate(NamedTuple):
    value: float
    error: float


def mean(values: Real) -> Estimate:
    """Of independent `values`, (G,)."""
    return Estimate(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def share(hits: float, trials: int) -> Estimate:
    """Its error is Agresti and Coull's, which is not 0 where no trial, or every one, was a hit."""
    padded = (hits + 2) / (trials + 4)
    return Estimate(float(hits / trials), float(np.sqrt(padded * (1 - padded) / (trials + 4))))


def least(values: Real) -> Real:
    """Each group's entry of `values`, (G, ..., choices), at the choice that other groups find the least.

    A good design makes its weakest users equal, so the plain minimum of their noisy figures is too low. Each
    group asks those in the half circle after it. No two ask each other, which keeps them uncorrelated.
    """
    asked = sum(np.roll(values, -ahead, axis=0) for ahead in range(1, (len(values) + 1) // 2))
    return np.take_along_axis(values, np.argmin(asked, axis=-1)[..., None], axis=-1)[..., 0]
