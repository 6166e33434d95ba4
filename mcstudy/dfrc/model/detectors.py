"""The detectors, each a function from the gains toward a target to the probability of missing it.

`gains` is (L, ...): the energy a^H R_l a of each symbol toward some angles, where one row stands for L equal
symbols. `amplitude` is |alpha_r|. The probability, (...), has full relative precision however small it is.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline

from mcstudy.dfrc.model import radar, scene
from mcstudy.dfrc.model.arrays import Real
from mcstudy.dfrc.model.parameters import Parameters

_UNDERFLOW_MARGIN = 40.0
"""Once sqrt(rho) exceeds the threshold's root by this, the miss probability is below the least float."""


def paper(scenario: Parameters, gains: Real, amplitude: Real) -> Real:
    """The paper's formula, with rho = |alpha_r|^2 |a^H R a|^2 / (P_ant L sigma_r^2). It has no N_r."""
    pulse_gain = gains.sum(axis=0) * (scenario.symbols // len(gains))
    rho = (amplitude * pulse_gain) ** 2 / (radar.energy(scenario) * scene.noise_w(scenario))
    return miss_probability(rho, scenario.false_alarm)


def glrt(scenario: Parameters, gains: Real, amplitude: Real) -> Real:
    """The generalised likelihood ratio test at a known angle, averaged over Gaussian symbols.

    Symbol l's echo has the mean SNR |alpha_r|^2 N_r (a^H R_l a) / sigma_r^2.
    """
    snrs = amplitude**2 * len(scene.receive_array(scenario)) / scene.noise_w(scenario) * gains
    if len(snrs) == 1:
        return _miss_of_equal_symbols(snrs[0], scenario.symbols, scenario.false_alarm)
    return fluctuating_miss_probability(snrs, scenario.false_alarm)


class Detector(NamedTuple):
    miss: Callable[[Parameters, Real, Real], Real]
    sees_each_symbol: bool
    """If not, only the sum of the symbols' gains counts."""


DETECTORS = {"paper": Detector(paper, sees_each_symbol=False), "glrt": Detector(glrt, sees_each_symbol=True)}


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


def _miss_of_equal_symbols(snr: Real, symbols: int, false_alarm: float) -> Real:
    """The same where all have one `snr`. Then n is negative binomial, and the cost does not grow with L."""
    tails = _poisson_tails(false_alarm, symbols)
    counts, snr = np.arange(len(tails)), np.asarray(snr)[..., None]
    ways = special.gammaln(counts + symbols) - special.gammaln(counts + 1) - special.gammaln(symbols)
    return np.exp(ways + special.xlogy(counts, snr / (1 + snr)) - symbols * np.log1p(snr)) @ tails


@lru_cache(maxsize=64)
def _poisson_tails(false_alarm: float, symbols: int) -> Real:
    """P(Poisson(-ln P_F) > n) for every n that counts. The terms peak latest for the strongest echoes."""
    threshold = -np.log(false_alarm)
    peak = (threshold + np.sqrt(threshold**2 + 4 * threshold * symbols)) / 2
    return np.trim_zeros(special.gammainc(1 + np.arange(int(peak + 7 * np.sqrt(peak)) + 8), threshold))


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
