"""Names that an axis, an output or an inner dimension can safely have in xarray and NetCDF."""

from mcstudy.errors import InputError

RESERVED_BY_ENGINE = frozenset({"draw", "status", "failure", "complex", "statistic"})
_SELECTION_KEYWORDS = frozenset({"method", "tolerance", "drop", "indexers", "missing_dims", "self"})


def check_name(name: object, role: str) -> None:
    """Refuse a name that the result file cannot hold."""
    if not isinstance(name, str) or not _storable(name):
        raise InputError(
            f"{name!r} cannot name an {role}: start with a letter, use no '/', and end with no space."
        )
    if name in RESERVED_BY_ENGINE:
        raise InputError(f"{name!r} cannot name an {role}: mcstudy reserves it for the result.")


def check_axis_name(name: object) -> None:
    """Also refuse a name for which `ds.sel(name=...)` or `ds.name` would mean something else."""
    import xarray as xr

    check_name(name, "axis")
    if name in _SELECTION_KEYWORDS or name in ("rng", "mc", "draws"):
        owner = "xarray" if name in _SELECTION_KEYWORDS else "mcstudy"
    elif hasattr(xr.Dataset, str(name)) or hasattr(xr.DataArray, str(name)):
        owner = "xarray"
    else:
        return
    raise InputError(f"{name!r} cannot name an axis: {owner} reserves it. Try '{name}_value', for instance.")


def _storable(name: str) -> bool:
    plain = name.isprintable() and "/" not in name and name == name.strip()
    return plain and name[:1].isalnum() and len(name.encode()) < 256
