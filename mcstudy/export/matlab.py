"""A result as MATLAB variables: one for each axis and output, and the struct `info` that describes them."""

import re
import unicodedata
import warnings
from typing import IO, Any

import numpy as np
import xarray as xr

from mcstudy.export import mat_format
from mcstudy.export.contents import distinct, outputs, read
from mcstudy.export.mat_format import LONGEST_NAME
from mcstudy.status import NAMES

_KEYWORDS = (
    "break case catch classdef continue else elseif end for function global if otherwise parfor persistent"
    " return spmd switch try while do until endfor endfunction endif endswitch endwhile"
)
_ATTRIBUTES = ("study_name", "seed", "fixed", "versions", "history")
_EXACT = 2**53
"""Doubles hold every whole number up to this."""


def write(ds: xr.Dataset, stream: IO[bytes]) -> None:
    stored = [*map(str, ds.coords), *outputs(ds), *(name for name in ("status", "failure") if name in ds)]
    every = list(dict.fromkeys([*stored, *map(str, ds.dims)]))
    names = dict(zip(every, distinct(["info", *every], _identifier, LONGEST_NAME)[1:], strict=True))
    for name in stored:
        mat_format.check_size(name, ds[name].size * _bytes_each(ds[name].dtype))
    mat_format.write_header(stream)
    mat_format.write_variable(stream, "info", _info(ds, stored, names))
    for name in stored:
        mat_format.write_variable(
            stream, names[name], _converted(*read(ds, name, list(map(str, ds[name].dims))))
        )
    if renamed := [f"{old!r} is {new}" for old, new in names.items() if old != new]:
        warnings.warn(f"In MATLAB, {', '.join(renamed)}. info.name keeps the study's names.", stacklevel=1)


def _info(ds: xr.Dataset, stored: list[str], names: dict[str, str]) -> dict[str, Any]:
    return {
        "dims": {
            names[name]: np.array([[names[str(dim)] for dim in ds[name].dims]], object) for name in stored
        },
        "units": {names[name]: str(ds[name].attrs.get("units", "")) for name in stored},
        "long_name": {names[name]: str(ds[name].attrs.get("long_name", "")) for name in stored},
        "name": {new: old for old, new in names.items()},
        "status_codes": {word: float(code) for code, word in NAMES.items()},
        **{key: str(ds.attrs[key]) for key in _ATTRIBUTES if key in ds.attrs},
    }


def _converted(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Whole numbers become doubles, on which MATLAB's arithmetic does not round. A gap is NaN, or []."""
    kind, is_complete = values.dtype.kind, not missing.any()
    if kind == "b" and is_complete:
        return values
    if kind in "iu" and not (int(values.min(initial=0)) >= -_EXACT and int(values.max(initial=0)) <= _EXACT):
        wide = values.astype(f"{kind}8")
        if is_complete:
            return wide
        values = np.fromiter(wide.flat, object, wide.size).reshape(wide.shape)
    elif kind in "biufc":
        numbers = values.astype(_number_type(values.dtype))
        numbers[missing] = complex(np.nan, np.nan) if kind == "c" else np.nan
        return numbers
    return np.where(missing, np.array(None), values.astype(object))


def _number_type(dtype: np.dtype) -> np.dtype:
    return dtype if dtype in (np.float32, np.complex64) else np.dtype(complex if dtype.kind == "c" else float)


def _bytes_each(dtype: np.dtype) -> int:
    return _number_type(dtype).itemsize if dtype.kind in "biufc" else mat_format.CELL_BYTES


def _identifier(name: str) -> str:
    """A name that MATLAB accepts. Accents are dropped, and Greek letters spelt out."""
    letters = "".join(map(_in_ascii, unicodedata.normalize("NFKD", name)))
    if re.search(r"\W", letters, re.ASCII):
        letters = re.sub(r"\W+", "_", letters, flags=re.ASCII).strip("_")
    is_valid = re.match("[A-Za-z]", letters) and letters not in _KEYWORDS.split()
    return (letters if is_valid else f"x_{letters}".rstrip("_"))[:LONGEST_NAME]


def _in_ascii(letter: str) -> str:
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(letter, "")):
        word = greek[2].lower().replace("lamda", "lambda")
        return word if greek[1] == "SMALL" else word.capitalize()
    return "" if unicodedata.combining(letter) else letter
