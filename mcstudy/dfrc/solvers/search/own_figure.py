"""Answer the kernel's calls for a user's own figure: its value on a fixed scale, and its derivative."""

import ctypes
import itertools
import math
from functools import lru_cache

import numpy as np

from mcstudy.dfrc.model import own_figure, radar
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.kernel.own_figure import ANTENNAS, CANDIDATE, VALUE, Callback
from mcstudy.errors import InputError

_RIDGE = 1e-7
"""Times the trace, added to the diagonal: rounding to single precision must not make R indefinite."""
_STEP = 1e-7
"""The step of a finite difference, as a share of an antenna's energy."""
_INFINITE = 30.0
"""The excess of an infinite value."""
_TRIALS = 4
_SMALLEST_SHARE = 1e-4
"""The share of its usual size down to which a metric is followed on a logarithmic scale."""
_MOST_ENTRIES = 2**16
"""Of the perturbed covariances that are held at a time."""


class OwnFigure:
    """The excess is asinh((metric - centre) / scale) - offset, for a metric of any sign, size or offset."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._energy = scenario, radar.energy(scenario)
        self._failure: BaseException | None = None
        self._callback = Callback(self._answer)
        self.address = float(ctypes.cast(self._callback, ctypes.c_void_p).value or 0)
        values = own_figure.values(scenario, self._energy * _trial_covariances(scenario.antennas))
        if not np.isfinite(values).all():
            raise InputError(
                "The metric is infinite for a covariance of full rank, so it cannot be minimised."
            )
        ceiling = None if scenario.objective == "metric" else scenario.max_metric
        self._centre, self._scale = _centre_and_scale(values, ceiling)
        self._offset = math.asinh((values[0] - self._centre) / self._scale) if ceiling is None else 0.0

    def excess(self, value: float) -> float:
        return math.asinh((value - self._centre) / self._scale) - self._offset

    def raise_failure(self) -> None:
        """An exception cannot pass through the kernel, so it waits until the kernel has returned."""
        if self._failure is not None:
            raise self._failure

    def _answer(self, size: int, covariance_at: int, slope_at: int, exchange_at: int) -> None:
        covariances, slopes = _lanes(covariance_at, (size, size, 2)), _lanes(slope_at, (size, size, 2))
        exchange, first = _lanes(exchange_at, (ANTENNAS + size,)), 0
        try:
            for _, team in itertools.groupby(exchange[CANDIDATE].tolist() * (self._failure is None)):
                lanes = slice(first, first + len(list(team)))
                on = [int(antenna) for antenna in exchange[ANTENNAS:, first].tolist() if antenna >= 0]
                block = covariances[: len(on), : len(on), :, first].astype(float, order="C").view(complex)
                exchange[VALUE, lanes], slope = self._with_slope(block[..., 0], on)
                slopes[: len(on), : len(on), :, lanes] = slope.view(float).reshape(len(on), len(on), 2, 1)
                first = lanes.stop
        except BaseException as error:
            self._failure = error

    def _with_slope(self, block: Complex, on: list[int]) -> tuple[float, Complex]:
        """The excess and its derivative, for the unit covariance `block` of the antennas `on`."""
        antennas, chosen = (
            self._scenario.antennas,
            ... if len(on) == self._scenario.antennas else np.ix_(on, on),
        )
        unit = np.zeros((antennas, antennas), complex)
        unit[chosen] = block
        unit.flat[:: antennas + 1] += _RIDGE * block.trace().real
        value, derivative = own_figure.call(self._scenario, unit * complex(self._energy))
        if math.isinf(value):
            return math.copysign(_INFINITE, value), np.zeros_like(block)
        if derivative is None:
            slope = self._finite_differences(unit, value, on)
        else:
            slope = (derivative[chosen] + derivative[chosen].conj().T) * (self._energy / 2)
        return self.excess(value), np.ascontiguousarray(slope / math.hypot(self._scale, value - self._centre))

    def _finite_differences(self, unit: Complex, value: float, on: list[int]) -> Complex:
        """Each step adds some v v^H, so that the metric only ever sees a true covariance."""
        steps = _steps(len(unit), tuple(on))
        parts = np.array_split(steps, 1 + len(steps) * unit.size // _MOST_ENTRIES)
        moved = (self._energy * (unit + part[:, :, None] * part[:, None].conj()) for part in parts)
        rises = np.concatenate([own_figure.values(self._scenario, stack) for stack in moved]) - value
        # With v = e_i + e_j below the diagonal and e_i + j e_j above it, v^H G v gives G_ij's two parts.
        forms = np.nan_to_num(rises, posinf=0, neginf=0).reshape(len(on), len(on)) / _STEP
        halves = (forms - forms.diagonal() - forms.diagonal()[:, None]) / 2
        upper = np.triu(halves.T - 1j * halves, 1)
        return upper + upper.conj().T + np.diag(forms.diagonal())


def _centre_and_scale(trials: Real, ceiling: float | None) -> tuple[float, float]:
    """From the metric's values on `_trial_covariances`, so that the excess changes by about 1 across them.

    A metric that keeps its sign and has no large offset may shrink by orders of magnitude, as a CRB does. Its
    excess is then nearly its logarithm.
    """
    spread, size = float(abs(trials[1:] - trials[0]).mean()) or 1.0, float(abs(trials).mean())
    is_ratio = size < 10 * spread and (trials.min() > 0 or trials.max() < 0)
    if ceiling is None:
        return (0.0, _SMALLEST_SHARE * size) if is_ratio else (float(trials[0]), spread)
    return ceiling, max(abs(ceiling), _SMALLEST_SHARE * size) if is_ratio else spread


@lru_cache(maxsize=16)
def _steps(antennas: int, on: tuple[int, ...]) -> np.ndarray:
    """The v of each finite difference, (n n, N)."""
    units, ones = np.eye(antennas)[list(on)], np.ones((len(on), len(on)))
    second = np.tril(ones, -1) + 1j * np.triu(ones, 1)
    return math.sqrt(_STEP) * (units[:, None] + second[..., None] * units).reshape(-1, antennas)


def _trial_covariances(antennas: int) -> Complex:
    """The identity, and a few fixed covariances of full rank around it."""
    beams = np.random.default_rng(0).standard_normal((_TRIALS, antennas, 2, 2)).view(complex)[..., 0]
    return np.array([np.eye(antennas), *(np.eye(antennas) / 2 + beams @ beams.conj().mT / 8)])


@lru_cache(maxsize=16)
def _lanes(address: int, shape: tuple[int, ...]) -> np.ndarray:
    """The kernel's memory at `address`, with the lanes as the last axis."""
    floats = (ctypes.c_float * (math.prod(shape) * WIDTH)).from_address(address)
    return np.ctypeslib.as_array(floats).reshape(*shape, WIDTH)
