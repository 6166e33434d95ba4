"""What a result holds: its axes, its metrics, and which cells count."""

import json
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import xarray as xr

from mcstudy.errors import InputError, suggestion
from mcstudy.status import DONE

LACKING = -1
"""In place of a status: a done cell that is older than the output in question."""
SLAB_BYTES = 64 * 2**20
_LACKS = "_lacks_"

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
    return is_output(values.name) and values.dtype.kind in "biuf" and "complex" not in values.dims


def is_output(name: object) -> bool:
    """Whether the variable `name` came from the study's function, and not from the engine's bookkeeping."""
    return name not in ("status", "failure", "_admitted") and not str(name).startswith(_LACKS)


def is_flag(values: xr.DataArray) -> bool:
    """Whether `values` are yes or no. Gaps turn flags into floats, as in `Dataset.where`."""
    if values.dtype != bool and (values.name == "feasible" or values.attrs.get("flag")):
        return bool(values.fillna(0).isin((0, 1)).all())
    return values.dtype == bool


def metrics(ds: xr.Dataset, names: Names = ()) -> list[str]:
    """`names`, checked to be metrics of `ds`; with none, all that vary by draw, but for bit fields."""
    known = [str(name) for name, values in ds.data_vars.items() if is_metric(values)]
    chosen = as_names(names)
    for name in chosen:
        if name not in known:
            raise InputError(f"The result has no real-valued output {name!r}. {suggestion(name, known)}")
    return chosen or [
        name for name in known if "draw" in ds[name].dims and "flag_masks" not in ds[name].attrs
    ]


def status(ds: xr.Dataset, *outputs: str) -> xr.Variable:
    """Each cell's status, or `LACKING` if it lacks one of `outputs`. Data without a status counts as done."""
    state = ds.variables.get("status", xr.Variable((), DONE))
    for mask in lack_masks(ds, outputs):
        state = state.where((state != DONE) | (ds.variables[mask] != 1), LACKING)
    return state


def lack_masks(ds: xr.Dataset, outputs: Iterable[str]) -> list[str]:
    """The variables that mark the cells which lack `outputs`, or what those were derived from."""
    named = (each for name in outputs if name in ds for each in _ancillaries(ds[name]) or [_LACKS + name])
    return [mask for mask in as_names(named) if mask.startswith(_LACKS) and mask in ds]


def _ancillaries(values: xr.DataArray) -> list[str]:
    """The variables that CF's attribute `ancillary_variables` names. Only a mask's name may hold a space."""
    flags, prefix, output = str(values.attrs.get("ancillary_variables", "")).partition(_LACKS)
    return flags.split() + [prefix + output] * bool(prefix)


def _warn_of_lost_flags(ds: xr.Dataset, names: list[str], where: Where) -> None:
    """`ds[["ee"]]` drops the variables that say which cells count. A float has NaN for a missing cell."""
    needed: set[str] = set()
    for name in (name for name in names if "draw" in ds[name].dims):
        flags = {*_ancillaries(ds[name]), *["status"] * ("format_version" in ds.attrs)}
        needed |= flags - {"feasible"} if ds[name].dtype.kind in "biu" else set()
        needed |= {"feasible"} & {*flags, *stored_outputs(ds)} if where is None else set()
    if lost := sorted(needed - set(ds.variables)):
        warnings.warn(
            f"The data has lost {' and '.join(map(repr, lost))}, so draws that are infeasible or were never"
            f" solved would count as data. Keep what is lost, as in ds[{[*names[:1], *lost]}], or reduce the"
            " whole result and choose outputs afterwards.",
            stacklevel=2,
        )


def has_feasibility(ds: xr.Dataset) -> bool:
    """Whether there is one `feasible` flag a cell. `Dataset.where` turns flags into floats; they count."""
    if "feasible" not in ds.data_vars or not is_metric(ds["feasible"]):
        return False
    return set(ds["feasible"].dims) <= {"draw", *axes(ds)}


def narrow(ds: xr.Dataset, names: Iterable[str], where: Where) -> xr.Dataset:
    """The variables `names` and the flags, with the cells that `where` admits as the variable `_admitted`."""
    flags = ["status"] * ("status" in ds) + ["feasible"] * has_feasibility(ds)
    names = list(names)
    _warn_of_lost_flags(ds, names, where)
    wanted = [*names, *flags]
    kept = _without_inherited_names(ds[as_names([*wanted, *lack_masks(ds, wanted)])], ds)
    if where is None and has_feasibility(ds) and "statistic" not in ds.coords:
        # Without draws, `feasible` may be their share. A point counts if any was.
        feasible = ds.variables["feasible"]
        return kept.assign(_admitted=feasible if "draw" in ds.dims else feasible > 0)
    if where is None or where is True:  # A summary is already of the feasible draws.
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


def stored_outputs(ds: xr.Dataset) -> list[str]:
    """The outputs of the study that `ds` comes from, or none if it does not say."""
    try:
        return list(json.loads(ds.attrs["structure"])["outputs"])
    except (KeyError, TypeError, ValueError):
        return []


def is_lower_better(ds: xr.Dataset, name: str) -> bool:
    """Whether the output `name` has the attribute `better="lower"`.

    One that was computed from a result's outputs, such as `1 / ds.crb`, has only inherited it.
    """
    attrs, earlier = ds[name].attrs, list(ds.data_vars)[: list(ds.data_vars).index(name)]
    if stored := stored_outputs(ds):
        is_computed = name not in stored
    else:
        is_computed = "long_name" in attrs and any(
            ds[each].attrs.get("long_name") == attrs["long_name"] for each in earlier
        )
    return attrs.get("better") == "lower" and not is_computed


def _without_inherited_names(kept: xr.Dataset, ds: xr.Dataset) -> xr.Dataset:
    """xarray hands an output's long name and units on to whatever is computed from it. Take them back."""
    stored = stored_outputs(ds)
    sources = [ds[name].attrs for name in stored if name in ds and "long_name" in ds[name].attrs]
    for name in set(kept.data_vars) - set(stored):
        attrs = kept[name].attrs
        for source in sources:
            if source["long_name"] == attrs.get("long_name"):
                inherited = [key for key in ("long_name", "units") if source.get(key) == attrs.get(key)]
                kept[name] = kept[name].copy(deep=False)
                kept[name].attrs = {key: value for key, value in attrs.items() if key not in inherited}
    return kept


def description(values: xr.DataArray) -> dict[Any, Any]:
    """The attributes of an output that still hold once its draws are reduced."""
    return {key: value for key, value in values.attrs.items() if key not in ("flag", "ancillary_variables")}
