"""A wanted beampattern, and how far a transmit covariance is from it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mcstudy.dfrc.model import geometry, validation
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.errors import InputError

MOST_POINTS = 10_000


@dataclass(frozen=True, repr=False)
class Pattern:
    """A wanted beampattern in the far field, at elevation 0. Only its shape counts, not its scale.

    Args:
        angles_deg: The angles from broadside at which the pattern is judged, in degrees; 2 to 10,000 of them.
        gains: The wanted power toward each angle, in any unit but not in dB.
        cross_weight: The weight on the correlation between the signals sent toward different targets.

    Example:
        >>> angles = np.arange(-90, 91)
        >>> dfrc.Pattern(angles, abs(angles - 20) <= 5)
        Pattern(181 angles from -90 to 90 degrees, 11 lit, cross_weight=0)
    """

    angles_deg: tuple[float, ...]
    gains: tuple[float, ...]
    cross_weight: float = 0

    def __post_init__(self) -> None:
        angles = validation.finite_array("angles_deg", self.angles_deg, float)
        gains = validation.finite_array("gains", self.gains, float)
        if angles.ndim != 1 or angles.shape != gains.shape or not 2 <= len(angles) <= MOST_POINTS:
            raise InputError(
                f"A pattern needs 2 to {MOST_POINTS:,} angles_deg and as many gains, not the shapes"
                f" {angles.shape} and {gains.shape}."
            )
        if abs(angles).max() > 180:
            raise InputError(f"A pattern's angles_deg must lie within 180, not at {abs(angles).max():g}.")
        if gains.min() < 0:
            raise InputError(f"A pattern's gains are powers, not dB, so none can be {gains.min():g}.")
        if not gains.any():
            raise InputError("The pattern's gains are all zero, which leaves no shape to match.")
        object.__setattr__(self, "angles_deg", tuple(angles.tolist()))
        object.__setattr__(self, "gains", tuple(gains.tolist()))
        weight = validation.number("cross_weight", self.cross_weight, "[0, inf)")
        object.__setattr__(self, "cross_weight", weight)

    def __repr__(self) -> str:
        return (
            f"Pattern({len(self.gains)} angles from {min(self.angles_deg):g} to {max(self.angles_deg):g}"
            f" degrees, {np.count_nonzero(self.gains)} lit, cross_weight={self.cross_weight:g})"
        )


@lru_cache(maxsize=4)
def directions(pattern: Pattern, array: geometry.Array) -> Complex:
    """The steering vectors of the pattern's angles, (points, N)."""
    return geometry.steering(array, np.radians(pattern.angles_deg))


def residual(pattern: Pattern, sent: np.ndarray) -> np.ndarray:
    """What is left of the beampattern `sent`, (..., points), beside the best multiple of the wanted one."""
    wanted = np.array(pattern.gains) / max(pattern.gains)
    return sent - (sent @ wanted / (wanted @ wanted))[..., None] * wanted


def error(pattern: Pattern, array: geometry.Array, targets: Complex, covariance: Complex) -> float:
    """min_s mean_i (s gains_i - a_i^H C a_i)^2 + cross_weight mean_{p<q} |a_p^H C a_q|^2, with C = R / tr R.

    `targets`, (T, N), holds the targets' steering vectors. Silence has an infinite error.
    """
    if not (energy := covariance.trace().real):
        return np.inf
    share = covariance / energy
    misfit = residual(pattern, geometry.beampattern(share, directions(pattern, array)))
    cross = abs(np.triu(targets.conj() @ share @ targets.T, 1)) ** 2
    pairs = max(len(targets) * (len(targets) - 1) // 2, 1)
    return float(np.mean(misfit**2) + pattern.cross_weight * cross.sum() / pairs)
