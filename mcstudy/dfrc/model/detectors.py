"""The detectors, each a function from the gains toward a target to the probability of missing it.

`gains` is (L, ...): the energy a^H R_l a of each symbol toward some angles. The probability, (...), has full
relative precision however small it is.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline

from mcstudy.dfrc.model.arrays import Real

if TYPE_CHECKING:
    from mcstudy.dfrc.model.scenario import Scenario

_UNDERFLOW_MARGIN = 40.0
"""Once sqrt(rho) exceeds the threshold's root by this, the miss probability is below the least float."""


def paper(scenario: Scenario, gains: Real) -> Real:
    """The paper's formula, with rho = |alpha_r|^2 |a^H R a|^2 / (P_ant L sigma_n^2)."""
    energy = scenario.antenna_power_w * scenario.symbols
    rho = (scenario.reflection * gains.sum(axis=0)) ** 2 / (energy * scenario.noise_w)
    return miss_probability(rho, scenario.false_alarm)


def glrt(scenario: Scenario, gains: Real) -> Real:
    """The generalised likelihood ratio test at a known angle, averaged over Gaussian symbols.

    Symbol l's echo has the mean SNR |alpha_r|^2 N (a^H R_l a) / sigma_n^2.
    """
    snrs = scenario.reflection**2 * scenario.antennas / scenario.noise_w * gains
    return fluctuating_miss_probability(snrs, scenario.false_alarm)


DETECTORS: dict[str, Callable[[Scenario, Real], Real]] = {"paper": paper, "glrt": glrt}


def miss_probability(rho: ArrayLike, false_alarm: float) -> Real:
    """1 - P_D = F_{chi2(rho)}(F_{chi2}^-1(1 - P_F)), for an echo of the fixed noncentrality rho."""
    table = _log_miss_table(false_alarm)
    return np.exp(np.minimum(table(np.minimum(np.sqrt(rho), table.x[-1])), 0))


def fluctuating_miss_probability(snrs: Real, false_alarm: float) -> Real:
    """1 - P_D = P(Poisson(-ln P_F) > n), where n sums one geometric count for each mean in `snrs`, (L, ...).

    With p_l the law of the first l counts' sum, p_l(n) = (p_{l-1}(n) + snr_l p_l(n - 1)) / (1 + snr_l).
    All terms are positive, so nothing cancels. One pass of the loop advances every p_l with the same l + n.
    """
    symbols = len(snrs)
    tails = _poisson_tails(false_alarm, symbols)
    stop = 1 / (1 + snrs.reshape(symbols, -1))
    go_on = snrs.reshape(symbols, -1) * stop
    front = np.zeros((1 + symbols, stop.shape[1]))
    front[1] = stop[0]
    law = np.empty((len(tails), stop.shape[1]))
    for diagonal in range(1, symbols + len(tails)):
        if diagonal >= symbols:
            law[diagonal - symbols] = front[-1]
        first, last = max(diagonal - len(tails), 0), min(diagonal + 1, symbols)
        inherited = stop[first:last] * front[first:last]
        band = front[first + 1 : last + 1]
        band *= go_on[first:last]
        band += inherited
    return (tails @ law).reshape(snrs.shape[1:])


@lru_cache(maxsize=64)
def _poisson_tails(false_alarm: float, symbols: int) -> Real:
    """P(Poisson(-ln P_F) > n) for every n that counts. The terms peak latest for the strongest echoes."""
    threshold = -np.log(false_alarm)
    peak = (threshold + np.sqrt(threshold**2 + 4 * threshold * symbols)) / 2
    return special.gammainc(1 + np.arange(int(peak + 7 * np.sqrt(peak)) + 8), threshold)


@lru_cache(maxsize=64)
def _log_miss_table(false_alarm: float) -> CubicSpline:
    """log(miss) against sqrt(rho), good to about 1e-8.

    SciPy's distribution would take as long on 721 angles as a whole solve, and underflows early. The
    noncentral law is a Poisson mixture of central ones, which is summed here in logarithms.
    """
    half_threshold = -np.log(false_alarm)
    reach = np.sqrt(2 * half_threshold) + _UNDERFLOW_MARGIN
    roots = reach * np.linspace(0, 1, 800) ** 2
    terms = np.arange(int(reach * np.sqrt(2 * half_threshold)) + 40)
    mean = roots[:, None] ** 2 / 2
    log_poisson = special.xlogy(terms, mean) - mean - special.gammaln(terms + 1)
    log_tail = special.xlogy(terms + 1, half_threshold) - half_threshold - special.gammaln(terms + 2)
    log_central = np.logaddexp.accumulate(log_tail[::-1])[::-1]
    return CubicSpline(
        roots, special.logsumexp(log_poisson + log_central, axis=1), bc_type=((1, 0.0), "not-a-knot")
    )
