"""The radar's limits as terms of an augmented Lagrangian.

Each maps covariances (rows, N, N) and its multipliers to a penalty, the penalty's gradient in the covariance,
and the multipliers for the next round. `margin` is the share of the limit to leave unused.
"""

import numpy as np

from mcstudy.dfrc.model import detection, estimation, radar, scene
from mcstudy.dfrc.model.figures import limits

LOG_WEIGHT = 3
"""Makes the logarithm of a radar figure move about as fast as a rate does."""


def _squared(matrices):
    flat = matrices.reshape(len(matrices), -1).view(float)
    return np.vecdot(flat, flat)


def room(scenario, active):
    """tau, less what the idle chains' rows and columns of the reference take from it, for each set."""
    idle = ~(active[:, :, None] & active[:, None, :])
    reference = radar.reference(scenario)
    if scenario.norm == "spectral":
        return scenario.tau - np.linalg.norm(reference * ~active[:, None, :], 2, axis=(1, 2)) ** 2
    return scenario.tau - _squared(reference * idle)


class Similarity:
    """The covariance stays in a ball around the reference."""

    def __init__(self, scenario, active, margin):
        self.spectral = scenario.norm == "spectral"
        self.centre = radar.reference(scenario)
        self.shape = self.centre.shape
        self.radius = np.full(len(active), np.sqrt(scenario.tau) * (1 - margin))
        if not self.spectral:
            self.centre = self.centre * (active[:, :, None] & active[:, None, :])
            self.radius = np.sqrt(room(scenario, active)) * (1 - margin)
        self.unit = np.sqrt(self.radius * scenario.symbols * scenario.antenna_power_w)[:, None, None] * 2

    def __call__(self, covariance, multiplier, stiffness):
        shifted = covariance - self.centre + multiplier * (self.unit / stiffness)
        if self.spectral:
            values, vectors = np.linalg.eigh(shifted)
            beyond = values - np.clip(values, -self.radius[:, None], self.radius[:, None])
            excess = (vectors * beyond[:, None]) @ vectors.conj().mT
        else:
            beyond = np.maximum(1 - self.radius / np.sqrt(_squared(shifted) + 1e-300), 0)
            excess = shifted * beyond[:, None, None]
        updated = excess * (stiffness / self.unit)
        return (_squared(updated) - _squared(multiplier)) / (2 * stiffness), updated / self.unit, updated


def price_slacks(slacks, multiplier, stiffness):
    """The penalty that keeps `slacks`, (rows, any), from being negative, and the next multipliers."""
    updated = np.maximum(multiplier - stiffness * slacks, 0)
    return (updated**2 - multiplier**2).sum(axis=1) / (2 * stiffness), updated


class Detection:
    """The beampattern at each target reaches the gain that `min_pd` needs."""

    def __init__(self, scenario, active, margin):
        directions = scene.target_steering(scenario)
        self.patterns = directions[:, :, None] * directions[:, None].conj()
        self.least = detection.least_gains(scenario).max() * (1 + margin)
        self.shape = (len(directions),)

    def __call__(self, covariance, multiplier, stiffness):
        gains = np.einsum("tij,bji->bt", self.patterns, covariance).real
        penalty, updated = price_slacks(LOG_WEIGHT * np.log(gains / self.least), multiplier, stiffness)
        return penalty, np.tensordot(-LOG_WEIGHT * updated / gains, self.patterns, 1), updated


class Estimation:
    """The mean of the angles' entries on the diagonal of the inverse Fisher matrix is at most `max_crb`."""

    shape = (1,)

    def __init__(self, scenario, active, margin):
        partials = estimation.partials(scenario)
        products = np.einsum("qki,pkj->pqij", partials.conj(), partials)
        self.forms = (products + products.conj().mT) / scenario.noise_w
        self.targets, self.most = estimation.directions(scenario), scenario.max_crb * (1 - margin)

    def __call__(self, covariance, multiplier, stiffness):
        fisher = np.tensordot(covariance.conj(), self.forms, [(1, 2), (2, 3)]).real
        angles = np.linalg.inv(fisher + 1e-9 * np.eye(len(self.forms)))[:, : self.targets]
        total = np.trace(angles, axis1=1, axis2=2)[:, None]
        slack = LOG_WEIGHT * np.log(self.most * self.targets / total)
        penalty, updated = price_slacks(slack, multiplier, stiffness)
        weights = angles.mT @ angles * (-LOG_WEIGHT * updated / total)[..., None]
        return penalty, np.tensordot(weights, self.forms, 2), updated


def of(scenario, active, margin):
    """The limits that `scenario` sets, by name."""
    kinds = {"tau": Similarity, "min_pd": Detection, "max_crb": Estimation}
    return {name: kinds[name](scenario, active, margin) for name in limits(scenario)}
