"""Read a variable, keep what is selected, and lay it out as (draw, user, antenna)."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mcstudy.dfrc.files.memory import Budget, blocks
from mcstudy.dfrc.files.variables import ALREADY_COMPLEX, Variable
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError

Positions = range | np.ndarray


def read(variable: Variable, named: Mapping[str, int], select: Mapping[str, Any], budget: Budget) -> Complex:
    """The channels: in C's order if there is room for a copy, and otherwise a view of what was read."""
    sizes = {dim: 1 for dim in DIMS if dim not in named} | dict(named)
    kept: dict[str, Positions] = {name: range(length) for name, length in sizes.items()}
    kept |= {name: _positions(name, wanted, sizes[name]) for name, wanted in select.items()}
    _refuse_strays(variable, named, kept)
    in_parts = "complex" in named
    if in_parts and variable.is_complex:
        raise InputError(ALREADY_COMPLEX)
    dtype = np.dtype(float if in_parts else complex)
    stored = np.empty(variable.shape, dtype, order="F" if variable.matlab else "C")
    variable.fill(stored)
    order = [*(name for name in sizes if name not in (*DIMS, "complex")), *DIMS, *["complex"] * in_parts]
    view = stored.reshape(tuple(sizes.values())).transpose([list(sizes).index(name) for name in order])
    view = view[tuple(kept[name][0] for name in order[: order.index("draw")])]

    positions = [kept[dim] for dim in DIMS]
    copy_bytes = 16 * math.prod(map(len, positions))
    ranges = [each for each in positions if isinstance(each, range)]
    if len(ranges) == len(DIMS) and not in_parts:
        part = view[tuple(slice(each.start, each.stop, each.step) for each in ranges)]
        is_whole = part.size == stored.size and part.flags.c_contiguous
        if is_whole or not budget.fits(stored.nbytes + copy_bytes):
            budget.held = stored.nbytes
            return part
    budget.check(f"Selecting from {variable}", stored.nbytes + copy_bytes)
    budget.held = copy_bytes
    return _gathered(view, positions)


def _gathered(view: np.ndarray, positions: list[Positions]) -> Complex:
    channels = np.empty([len(each) for each in positions], complex)
    target = channels if view.ndim == len(DIMS) else channels.view(float).reshape(*channels.shape, 2)
    for index in blocks(channels.shape):
        target[index] = view[np.ix_(*(each[part] for each, part in zip(positions, index, strict=True)))]
    return channels


def _refuse_strays(variable: Variable, named: Mapping[str, int], kept: Mapping[str, Positions]) -> None:
    """A table's column that holds no channels must be left out by `select`, or let in by name."""
    if not variable.strays:
        return
    splits: list[str] = []
    for name in reversed(list(named)):
        if math.prod(named[each] for each in splits) < variable.shape[-1]:
            splits.insert(0, name)
    columns = np.arange(variable.shape[-1]).reshape([named[name] for name in splits])
    taken = set(columns[np.ix_(*(kept[name] for name in splits))].flat)
    if names := [name for place, name in variable.strays.items() if place in taken]:
        raise InputError(stray_advice(names))


def stray_advice(names: list[str]) -> str:
    listed = ", ".join(names[:10]) + " and more" * (len(names) > 10)
    return (
        f"Not every column looks like a channel: {listed}. Give variable='channels' to read the others,"
        " or variable='table' to read all."
    )


def _positions(name: str, wanted: Any, length: int) -> Positions:
    positions = np.empty(0)
    with suppress(TypeError, ValueError):
        asked = (
            range(length)[wanted] if isinstance(wanted, slice) and (wanted.stop or 0) <= length else wanted
        )
        if not isinstance(asked, range) or len(asked) <= length:
            positions = np.atleast_1d(asked)
    if not (
        positions.ndim == 1
        and positions.dtype.kind in "iu"
        and positions.size
        and -length <= positions.min() <= positions.max() < length
        and len(np.unique(positions := positions.astype(int) % length)) == len(positions)
    ):
        raise InputError(
            f"select[{name!r}] must be different positions from 0 to {length - 1},"
            f" as an int, a list, a range or a slice, not {wanted!r}."
        )
    if name not in DIMS and len(positions) > 1:
        raise InputError(f"select[{name!r}] must be a single position, not {wanted!r}.")
    steps = set(np.unique(np.diff(positions)).tolist()) or {1}
    if len(steps) == 1 and min(steps) > 0:
        return range(positions[0], positions[-1] + 1, min(steps))
    return positions
