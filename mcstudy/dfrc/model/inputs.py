"""Turn users' arrays into the model's, or name what is wrong with them."""

from typing import Any

import numpy as np

from mcstudy.dfrc.model import schemes, validation
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError


def as_scenario(scenario: Any) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a dfrc.Scenario, not {type(scenario).__name__}.")
    return scenario


def as_channels(scenario: Scenario, channels: Any) -> Complex:
    """(M, K, N). One sample may come as (K, N), and a DataArray's `user` and `antenna` in any order."""
    dims = getattr(channels, "dims", ())
    if "draw" in dims:
        raise InputError(
            "channels has a 'draw' dimension, but a design is for one draw."
            " Select it with channels.isel(draw=0), or run a Study over all of them."
        )
    if "user" in dims and "antenna" in dims:
        channels = channels.transpose(..., "user", "antenna")
    array = validation.finite_array("channels", channels, complex)
    if array.ndim not in (2, 3) or array.shape[-2:] != (scenario.users, scenario.antennas) or not array.size:
        raise InputError(
            f"channels must have the shape (samples, users, antennas) = (any, {scenario.users},"
            f" {scenario.antennas}), not {array.shape}."
        )
    return array.reshape(-1, scenario.users, scenario.antennas)


def as_precoders(scenario: Scenario, precoders: Any) -> Complex:
    """(L, N, S). One matrix, (N, S), serves every symbol, and radar streams that are left out are silent."""
    array = validation.finite_array("precoders", precoders, complex)
    shape = (scenario.symbols, scenario.antennas, scenario.streams)
    if array.shape[:-1] not in (shape[:2], shape[1:2]) or not scenario.users < array.shape[-1] <= shape[-1]:
        raise InputError(
            f"precoders must have the shape (symbols, antennas, 1 + users + radar_streams) = {shape},"
            f" not {array.shape}. The first column is the common stream, and is zero for a scheme"
            " without one."
        )
    whole = np.zeros(shape, complex)
    whole[..., : array.shape[-1]] = array
    return whole


def as_indicator(scenario: Scenario, indicator: Any, name: str = "indicator") -> Real:
    array = validation.finite_array(name, indicator, complex)
    if array.shape != (scenario.antennas,):
        raise InputError(
            f"{name} needs one value for each of the {scenario.antennas} antennas, not {array.shape}."
        )
    if array.imag.any() or array.real.min() < 0 or array.real.max() > 1:
        raise InputError(f"{name} must lie between 0 and 1, not {np.asarray(indicator).tolist()}.")
    return array.real.copy()


def as_active(scenario: Scenario, active: Any) -> Mask:
    values = as_indicator(scenario, active, "active")
    if np.any((values != 0) & (values != 1)):
        raise InputError(f"active must hold True or False for each antenna, not {values.tolist()}.")
    return values == 1


def as_order(scenario: Scenario, order: Any) -> tuple[int, ...] | None:
    """NOMA's decoding order, or None to have the best one found."""
    if order is None:
        return None
    if not schemes.of(scenario).successive:
        raise InputError(f"order is NOMA's decoding order, and scheme={scenario.scheme!r} has none.")
    users = validation.finite_array("order", order, complex)
    if users.ndim != 1 or not np.array_equal(np.sort(users), np.arange(scenario.users)):
        raise InputError(
            f"order must list each of the users 0 to {scenario.users - 1} once, first decoded first,"
            f" not {np.asarray(order).tolist()}."
        )
    return tuple(int(user) for user in users.real)
