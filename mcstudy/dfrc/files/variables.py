"""An array that a file declares, and real and imaginary parts that belong together."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from mcstudy.dfrc.files.memory import block_shape, blocks
from mcstudy.errors import InputError

ALREADY_COMPLEX = "Real and imaginary parts must be real numbers, but these are already complex."
_PART_NAME = re.compile(
    r"(?P<stem>.*?)(?<![a-z])(?i:(?P<real>real|re)|imaginary|imag|im)(?![a-z])(?P<rest>.*)"
    r"|(?P<joined>[Hh])(?:(?P<joined_real>real|re)|imag|im)",
    re.DOTALL,
)

Fill = Callable[[np.ndarray], None]
"""Writes a variable's values into an array of its shape, which may be a view of a larger one."""
Kept = Sequence[np.ndarray]
"""For each stored axis, the positions to read, in ascending order."""
FillPart = Callable[[np.ndarray, Kept], None]
"""Like `Fill`, into an array with one place for each kept position."""


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    shape: tuple[int, ...] = ()
    fill: Fill = lambda out: None
    is_complex: bool = False
    dims: tuple[str, ...] = ()
    """The file's own names for the axes, where it has any; "" for an unnamed one."""
    unusable: str = ""
    """What this holds instead of numbers."""
    matlab: bool = False
    """MATLAB stores the first axis fastest, and drops trailing axes of length 1."""
    scratch_bytes: int = 0
    """What `fill` needs beside the values and a block."""
    contents: "Callable[[str], Iterable[Variable]] | None" = None
    """Opens a struct or cell array. It takes the name that is sought, which may index into it."""
    secondary: bool = False
    """A sparse, nested or listed array. It is not chosen unasked if the file has a plain one."""
    by_name: bool = False
    """It is never chosen unasked."""
    strays: Mapping[int, str] = field(default_factory=dict)
    """Names of the columns that hold no channels, by their position along the last axis."""
    notes: tuple[str, ...] = ()
    """Warnings for whoever reads this."""
    otherwise: "Sequence[Variable]" = ()
    """Another reading of the file, for axes that do not fit this one."""
    fill_part: FillPart | None = None
    """Only where the format lets a part be read without the rest."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __str__(self) -> str:
        if self.unusable:
            return f"{self.name!r} ({self.unusable})"
        if any(self.dims):
            named = (f"{dim or 'unnamed'}: {size}" for dim, size in zip(self.dims, self.shape, strict=True))
            return f"{self.name!r} of shape ({', '.join(named)})"
        return f"{self.name!r} of shape {self.shape}"


def damaged(cause: str) -> InputError:
    return InputError(f"The file cannot be read; it may be damaged or cut short ({cause}).")


def of_type(
    name: str, shape: tuple[int, ...], dtype: np.dtype, fill: Fill, fill_part: FillPart | None = None
) -> Variable:
    """A stored array, which is unusable unless `dtype` is a number or a record of two parts."""
    if dtype.hasobject:
        return Variable(name, shape, unusable="Python objects, which are never unpickled")
    if dtype.kind not in "iufc" and not _part_fields(dtype):
        return Variable(name, shape, unusable=f"values of type {dtype}")
    if dtype.fields:  # h5py widens a float of unknown form in its place, and then writes beyond the array.
        (first, at), (second, then) = sorted((each[:2] for each in dtype.fields.values()), key=lambda f: f[1])
        if at + first.itemsize > then or then + second.itemsize > dtype.itemsize:
            raise damaged("its real and imaginary parts overlap")
    return Variable(name, shape, fill, is_complex=dtype.kind not in "iuf", fill_part=fill_part)


def fill_from_stream(out: np.ndarray, read: Callable[[int], bytes], dtype: np.dtype) -> None:
    """Fill `out` in C's order with the values that `read` gives next."""
    for index in blocks(out.shape):
        shape = out[index].shape
        size = math.prod(shape) * dtype.itemsize
        if len(data := read(size)) < size:
            raise damaged("it ends within an array")
        out[index] = as_numbers(np.frombuffer(data, dtype)).reshape(shape)


