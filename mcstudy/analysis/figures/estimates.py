"""Turn draws, a summary, a comparison or plain values into the points and intervals that a figure draws."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from mcstudy.analysis import cells, markup
from mcstudy.analysis.reductions.reduced import ESTIMATES, checked, estimate_name, interval_names
from mcstudy.analysis.reductions.summary import summarize
from mcstudy.analysis.wording import TERMS, Term, Wording, lower_first
from mcstudy.errors import InputError

_COUNTS = ("count", "infeasible", "failed", "pending", "skipped")
_DRAWN = ("mean", "low", "high", "skew", *_COUNTS)


def estimates(ds: xr.Dataset, names: Sequence[str], where: cells.Where, confidence: float) -> xr.Dataset:
    """The metrics `names`, each with the statistics that a curve needs."""
    if "draw" in ds.dims:
        return _of_draws(ds, names, where, confidence)
    if "statistic" not in ds.coords:
        if "status" in ds:
            cells.require_draws(ds)
        ds = ds.assign_coords(statistic="mean")
    if where is not None:
        raise InputError("where chooses draws, and these are already reduced. Pass it to that reduction.")
    reduced = ds[list(names)].compute()
    reduced = checked(reduced if "statistic" in reduced.dims else reduced.expand_dims("statistic"))
    shown = estimate_name(reduced)
    interval = interval_names(shown) if shown in ESTIMATES else [""] * 3
    picked = xr.concat([reduced.reindex(statistic=[at]) for at in (shown, *interval, *_COUNTS)], "statistic")
    picked = picked.assign_coords(statistic=list(_DRAWN))
    if shown in ("gain", "gain_low", "gain_high"):
        picked = picked * xr.Variable("statistic", [100] * 3 + [1] * (len(_DRAWN) - 3))
    picked.attrs = {"confidence": confidence} | ds.attrs
    terms = dict(ds.attrs.get(TERMS, {}))
    for name in names:
        picked[name].attrs = reduced[name].attrs
        if shown not in ("mean", "value"):
            picked[name].attrs, terms[name] = {}, _term(reduced, name, shown)
    return picked.assign_attrs({TERMS: terms, "estimate": shown})


def _of_draws(ds: xr.Dataset, names: Sequence[str], where: cells.Where, confidence: float) -> xr.Dataset:
    narrowed = cells.narrow(ds, names, where)
    if len(names) > 1:  # A point's two coordinates are means of the same draws.
        narrowed = narrowed.compute()
        where = (narrowed["_admitted"] == 1) & narrowed[list(names)].notnull().to_dataarray().all("variable")
        ds = narrowed.drop_vars("_admitted")
    summary = summarize(ds, names, where=where, confidence=confidence)
    # A quantity derived from several labels of an axis no longer has that axis, though the status does.
    for dim in set(summary.dims) - {"statistic", *(dim for name in names for dim in ds[name].dims)}:
        means = summary.sel(statistic="mean").to_dataarray().transpose(dim, ...).values
        if all(np.array_equal(means[0], each, equal_nan=True) for each in means):
            summary = summary.isel({dim: 0}, drop=True)
    return summary


def _term(ds: xr.Dataset, name: str, statistic: str) -> Term:
    """The name and units of a statistic other than the mean."""
    wording = Wording(ds)
    units = markup.units(ds[name].attrs.get("difference_units")) or wording.units(name)
    words, short = lower_first(wording.name(name)), wording.term(name).short
    units = "%" if statistic.startswith("gain") else "" if statistic in (*_COUNTS, "pairs", "skew") else units
    if statistic not in ("gain", "difference") or "compared" not in ds.attrs:
        return Term(f"{markup.escape(statistic).capitalize()} of {words}", units=units)
    axis, *labels = json.loads(ds.attrs["compared"])
    label, baseline = (wording.entry(axis, each) for each in labels)
    phrase = f"gain of {label} over {baseline}" if statistic == "gain" else f"of {label} less {baseline}"
    return Term(f"{wording.name(name)} {phrase}", short=f"{short} {phrase}" if short else "", units=units)
