"""The concave lower bound on a rate that each iteration of Algorithm 3 maximises."""

import cvxpy as cp
import numpy as np

from mcstudy.dfrc.model.arrays import Real
from mcstudy.dfrc.solvers.sdr.lifting import RateForms
from mcstudy.dfrc.solvers.sdr.matrices import fold
from mcstudy.dfrc.solvers.sdr.problem import Problem


class RateBound:
    """A bound on the sample mean of ln tr(Upsilon total) - ln tr(Upsilon interference), (L, K).

    The first logarithm stays: it is the paper's kappa, or nu. The second, gamma or epsilon, gives way to its
    tangent, which is what the paper's Taylor constraint leaves of it at the optimum.

    The totals are written h^H (B_l o Upsilon) h + noise, with the channels as constants and only the small
    B_l as parameters: cvxpy needs gigabytes to compile a parameter for each sample. They are divided by
    their typical size, so that SCS sees numbers near 1.
    """

    def __init__(self, problem: Problem, upsilon: cp.Variable) -> None:
        scenario = problem.scenario
        samples, users, antennas = problem.channels.shape
        shape = (scenario.symbols, users)
        channels = problem.channels.swapaxes(0, 1).reshape(-1, antennas) / np.sqrt(scenario.noise_w)
        self._unit = scenario.antenna_power_w
        self._gains = 1 + self._unit * np.sum(abs(channels) ** 2, axis=1)
        outer = fold(channels[:, :, None] * channels[:, None, :].conj()).reshape(len(channels), -1)

        self._upper = np.triu_indices(antennas)
        self._covariances = cp.Parameter((scenario.symbols, antennas**2))
        self._noise = cp.Parameter((scenario.symbols, 1))
        self._tangent = cp.Parameter((scenario.symbols * users, len(self._upper[0])))
        self._offset = cp.Parameter(shape)

        entries = cp.vec(upsilon, order="C")
        sent = cp.multiply(self._covariances, cp.vstack([entries] * scenario.symbols))
        noise = self._noise * cp.trace(upsilon) / antennas
        totals = cp.hstack([sent, noise]) @ (
            np.vstack([self._unit * outer.T, np.ones(len(outer))]) / self._gains
        )
        kappa = cp.Variable(totals.shape)
        self.constraint = cp.ExpCone(kappa, np.ones(totals.shape), totals)
        sample_mean = np.kron(np.eye(users), np.full((samples, 1), 1 / samples))
        gamma = cp.reshape(self._tangent @ upsilon[self._upper], shape, order="C") - 1
        self.expression = kappa @ sample_mean - gamma + self._offset

    def expand(self, forms: RateForms, upsilon: Real) -> Real:
        """Make the bound touch at `upsilon`, and return its value there."""
        totals, interferences = np.tensordot(forms.total, upsilon), np.tensordot(forms.interference, upsilon)
        gains = self._gains.reshape(totals.shape[1:])
        sizes = (totals / gains).mean(axis=(1, 2), keepdims=True)
        tangent = (forms.interference / interferences[..., None, None]).mean(axis=2)
        self._covariances.value = (fold(forms.covariances) / (self._unit * sizes)).reshape(len(sizes), -1)
        self._noise.value = 1 / sizes[:, 0]
        self._tangent.value = (tangent * (2 - np.eye(len(upsilon))))[..., *self._upper].reshape(
            self._tangent.shape
        )
        self._offset.value = np.log(sizes * gains / interferences).mean(axis=2)
        return np.log(totals / interferences).mean(axis=2)
