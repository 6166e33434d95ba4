"""Read a variable, keep what is selected, and lay it out as (draw, user, antenna)."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mcstudy.dfrc.files.memory import Budget, blocks
from mcstudy.dfrc.files.variables import ALREADY_COMPLEX, Variable
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError

Positions = range | np.ndarray
_POSITION_BYTES = 32


def kept_positions(
    variable: Variable, named: Mapping[str, int], select: Mapping[str, Any]
) -> dict[str, Positions]:
    """What `select` keeps along each axis. A table's column that holds no channels must not be among it."""
    sizes = _with_our_axes(named)
    kept: dict[str, Positions] = {name: range(length) for name, length in sizes.items()}
    kept |= {name: _positions(name, wanted, sizes[name]) for name, wanted in select.items()}
    if variable.strays:
        taken = set(_flattened(_names_by_axis(variable, sizes)[-1], sizes, kept))
        if names := [name for place, name in variable.strays.items() if place in taken]:
            raise InputError(stray_advice(names))
    if "complex" in named and variable.is_complex:
        raise InputError(ALREADY_COMPLEX)
    return kept


def read(
    variable: Variable, named: Mapping[str, int], kept: Mapping[str, Positions], budget: Budget
) -> Complex:
    """The channels. They are copied only to let go of what is not kept, or to bring it into order."""
    sizes, in_parts = _with_our_axes(named), "complex" in named
    if _part_is_cheaper(variable, sizes, kept):
        variable = _part(variable, sizes, kept)
        sizes = {name: len(each) for name, each in kept.items()}
        kept = {name: _ranks(each) for name, each in kept.items()}
    advice = "Select fewer draws" if variable.fill_part else "Save a part of it"
    budget.check(variable, (8 if in_parts else 16) * variable.size + variable.scratch_bytes, advice)
    order = [*(name for name in sizes if name not in (*DIMS, "complex")), *DIMS, *["complex"] * in_parts]
    ranks = [order.index(names[0]) if names else -1 for names in _names_by_axis(variable, sizes)]
    stored = _empty(variable.shape, float if in_parts else complex, ranks)
    variable.fill(stored)
    view = stored.reshape(tuple(sizes.values())).transpose([list(sizes).index(name) for name in order])
    view = view[tuple(kept[name][0] for name in order[: order.index("draw")])]
    if in_parts and view.strides[-1] == view.itemsize:
        view = view.view(complex)[..., 0]

    positions = [kept[dim] for dim in DIMS]
    copy_bytes = 16 * math.prod(map(len, positions))
    ranges = [each for each in positions if isinstance(each, range)]
    if len(ranges) == len(DIMS) == view.ndim:
        part = view[tuple(slice(each.start, each.stop, each.step) for each in ranges)]
        if part.nbytes > 0.9 * stored.nbytes or not budget.fits(stored.nbytes + copy_bytes):
            budget.held = stored.nbytes
            return part
    budget.check(f"Selecting from {variable}", stored.nbytes + copy_bytes, advice)
    budget.held = copy_bytes
    return _gathered(view, positions)


def _with_our_axes(named: Mapping[str, int]) -> dict[str, int]:
    return {dim: 1 for dim in DIMS if dim not in named} | dict(named)


def _names_by_axis(variable: Variable, sizes: Mapping[str, int]) -> list[list[str]]:
    """The named axes that each stored one splits into, but for those of length 1."""
    names = (name for name, length in sizes.items() if length > 1)
    groups: list[list[str]] = [[] for _ in variable.shape]
    for group, length in zip(groups, variable.shape, strict=True):
        while math.prod(sizes[name] for name in group) < length:
            group.append(next(names))
    return groups


def _flattened(names: list[str], sizes: Mapping[str, int], kept: Mapping[str, Positions]) -> np.ndarray:
    """The kept positions along the stored axis that splits into `names`, in ascending order."""
    positions = np.zeros(1, int)
    for name in names:
        positions = np.add.outer(positions * sizes[name], np.sort(kept[name])).ravel()
    return positions


def _part_shape(variable: Variable, sizes: Mapping[str, int], kept: Mapping[str, Positions]) -> list[int]:
    return [math.prod(len(kept[name]) for name in names) for names in _names_by_axis(variable, sizes)]


def _part_is_cheaper(variable: Variable, sizes: Mapping[str, int], kept: Mapping[str, Positions]) -> bool:
    shape = _part_shape(variable, sizes, kept)
    return bool(variable.fill_part) and 16 * (variable.size - math.prod(shape)) > _POSITION_BYTES * sum(shape)


def _part(variable: Variable, sizes: Mapping[str, int], kept: Mapping[str, Positions]) -> Variable:
    """The kept positions alone, in the file's order."""

    def fill(out: np.ndarray) -> None:
        assert variable.fill_part
        variable.fill_part(out, [_flattened(names, sizes, kept) for names in _names_by_axis(variable, sizes)])

    shape = _part_shape(variable, sizes, kept)
    scratch_bytes = variable.scratch_bytes + _POSITION_BYTES * sum(shape)
    return replace(variable, shape=tuple(shape), fill=fill, scratch_bytes=scratch_bytes)


def _ranks(positions: Positions) -> Positions:
    """Where each position stands once the others are gone."""
    if isinstance(positions, range) or (np.diff(positions) > 0).all():
        return range(len(positions))
    return positions.argsort().argsort()


def _empty(shape: tuple[int, ...], dtype: type, ranks: list[int]) -> np.ndarray:
    """An array whose axes lie in memory in the order of their `ranks`, slowest first."""
    order = np.argsort(ranks)
    return np.empty([shape[axis] for axis in order], dtype).transpose(np.argsort(order))


def _gathered(view: np.ndarray, positions: list[Positions]) -> Complex:
    channels = np.empty([len(each) for each in positions], complex)
    target = channels if view.ndim == len(DIMS) else channels.view(float).reshape(*channels.shape, 2)
    for index in blocks(channels.shape):
        target[index] = view[np.ix_(*(each[part] for each, part in zip(positions, index, strict=True)))]
    return channels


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
        if isinstance(asked, range) and name in DIMS and asked and 0 <= asked[0] <= asked[-1] < length:
            return range(asked[0], asked[-1] + 1, abs(asked.step))  # It may be too long to be listed.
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
