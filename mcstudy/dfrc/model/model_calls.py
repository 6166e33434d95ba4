"""Call a channel model, which may be the user's own, and refuse by name what it must not return."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from mcstudy import signatures
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError


def drawn(model: Any, scenario: Scenario, rng: np.random.Generator) -> Complex:
    """A copy of what `model.draw` returns, (K, N). A DataArray's axes count by name."""
    name, values = f"{type(model).__name__}.draw", model.draw(scenario, rng)
    if isinstance(values, xr.DataArray):
        if set(values.dims) != {"user", "antenna"}:
            raise InputError(f"{name} must return the dimensions ('user', 'antenna'), not {values.dims}.")
        values = values.transpose("user", "antenna")
    channels, shape = _finite_numbers(name, values), (scenario.users, scenario.antennas)
    if channels.shape != shape:
        hint = " Transpose it: row k is user k's channel." if channels.shape == shape[::-1] else ""
        raise InputError(
            f"{name} must return the shape (users, antennas) = {shape}, not {channels.shape}.{hint}"
        )
    return np.array(channels, dtype=complex, order="C")


def gains(model: Any, scenario: Scenario) -> Real:
    """What `model.gains` returns, for each user, (K,)."""
    name = f"{type(model).__name__}.gains"
    values = _finite_numbers(name, model.gains(scenario))
    if values.shape not in ((), (scenario.users,)) or np.iscomplexobj(values) or (values < 0).any():
        raise InputError(
            f"{name} must return an RMS gain of 0 or more: one number, or one for each of the"
            f" {scenario.users} users, not {str(values.tolist())[:80]}."
        )
    return np.broadcast_to(values.astype(float), scenario.users)


def trial(model: Any, scenario: Scenario) -> Complex:
    """One draw before any solving, after the model's own check. Warn if `rng` alone does not decide it."""
    for method, arguments in {
        "check": ["scenario"],
        "gains": ["scenario"],
        "draw": ["scenario", "rng"],
    }.items():
        _check_signature(model, method, arguments)
    if callable(getattr(model, "check", None)):
        model.check(scenario)
    first, second = (drawn(model, scenario, np.random.default_rng(0)) for _ in range(2))
    if not np.allclose(first, second, rtol=1e-9, atol=1e-9 * abs(first).max()):
        warnings.warn(
            f"{type(model).__name__}.draw gave different channels for the same rng. Take all randomness from"
            " rng and keep no state: otherwise draws can repeat, and cells do not share their channels.",
            stacklevel=2,
        )
    return first


def _check_signature(model: Any, method: str, arguments: list[str]) -> None:
    try:
        signature = signatures.signature(getattr(model, method))
    except (AttributeError, TypeError, ValueError):  # It is optional, or compiled and has no signature.
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        raise InputError(
            f"{type(model).__name__}.{method} must take ({', '.join(arguments)}), but it takes {signature}."
        ) from None


def _finite_numbers(name: str, values: Any) -> np.ndarray:
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must return an array of numbers, not {repr(values)[:80]}.")
    if not np.isfinite(array).all() or np.ma.is_masked(values):
        raise InputError(f"{name} returned NaN, infinite or masked values.")
    return array
