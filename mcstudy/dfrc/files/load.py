"""`load_channels`, and the checks and scaling of what it reads."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from mcstudy.dfrc.files import axes, formats, variables
from mcstudy.dfrc.model import validation
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.channels import DIMS, check_finite, warn_if_weak
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError

_AVERAGED_AXES = {"overall": (0, 1, 2), "user": (0, 2), "vector": (2,)}


def load_channels(
    path: str | os.PathLike[str],
    *,
    variable: str | tuple[str, str] | None = None,
    dims: Sequence[str | Sequence[str]] | None = None,
    sizes: Mapping[str, int] | None = None,
    select: Mapping[str, int | slice | Sequence[int]] | None = None,
    normalize: str | None = None,
    conjugate: bool = False,
    noise_w: float = Scenario.noise_w,
    max_bytes: float = 2e9,
) -> xr.DataArray:
    """Read a MATLAB, .npy, .npz, HDF5, NetCDF or CSV file as a complex DataArray (draw, user, antenna).

    What the file leaves open is never guessed: the error lists what was found and the argument to give.

    variable: the array's name, or the names of its real and imaginary parts.
    dims: a name for each stored axis (in MATLAB's order for .mat files): "draw", "user", "antenna",
        "complex" for (real, imaginary), or any other name, to use in `select`. A tuple of names splits a
        flattened axis, slowest first, with the lengths in `sizes`.
    select: positions to keep along any axis, counting from 0.
    normalize: scale what is kept to a mean square of 1: "overall", for each "user" over all draws, or for
        each "vector" (one user in one draw). By default the values stay as stored.
    conjugate: True if the file's users receive h^T x, as in y = H x. Here they receive h^H x.
    noise_w: the noise power that the warning about weak channels compares with.
    max_bytes: refuse, unread, an array that would take more memory than this.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {repr(path)[:80]}.")
    if normalize is not None:
        validation.choice("normalize", normalize, tuple(_AVERAGED_AXES))
    validation.flag("conjugate", conjugate)
    noise_w = validation.number("noise_w", noise_w, "(0, inf)")
    max_bytes = validation.number("max_bytes", max_bytes, "(0, inf]")
    layout = axes.Layout.checked(dims, sizes, select)
    file = Path(path).expanduser()
    try:
        with formats.opened(file, max_bytes) as found:
            chosen = variables.choose(found, variable, max_bytes)
            names = axes.name_axes(chosen, layout)
            stored = chosen.read()
        channels = axes.arrange(stored, names, layout)
        check_finite(channels, "the channels")
        if normalize:
            channels = _normalized(channels, normalize)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error.__cause__
    if not np.iscomplexobj(stored) and "complex" not in names:
        warnings.warn(
            f"{file.name} holds real numbers. If some are imaginary parts, name their axis 'complex' in dims,"
            " or give variable=(real name, imaginary name).",
            stacklevel=2,
        )
    _warn_if_repeated(channels, file)
    scenario = Scenario(antennas=channels.shape[2], noise_w=noise_w)
    warn_if_weak(float(np.mean(abs(channels) ** 2)), scenario)
    return xr.DataArray(channels.conj() if conjugate else channels, dims=DIMS, name="channels")


def _normalized(channels: Complex, kind: str) -> Complex:
    gains = np.sqrt(np.mean(abs(channels) ** 2, axis=_AVERAGED_AXES[kind], keepdims=True))
    if not gains.all():
        draw, user, _ = np.argwhere(gains == 0)[0]
        raise InputError(f"normalize={kind!r} cannot scale zeros, as at draw {draw}, user {user}.")
    return channels / gains


def _warn_if_repeated(channels: Complex, file: Path) -> None:
    first_seen: dict[bytes, int] = {}
    originals = [first_seen.setdefault(values.tobytes(), draw) for draw, values in enumerate(channels)]
    repeat = next((draw for draw, original in enumerate(originals) if draw != original), None)
    if repeat is not None:
        warnings.warn(
            f"Draws repeat in {file.name}: {len(channels)} draws, {len(first_seen)} distinct (draw {repeat}"
            f" equals draw {originals[repeat]}). Intervals over them will be too narrow.",
            stacklevel=3,
        )
