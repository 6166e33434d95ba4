"""What is exported of a result, and which of its values are data."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from mcstudy.analysis import cells
from mcstudy.analysis.derived import derived_values
from mcstudy.engine.storage.netcdf import open_netcdf
from mcstudy.engine.storage.paths import check_version, checkpoint_folder
from mcstudy.errors import InputError, suggestion
from mcstudy.status import DONE


@contextmanager
def opened(result: Path, only: Sequence[str]) -> Iterator[xr.Dataset]:
    """The result, unread, with all its outputs or those named, and its derived values as coordinates."""
    joining = f'`mcstudy merge "{result}" -o NEW.nc` gives a result with all cells so far'
    has_checkpoints = any(checkpoint_folder(result).glob("*.npz"))
    if not result.is_file():
        raise InputError(f"There is no result file '{result}'." + f" {joining}." * has_checkpoints)
    try:
        ds = open_netcdf(result, auto_complex=True, cache=False, decode_times=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(f"'{result}' is not a readable NetCDF file: {error}") from None
    with ds:
        if "status" not in ds or "draw" not in ds["status"].dims:
            raise InputError(f"'{result}' is not a study's result: it lacks 'draw' or 'status'.")
        check_version(result, int(ds.attrs.get("format_version", 1)))
        for name in only:
            if name not in (known := outputs(ds)):
                raise InputError(f"The result has no output {name!r}. {suggestion(name, known)}")
        if has_checkpoints:
            warnings.warn(
                f"Cells in the checkpoints beside '{result}' are left out. {joining}.", stacklevel=1
            )
        bookkeeping = [name for name in ds.data_vars if not cells.is_output(name)]
        chosen = ds[list(dict.fromkeys([*only, *bookkeeping]))] if only else ds
        yield chosen.assign_coords(derived_values(ds))


def outputs(ds: xr.Dataset) -> list[str]:
    return [str(name) for name in ds.data_vars if cells.is_output(name)]


def read(ds: xr.Dataset, name: str, dims: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """A variable spread over `dims`, and where it is missing: a cell that is not done, or that lacks it."""
    sizes = {dim: ds.sizes[dim] for dim in dims}
    try:
        values = ds.variables[name].compute()
        is_output = name in ds.data_vars and cells.is_output(name) and set(ds["status"].dims) <= set(dims)
        missing = cells.status(ds, name).compute() != DONE if is_output else xr.Variable((), False)
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"The result is damaged at {name!r} ({error}). Run the study again to mend it."
        ) from None
    if values.dtype.kind == "S":  # Some NetCDF tools turn text into bytes.
        values = values.copy(data=np.char.decode(values.values, "utf-8", "replace"))
    return values.set_dims(sizes).values, missing.set_dims(sizes).values


def distinct(names: Iterable[str], spell: Callable[[str], str], longest: int | None = None) -> list[str]:
    """Each name as `spell` writes it, numbered where two would be equal. Unchanged names choose first."""
    wanted = [(name, spell(name)) for name in names]
    found: dict[int, str] = {}
    taken: set[str] = set()
    for place in sorted(range(len(wanted)), key=lambda place: wanted[place][0] != wanted[place][1]):
        stem = wanted[place][1]
        numbered = (f"{stem[: longest and longest - 1 - len(str(n))]}_{n}" for n in itertools.count(2))
        found[place] = next(each for each in itertools.chain([stem], numbered) if each not in taken)
        taken.add(found[place])
    return [found[place] for place in range(len(wanted))]
