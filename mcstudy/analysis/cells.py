"""What a result holds: its axes, its metrics, and which cells count."""

from collections.abc import Callable, Iterable

import xarray as xr

from mcstudy.errors import InputError, suggestion

PENDING, DONE, FAILED = 0, 1, 2
SLAB_BYTES = 64 * 2**20

Names = str | Iterable[str]
Where = xr.DataArray | bool | None


def as_names(names: Names) -> list[str]:
    """One name or several, as a list without repeats."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [names]
    return list(dict.fromkeys(names))


def dimensions(ds: xr.Dataset, names: Names) -> list[str]:
    """`names`, checked to be dimensions of `ds`."""
    chosen = as_names(names)
    for name in chosen:
        if name not in ds.dims:
            raise InputError(f"The result has no dimension {name!r}. {suggestion(name, map(str, ds.dims))}")
    return chosen


def require_draws(ds: xr.Dataset) -> None:
    """Refuse data that has nothing to average over."""
    if "draw" not in ds.dims:
        raise InputError(
            "The data has no 'draw' dimension to average over. To keep one draw, select it with a list:"
            " ds.sel(draw=[0])."
        )
    if "statistic" in ds.variables or "statistic" in ds.dims:
        raise InputError("Reductions add a dimension named 'statistic'. Rename the one in the data.")


def axes(ds: xr.Dataset) -> list[str]:
    """The grid's dimensions: all but `draw` and the outputs' inner ones."""
    dims = ds["status"].dims if "status" in ds else ds.dims
    return [str(dim) for dim in dims if dim != "draw"]


def is_metric(values: xr.DataArray) -> bool:
    """Whether `values` are real numbers or flags. A stored complex output has a dimension `complex`."""
    return values.name != "status" and values.dtype.kind in "biuf" and "complex" not in values.dims


def metrics(ds: xr.Dataset, names: Names = ()) -> list[str]:
    """`names`, checked to be metrics of `ds`; with no names, every metric that varies by draw."""
    known = [str(name) for name, values in ds.data_vars.items() if is_metric(values)]
    chosen = as_names(names)
    for name in chosen:
        if name not in known:
            raise InputError(f"The result has no real-valued output {name!r}. {suggestion(name, known)}")
    return chosen or [name for name in known if "draw" in ds[name].dims]


def status(ds: xr.Dataset) -> xr.Variable:
    """Each cell's status. Data without one counts as done."""
    return ds.variables.get("status", xr.Variable((), DONE))


def has_feasibility(ds: xr.Dataset) -> bool:
    """Whether there is one `feasible` flag a cell. `Dataset.where` turns flags into floats; they count."""
    if "feasible" not in ds.data_vars or not is_metric(ds["feasible"]):
        return False
    return set(ds["feasible"].dims) <= {"draw", *axes(ds)}


def narrow(ds: xr.Dataset, names: Iterable[str], where: Where) -> xr.Dataset:
    """The variables `names` and the flags, with the cells that `where` admits as the variable `_admitted`."""
    flags = ["status"] * ("status" in ds) + ["feasible"] * has_feasibility(ds)
    kept = ds[as_names([*names, *flags])]
    if where is None:
        return kept.assign(_admitted=ds["feasible"].variable if has_feasibility(ds) else True)
    if where is True:
        return kept.assign(_admitted=True)
    return kept.assign(_admitted=checked_mask(ds, where))


def checked_mask(ds: xr.Dataset, where: object) -> xr.Variable:
    """`where`, checked to be a condition on the cells of `ds`."""
    if not isinstance(where, xr.DataArray) or where.dtype != bool:
        kind = f"an array of {where.dtype}" if isinstance(where, xr.DataArray) else repr(where)
        raise InputError(f"where must be None, True or a boolean DataArray, not {kind}.")
    dimensions(ds, map(str, where.dims))
    try:
        return xr.align(ds, where, join="exact", copy=False)[1].variable
    except ValueError as error:
        raise InputError(f"A condition must have the same labels as the result: {error}") from None


def usable(narrowed: xr.Dataset) -> xr.Variable:
    """The cells of a narrowed result that are done and admitted."""
    return (status(narrowed) == DONE) & (narrowed.variables["_admitted"] == 1)


def in_slabs(reduce: Callable[[xr.Dataset], xr.Dataset], ds: xr.Dataset, whole: list[str]) -> xr.Dataset:
    """`reduce(ds)`, loading a slab at a time and never cutting the dimensions `whole`.

    A slab's variables are computed together, so a lazy study solves each cell once.
    """
    free = [dim for dim in ["draw", *axes(ds)] if dim not in whole and ds.sizes.get(dim, 0) > 1]
    if ds.nbytes <= SLAB_BYTES or not free:
        return reduce(ds.compute())
    dim, middle = free[0], ds.sizes[free[0]] // 2
    halves = [in_slabs(reduce, ds.isel({dim: half}), whole) for half in (slice(middle), slice(middle, None))]
    return xr.concat(halves, dim, data_vars="minimal", coords="minimal", compat="override", join="exact")
