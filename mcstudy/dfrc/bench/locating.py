"""Maximum-likelihood estimates of the targets' places."""

import itertools

import numpy as np
from scipy import ndimage, optimize

from mcstudy.dfrc.bench.radar import Returns
from mcstudy.dfrc.bench.waves import Scene
from mcstudy.dfrc.model.arrays import Real

_SCAN_POINTS = 5
"""In each beamwidth of a scan."""
_HEIGHTS_AT_ONCE = 2**19
_MOST_CLIMBS = 40
_SETTLED = 1e-6
"""A gain in log-likelihood that is worth no further step: about a thousandth of a standard deviation."""
_TIE = 1e-3
"""Peaks that differ by less are the same to the arrays, as grating lobes are."""
_RIVAL = 0.85
"""A scan can miss the top of a peak, so a peak of this share of the highest one's height is climbed too."""


def locate(returns: Returns, scene: Scene) -> Real:
    """The targets' places of greatest likelihood, (P, T, 3), each on its own side of the array's plane.

    It climbs the peak at the truth. Then it scans all directions for each target in turn, at that target's
    range, and moves wherever the likelihood is greater. So a grating lobe that only ties is no error.
    """
    places, height = _climb(returns, scene, np.tile(scene.places, (len(returns), 1, 1)))
    for target in range(len(scene.places)):
        grid = _scan_grid(scene, target)
        at_once = max(_HEIGHTS_AT_ONCE // grid[..., 0].size, 1)
        for part in np.split(np.arange(len(returns)), range(at_once, len(returns), at_once)):
            rivalled, rivals = _rival_peaks(returns[part], places[part], target, grid)
            which = part[rivalled]
            starts = places[which]
            starts[:, target] = rivals
            moved, reached = _climb(returns[which], scene, starts)
            better = reached > height[which] * (1 + 1e-12) + _TIE
            places[which[better]], height[which[better]] = moved[better], reached[better]
    return places


def squared_errors(places: Real, scene: Scene) -> Real:
    """The mean over the unknown angles and elevations, (P,), with each estimate paired with a target."""
    unknown = scene.unknown[:, :2]
    apart = (places[:, :, None, :2] - scene.places[:, :2] + np.pi) % (2 * np.pi) - np.pi
    costs = (unknown * apart**2).sum(axis=-1)
    totals = np.trace(costs, axis1=1, axis2=2)
    for pulse in np.flatnonzero(totals > costs.min(axis=1).sum(axis=1)):
        totals[pulse] = costs[pulse][optimize.linear_sum_assignment(costs[pulse])].sum()
    return totals / unknown.sum()


def _limits(scene: Scene) -> Real:
    """The least and the greatest place of each target, (2, T, 3). They agree in the parts that are known."""
    facing = np.outer(np.round(scene.places[:, 0] / np.pi), [np.pi, 0, 0])
    widest = facing + np.array([[-np.pi / 2, -np.pi / 2, 0], [np.pi / 2, np.pi / 2, np.inf]])[:, None]
    return np.where(scene.unknown, widest, scene.places)


def _scan_grid(scene: Scene, target: int) -> Real:
    """The places at which to look for `target`, (angles, elevations, 3)."""
    low, high = _limits(scene)[:, target, :2]
    counts = 1 + np.ceil((high - low) * _SCAN_POINTS / scene.arrays.resolution()[:2]).astype(int)
    angles, elevations = map(np.linspace, low, high, counts)
    return np.stack(np.broadcast_arrays(angles[:, None], elevations, scene.places[target, 2]), axis=-1)


def _rival_peaks(returns: Returns, places: Real, target: int, grid: Real) -> tuple[np.ndarray, Real]:
    """The pulses in which another peak might suit `target` better, and those peaks' places."""
    if places.shape[1] > 1:
        returns = returns.without(places, np.arange(places.shape[1]) != target)
    points = grid.reshape(-1, 3)
    heights = returns.scan(points)
    around = ndimage.maximum_filter(heights.reshape(-1, *grid.shape[:2]), size=(1, 3, 3), mode="nearest")
    step = grid[1, 0, 0] - grid[0, 0, 0]
    elsewhere = np.logical_or(*(abs(points[:, part] - places[:, [target], part]) > step for part in (0, 1)))
    peaks = heights * (elsewhere & (heights >= around.reshape(heights.shape)))
    rivalled = np.flatnonzero(peaks.max(axis=1) > _RIVAL * heights.max(axis=1))
    return rivalled, points[peaks[rivalled].argmax(axis=1)]


def _climb(returns: Returns, scene: Scene, places: Real) -> tuple[Real, Real]:
    """Newton's method from `places`, with shorter strides where one fails. Gives the tops and heights."""
    # One unit move for each unknown, (unknowns, T, 3). It turns the phase across the array by about a radian.
    units = np.eye(scene.unknown.size)[scene.unknown.ravel()].reshape(-1, *scene.unknown.shape)
    units *= scene.arrays.resolution() / (2 * np.pi)
    low, high = _limits(scene)
    places, height = places.copy(), returns.fit(places)[0]
    stride, going = np.ones(len(places)), np.arange(len(places))
    for _ in range(_MOST_CLIMBS):
        if not len(going):
            break
        slope, curvature = _derivatives(returns, places[going], height[going], units)
        # An unknown that presses against its limit stays there, while the others go on.
        pressed = np.einsum("pu,utc->ptc", slope, units)
        blocked = np.where(pressed > 0, places[going] >= high, places[going] <= low)[:, scene.unknown]
        slope[blocked] = curvature[blocked] = curvature.mT[blocked] = 0
        values, vectors = np.linalg.eigh(curvature)
        along = np.einsum("pst,ps->pt", vectors, slope) / (abs(values) + _SETTLED)
        move = np.einsum("pst,pt->ps", vectors, along)
        move /= np.maximum(abs(move).max(axis=1) / stride[going], 1)[:, None]
        tried = np.clip(places[going] + np.tensordot(move, units, 1), low, high)
        reached = returns.fit(tried)[0]
        better = reached > height[going]
        stride[going[~better]] = abs(move[~better]).max(axis=1) / 4
        places[going[better]], height[going[better]] = tried[better], reached[better]
        unsettled = (np.vecdot(slope, move) > _SETTLED) & (stride[going] > 0)
        going, returns = going[unsettled], returns[unsettled]
    return places, height


def _derivatives(returns: Returns, places: Real, height: Real, units: Real) -> tuple[Real, Real]:
    """The log-likelihood's slope and curvature in the `units`, by differences about its `height`."""
    width = 1e-3
    nudges = width * units
    above, below = (
        np.stack([returns.fit(places + sign * nudge)[0] - height for nudge in nudges], axis=1)
        for sign in (1, -1)
    )
    curvature = (above + below)[:, :, None] * np.eye(len(nudges))
    for first, second in itertools.combinations(range(len(nudges)), 2):
        both = returns.fit(places + nudges[first] + nudges[second])[0] - height
        curvature[:, first, second] = curvature[:, second, first] = both - above[:, first] - above[:, second]
    return (above - below) / (2 * width), curvature / width**2
