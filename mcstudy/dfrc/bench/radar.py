"""The radar's receiver. It knows the pulses that were sent and its own noise power, but no echo's amplitude.

Pulses and echoes are (P, N, L), scaled to a noise power of 1. A target's `phase` is the phase between two
neighbouring antennas, 2 pi d sin(theta).
"""

import itertools
from dataclasses import dataclass

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask, Real

SCAN_POINTS = 8
"""For each antenna, in a scan over all phases."""
_MOST_CLIMBS = 40
_SETTLED = 1e-6
"""A gain in log-likelihood that is worth no further step: about a thousandth of a standard deviation."""
_RIVAL = 0.85
"""A scan can miss the top of a peak, so a peak of this share of the present one's height is climbed too."""


def response(phases: Real, antennas: int) -> Complex:
    """What each antenna sees of a plane wave, (..., N)."""
    return np.exp(1j * phases[..., None] * np.arange(antennas))


def reflect(pulses: Complex, phases: Real, amplitudes: Complex | Real) -> Complex:
    """The echo of targets with the given `phases` and `amplitudes`, each (T,) or (P, T)."""
    waves = response(phases, pulses.shape[1])
    return (amplitudes[..., None] * waves).swapaxes(-1, -2) @ (waves.conj() @ pulses)


def detects(pulses: Complex, echoes: Complex, phase: Real, false_alarm: float) -> Mask:
    """The GLRT for one target at `phase`, (1,). On noise alone its statistic is exponential with mean 1."""
    return Returns(pulses, echoes).fit(phase)[0] > -np.log(false_alarm)


@dataclass(frozen=True)
class Returns:
    """Pulses with their echoes."""

    pulses: Complex
    echoes: Complex

    def __getitem__(self, which: np.ndarray) -> "Returns":
        return Returns(self.pulses[which], self.echoes[which])

    def fit(self, phases: Real) -> tuple[Real, Complex]:
        """The log-likelihood ratio of targets at `phases` to none, (P,), and their amplitudes, (P, T)."""
        beams = response(-phases, self.pulses.shape[1])
        out, back = beams @ self.pulses, beams @ self.echoes
        matched = np.vecdot(out, back)
        overlap = np.vecdot(out[:, :, None], out[:, None]) * np.vecdot(
            beams[..., None, :, :], beams[..., None, :]
        )
        if phases.shape[-1] == 1:
            amplitudes = matched / (overlap[:, 0].real + np.finfo(float).tiny)
        else:
            ridge = 1e-13 * np.einsum("ptt->p", overlap).real + np.finfo(float).tiny
            overlap += ridge[:, None, None] * np.eye(phases.shape[-1])
            amplitudes = np.linalg.solve(overlap, matched[..., None])[..., 0]
        return np.vecdot(amplitudes, matched).real, amplitudes

    def scan(self, grid: Real) -> Real:
        """The log-likelihood ratio of one target at each phase of `grid`, (P, points)."""
        antennas = self.pulses.shape[1]
        lags = np.arange(1 - antennas, antennas)
        turns = np.exp(1j * np.outer(lags, grid))
        adjoint = self.pulses.conj().swapaxes(1, 2)
        matched, energy = (
            np.stack([np.trace(product, lag, 1, 2) for lag in lags], axis=1) @ turns
            for product in (self.echoes @ adjoint, self.pulses @ adjoint)
        )
        floor = 1e-12 * energy.real.max(axis=1, keepdims=True) + np.finfo(float).tiny
        return abs(matched) ** 2 / (antennas * np.maximum(energy.real, floor))


def locate(returns: Returns, truth: Real, visible: float) -> Real:
    """The targets' phases of greatest likelihood, (P, T), within -`visible` to `visible`.

    It climbs the peak at the `truth`, then scans all directions for each target in turn, and moves wherever
    the likelihood is greater. Of directions that the array cannot tell apart, it takes the nearest.
    """
    reach = np.pi if visible > np.pi else np.inf
    bounds = np.clip([truth - reach, truth + reach], -visible, visible)
    phases, height = _climb(returns, np.tile(truth, (len(returns.pulses), 1)), bounds)
    for target in range(len(truth)):
        grid = np.linspace(bounds[0, target], bounds[1, target], SCAN_POINTS * returns.pulses.shape[1] + 1)
        rivalled, rivals = _rival_peaks(returns, phases, target, grid)
        starts = phases[rivalled]
        starts[:, target] = rivals
        moved, reached = _climb(returns[rivalled], starts, bounds)
        better = reached > height[rivalled]
        phases[rivalled[better]], height[rivalled[better]] = moved[better], reached[better]
    return phases


def _rival_peaks(returns: Returns, phases: Real, target: int, grid: Real) -> tuple[np.ndarray, Real]:
    """The pulses in which another peak might suit `target` better, and those peaks' phases."""
    if phases.shape[1] > 1:
        others = returns.fit(phases)[1] * (np.arange(phases.shape[1]) != target)
        returns = Returns(returns.pulses, returns.echoes - reflect(returns.pulses, phases, others))
    heights = returns.scan(grid)
    padded = np.pad(heights, ((0, 0), (1, 1)))
    elsewhere = abs(grid - phases[:, [target]]) > grid[1] - grid[0]
    peaks = heights * (elsewhere & (heights >= padded[:, :-2]) & (heights >= padded[:, 2:]))
    rivalled = np.flatnonzero(peaks.max(axis=1) > _RIVAL * heights.max(axis=1))
    return rivalled, grid[peaks[rivalled].argmax(axis=1)]


def _climb(returns: Returns, phases: Real, bounds: Real) -> tuple[Real, Real]:
    """Newton's method from `phases`, with shorter strides where one fails. Gives the tops and heights."""
    phases, height = phases.copy(), returns.fit(phases)[0]
    stride = np.full(len(phases), 1 / returns.pulses.shape[1])
    going = np.arange(len(phases))
    for _ in range(_MOST_CLIMBS):
        if not len(going):
            break
        slope, curvature = _derivatives(returns, phases[going], height[going])
        values, vectors = np.linalg.eigh(curvature)
        along = np.einsum("pst,ps->pt", vectors, slope) / (abs(values) + _SETTLED)
        move = np.einsum("pst,pt->ps", vectors, along)
        move /= np.maximum(abs(move).max(axis=1) / stride[going], 1)[:, None]
        tried = np.clip(phases[going] + move, *bounds)
        hoped = np.vecdot(slope, tried - phases[going])
        reached = returns.fit(tried)[0]
        better = reached > height[going]
        stride[going[~better]] = abs(move[~better]).max(axis=1) / 4
        phases[going[better]], height[going[better]] = tried[better], reached[better]
        unsettled = (hoped > _SETTLED) & (stride[going] > 0)
        going, returns = going[unsettled], returns[unsettled]
    return phases, height


def _derivatives(returns: Returns, phases: Real, height: Real) -> tuple[Real, Real]:
    """The log-likelihood's slope, (P, T), and curvature, (P, T, T), by differences about its `height`."""
    width = 1e-3 / returns.pulses.shape[1]
    nudges = width * np.eye(phases.shape[1])
    above, below = (
        np.stack([returns.fit(phases + sign * nudge)[0] - height for nudge in nudges], axis=1)
        for sign in (1, -1)
    )
    curvature = (above + below)[:, :, None] * np.eye(len(nudges))
    for first, second in itertools.combinations(range(len(nudges)), 2):
        both = returns.fit(phases + nudges[first] + nudges[second])[0] - height
        curvature[:, first, second] = curvature[:, second, first] = both - above[:, first] - above[:, second]
    return (above - below) / (2 * width), curvature / width**2