def fill_by_index(source: Any, chunk: Sequence[int] | None, out: np.ndarray, kept: Kept = ()) -> None:
    """Fill `out` from an array on disk, a few of its chunks at a time: with all of it, or what is `kept`."""
    if not kept:
        for index in blocks(out.shape, chunk):
            out[index] = _unmasked(source[index])
        return
    steps = block_shape(source.shape, chunk, out.size)
    for index in itertools.product(*map(_runs, kept, steps, chunk or steps)):
        wanted = [positions[run] for positions, run in zip(kept, index, strict=True)]
        around = _unmasked(source[tuple(slice(int(each[0]), int(each[-1]) + 1) for each in wanted)])
        out[index] = around[np.ix_(*(each - each[0] for each in wanted))]


def _runs(positions: np.ndarray, block: int, chunk: int) -> list[slice]:
    """Which positions of an axis are read together: those in one block, with no unwanted chunk between."""
    ends = (np.diff(positions // block) > 0) | (np.diff(positions // chunk) > 1)
    return [slice(*pair) for pair in itertools.pairwise([0, *np.flatnonzero(ends) + 1, len(positions)])]


def _unmasked(values: np.ndarray) -> np.ndarray:
    """With NaN for the values that NetCDF marks as missing."""
    if not values.dtype.names and np.ma.is_masked(values):
        values = np.ma.filled(values.astype(float), np.nan)
    return as_numbers(np.asarray(values))


def as_numbers(values: np.ndarray) -> np.ndarray:
    """Records of a real and an imaginary field as complex numbers; other arrays as they are."""
    fields = _part_fields(values.dtype)
    if not fields:
        return values
    joined = np.array(values[fields[0]], dtype=complex)
    joined.imag = values[fields[1]]
    return joined


def part_of(name: str) -> tuple[str, bool] | None:
    """For a name like H_re or Im(H): its stem, and whether it is the real part."""
    if not (match := _PART_NAME.fullmatch(name.lower() if name.isupper() else name)):
        return None
    return match["joined"] or match["stem"] + match["rest"], bool(match["real"] or match["joined_real"])


def part_names(names: Iterable[str]) -> list[tuple[str, str, str]]:
    """(stem, real name, imaginary name) for each pair of names like H_re and H_im."""
    parts: dict[str, dict[bool, str]] = {}
    for name in names:
        if part := part_of(name):
            parts.setdefault(part[0], {})[part[1]] = name
    return [
        (stem.strip("_-./() "), pair[True], pair[False]) for stem, pair in parts.items() if len(pair) == 2
    ]


def with_parts_joined(found: Sequence[Variable]) -> list[Variable]:
    by_name = {each.name: each for each in found}
    pairs = [
        paired(stem or f"{real} + j {imaginary}", by_name.pop(real), by_name.pop(imaginary))
        for stem, real, imaginary in part_names(list(by_name))
        if by_name[real].shape == by_name[imaginary].shape
    ]
    return [*by_name.values(), *pairs]


def paired(name: str, real: Variable, imaginary: Variable) -> Variable:
    """One complex variable from its parts."""
    if (real.shape, real.dims) != (imaginary.shape, imaginary.dims):
        raise InputError(f"The real part, {real}, and the imaginary part, {imaginary}, do not match.")

    def fill(first: Any, second: Any, out: np.ndarray, *kept: Kept) -> None:
        if real.is_complex or imaginary.is_complex:
            raise InputError(ALREADY_COMPLEX)
        first(out.real, *kept)
        second(out.imag, *kept)

    parts = (real.fill_part, imaginary.fill_part)
    return replace(
        real,
        name=name,
        fill=partial(fill, real.fill, imaginary.fill),
        fill_part=partial(fill, *parts) if all(parts) else None,
        is_complex=True,
        unusable=real.unusable or imaginary.unusable,
        scratch_bytes=max(real.scratch_bytes, imaginary.scratch_bytes),
    )


def _part_fields(dtype: np.dtype) -> tuple[str, str] | None:
    names = dtype.names or ()
    if len(names) != 2 or any(dtype[name].kind not in "iuf" for name in names):
        return None
    if set(names) == {"r", "i"}:
        return "r", "i"
    return next((pair[1:] for pair in part_names(names)), None)
