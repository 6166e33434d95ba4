"""The names of a stored array's axes, from the caller and from the file."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from mcstudy.dfrc.files.variables import Variable
from mcstudy.dfrc.model import validation
from mcstudy.dfrc.model.channels import DIMS
from mcstudy.errors import InputError, suggestion

_KNOWN = (*DIMS, "complex")
_SYNONYMS = {"draws": "draw", "users": "user", "antennas": "antenna", "ri": "complex"}
_LIKELY = {"sample": "draw", "trial": "draw", "run": "draw", "ue": "user", "ant": "antenna", "tx": "antenna"}

Groups = tuple[tuple[str, ...], ...]
"""For each stored axis its name or, if it is flattened, its names."""


@dataclass(frozen=True)
class Layout:
    """What the caller says about the axes."""

    groups: Groups | None
    sizes: Mapping[str, int]
    select: Mapping[str, Any]

    @classmethod
    def checked(cls, dims: Any, sizes: Any, select: Any) -> Self:
        for name, value in (("sizes", sizes), ("select", select)):
            if value is not None and not isinstance(value, Mapping):
                raise InputError(f"{name} must be a dict by axis name, like {{'user': 4}}, not {value!r}.")
        lengths = {name: validation.count(f"sizes[{name!r}]", size) for name, size in (sizes or {}).items()}
        return cls(None if dims is None else _groups(dims), lengths, select or {})


def standard_name(name: str) -> str:
    """Our spelling of a file's name for an axis, where it is one of ours."""
    lower = name.strip().lower()
    return _SYNONYMS.get(lower, lower if lower in _KNOWN else name)


def name_axes(variable: Variable, layout: Layout) -> dict[str, int]:
    """The name and length of each axis, in stored order, once flattened ones are split."""
    own = tuple(standard_name(name) for name in variable.dims)
    groups = layout.groups or _own_groups(variable, own)
    named: dict[str, int] = {}
    for group, length in zip(groups, _matched_shape(variable, own, groups), strict=True):
        named |= _split(group, length, layout.sizes)
    for name in (*layout.sizes, *layout.select):
        if name not in named and name not in DIMS:
            raise InputError(f"There is no axis {name!r}. {suggestion(name, named)}")
    for name, length in named.items():
        if name == "complex" and (length != 2 or name in layout.select):
            raise InputError(
                f"The axis 'complex' must hold just a real and an imaginary part; it has {length}."
                " Parts that the file names are joined already."
            )
        if name not in _KNOWN and length > 1 and name not in layout.select:
            raise InputError(
                f"The axis {name!r} has length {length}. Choose one position, as in select={{{name!r}: 0}},"
                f" or use dims to name it one of {_KNOWN}."
            )
    return named


def doubts(variable: Variable, named: Mapping[str, int]) -> list[str]:
    """Warnings where `dims` calls an axis "draw" that the file calls "ant", and the like."""
    own = [name for name, length in zip(variable.dims, variable.shape, strict=False) if length > 1]
    given = [name for name, length in named.items() if length > 1]
    return [
        f"The file's axis {name!r} is read as {ours!r}. dims must follow the order of {variable}."
        for name, ours in zip(own, given, strict=False)
        if len(own) == len(given) and _LIKELY.get(name.lower(), ours) != ours and ours in DIMS
    ]


def _groups(dims: Any) -> Groups:
    listed = dims if isinstance(dims, tuple | list) else [dims]
    groups = tuple(tuple(each) if isinstance(each, tuple | list) else (each,) for each in listed)
    names = [name for group in groups for name in group]
    if not (groups and all(groups) and all(isinstance(name, str) and name for name in names)):
        raise InputError(f"dims must be a tuple of names, like ('antenna', 'user', 'draw'), not {dims!r}.")
    if len(set(names)) < len(names):
        raise InputError(f"dims names an axis twice: {dims!r}.")
    return groups


def _own_groups(variable: Variable, own: tuple[str, ...]) -> Groups:
    recognised = any(name in _KNOWN for name in own)
    if recognised and all(own) and len(set(own)) == len(own):
        return tuple((name,) for name in own)
    raise InputError(
        f"Say what the axes of {variable} are: give dims, a name for each in this order. Use 'draw', 'user',"
        " 'antenna', 'complex' for (real, imaginary), and any other name for an axis to select from."
    )


def _matched_shape(variable: Variable, own: tuple[str, ...], groups: Groups) -> tuple[int, ...]:
    """The length that each group stands for. Axes of length 1 need no name if only one reading is left."""
    shape = variable.shape + (1,) * (len(groups) - len(variable.shape)) * variable.matlab
    long_axes = {axis for axis, length in enumerate(shape) if length != 1}
    short_axes, spare = set(range(len(shape))) - long_axes, len(groups) - len(long_axes)
    extras = itertools.combinations(short_axes, spare) if spare >= 0 else ()
    choices = [tuple(sorted(long_axes.union(extra))) for extra in extras]
    given = tuple(group[0] if len(group) == 1 else group for group in groups)
    agreeing = [kept for kept in choices if not own or _agrees(own, kept, groups)]
    if choices and not agreeing:
        raise InputError(f"dims={given} contradicts the file's own names: {variable}.")
    readings = {tuple(shape[axis] for axis in kept) for kept in agreeing}
    if len(readings) != 1:
        raise InputError(f"dims={given} does not fit {variable}. Give one name for each of its axes.")
    return readings.pop()


def _agrees(own: tuple[str, ...], kept: tuple[int, ...], groups: Groups) -> bool:
    """Whether no name that the file gives to one axis is given to another."""
    return all(
        name == own[axis] or name not in own
        for axis, group in zip(kept, groups, strict=True)
        for name in group
    )


def _split(group: tuple[str, ...], length: int, sizes: Mapping[str, int]) -> dict[str, int]:
    given = {"complex": 2, **sizes} if len(group) > 1 else sizes
    known = {name: given[name] for name in group if name in given}
    unknown = [name for name in group if name not in known]
    if len(unknown) > 1:
        raise InputError(
            f"To split an axis of length {length} into {group}, give sizes={{{unknown[-1]!r}: ...}}."
        )
    rest, remainder = divmod(length, math.prod(known.values()))
    if remainder or (not unknown and rest != 1):
        raise InputError(f"An axis of length {length} cannot be {group} with the lengths {known}.")
    return {name: known.get(name, rest) for name in group}
