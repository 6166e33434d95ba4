"""Call a user's own sensing figure, `Scenario.metric`, and name what is wrong with its answer."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from mcstudy.dfrc.model import validation
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.parameters import Parameters
from mcstudy.errors import InputError


def call(scenario: Parameters, covariance: Complex) -> tuple[float, Complex | None]:
    """The metric's value, and its derivative G if it gives one: a change dR changes it by Re tr(G^H dR)."""
    assert scenario.metric is not None
    try:
        answer = scenario.metric(scenario, covariance.copy())
    except Exception as error:
        raise _refusal(scenario, covariance, f"raised {type(error).__name__}: {error}") from error
    value, derivative = answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)
    if not isinstance(value, float):
        value = _as_real(scenario, covariance, value)
    if math.isnan(value):
        raise _refusal(scenario, covariance, "returned NaN")
    if derivative is not None:
        derivative = validation.finite_array("The metric's derivative", derivative, complex)
        if derivative.shape != covariance.shape:
            raise _refusal(scenario, covariance, f"returned a derivative of the shape {derivative.shape}")
    return float(value), derivative


def values(scenario: Parameters, covariances: Complex) -> Real:
    """The metric on each of a stack. Finite differences need many, so the checks run only on a fault."""
    assert scenario.metric is not None
    with suppress(Exception):
        found = np.array([scenario.metric(scenario, each) for each in covariances.copy()])
        if found.shape == covariances.shape[:1] and found.dtype == float and not np.isnan(found).any():
            return found
    return np.array([call(scenario, each)[0] for each in covariances])


def _as_real(scenario: Parameters, covariance: Complex, value: Any) -> float:
    """A complex number counts if its imaginary part is rounding, as that of a^H R a is."""
    is_number = isinstance(value, int | complex | np.number | np.ndarray) and np.size(value) == 1
    number = complex(np.ravel(value)[0]) if is_number else 1j
    if abs(number.imag) > 1e-6 * abs(number.real) + 1e-12 * abs(covariance.trace()):
        raise _refusal(scenario, covariance, f"must return a real number, not {repr(value)[:80]}")
    return number.real


def _refusal(scenario: Parameters, covariance: Complex, fault: str) -> InputError:
    size, rank = len(covariance), np.linalg.matrix_rank(covariance, hermitian=True)
    hint = " Idle chains and too few streams make it singular; see radar_streams." * bool(rank < size)
    name = getattr(scenario.metric, "__name__", type(scenario.metric).__name__)
    return InputError(
        f"The metric {name} {fault.rstrip('.')}."
        f" It was called as metric(scenario, covariance), on a {size} by {size} covariance of rank"
        f" {rank}.{hint}"
    )
