"""The arrays that a file declares, and the choice of one before any is read."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcstudy.errors import InputError

_MOST_LISTED = 30
_PART_NAME = re.compile(
    r"(?P<stem>.*?)(?<![a-z])(?i:(?P<real>real|re)|imaginary|imag|im)(?![a-z])(?P<rest>.*)"
    r"|(?P<joined>[Hh])(?:(?P<joined_real>real|re)|imag|im)"
)


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...] = ()
    read: Callable[[], np.ndarray] = lambda: np.empty(0)
    dims: tuple[str, ...] = ()
    """The file's own names for the axes, where it has any; "" for an unnamed one."""
    unusable: str = ""
    """What this holds instead of numbers."""
    matlab: bool = False
    """MATLAB drops trailing axes of length 1."""
    stored_bytes: int = 0
    """The declared size of a struct or cell array that was too large to open."""

    def __str__(self) -> str:
        if self.unusable:
            return f"{self.name!r} ({self.unusable})"
        if any(self.dims):
            named = (f"{dim or 'unnamed'}: {size}" for dim, size in zip(self.dims, self.shape, strict=True))
            return f"{self.name!r} of shape ({', '.join(named)})"
        return f"{self.name!r} of shape {self.shape}"


def describe_type(dtype: np.dtype) -> str:
    """Why `dtype` cannot be channels, or "" if it can."""
    if dtype.hasobject:
        return "Python objects, which are never unpickled"
    return "" if dtype.kind in "iufc" or _part_fields(dtype) else f"values of type {dtype}"


def as_numbers(values: np.ndarray) -> np.ndarray:
    """Records of a real and an imaginary field as complex numbers; other arrays as they are."""
    fields = _part_fields(values.dtype)
    return join(values[fields[0]], values[fields[1]]) if fields else values


def join(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(real) or np.iscomplexobj(imaginary):
        raise InputError("Real and imaginary parts must be real numbers, but these are already complex.")
    values = np.array(real, dtype=complex)
    values.imag = imaginary
    return values


def part_names(names: Iterable[str]) -> list[tuple[str, str, str]]:
    """(stem, real name, imaginary name) for each pair of names like H_re and H_im."""
    parts: dict[str, dict[bool, str]] = {}
    for name in names:
        if match := _PART_NAME.fullmatch(name.lower() if name.isupper() else name):
            stem = match["joined"] or match["stem"] + match["rest"]
            parts.setdefault(stem, {})[bool(match["real"] or match["joined_real"])] = name
    return [
        (stem.strip("_-./() "), pair[True], pair[False]) for stem, pair in parts.items() if len(pair) == 2
    ]


def check_size(name: str, declared_bytes: int, max_bytes: float) -> None:
    if declared_bytes > max_bytes:
        raise InputError(
            f"{name} would take {declared_bytes:.3g} bytes, more than the limit max_bytes={max_bytes:.3g}."
            " Save a part of it, or raise max_bytes."
        )


def choose(found: Sequence[Variable], wanted: object, max_bytes: float) -> Variable:
    """The variable that `wanted` names or, without a name, the only one that can be meant."""
    if wanted is None:
        chosen = _only_candidate(found)
    elif isinstance(wanted, str):
        chosen = _named([*found, *_with_parts_joined(found)], wanted, found)
    elif isinstance(wanted, tuple | list) and len(wanted) == 2 and wanted[0] != wanted[1]:
        real, imaginary = (_named(found, str(name), found) for name in wanted)
        chosen = _pair(" + j ".join(wanted), real, imaginary)
    else:
        raise InputError(f"variable must be a name, or two names (real, imaginary), not {wanted!r}.")
    check_size(str(chosen), max(chosen.stored_bytes, 16 * math.prod(chosen.shape)), max_bytes)
    if chosen.unusable:
        raise InputError(f"{chosen} is not an array of numbers.")
    if not math.prod(chosen.shape):
        raise InputError(f"{chosen} is empty.")
    return chosen


def _only_candidate(found: Sequence[Variable]) -> Variable:
    joined = _with_parts_joined(found)
    arrays = [
        each for each in joined if each.stored_bytes or (not each.unusable and math.prod(each.shape) > 1)
    ]
    candidates = arrays or joined
    if len(candidates) == 1:
        return candidates[0]
    if not found:
        raise InputError("The file holds no arrays.")
    raise InputError(f"Say which array holds the channels, with variable=NAME. {_listing(found)}")


def _named(options: Sequence[Variable], name: str, found: Sequence[Variable]) -> Variable:
    for option in options:
        unopened_parent = option.stored_bytes and name.startswith(f"{option.name}.")
        if unopened_parent or name in (option.name, f"/{option.name}"):
            return option
    close = difflib.get_close_matches(name, [each.name for each in found], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"There is no variable {name!r}.{hint} {_listing(found)}")


def _listing(found: Sequence[Variable]) -> str:
    lines = [f"  {each}" for each in found[:_MOST_LISTED]]
    if len(found) > _MOST_LISTED:
        lines.append(f"  and {len(found) - _MOST_LISTED} more")
    return "\n".join(["The file holds:", *lines])


def _with_parts_joined(found: Sequence[Variable]) -> list[Variable]:
    by_name = {each.name: each for each in found}
    pairs = [
        _pair(stem or f"{real} + j {imaginary}", by_name.pop(real), by_name.pop(imaginary))
        for stem, real, imaginary in part_names(list(by_name))
        if by_name[real].shape == by_name[imaginary].shape
    ]
    return [*by_name.values(), *pairs]


def _pair(name: str, real: Variable, imaginary: Variable) -> Variable:
    if (real.shape, real.dims) != (imaginary.shape, imaginary.dims):
        raise InputError(f"The real part, {real}, and the imaginary part, {imaginary}, do not match.")
    return replace(
        real,
        name=name,
        read=lambda: join(real.read(), imaginary.read()),
        unusable=real.unusable or imaginary.unusable,
        stored_bytes=max(real.stored_bytes, imaginary.stored_bytes),
    )


def _part_fields(dtype: np.dtype) -> tuple[str, str] | None:
    names = dtype.names or ()
    if len(names) != 2 or any(dtype[name].kind not in "iuf" for name in names):
        return None
    if set(names) == {"r", "i"}:
        return "r", "i"
    return next((pair[1:] for pair in part_names(names)), None)
