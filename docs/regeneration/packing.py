"""Published files: results with fewer digits, compressed, that plain xarray opens."""

import json
from collections.abc import Collection
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

KEPT_BITS = 15
"""Of a float's 52 fraction bits. The relative error is at most 2^-15, or 3e-5."""

# Rounding a constrained output toward the side where its constraint fails keeps each comparison with a
# round bound as it was: mismatch <= 7.25 and sum_rate >= 8 select the same cells before and after.
_DIRECTIONS = {"mismatch": np.ceil, "sum_rate": np.floor}


def rounded(name: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """`values` with `KEPT_BITS` bits of fraction."""
    fraction, exponent = np.frexp(values)
    whole = _DIRECTIONS.get(name, np.rint)(np.ldexp(fraction, KEPT_BITS + 1))
    return np.ldexp(whole, exponent - KEPT_BITS - 1)


def without(ds: xr.Dataset, outputs: Collection[str]) -> xr.Dataset:
    """`ds` as if its study had never returned `outputs`."""
    structure = json.loads(ds.attrs["structure"])
    structure["outputs"] = {name: each for name, each in structure["outputs"].items() if name not in outputs}
    return ds[[name for name in ds.data_vars if name not in outputs]].assign_attrs(
        structure=json.dumps(structure)
    )


def publish(ds: xr.Dataset, path: Path, report: str) -> None:
    """Write `ds` to `path` atomically, naming `report` as its report."""
    packed = ds.drop_encoding().assign_attrs(
        reports=json.dumps([report]),
        rounding=f"{KEPT_BITS} fraction bits: mismatch is rounded up, sum_rate down, the rest to nearest",
    )
    encoding = {}
    for name, variable in ds.data_vars.items():
        if variable.dtype.kind == "f":
            packed[name] = packed[name].copy(data=rounded(str(name), variable.values))
        if variable.dtype.kind in "biuf":
            chunks = (min(ds.sizes["draw"], 25), *variable.shape[1:])
            encoding[name] = {"zlib": True, "complevel": 6, "shuffle": True, "chunksizes": chunks}
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    try:
        packed.to_netcdf(unfinished, engine="netcdf4", encoding=encoding)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
