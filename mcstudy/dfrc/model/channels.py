"""Where a draw's channels come from, and what the transmitter knows of them.

A source is a `ChannelModel`, a DataArray (draw, user, antenna) of stored draws, or None for `Rayleigh()`.
Row k of a channel matrix is h_k, and user k receives h_k^H x.
"""

import copy
import warnings
from typing import Any, Protocol

import numpy as np
import xarray as xr

from mcstudy.dfrc.model import model_calls
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.fading import Rayleigh, Rician, complex_normal
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError

__all__ = ["Rayleigh", "Rician", "Source", "check_source", "draw_estimate", "draw_samples"]


class ChannelModel(Protocol):
    """Any object with this method. It may also have `gains(scenario)` and `check(scenario)`, as ours do."""

    def draw(self, scenario: Scenario, rng: np.random.Generator) -> Any:
        """One draw, (users, antennas), with all its randomness taken from `rng`."""


Source = ChannelModel | xr.DataArray | None
DIMS = ("draw", "user", "antenna")
WEAK_SNR_DB = -20.0


def draw_estimate(source: Source, scenario: Scenario, rng: np.random.Generator, draw: int) -> Complex:
    """h_est, (K, N). Call this before anything else uses `rng`, so that all cells of a draw share it."""
    if not isinstance(source, xr.DataArray):
        return model_calls.drawn(_model(source), scenario, rng)
    _check_shape(source, scenario, draw + 1)
    return np.array(source.variable.transpose(*DIMS)[draw], dtype=complex, order="C")


def draw_samples(
    source: Source, scenario: Scenario, estimate: Complex, rng: np.random.Generator, count: int
) -> Complex:
    """h_k = sqrt(1 - s^2) h_est,k + s g_k CN(0, I), (count, K, N); the estimate alone, (1, K, N), if s = 0.

    s is `csit_error` and g_k is user k's RMS gain.
    """
    error = scenario.csit_error
    if error == 0:
        return estimate[None].copy()
    gains = _rms_gains(source, scenario, estimate)
    errors = gains[:, None] * complex_normal(rng, (count, *estimate.shape))
    return np.sqrt(1 - error**2) * estimate + error * errors


def check_source(source: Source, scenario: Scenario, draws: int) -> None:
    """Refuse a source that cannot give `draws` draws for `scenario`, and warn if noise would drown it."""
    if isinstance(source, xr.DataArray):
        _check_shape(source, scenario, draws)
        used = np.asarray(source.variable.transpose(*DIMS)[:draws], dtype=complex)
        check_finite(used, "channels")
        mean_square = np.mean(abs(used) ** 2)
    elif type(model := _model(source)) in (Rayleigh, Rician):
        model.check(scenario)
        mean_square = np.mean(model.gains(scenario) ** 2)
    else:
        model = copy.deepcopy(model)  # A trial must not leave its mark on what the cells get.
        mean_square = np.mean(_rms_gains(model, scenario, model_calls.trial(model, scenario)) ** 2)
    warn_if_weak(float(mean_square), scenario.antennas, scenario.antenna_power_w, scenario.noise_w)


def check_finite(channels: Complex, name: str) -> None:
    """Refuse (draw, user, antenna) values with NaN or inf among them, saying where."""
    with np.errstate(all="ignore"):
        if np.isfinite(channels.sum()):  # The usual case, which needs no memory.
            return
    finite = np.isfinite(channels, order="C")
    if count := finite.size - int(np.count_nonzero(finite)):
        first = []
        for _ in range(min(count, 3)):
            first.append(np.unravel_index(finite.argmin(), finite.shape))
            finite[first[-1]] = True
        places = "; ".join(f"draw {draw}, user {user}, antenna {antenna}" for draw, user, antenna in first)
        raise InputError(
            f"NaN or infinite values in {name}: {count} of {channels.size}, at {places}"
            f"{' and more' if count > 3 else ''} (counting from 0). Select others, or mend the data."
        )


def warn_if_weak(mean_square: float, antennas: int, antenna_power_w: float, noise_w: float) -> None:
    """Warn if the SNR with all power beamed at an average user, N^2 P_ant E|h|^2 / sigma_n^2, is hopeless."""
    snr = antennas**2 * antenna_power_w * mean_square / noise_w
    if snr < 10 ** (WEAK_SNR_DB / 10):
        warnings.warn(
            f"The channels (RMS gain {np.sqrt(mean_square):.2g}) are far too weak for "
            f"noise_w={noise_w:g}: even with all power beamed at one user, "
            f"the SNR is below {WEAK_SNR_DB:.0f} dB. "
            "Lower noise_w, and give radar_noise_w if the radar's noise is to stay as it is."
            " Or scale the channels, as load_channels(..., normalize='overall') does.",
            stacklevel=3,
        )


def _model(source: Any) -> Any:
    if source is None:
        return Rayleigh()
    if isinstance(source, type):
        raise InputError(f"channels is the class {source.__name__}. Give an object: {source.__name__}(...).")
    if callable(getattr(source, "draw", None)):
        return source
    given = f"an array of shape {source.shape}" if isinstance(source, np.ndarray) else repr(source)[:80]
    raise InputError(
        "channels must be dfrc.Rayleigh(...), dfrc.Rician(...), an object with a method draw(scenario, rng)"
        f" or a DataArray with dimensions {DIMS}, not {given}."
        " dfrc.load_channels(path) reads a file, and xarray.DataArray(values, dims=...)"
        " names an array's axes."
    )


def _rms_gains(source: Source, scenario: Scenario, estimate: Complex) -> Real:
    """g_k: a model's nominal gain. Where none is given users may move, so it is this draw's own RMS."""
    if isinstance(source, xr.DataArray) or not callable(getattr(_model(source), "gains", None)):
        return np.sqrt(np.mean(abs(estimate) ** 2, axis=1))
    return model_calls.gains(_model(source), scenario)


def _check_shape(source: xr.DataArray, scenario: Scenario, draws: int) -> None:
    sizes = dict(source.sizes)
    if source.ndim != len(DIMS) or set(sizes) != set(DIMS):
        raise InputError(f"channels must have the dimensions {DIMS}, in any order, not {sizes}.")
    if source.dtype.kind not in "iufc":
        raise InputError(f"channels must hold numbers, not values of type {source.dtype}.")
    for dim, wanted in (("user", scenario.users), ("antenna", scenario.antennas)):
        if sizes[dim] != wanted:
            cut = f", or choose some: channels.isel({dim}=range({wanted}))" if sizes[dim] > wanted else ""
            raise InputError(
                f"channels has {sizes[dim]} along {dim!r}, but the scenario has {dim}s={wanted}."
                f" Set {dim}s={sizes[dim]}{cut}."
            )
    if draws > sizes["draw"]:
        raise InputError(f"The study asks for {draws} draws, but channels holds only {sizes['draw']}.")
