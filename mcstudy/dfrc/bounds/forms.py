"""Each scheme's sum rate in one symbol as sum_j w_j log(level_j) - sum_k log(interference_k).

A level or an interference is 1, for the noise, plus a sum of powers v^H Q_s v, where Q_s is the covariance of
stream s. So the first sum is concave in the covariances. Where weights can move, the least sum counts.
"""

from dataclasses import dataclass

import numpy as np

from mcstudy.dfrc.model import schemes
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario

NO_WEIGHT = 1e-12
"""In place of 0, which has no logarithm. A level is at least 1, so more weight never lowers a bound."""


@dataclass(frozen=True)
class Form:
    vectors: Complex
    """v, (A, n)."""
    levels: Real
    """(J, S, A): which powers each level holds."""
    interferences: Real
    """(I, S, A), likewise."""
    weights: Real
    """(kinds, J): the weights, for each kind of symbol that the scheme can choose."""
    moves: Real
    """(F, J): the directions in which the weights can move while they stay positive."""


def has_one_listener(scenario: Scenario) -> bool:
    """Whether in every symbol some user decodes all streams, so that its own capacity bounds their sum."""
    scheme = schemes.of(scenario)
    return scenario.users == 1 or scheme.exclusive or bool(scheme.successive) or not scheme.private


def exists(scenario: Scenario, samples: int) -> bool:
    """With several samples, each user would have as many interferences: too many to branch on."""
    return samples == 1 or has_one_listener(scenario)


def of(scenario: Scenario, channels: Complex) -> Form:
    """For `channels`, (M, K, n), in units of the noise."""
    users, scheme = scenario.users, schemes.of(scenario)
    each = np.eye(users)
    shifts = each[1:] - each[:1]
    if has_one_listener(scenario):
        # Jensen's inequality moves the mean over the samples inside the logarithm.
        roots = np.linalg.qr(channels.swapaxes(0, 1), mode="r") / np.sqrt(len(channels))
        vectors, levels = roots.reshape(-1, roots.shape[2]), np.repeat(each, roots.shape[1], axis=1)[:, None]
        if scheme.private:
            return Form(vectors, levels, levels[:0], each + NO_WEIGHT, shifts[:0])
        return Form(vectors, levels, levels[:0], np.full((1, users), 1 / users), shifts)

    heard = np.repeat(each[:, None], users, axis=1)
    others = heard * (1 - each)[..., None]
    if not scheme.common:
        return Form(channels[0], heard, others, np.ones((1, users)), shifts[:0])
    # The common rate is min_k (log total_k - log private_k): the least of their weighted means.
    private, others = (np.pad(part, [(0, 0), (1, 0), (0, 0)]) for part in (heard, others))
    levels = np.concatenate([np.repeat(each[:, None], 1 + users, axis=1), private])
    weights = np.repeat([[1 / users, 1 - 1 / users]], users, axis=1)
    return Form(channels[0], levels, others, weights, np.hstack([shifts, -shifts]))
