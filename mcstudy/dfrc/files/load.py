"""`load_channels`, and the checks and scaling of what it reads."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from pandas.util import hash_array

from mcstudy.dfrc.files import arrangement, axes, formats
from mcstudy.dfrc.files.choice import choose
from mcstudy.dfrc.files.memory import Budget, blocks
from mcstudy.dfrc.files.variables import Variable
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

    The content decides the format. What the file leaves open is never guessed: the error lists what was
    found and the argument to give. NetCDF's packed values are unpacked, and its missing ones are NaN.

    variable: the array's name, or the names of its real and imaginary parts. It is not needed if the file
        holds one array. In a MATLAB file it may lead into structs and cells, as "site.user.channel" or
        "runs{2}.H" do; without it, a plain array is preferred to a sparse or nested one.
    dims: a name for each stored axis (in MATLAB's order for .mat files): "draw", "user", "antenna",
        "complex" for (real, imaginary), or any other name, to use in `select`. A tuple of names splits a
        flattened axis, slowest first, with the lengths in `sizes`. It is not needed if the file has these
        names. The trailing axes of length 1 that MATLAB drops may be named.
    select: positions to keep along any axis, counting from 0: an int, list, range or slice. From .npy,
        HDF5, NetCDF and MATLAB v7.3 files only these are read, so the file may be larger than memory.
        In a table it counts the columns that are no channels too.
    normalize: scale what is kept to a mean square of 1: "overall", for each "user" over all draws, or for
        each "vector" (one user in one draw). By default the values stay as stored.
    conjugate: True if the file's users receive h^T x, as in y = H x. Here they receive h^H x.
    noise_w: the noise power that the warning about weak channels compares with, in W.
    max_bytes: refuse, unread, an array whose loading would take more memory than this.

    >>> np.save("h.npy", np.arange(24).reshape(4, 2, 3) + 1j)
    >>> channels = dfrc.load_channels("h.npy", dims=("antenna", "user", "draw"), select={"antenna": [0, 1]})
    >>> dict(channels.sizes)
    {'draw': 3, 'user': 2, 'antenna': 2}
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {repr(path)[:80]}.")
    if normalize is not None:
        validation.choice("normalize", normalize, tuple(_AVERAGED_AXES))
    validation.flag("conjugate", conjugate)
    noise_w = validation.number("noise_w", noise_w, "(0, inf)")
    max_bytes = validation.number("max_bytes", max_bytes, "(0, inf]")
    layout = axes.Layout.checked(dims, sizes, select)
    file, budget = Path(os.path.expanduser(path)), Budget(max_bytes)  # noqa: PTH111 (never raises)
    try:
        with formats.true_causes(), np.errstate(all="ignore"):
            channels, notes = _read(file, variable, layout, budget)
            check_finite(channels, "the channels")
            if normalize:
                _normalize(channels, normalize, budget)
            notes += _repeats(channels)
            mean_square = sum(np.einsum("dua,dua->", part, part) for part in (channels.real, channels.imag))
    except InputError as error:
        raise InputError(f"{file}: {error}") from error.__cause__
    for note in notes:
        warnings.warn(f"{file.name}: {note}", stacklevel=2)
    warn_if_weak(float(mean_square) / channels.size, channels.shape[2], Scenario.antenna_power_w, noise_w)
    if conjugate:
        np.conjugate(channels, out=channels)
    return xr.DataArray(channels, dims=DIMS, name="channels")


def _read(file: Path, variable: object, layout: axes.Layout, budget: Budget) -> tuple[Complex, list[str]]:
    """The selected values, and the warnings about them."""
    with formats.opened(file, budget) as found:
        chosen, named, kept = _fitted(choose(found, variable, budget), layout, budget)
        channels = arrangement.read(chosen, named, kept, budget)
    notes = [*chosen.notes, *axes.doubts(chosen, named)]
    if not chosen.is_complex and "complex" not in named:
        notes.append(
            "The values are real numbers. If some are imaginary parts, name their axis 'complex' in dims,"
            " or give variable=(real name, imaginary name)."
        )
    return channels, notes


def _fitted(
    chosen: Variable, layout: axes.Layout, budget: Budget
) -> tuple[Variable, dict[str, int], dict[str, arrangement.Positions]]:
    """The reading of the file that the caller's axes fit, their lengths, and what is kept of them."""
    try:
        named = _named_axes(chosen, layout)
        return chosen, named, arrangement.kept_positions(chosen, named, layout.select)
    except InputError:
        if not chosen.otherwise:
            raise
    return _fitted(choose(chosen.otherwise, None, budget), layout, budget)


def _named_axes(chosen: Variable, layout: axes.Layout) -> dict[str, int]:
    """Axes that do not fit often come from a column too many or too few, so the error tells of those."""
    try:
        return axes.name_axes(chosen, layout)
    except InputError as error:
        advice = [arrangement.stray_advice(list(chosen.strays.values()))] if chosen.strays else []
        raise InputError(" ".join([str(error), *advice, *chosen.notes])) from None


def _normalize(channels: Complex, kind: str, budget: Budget) -> None:
    averaged = _AVERAGED_AXES[kind]
    groups = channels.size // math.prod(channels.shape[axis] for axis in averaged)
    budget.check("Normalising the channels", 8 * channels.size + 16 * groups)
    squares = np.abs(channels, order="C")
    gains = np.sqrt(np.mean(np.square(squares, out=squares), axis=averaged, keepdims=True))
    for wrong, what in ((gains == 0, "zeros"), (np.isinf(gains), "values whose squares overflow")):
        if wrong.any():
            draw, user, _ = np.unravel_index(wrong.argmax(), wrong.shape)
            raise InputError(f"normalize={kind!r} cannot scale {what}, as at draw {draw}, user {user}.")
    channels /= gains


def _repeats(channels: Complex) -> list[str]:
    """The warning about draws that equal earlier ones, found by 64-bit hashes."""
    digests = np.zeros(len(channels), np.uint64)
    for draws, users, antennas in blocks(channels.shape):
        bits = np.array(channels[draws, users, antennas], order="C").view(np.uint64)
        places = np.ogrid[users, 2 * antennas.start : 2 * antennas.stop]
        bits += hash_array((places[0] * 2**32 + places[1]).ravel()).reshape(bits.shape[1:])
        digests[draws] += hash_array(bits.ravel()).reshape(len(bits), -1).sum(axis=1)
    is_repeat = np.diff(np.sort(digests)) == 0
    if (distinct := len(channels) - np.count_nonzero(is_repeat)) == len(channels):
        return []
    draw = digests.argsort(kind="stable")[1:][is_repeat].min()
    original = (digests == digests[draw]).argmax()
    return [
        f"Draws repeat: {len(channels)} draws, {distinct} distinct (draw {draw} equals draw {original})."
        " Intervals over them will be too narrow."
    ]
